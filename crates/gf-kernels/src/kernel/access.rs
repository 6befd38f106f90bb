//! How kernels read and write slices: whole vectors, or a piece that is shorter than one.

use core::slice;

use bytemuck::Zeroable;

use super::arithmetic::{Arithmetic, Simd, Vector};

/// What a kernel does with each vector that it computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Store,
    Add,
    /// Compares with the output, which is only read.
    Compare,
    /// Stores past the caches. Every output must start the range on a cache line.
    // Far from the others, or each step would pay for an indirect jump through a table.
    Stream = 0xFF,
}

pub const CACHE_LINE: usize = 64;

/// Asks for the lines that hold `V` vectors from `at`, which may be any address.
#[inline(always)]
pub fn prefetch<A: Arithmetic, const V: usize>(a: A, at: *const A::Symbol) {
    for line in 0..(V * size_of::<Vector<A>>()).div_ceil(CACHE_LINE) {
        a.simd().prefetch(at.cast::<u8>().wrapping_add(line * CACHE_LINE));
    }
}

/// A way to move `V` vectors between registers and memory.
///
/// Every method requires that the symbols it covers, from `at` on, are valid for the access.
pub trait Access<const V: usize>: Copy {
    unsafe fn load<A: Arithmetic>(self, a: A, at: *const A::Symbol) -> [Vector<A>; V];
    unsafe fn store<A: Arithmetic>(self, a: A, at: *mut A::Symbol, vectors: [Vector<A>; V]);

    /// Also requires what [`Simd::stream`] does.
    #[inline(always)]
    unsafe fn stream<A: Arithmetic>(self, a: A, at: *mut A::Symbol, vectors: [Vector<A>; V]) {
        // SAFETY: the caller's promise.
        unsafe { self.store(a, at, vectors) }
    }

    #[inline(always)]
    unsafe fn load_reduced<A: Arithmetic>(self, a: A, at: *const A::Symbol) -> [Vector<A>; V] {
        // SAFETY: the caller's promise.
        let mut vectors = unsafe { self.load(a, at) };
        a.reduce(&mut vectors);
        vectors
    }

    /// Hands `results[i]` to `outputs[i] + at`. Returns false if a comparison finds a difference.
    #[inline(always)]
    unsafe fn deliver<A: Arithmetic, const R: usize>(
        self,
        a: A,
        mode: Mode,
        mut results: [[Vector<A>; V]; R],
        outputs: &[*mut A::Symbol; R],
        at: usize,
    ) -> bool {
        let simd = a.simd();
        if mode == Mode::Compare {
            let mut difference = Zeroable::zeroed();
            for r in 0..R {
                // SAFETY: the caller's promise.
                let stored = unsafe { self.load(a, outputs[r].add(at)) };
                for v in 0..V {
                    difference = simd.or(difference, simd.xor(stored[v], results[r][v]));
                }
            }
            return simd.is_zero(difference);
        }
        if mode == Mode::Stream {
            for r in 0..R {
                // SAFETY: the caller's promise, and steps keep the alignment of the range's start.
                unsafe { self.stream(a, outputs[r].add(at), results[r]) };
            }
            return true;
        }
        if mode == Mode::Add {
            for r in 0..R {
                // SAFETY: the caller's promise.
                let stored = unsafe { self.load_reduced(a, outputs[r].add(at)) };
                for v in 0..V {
                    results[r][v] = a.add(results[r][v], stored[v]);
                }
            }
        }
        for r in 0..R {
            // SAFETY: the caller's promise.
            unsafe { self.store(a, outputs[r].add(at), results[r]) };
        }
        true
    }
}

/// `V` whole vectors, at any alignment.
#[derive(Clone, Copy)]
pub struct Whole;

impl<const V: usize> Access<V> for Whole {
    #[inline(always)]
    unsafe fn load<A: Arithmetic>(self, _: A, at: *const A::Symbol) -> [Vector<A>; V] {
        let mut vectors = [Zeroable::zeroed(); V];
        for v in 0..V {
            // SAFETY: the caller's promise, and any bits are a vector.
            vectors[v] = unsafe { at.cast::<Vector<A>>().add(v).read_unaligned() };
        }
        vectors
    }

    #[inline(always)]
    unsafe fn store<A: Arithmetic>(self, _: A, at: *mut A::Symbol, vectors: [Vector<A>; V]) {
        for v in 0..V {
            // SAFETY: the caller's promise, and any bits are symbols.
            unsafe { at.cast::<Vector<A>>().add(v).write_unaligned(vectors[v]) };
        }
    }

    #[inline(always)]
    unsafe fn stream<A: Arithmetic>(self, a: A, at: *mut A::Symbol, vectors: [Vector<A>; V]) {
        for v in 0..V {
            // SAFETY: the caller's promise.
            unsafe { a.simd().stream(at.cast::<Vector<A>>().add(v), vectors[v]) };
        }
    }
}

/// This many symbols, fewer than a vector holds.
#[derive(Clone, Copy)]
pub struct Short(pub usize);

impl Access<1> for Short {
    #[inline(always)]
    unsafe fn load<A: Arithmetic>(self, a: A, at: *const A::Symbol) -> [Vector<A>; 1] {
        // SAFETY: the caller's promise, and symbols have no padding.
        let bytes = unsafe { slice::from_raw_parts(at.cast(), self.0 * size_of::<A::Symbol>()) };
        [a.simd().load_short(bytes)]
    }

    #[inline(always)]
    unsafe fn store<A: Arithmetic>(self, a: A, at: *mut A::Symbol, [vector]: [Vector<A>; 1]) {
        let len = self.0 * size_of::<A::Symbol>();
        // SAFETY: the caller's promise, and any bytes are symbols.
        a.simd().store_short(unsafe { slice::from_raw_parts_mut(at.cast(), len) }, vector);
    }
}

/// The body of a loop over slices.
pub trait Step<A: Arithmetic> {
    /// Handles the symbols that `access` covers from offset `at`. Returns false to stop.
    ///
    /// # Safety
    ///
    /// Those symbols must lie within every slice of the step.
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool;
}

/// Runs `step` over `start..end`, `V` vectors at a time where it can. Each symbol is visited once,
/// so a step may work in place. Returns false if the step stopped it.
///
/// # Safety
///
/// `start..end` must lie within every slice of the step.
#[inline(always)]
pub unsafe fn sweep<A: Arithmetic, const V: usize>(
    a: A,
    step: &impl Step<A>,
    start: usize,
    end: usize,
) -> bool {
    let mut at = start;
    while end - at >= V * A::LANES {
        // SAFETY: V vectors are left.
        if !unsafe { step.step::<V>(a, Whole, at) } {
            return false;
        }
        at += V * A::LANES;
    }
    while V > 1 && end - at >= A::LANES {
        // SAFETY: one vector is left.
        if !unsafe { step.step::<1>(a, Whole, at) } {
            return false;
        }
        at += A::LANES;
    }
    // SAFETY: exactly this much is left.
    A::LANES == 1 || at == end || unsafe { step.step(a, Short(end - at), at) }
}

/// [`sweep`] with a strip width that is worked out at compile time.
macro_rules! sweep_by {
    ($strip:expr, $a:expr, $step:expr, $range:expr) => {
        if const { 4 == $strip } {
            $crate::kernel::access::sweep::<_, 4>($a, $step, $range.start, $range.end)
        } else if const { 2 == $strip } {
            $crate::kernel::access::sweep::<_, 2>($a, $step, $range.start, $range.end)
        } else {
            $crate::kernel::access::sweep::<_, 1>($a, $step, $range.start, $range.end)
        }
    };
}
pub(super) use sweep_by;
