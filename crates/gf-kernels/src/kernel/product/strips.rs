//! How many vectors of each row an [unrolled](super::unrolled) loop takes at a time, and which slices it
//! leaves to the run-time loops.
//!
//! A wider strip hides latency, shares each constant, and uses up a cache line before other rows evict it.
//! But it multiplies the code, and its values may not fit in the registers.

use super::prefetch::waits_on_caches;
use super::unrolled::Unroll;
use crate::compiled::Program;
use crate::kernel::CACHE_LINE;

/// The most instructions in one backend's loops for a map. All five on x86-64 then take under 100 KB.
const MAX_INSTRUCTIONS: usize = 1500;
/// The most values that a program may hold at once, if two vectors of each are to fit in 32 registers.
const SLIM: usize = 13;
/// The same for four vectors.
const TINY: usize = 6;
/// With a few more, four vectors still gain more on long rows than their spills cost.
const NEARLY_TINY: usize = 10;

/// The widths of one program's strips on one backend, in vectors: 1, 2 or 4, and 0 for a strip that it lacks.
#[derive(Clone, Copy)]
pub struct Strips {
    /// For whatever the others leave. It is a cache line at most.
    pub basic: usize,
    /// For storing rows that fit in the first-level cache together. It has no code to compare, prefetch or
    /// stream, and is narrow enough not to spill.
    pub short: usize,
    /// For longer rows.
    pub long: usize,
    /// Whether it beats the run-time loops on those longer rows.
    pub wins_long: bool,
    /// Whether it does on rows that come from beyond the second-level cache. It can gain there by its loads alone:
    /// each row has instructions of its own, which a processor's prefetcher can follow.
    pub wins_far: bool,
}

impl Strips {
    /// `None` if unrolling this program for so many inputs and outputs gains nothing.
    pub const fn of<A: Unroll>(program: &Program, inputs: usize, outputs: usize) -> Option<Self> {
        let (cost, peak) = (program.cost(A::OPERAND_COST, A::MULTIPLY_COST), program.peak());
        if cost == 0 || cost > MAX_INSTRUCTIONS {
            return None;
        }
        let waits_on_caches = waits_on_caches::<A>();
        let [basic, short, long] = match (A::BYTES, MAX_INSTRUCTIONS / cost) {
            (CACHE_LINE, 9..) if peak <= TINY => [1, 4, 4],
            (CACHE_LINE, 7..) if peak <= NEARLY_TINY && waits_on_caches => [1, 2, 4],
            (CACHE_LINE, 5..) if peak <= SLIM => [1, 2, 2],
            (CACHE_LINE, 3..) if waits_on_caches => [1, 1, 2],
            (CACHE_LINE, 2..) if waits_on_caches => [1, 1, 0],
            (CACHE_LINE, 3..) => [1, 0, 2],
            (..CACHE_LINE, 2..) => [2, 0, 0],
            _ => [1, 0, 0],
        };
        let (strips, entries) =
            (Self { basic, short, long, wins_long: false, wins_far: false }, inputs * outputs);
        // The run-time product takes several vectors, and with blocks it has little over half the work.
        if strips.widest() == 1 && 2 * cost > entries * (A::MULTIPLY_COST + 1) {
            return None;
        }
        // For a few outputs it reads the inputs once, and then only a strip as wide as its own keeps up with it.
        let is_one_pass = outputs <= A::TUNING.max_rows;
        let keeps_up = is_one_pass && strips.widest() >= A::TUNING.strip(outputs, 1);
        let multiplies_less = 5 * program.multiplications() <= 2 * entries;
        let wins_long = keeps_up || multiplies_less && !(waits_on_caches && is_one_pass);
        Some(Self { wins_long, wins_far: wins_long || waits_on_caches && is_one_pass, ..strips })
    }

    /// The width for long rows.
    #[inline]
    pub const fn widest(self) -> usize {
        if self.long == 0 { self.basic } else { self.long }
    }
}
