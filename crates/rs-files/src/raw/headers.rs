//! Noticing shards that start with a header, which is no part of the code and must not be "mended".

use itertools::Itertools;

use super::shards::Reading;
use super::survey::{self, Survey};
use crate::problem::Problem;
use crate::scan::{Block, Run};

/// The longest header that is looked for.
const MAX_LEN: usize = 128;
/// Disagreement that ends within this many bytes suggests a header with no other evidence.
const FEW: usize = 16;
const ADVICE: &str = "so they probably have headers, as zfec's .fec files do. Strip those first";

/// Why the shards seem to have headers, if they do.
pub fn doubt(reading: &Reading, survey: &Survey) -> Option<Problem> {
    evidence(reading, survey).map(|evidence| Problem::new(format!("{evidence}, {ADVICE}")))
}

fn evidence(reading: &Reading, survey: &Survey) -> Option<String> {
    let width = reading.shard_len().min(MAX_LEN as u64) as usize;
    if width == 0 || survey.wrong_bytes == 0 && survey.outcome.unchecked.is_empty() {
        return None;
    }
    let mut heads = vec![Block::default(); reading.files.len()];
    heads.iter_mut().enumerate().for_each(|(i, head)| head.read(reading.medium(i), 0, width));
    if survey.wrong_bytes == 0 {
        return (survey.outcome.unconfirmed && are_zfec_files(reading, &heads))
            .then(|| "no parity is left to check these .fec files, and they start alike".into());
    }

    let code = reading.code().ok()?;
    let disagrees = |&column: &usize| {
        let missing = heads.iter().positions(|head| head.gaps.contains(column)).collect_vec();
        missing.len() < code.parity_shards()
            && !Run { columns: column..column + 1, missing }
                .locate(&code, &heads)
                .is_ok_and(|report| report.corrupt_shards().is_empty())
    };
    let columns = (0..width).filter(disagrees).collect_vec();
    let len = columns.last()? + 1;
    if columns.iter().any(|&column| counts_shards(&heads, column))
        || are_zfec_files(reading, &heads) && len <= 4
    {
        return Some("the shards disagree in first bytes that look like fields".into());
    }
    // Damage to the start of a shard or two decodes, and is mended like any other.
    let is_confined = survey.outcome.hopeless.is_some()
        && columns.len() > 1
        && len <= FEW.min(width / 2)
        && survey::trial(&Reading { skip: len as u64, ..reading.clone() }, 1).is_some();
    is_confined.then(|| format!("the shards disagree only in their first {len} bytes"))
}

/// Whether a field of one or two bytes at `column` is the same in every shard, or grows evenly with
/// the index. Damage does neither.
fn counts_shards(heads: &[Block], column: usize) -> bool {
    let fields = [column..column + 1, column.saturating_sub(1)..column + 1, column..column + 2];
    fields.into_iter().any(|field| {
        let value = |(index, head): (usize, &Block)| {
            let bytes = head.bytes.get(field.clone())?;
            let value = bytes.iter().fold(0, |value, &byte| value << 8 | i64::from(byte));
            (!field.clone().any(|at| head.gaps.contains(at))).then_some((index as i64, value))
        };
        // A shard that has only part of the field may be the very one that disagrees.
        let present = heads.iter().enumerate().filter(|(_, head)| !head.gaps.contains(column));
        let Some(points) = present.map(value).collect::<Option<Vec<_>>>() else { return false };
        // Three bytes line up by chance too often to look at many.
        points.len() >= if column < 4 { 3 } else { 4 }
            && points
                .iter()
                .tuple_windows()
                .all(|(a, b, c)| (b.1 - a.1) * (c.0 - b.0) == (c.1 - b.1) * (b.0 - a.0))
    })
}

/// The first byte of such a file is the number of shards, less one.
fn are_zfec_files(reading: &Reading, heads: &[Block]) -> bool {
    reading.present().all(|(index, file)| {
        file.path().extension().is_some_and(|extension| extension == "fec")
            && usize::from(heads[index].bytes[0]) == heads.len() - 1
    })
}
