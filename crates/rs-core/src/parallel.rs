//! Spreading a stripe's columns over the rayon pool that a call is made in.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;

/// A piece of work is at least this many units, counted over all shards, to be worth a hand-over.
const MIN_PIECE: usize = 256 << 10;
/// And at least this many units of each shard.
const MIN_WIDTH: usize = 4 * CUT;
/// Pieces start at multiples of this many units, which every format's grain divides.
const CUT: usize = 64;
/// More pieces than threads even out threads that run at different speeds.
const PIECES_PER_THREAD: usize = 4;
/// Each piece has scratch that grows with the shards. This many, over all pieces, keep a call under 64 MiB.
const SHARDS_AT_ONCE: usize = 1 << 17;

#[cfg(feature = "rayon")]
use rayon_core::join;

#[cfg(not(feature = "rayon"))]
fn join<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    (a(), b())
}

/// The threads of the pool that this thread belongs to. Asking must not start the global pool.
#[inline]
fn pool_size() -> usize {
    #[cfg(feature = "rayon")]
    if rayon_core::current_thread_index().is_some() {
        return rayon_core::current_num_threads();
    }
    1
}

/// Where a codec's work may run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    /// On the rayon pool that the call is made in, if there is one.
    Pool,
    /// Only on the thread that makes the call.
    Caller,
}

impl Threads {
    /// How many pieces to cut `len` units of `shards` shards into.
    #[inline]
    pub fn pieces(self, shards: usize, len: usize) -> usize {
        let worthwhile = (len.saturating_mul(shards) / MIN_PIECE).min(len / MIN_WIDTH);
        if worthwhile < 2 || self != Self::Pool {
            return 1;
        }
        match pool_size() {
            1 => 1,
            threads => {
                worthwhile.min(threads * PIECES_PER_THREAD).min((SHARDS_AT_ONCE / shards).max(2))
            }
        }
    }
}

/// Runs `work` on `pieces` parts of `range`, each with its part of the `outputs`, which cover just that
/// range. Parts start a multiple of 64 units into it. Results are merged, and errors preferred, from
/// left to right.
pub fn spread<S: Send, R: Send>(
    pieces: usize,
    range: Range<usize>,
    outputs: Vec<&mut [S]>,
    work: &(impl Fn(Range<usize>, Vec<&mut [S]>) -> Result<R, Error> + Sync),
    merge: &(impl Fn(R, R) -> R + Sync),
) -> Result<R, Error> {
    if pieces < 2 {
        return work(range, outputs);
    }
    #[cfg(all(test, feature = "rayon"))]
    tests::CUTS.set(tests::CUTS.get() + 1);
    let cut = range.len() / pieces * (pieces / 2) / CUT * CUT;
    let (left, right) = outputs.into_iter().map(|output| output.split_at_mut(cut)).unzip();
    let middle = range.start + cut;
    let (left, right) = join(
        || spread(pieces / 2, range.start..middle, left, work, merge),
        || spread(pieces - pieces / 2, middle..range.end, right, work, merge),
    );
    Ok(merge(left?, right?))
}

#[cfg(all(test, feature = "rayon"))]
mod tests {
    use alloc::vec;
    use core::cell::Cell;

    use crate::{ReedSolomon, Verdict};

    std::thread_local! {
        /// How often this thread has cut a range in two.
        pub static CUTS: Cell<usize> = const { Cell::new(0) };
    }

    #[test]
    fn verify_is_spread_only_in_a_pool_and_if_allowed() {
        let stripe = vec![vec![0; 100_000]; 14];
        let pool = rayon_core::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        for missing in [&[][..], &[3]] {
            let is_spread = |allowed| {
                let code = ReedSolomon::new(10, 4).unwrap().with_threads(allowed);
                assert_eq!(code.verify(&stripe, missing), Ok(Verdict::Consistent));
                CUTS.take() > 0
            };
            assert!(pool.install(|| is_spread(true) && !is_spread(false)));
            assert!(!is_spread(true));
        }
    }
}
