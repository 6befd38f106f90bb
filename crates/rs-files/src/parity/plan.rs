//! Choosing the shape for a file. A reader takes any valid shape, so these choices may change.

use itertools::Itertools;

use super::format::{MIN_CHUNK, PIECE_GRAIN, POINTS, SECTOR_LENS, Shape};
use crate::options::Redundancy;

/// Longer pieces make larger stripes, which share out scattered damage a little more evenly.
const MAX_PIECE: usize = 512;
const MAX_CHUNK: usize = 256 << 10;
/// A stripe survives the loss of at least this many chunks, if sectors are short enough for that.
/// A burst is shared out evenly to within one chunk.
const CHUNKS_SURVIVED: usize = 48;
/// The same for sectors, which only a small file has to shorten.
const SECTORS_SURVIVED: usize = 12;
/// Up to this many bytes of pages are filled with parity, whatever was asked for.
const FILLED: usize = 8 << 10;

impl Redundancy {
    /// What was asked for when a parity file was given this shape, which is not on record.
    ///
    /// Pieces and pages are whole, so a range of requests gives one shape. This takes the default if it
    /// is in the range, and else the greatest of the roundest.
    pub(super) fn behind(shape: &Shape) -> Self {
        let (k, m) = (shape.data_pieces(), shape.parity_pieces);
        let fits = |request: &Self| {
            request.parity_pieces(k) <= m && with_parity(*shape, *request).parity_pieces >= m
        };
        let most = (m as u64 * Self::WHOLE / k as u64).clamp(Self::WHOLE / 1000, Self::WHOLE);
        let steps = [20, 100, 1000].map(|parts| Self::WHOLE / parts);
        let round = steps.into_iter().map(|step| most / step * step).filter(|&it| it > 0);
        let mut requests =
            [Self::default()].into_iter().chain(round.map(|millionths| Self { millionths }));
        requests.find(fits).unwrap_or(Self { millionths: most })
    }

    /// It takes two to mend a byte whose place is not known.
    fn parity_pieces(self, data_pieces: usize) -> usize {
        self.of(data_pieces).max(2)
    }

    fn of(self, amount: usize) -> usize {
        (amount as u64 * self.millionths).div_ceil(Self::WHOLE) as usize
    }

    /// The largest k that leaves room for the parity, which takes a power of two of the points.
    fn most_data_pieces(self, points: usize) -> usize {
        let with_block = |block: usize| {
            (points - block)
                .min((block as u64 * Self::WHOLE / self.millionths).min(points as u64) as usize)
        };
        (0..points.ilog2()).map(|power| with_block(1 << power)).fold(0, usize::max)
    }
}

/// The shape with the longest words, and then the longest pieces, that `is_allowed`; or else the least.
pub fn shape(file_len: u64, redundancy: Redundancy, is_allowed: impl Fn(&Shape) -> bool) -> Shape {
    let with =
        |(points, piece)| within(redundancy.most_data_pieces(points), piece, file_len, redundancy);
    let pieces = (1..=MAX_PIECE / PIECE_GRAIN).rev().map(|grains| grains * PIECE_GRAIN);
    let mut shapes = [POINTS, POINTS / 2].into_iter().cartesian_product(pieces).map(with);
    shapes.find(is_allowed).unwrap_or_else(|| with((POINTS / 2, PIECE_GRAIN)))
}

/// As few stripes as can be, and then as many pieces. Long words survive the most scattered bytes.
fn within(most_pieces: usize, longest: usize, file_len: u64, redundancy: Redundancy) -> Shape {
    let capacity = (most_pieces * longest) as u64;
    let rough_span = file_len / file_len.div_ceil(capacity).max(1);
    let part_of_parity = |parts: usize, least: usize, most: usize| {
        1 << (redundancy.of(rough_span as usize) / parts).clamp(least, most).ilog2()
    };
    let [shortest_sector, .., longest_sector] = SECTOR_LENS;
    let sector = part_of_parity(SECTORS_SURVIVED, shortest_sector, longest_sector);
    let chunk = if file_len <= capacity {
        MAX_CHUNK
    } else {
        part_of_parity(CHUNKS_SURVIVED, sector.max(MIN_CHUNK), MAX_CHUNK)
    };

    let mut shape =
        Shape { file_len, stripes: 1, sector, chunk, piece: 0, parity_pieces: 0, pages: 0 };
    if file_len > capacity {
        shape.stripes = shape.chunks().div_ceil(capacity / chunk as u64);
    }
    shape.piece = shape.span().div_ceil(most_pieces).next_multiple_of(PIECE_GRAIN);
    with_parity(shape, redundancy)
}

/// Sets the parity and the pages of a shape whose data is settled.
fn with_parity(mut shape: Shape, redundancy: Redundancy) -> Shape {
    shape.parity_pieces = redundancy.parity_pieces(shape.data_pieces());
    shape.pages = (shape.parity_len() / shape.sector).max(2);
    while !shape.has_room_in_pages() {
        shape.pages += 1;
    }
    // What the last page has left over is much of a small file's parity.
    let room = shape.pages * shape.parity_slot() / shape.piece;
    let filled = Shape { parity_pieces: room.min(shape.data_pieces().max(2)), ..shape };
    if shape.record_len() <= FILLED && filled.is_valid() { filled } else { shape }
}

#[cfg(test)]
mod tests {
    use std::num::NonZero;

    use super::super::budget::{Budget, Coding};
    use super::super::format::MAX_FILE_LEN;
    use super::*;

    fn lengths() -> impl Iterator<Item = u64> {
        let growing = std::iter::successors(Some(1u64), |len| Some(len + len / 7 + 1));
        let edges = (0..=60).flat_map(|power| [(1 << power) - 1, 1 << power]);
        growing.take_while(|&len| len <= MAX_FILE_LEN).chain(edges)
    }

    #[test]
    fn every_length_and_redundancy_has_a_valid_shape() {
        for percent in ["0.1", "0.37", "1", "5", "6.67", "10", "33.4", "50", "99.9", "100"] {
            for (len, is_allowed) in lengths().flat_map(|len| [(len, false), (len, true)]) {
                let shape = shape(len, percent.parse().unwrap(), |_| is_allowed);
                assert!(shape.is_valid(), "{percent}%: {shape:?}");
            }
        }
    }

    #[test]
    fn a_small_file_fills_its_pages() {
        for len in (1..20_000).step_by(37) {
            let shape = shape(len, Redundancy::default(), |_| true);
            let unused = shape.pages * shape.parity_slot() - shape.parity_len();
            assert!(
                unused < shape.piece || shape.parity_pieces >= shape.data_pieces(),
                "{shape:?}"
            );
        }
    }

    #[test]
    fn the_request_behind_a_shape_gives_that_shape_again() {
        for percent in ["0.1", "0.37", "1", "5", "6.67", "10", "33.4", "50", "100"] {
            let request: Redundancy = percent.parse().unwrap();
            for len in lengths().filter(|&len| len <= 1 << 40) {
                let first = shape(len, request, |_| true);
                let behind = Redundancy::behind(&first);
                let again = shape(len, behind, |_| true);
                let growth = (again.stripes * again.parity_len() as u64) as f64
                    / (first.stripes * first.parity_len() as u64) as f64;
                assert!((0.99..1.12).contains(&growth), "{percent}%: {first:?} {again:?}");
                let is_round = ["1", "10", "50", "100"].contains(&percent) && len > 200_000;
                assert!(behind == request || !is_round && percent != "5", "{percent}%: {len}");
            }
        }
    }

    #[test]
    fn five_percent_stays_within_its_size_and_keeps_words_long() {
        let budget = Budget::new(None, NonZero::<usize>::MIN);
        for len in lengths().filter(|&len| len >= 4_000_000) {
            let shape = shape(len, Redundancy::default(), |it| budget.allows(it));
            assert!(shape.parity_file_len() as f64 <= 0.056 * len as f64, "{shape:?}");
            assert!(shape.data_pieces() >= 30_000, "{shape:?}");
            assert!(len < 300_000_000 || shape.piece == MAX_PIECE, "{shape:?}");
        }
    }

    #[test]
    fn a_file_can_be_repaired_in_the_memory_that_it_was_protected_in() {
        for (percent, mib) in ["1", "5", "100"].into_iter().cartesian_product([40, 64, 512]) {
            let budget = Budget::new(Some(mib << 20), NonZero::new(64).unwrap());
            for len in lengths().filter(|&len| len <= 1 << 40) {
                let shape = shape(len, percent.parse().unwrap(), |it| budget.allows(it));
                assert!(budget.share(&shape, Coding::Erasures).is_ok(), "{mib}: {shape:?}");
                assert!(budget.share(&shape, Coding::Errors).is_ok(), "{mib}: {shape:?}");
            }
        }
    }
}
