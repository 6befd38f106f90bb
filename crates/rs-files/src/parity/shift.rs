//! Recognising that bytes were inserted or removed, by finding a failed sector whole in another place.

use super::format::{self, Sum};
use super::stripe::{Codec, Mended};
use crate::disk::medium::Medium;

const MAX_SAMPLES: usize = 8;
/// How far to look, if the file's length gives no hint.
const NEARBY: u64 = 4096;

#[derive(Default)]
pub struct Samples {
    /// Late sectors, which have moved by as much as the file has grown.
    late: Vec<Sample>,
    /// Sectors amid other failed ones, which may lie between an insertion and a removal.
    amid: Vec<Sample>,
}

struct Sample {
    offset: u64,
    len: usize,
    sum: Sum,
}

impl Samples {
    pub fn take(&mut self, codec: &Codec, stripe: u64, mended: &Mended) {
        if self.late.len() == MAX_SAMPLES || mended.failed.is_empty() {
            return;
        }
        let shape = &codec.header.shape;
        let zeros = format::sum(&vec![0; shape.sector]);
        let sample = |&sector: &usize| {
            let bytes = codec.sector(sector);
            let (offset, sum) =
                (codec.header.file_offset(stripe, bytes.start), mended.sums[sector]);
            // Zeros are found anywhere, and the padding nowhere.
            let is_telling = sum != zeros && offset + bytes.len() as u64 <= shape.file_len;
            is_telling.then_some(Sample { offset, len: bytes.len(), sum })
        };
        let room = MAX_SAMPLES - self.late.len();
        self.late.extend(mended.failed.iter().rev().filter_map(sample).take(room.min(2)));
        if self.amid.len() < 2 {
            let longest = mended.failed.chunk_by(|a, b| a + 1 == *b).max_by_key(|run| run.len());
            self.amid.extend(
                longest.filter(|run| run.len() > 2).and_then(|run| sample(&run[run.len() / 2])),
            );
        }
    }

    /// How far some of the file's bytes have moved towards its end.
    pub fn shift(&self, file: &Medium, right_len: u64) -> Option<i64> {
        let growth = file.len() as i64 - right_len as i64;
        let moved_with_the_end = |sample: &Sample| {
            let start = sample.offset.checked_add_signed(growth)?;
            sample.find(file, start, start)
        };
        let moved_nearby = |sample: &Sample| {
            sample.find(file, sample.offset.saturating_sub(NEARBY), sample.offset + NEARBY)
        };
        self.late
            .iter()
            .find_map(moved_with_the_end)
            .or_else(|| self.amid.iter().find_map(moved_nearby))
    }
}

impl Sample {
    /// The shift to another place, from `first` to `last`, where this sector starts.
    fn find(&self, file: &Medium, first: u64, last: u64) -> Option<i64> {
        let mut bytes = vec![0; (last - first) as usize + self.len];
        let end = file.read_at(first, &mut bytes).end;
        let shifts = bytes[..end].windows(self.len).zip(first as i64 - self.offset as i64..);
        let found = shifts.filter(|&(window, shift)| shift != 0 && format::sum(window) == self.sum);
        found.map(|(_, shift)| shift).min_by_key(|shift| shift.abs())
    }
}
