//! Sketches: a random linear map from a shard of any length to 64 bytes. It is a format, which
//! `docs/mathematics.md` specifies and proves.
//!
//! Three *folds* each cut their input into rows, and add every row, times random coefficients, to a few
//! rows of sums. The last sums are the coefficients of as many random rows of 64 bytes, whose total is the sketch.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

use gf_kernels::steps;

use crate::format::{Format, MAX_GRAIN, Symbol};
use crate::{Error, check};

/// The bytes in a sketch.
const LEN: usize = 64;
/// The bytes in a row of each fold. The first is long, so that preparing its coefficients costs little, and
/// no power of two, so that the rows that are read together do not evict each other from the cache.
const ROWS: [usize; 3] = [4608, 576, 64];
/// The bytes of coefficients for each row: a fold loses a difference once in 2⁶⁴. With 8-bit symbols, this
/// many rows of sums.
const WORD: usize = 8;
/// The rows that one product reads. This is no part of the format.
const BATCH: usize = 32;
const CACHE_LINE: usize = 64;

/// Reduces shards to 64 bytes each, such that the sketches of a stripe are a stripe of the same code.
/// [`Codec::sketcher`](crate::Codec::sketcher) makes one.
///
/// Each server sketches its own shards and sends the results, and [`verify`](crate::Codec::verify) and
/// [`locate`](crate::Codec::locate) take those as shards. Damage to a shard changes its sketch but for a
/// chance of 2⁻⁶², whatever the damage, if it does not depend on the seed.
///
/// - Draw the seed anew for each scrub. A sketch is no signature: a server that lies can send any.
/// - A sketch mixes all offsets, so corrupt shards count together wherever their damage is. Sketches of
///   ranges tell them apart, and narrow the damage to what must be fetched. The offsets in a
///   [`Report`](crate::Report) on sketches say nothing of the shards.
/// - Zeros at a shard's end leave its sketch as it is, so compare the shards' lengths too.
/// - The sketch of a rebuilt shard confirms it against shards that never move.
///
/// The sketch for a seed and a layout never changes between releases, or with the backend.
///
/// ```
/// use rs_core::{Codec, ReedSolomon};
///
/// let code = ReedSolomon::new(10, 4)?;
/// let mut shards: Vec<Vec<u8>> = (0..14).map(|i| vec![i; 100_000]).collect();
/// let (data, parity) = shards.split_at_mut(10);
/// code.encode(data, parity)?;
/// shards[6][77_777] ^= 1;
///
/// let sketcher = code.sketcher(0x5EED);
/// let mut sketches = Vec::new();
/// for shard in &shards {
///     sketches.push(sketcher.sketch(0, shard)?); // on the server that holds it
/// }
/// assert_eq!(code.locate(&sketches, &[])?.corrupt_shards(), [6]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Sketcher {
    seed: u64,
    map: Arc<dyn AnySketchMap>,
}

// The trait object hides that a sketcher is immutable.
impl UnwindSafe for Sketcher {}
impl RefUnwindSafe for Sketcher {}

impl Sketcher {
    pub(super) fn new<T: Format<Unit = u8>>(format: &T, seed: u64) -> Self {
        Self { seed, map: Arc::new(SketchMap::new(format, seed)) }
    }

    /// The sketch of a shard that holds `part` at `offset`, and zeros elsewhere. A shard's sketch is the XOR
    /// of its parts', so it can be read in pieces, in any order.
    ///
    /// The part must be an [aligned range](crate::Codec::aligned_range) of the shard. With 16-bit symbols,
    /// pad a short data shard with zeros to the end of such a range.
    ///
    /// It allocates nothing, and stays on the calling thread. Each call also takes a few microseconds,
    /// whatever its length, so pass parts of 256 KiB or more where you can.
    ///
    /// # Errors
    ///
    /// [`Error::Unaligned`] and [`Error::OddLength`], with 16-bit symbols. [`Error::Overflow`] if the part
    /// would end past 2⁶⁴ bytes.
    pub fn sketch(&self, offset: u64, part: &[u8]) -> Result<[u8; 64], Error> {
        match (part.len() as u64).checked_sub(1).map(|last| offset.checked_add(last)) {
            None => Ok([0; LEN]),
            Some(None) => Err(Error::Overflow { quantity: "the end of a part to sketch" }),
            Some(Some(_)) => self.map.sketch(offset, part),
        }
    }
}

impl fmt::Debug for Sketcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sketcher").field("seed", &self.seed).finish_non_exhaustive()
    }
}

/// Output number `index` of SplitMix64, counted from 0.
#[inline]
fn split_mix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    z ^ z >> 31
}

/// Reads a byte of each cache line, in order. The product takes a little of each row at a time, and memory
/// delivers that at half the speed of one run.
fn fetch(bytes: &[u8]) {
    core::hint::black_box(bytes.iter().step_by(CACHE_LINE).fold(0, |all, byte| all ^ byte));
}

/// A [`SketchMap`] in any format, so that narrow and wide codes share a type of sketcher.
trait AnySketchMap: Send + Sync {
    fn sketch(&self, offset: u64, part: &[u8]) -> Result<[u8; LEN], Error>;
}

struct SketchMap<T> {
    format: T,
    /// The seed of each fold's coefficients.
    keys: [u64; 3],
    /// A row for each symbol that the last fold leaves.
    last_rows: Vec<u8>,
}

impl<T: Format<Unit = u8>> SketchMap<T> {
    /// The rows of sums that a fold makes.
    const SUMS: usize = WORD / T::UNITS;
    /// The symbols that the last fold leaves.
    const FOLDED: usize = Self::SUMS * ROWS[2] / T::UNITS;

    fn new(format: &T, seed: u64) -> Self {
        let [keys @ .., last] = [0, 1, 2, 3].map(|index| split_mix(seed, index));
        let words = (0..Self::FOLDED * LEN / WORD).map(|index| split_mix(last, index as u64));
        Self { format: format.clone(), keys, last_rows: words.flat_map(u64::to_le_bytes).collect() }
    }

    /// Adds to `sums` what fold `level` makes of a run at `offset`, which is whole grains.
    fn fold(
        &self,
        level: usize,
        offset: u64,
        mut run: &[u8],
        sums: &mut [u8],
    ) -> Result<(), Error> {
        let row_len = ROWS[level];
        let (mut row, mut start) = (offset / row_len as u64, (offset % row_len as u64) as usize);
        let mut room = [Symbol::<T>::default(); WORD * BATCH];
        while !run.is_empty() {
            // Whole rows go together, and a part of one alone.
            let width = run.len().min(row_len - start);
            let rows = if width == row_len { BATCH.min(run.len() / row_len) } else { 1 };
            let matrix = &mut room[..Self::SUMS * rows];
            for column in 0..rows {
                let word = split_mix(self.keys[level], row + column as u64);
                for sum in 0..Self::SUMS {
                    let value = (word >> (8 * T::UNITS * sum)) as u32 & ((1 << (8 * T::UNITS)) - 1);
                    matrix[sum * rows + column] = value.try_into().unwrap_or_default();
                }
            }
            let (batch, rest) = run.split_at(rows * width);
            if level == 0 && rows > 1 {
                fetch(batch);
            }
            let outputs = sums.chunks_exact_mut(row_len).map(|sum| &mut sum[start..start + width]);
            steps::add_product(self.format.storage(), matrix, batch.chunks_exact(width), outputs)?;
            (run, row, start) = (rest, row + rows as u64, 0);
        }
        Ok(())
    }

    /// The first fold, whose run may end in part of a grain.
    fn fold_part(&self, offset: u64, part: &[u8], sums: &mut [u8]) -> Result<(), Error> {
        let format = &self.format;
        let (body, tail) = part.split_at(part.len() / format.grain() * format.grain());
        self.fold(0, offset, body, sums)?;
        if T::GRAIN == 1 || tail.is_empty() {
            return Ok(());
        }
        // The symbols of a short last block lie elsewhere than in a whole one.
        let mut block = [0; MAX_GRAIN];
        (0..tail.len() / T::UNITS).for_each(|at| format.set(&mut block, at, format.get(tail, at)));
        self.fold(0, offset + body.len() as u64, &block, sums)
    }
}

impl<T: Format<Unit = u8>> AnySketchMap for SketchMap<T> {
    fn sketch(&self, offset: u64, part: &[u8]) -> Result<[u8; LEN], Error> {
        let (format, multiple) = (&self.format, self.format.grain());
        if !offset.is_multiple_of(multiple as u64) {
            return Err(Error::Unaligned { offset, multiple });
        }
        check::whole_symbols::<T>(part.len())?;

        // The kernels align their loops to the outputs, so the sums lie in a cache line as the shard does.
        let mut room = [0; WORD * ROWS[0] + CACHE_LINE];
        let shard = part.as_ptr().addr().wrapping_sub(offset as usize) / multiple * multiple;
        let skipped = shard.wrapping_sub(room.as_ptr().addr()) % CACHE_LINE;
        let first = &mut room[skipped..][..Self::SUMS * ROWS[0]];
        let second = &mut [0; WORD * ROWS[1]][..Self::SUMS * ROWS[1]];
        let third = &mut [0; WORD * ROWS[2]][..Self::SUMS * ROWS[2]];
        self.fold_part(offset, part, first)?;
        self.fold(1, 0, first, second)?;
        self.fold(2, 0, second, third)?;

        let symbols = &mut [Symbol::<T>::default(); WORD * ROWS[2]][..Self::FOLDED];
        symbols.iter_mut().enumerate().for_each(|(at, symbol)| *symbol = format.get(third, at));
        let (rows, mut sketch) = (self.last_rows.chunks_exact(LEN), [0; LEN]);
        steps::add_product(format.storage(), symbols, rows, [&mut sketch[..]].into_iter())?;
        Ok(sketch)
    }
}
