//! The additive FFT of Lin, Chung and Han on blocks of slices, each block held in registers.
//!
//! The inverse transform reads the caller's slices (values) and writes scratch (coefficients). The
//! forward transform goes the other way. A block's scratch holds one vector of every coefficient, then
//! the next vector of each, so that the loop finds them at fixed distances.

use core::hint::black_box;
use core::ops::Range;

use bytemuck::Zeroable;

use super::access::{Access, Step, Whole, sweep};
use super::arithmetic::{Arithmetic, Simd, Vector};
use super::load_factor;

/// The sides of the blocks that have a transform.
pub const SIDES: [usize; 3] = [4, 8, 16];

/// A direction, and what happens to the slices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transform {
    Inverse,
    Forward,
    /// Forward, comparing with the slices, which are only read.
    Compare,
}

/// Transforms of consecutive blocks of `side` slices. A forward transform's last block may lack some.
///
/// It is safe to run over a range when:
/// - `side` is one of [`SIDES`], and the arithmetic is binary;
/// - for each block, `twiddles` holds `side - 1` constants, `scales` holds `side` and `line` one,
///   all prepared by the same kernels;
/// - each block's scratch is `side` times as long as the range rounded up to whole vectors, and for a
///   forward transform is initialised;
/// - the range lies within every slice, and slices that are written overlap nothing.
pub struct Butterflies<'a, S> {
    pub transform: Transform,
    pub side: usize,
    /// A block's twiddles form a binary heap: the widest butterflies' first, the pairs' last.
    pub twiddles: *const u32,
    /// Multiplies each slice as it is read or written.
    pub scales: Option<*const u32>,
    pub slices: &'a [*mut S],
    pub scratch: *mut S,
    /// Symbols from one block's scratch to the next one's. With zero, all blocks read the same.
    pub stride: usize,
    /// For a forward transform: the coefficients lie on the line through two blocks' scratch, the second
    /// this many symbols after the first, at a constant for each block: 0 at the first and 1 at the second.
    pub line: Option<(usize, *const u32)>,
}

/// # Safety
///
/// See [`Butterflies`].
#[inline]
pub unsafe fn run<A: Arithmetic>(
    a: A,
    job: &Butterflies<'_, A::Symbol>,
    range: Range<usize>,
) -> bool {
    macro_rules! by_side {
        ($($side:literal)*) => {
            $(if const { A::TRAITS.binary } && job.side == $side {
                // SAFETY: the caller's promise.
                unsafe {
                    match job.transform {
                        Transform::Inverse => blocks::<A, $side, false>(a, job, range),
                        _ => blocks::<A, $side, true>(a, job, range),
                    }
                }
            } else)* {
                unreachable!("no transform has this side")
            }
        };
    }
    by_side!(4 8 16)
}

#[inline(always)]
unsafe fn blocks<A: Arithmetic, const B: usize, const FORWARD: bool>(
    a: A,
    job: &Butterflies<'_, A::Symbol>,
    range: Range<usize>,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let advance = |packed: *const u32, by: usize| {
                packed.cast::<A::Prepared>().wrapping_add(by).cast::<u32>()
            };
            let mut step = Block::<_, B, FORWARD> {
                compare: job.transform == Transform::Compare,
                twiddles: job.twiddles,
                scales: job.scales,
                line: job.line,
                slices: &[],
                scratch: job.scratch.wrapping_sub(range.start.wrapping_mul(B)),
            };
            for slices in job.slices.chunks(B) {
                step.slices = slices;
                // SAFETY: the caller's promise.
                if !unsafe { sweep::<_, 1>(a, &step, range.start, range.end) } {
                    return false;
                }
                step.twiddles = advance(step.twiddles, B - 1);
                step.scales = step.scales.map(|scales| advance(scales, B));
                step.line = step.line.map(|(second, places)| (second, advance(places, 1)));
                step.scratch = step.scratch.wrapping_add(job.stride);
            }
            true
        },
    )
}

struct Block<'a, S, const B: usize, const FORWARD: bool> {
    compare: bool,
    twiddles: *const u32,
    scales: Option<*const u32>,
    line: Option<(usize, *const u32)>,
    slices: &'a [*mut S],
    /// Where the scratch for offset zero would be.
    scratch: *mut S,
}

impl<A: Arithmetic, const B: usize, const FORWARD: bool> Step<A>
    for Block<'_, A::Symbol, B, FORWARD>
{
    #[inline(always)]
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        // Hidden, so that the compiler does not derive a spilled pointer for each slice from it.
        let at = black_box(at);
        let mut rows = [[Vector::<A>::zeroed(); V]; B];
        let scratch = self.scratch.wrapping_add(at.wrapping_mul(B));
        if !FORWARD {
            // SAFETY: the caller's promise; an inverse transform's blocks are whole.
            unsafe {
                for i in 0..B {
                    rows[i] = access.load_reduced(a, self.slices.get_unchecked(i).add(at));
                }
                self.scale(a, &mut rows);
                self.layer::<A, V, 1>(a, &mut rows);
                self.layer::<A, V, 2>(a, &mut rows);
                self.layer::<A, V, 4>(a, &mut rows);
                self.layer::<A, V, 8>(a, &mut rows);
                for i in 0..B {
                    Whole.store(a, scratch.add(i * V * A::LANES), rows[i]);
                }
            }
            return true;
        }
        // SAFETY: the caller's promise.
        unsafe {
            for i in 0..B {
                rows[i] = Whole.load(a, scratch.add(i * V * A::LANES));
            }
            if let Some((second, place)) = self.line {
                let place = load_factor(a, place, 0);
                for i in 0..B {
                    let other: [_; V] = Whole.load(a, scratch.add(second + i * V * A::LANES));
                    for v in 0..V {
                        let rise = a.operand(a.sub(other[v], rows[i][v]));
                        rows[i][v] = a.add(rows[i][v], a.mul(&rise, place));
                    }
                }
            }
            self.layer::<A, V, 8>(a, &mut rows);
            self.layer::<A, V, 4>(a, &mut rows);
            self.layer::<A, V, 2>(a, &mut rows);
            self.layer::<A, V, 1>(a, &mut rows);
            self.scale(a, &mut rows);
        }
        let (simd, mut difference) = (a.simd(), Zeroable::zeroed());
        if self.compare {
            for i in 0..B {
                let Some(slice) = self.slices.get(i) else { break };
                // SAFETY: the caller's promise.
                let stored = unsafe { access.load(a, slice.add(at)) };
                for v in 0..V {
                    difference = simd.or(difference, simd.xor(stored[v], rows[i][v]));
                }
            }
            return simd.is_zero(difference);
        }
        for i in 0..B {
            let Some(slice) = self.slices.get(i) else { break };
            // SAFETY: the caller's promise.
            unsafe { access.store(a, slice.add(at), rows[i]) };
        }
        true
    }
}

impl<S, const B: usize, const FORWARD: bool> Block<'_, S, B, FORWARD> {
    #[inline(always)]
    unsafe fn scale<A: Arithmetic, const V: usize>(&self, a: A, rows: &mut [[Vector<A>; V]; B]) {
        let Some(scales) = self.scales else { return };
        for i in 0..B {
            // SAFETY: the caller's promise that each row has a scale.
            let factor = unsafe { load_factor(a, scales, i) };
            for v in 0..V {
                rows[i][v] = a.mul(&a.operand(rows[i][v]), factor);
            }
        }
    }

    /// The butterflies between rows that are `HALF` apart, if the block is that large.
    #[inline(always)]
    unsafe fn layer<A: Arithmetic, const V: usize, const HALF: usize>(
        &self,
        a: A,
        rows: &mut [[Vector<A>; V]; B],
    ) {
        let groups = B / (2 * HALF);
        for group in 0..groups {
            // SAFETY: the index is below B - 1.
            let twiddle = unsafe { load_factor(a, self.twiddles, groups - 1 + group) };
            for i in 0..HALF {
                let (low, high) = (2 * HALF * group + i, 2 * HALF * group + i + HALF);
                for v in 0..V {
                    let (mut x, mut y) = (rows[low][v], rows[high][v]);
                    if !FORWARD {
                        y = a.add(y, x);
                    }
                    x = a.add(x, a.mul(&a.operand(y), twiddle));
                    if FORWARD {
                        y = a.add(y, x);
                    }
                    (rows[low][v], rows[high][v]) = (x, y);
                }
            }
        }
    }
}
