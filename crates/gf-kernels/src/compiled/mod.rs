//! Linear maps over GF(2^8) that are known at compile time, unrolled into straight-line code.
//!
//! A planner writes one or more [`Program`]s for a map in `const fn`s, and names them in a [`Source`].
//! [`Compiled::of`] then has the compiler build, for each vector backend, a loop that runs the cheapest of
//! them with its values in registers. That happens in the crate that names the source.
//!
//! This is how `rs-core` compiles a shape. It is no part of the stable interface.

mod program;

use core::fmt;

pub use self::program::{MAX_OPS, Op, Program, Value};
use crate::field::Logarithms;
use crate::kernel::product::unrolled::{Kernel, Sweep};
use crate::kernel::product::{Distance, prefetch};
use crate::kernel::{CACHE_LINE, Mode};
use crate::processor::PAGE;
use crate::product::Slices;
use crate::{Backend, Gf256, simd};

/// The field that programs work in: the default [`Gf256`].
pub const FIELD: Logarithms<'static> = Gf256::DEFAULT_LOGARITHMS;

/// Aligning costs up to one more strip, which slices of this many bytes repay.
const ALIGN_FROM: usize = 512;
/// From this many bytes in each, a typical stripe's slices do not fit in the first-level cache.
const LONG_FROM: usize = 3000;
/// From this many bytes in all, slices come mostly from beyond the second-level cache.
const WINS_FAR_FROM: usize = 4 << 20;

/// A type that stands for a map.
pub trait Source {
    /// The number of inputs.
    const INPUTS: usize;
    /// The number of outputs.
    const OUTPUTS: usize;
    /// Ways to compute the map. The build fails if one that is chosen reads a value before making it, names
    /// a row past those counts, or does not write each output once.
    const PROGRAMS: &'static [Program];
}

/// A map's loops, one for each backend that gains by having one.
#[derive(Clone, Copy)]
pub struct Compiled {
    inputs: usize,
    outputs: usize,
    /// An instance of [`simd::compiled`] for those counts.
    kernel: fn(usize) -> Option<&'static Kernel>,
}

impl Compiled {
    /// Instantiates the loops.
    pub const fn of<S: Source>() -> Self {
        Self { inputs: S::INPUTS, outputs: S::OUTPUTS, kernel: simd::compiled::<S> }
    }

    /// Whether this backend has a loop.
    pub fn runs_on(&self, backend: Backend) -> bool {
        (self.kernel)(backend.index()).is_some()
    }

    /// Stores every output or compares every output, and gives false if a comparison finds a difference.
    /// Gives `None`, with nothing done, for slices that the loop does not take.
    #[inline]
    pub(crate) fn run(&self, backend: Backend, slices: &Slices<'_>) -> Option<bool> {
        let (Slices { inputs, outputs, len, .. }, kernel) =
            (*slices, (self.kernel)(backend.index())?);
        let mode = match slices.stored {
            0 => Mode::Check,
            stored if stored == outputs.len() => Mode::Store,
            _ => return None,
        };
        let (strips, rows) = (kernel.strips, inputs.len() + outputs.len());
        let basic = strips.basic * kernel.vector;
        if (inputs.len(), outputs.len()) != (self.inputs, self.outputs) || len < basic {
            return None;
        }
        let (distance, is_crowded) = (slices.distance(false), are_crowded(inputs, rows));
        let prefetches = prefetch::pays(distance, inputs.len(), kernel.waits_on_caches);
        let is_narrow = slices.cold.is_narrow;
        let is_long = !is_narrow && (is_crowded || len >= LONG_FROM);
        let is_far = distance == Distance::Memory || slices.bytes() >= WINS_FAR_FROM;
        let wins = if is_far { strips.wins_far } else { strips.wins_long || !is_long };
        if !is_narrow && (!wins || is_crowded && strips.widest() == 1) {
            return None;
        }
        let to_line = |row: &*mut u8| row.addr().wrapping_neg() % CACHE_LINE;
        let head = to_line(outputs.first()?);
        let run = |range, head, streams| {
            let sweep = Sweep {
                inputs,
                outputs,
                range,
                mode,
                head,
                is_long,
                is_narrow,
                prefetches,
                streams,
            };
            // SAFETY: the counts are the source's, and `Slices` vouches for the access that the mode needs. Each
            // range below holds a basic strip, since slices that stream hold many. The range that streams is whole
            // lines of every output, and comes last.
            unsafe { (kernel.run)(&sweep) }
        };
        let streams = distance == Distance::Memory
            && mode == Mode::Store
            && outputs.iter().all(|row| to_line(row) == head);
        Some(if streams {
            let lines = head..len - (len - head) % CACHE_LINE;
            run(0..CACHE_LINE, 0, false)
                && run(len - CACHE_LINE..len, 0, false)
                && run(lines, 0, true)
        } else {
            run(0..len, if len >= ALIGN_FROM { head % basic } else { 0 }, false)
        })
    }
}

/// A guess, from a few of the `inputs`, at whether so many `rows` share their offsets in a page that they evict
/// each other from the first-level cache. A loop that takes one vector of each then fetches lines again and again.
#[inline]
fn are_crowded(inputs: &[*mut u8], rows: usize) -> bool {
    const WAYS: usize = 8;
    let [first, second, .., last] = inputs else { return false };
    let differences = (first.addr() ^ second.addr()) | (first.addr() ^ last.addr()) | PAGE;
    rows > WAYS * (PAGE >> differences.trailing_zeros())
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Compiled({} to {})", self.inputs, self.outputs)
    }
}
