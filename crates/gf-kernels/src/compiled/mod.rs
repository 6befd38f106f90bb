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
use crate::product::Slices;
use crate::{Backend, Gf256, simd};

/// The field that programs work in: the default [`Gf256`].
pub const FIELD: Logarithms<'static> = Gf256::DEFAULT_LOGARITHMS;

/// Aligning costs up to one more strip, which this many repay.
const ALIGN_FROM_STRIPS: usize = 8;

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
    kernel: fn(usize) -> Option<Kernel>,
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
        if (inputs.len(), outputs.len()) != (self.inputs, self.outputs) || len < kernel.strip {
            return None;
        }
        let to_line = |row: &*mut u8| row.addr().wrapping_neg() % CACHE_LINE;
        let (head, distance) = (to_line(outputs.first()?), slices.distance(false));
        let prefetches = prefetch::pays(distance);
        let sweep = |range, head, streams| Sweep {
            inputs,
            outputs,
            range,
            mode,
            head,
            prefetches,
            streams,
        };
        if distance == Distance::Memory
            && mode == Mode::Store
            && outputs.iter().all(|row| to_line(row) == head)
        {
            let (run, lines) = (kernel.run, head..len - (len - head) % CACHE_LINE);
            // SAFETY: as below. Slices this far away hold many strips. The range that streams is whole lines
            // of every output, and nothing touches them again before the loop's fence.
            return Some(unsafe {
                run(&sweep(0..kernel.strip.max(head), 0, false))
                    && run(&sweep(len - kernel.strip.max(len - lines.end)..len, 0, false))
                    && run(&sweep(lines, 0, true))
            });
        }
        let head = if len >= ALIGN_FROM_STRIPS * kernel.strip { head % kernel.strip } else { 0 };
        // SAFETY: the counts are the source's, `Slices` vouches for the access that the mode needs, and the
        // range holds a strip, which is longer than the head.
        Some(unsafe { (kernel.run)(&sweep(0..len, head, false)) })
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Compiled({} to {})", self.inputs, self.outputs)
    }
}
