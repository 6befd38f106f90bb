//! The additive FFT of Lin, Chung and Han on blocks of slices, each block held in registers.
//!
//! The inverse transform reads the caller's slices (values) and writes scratch rows (coefficients). The
//! forward transform goes the other way.

use core::ops::Range;

use bytemuck::Zeroable;

use super::access::{Access, Mode, Step, Whole, sweep};
use super::arithmetic::{Arithmetic, Vector};
use super::load_factor;

/// The sides of the blocks that have a transform.
pub const SIDES: [usize; 4] = [2, 4, 8, 16];

/// Transforms of consecutive blocks of `side` rows.
///
/// The slices stand at rows `skip..skip + slices.len()`. An inverse transform has `skip` 0 and only
/// whole blocks. It is safe to run over a range when:
/// - `side` is 1 (a copy) or one of [`SIDES`], the arithmetic is binary, and `skip < side`;
/// - `twiddles` holds `side - 1` constants for each block that has a slice in it, and `scales` one for
///   each slice, prepared by the same kernels;
/// - `scratch` holds `side` rows for each such block, `pitch` symbols apart, and `pitch` is at least the
///   range's length rounded up to whole vectors; a forward transform needs that much of each initialised;
/// - the range lies within every slice, and slices that are written overlap nothing.
pub struct Butterflies<'a, S> {
    /// `None` for the inverse transform; for the forward one, what to do with its results.
    pub forward: Option<Mode>,
    pub side: usize,
    /// A block's twiddles form a binary heap: the widest butterflies' first, the pairs' last.
    pub twiddles: *const u32,
    /// Multiplies each slice as it is read or written.
    pub scales: Option<*const u32>,
    pub slices: &'a [*mut S],
    pub skip: usize,
    pub scratch: *mut S,
    pub pitch: usize,
}

/// # Safety
///
/// See [`Butterflies`].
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
                    match job.forward {
                        None => blocks::<A, $side, false>(a, job, range),
                        Some(_) => blocks::<A, $side, true>(a, job, range),
                    }
                }
            } else)* {
                unreachable!("no transform has this side")
            }
        };
    }
    by_side!(1 2 4 8 16)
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
            let (skip, end) = (job.skip, job.skip + job.slices.len());
            let advance = |packed: *const u32, by: usize| {
                packed.cast::<A::Prepared>().wrapping_add(by).cast::<u32>()
            };
            for block in 0..end.div_ceil(B) {
                let row = block * B;
                let slice = row.wrapping_sub(skip);
                let step = Block::<_, B, FORWARD> {
                    mode: job.forward.unwrap_or(Mode::Store),
                    twiddles: advance(job.twiddles, block * (B - 1)),
                    scales: job.scales.map(|scales| advance(scales, slice)),
                    slices: job.slices.as_ptr().wrapping_add(slice),
                    live: skip.saturating_sub(row)..(end - row).min(B),
                    scratch: job.scratch.wrapping_add(row * job.pitch).wrapping_sub(range.start),
                    pitch: job.pitch,
                };
                // SAFETY: the caller's promise.
                if !unsafe { sweep::<_, 1>(a, &step, range.start, range.end) } {
                    return false;
                }
            }
            true
        },
    )
}

/// One block. Its pointers are offset so that they take a row of the block and an offset in the slices;
/// only the `live` rows have a slice.
struct Block<S, const B: usize, const FORWARD: bool> {
    mode: Mode,
    twiddles: *const u32,
    scales: Option<*const u32>,
    slices: *const *mut S,
    live: Range<usize>,
    scratch: *mut S,
    pitch: usize,
}

impl<A: Arithmetic, const B: usize, const FORWARD: bool> Step<A> for Block<A::Symbol, B, FORWARD> {
    #[inline(always)]
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        let mut rows = [[Vector::<A>::zeroed(); V]; B];
        let scratch = self.scratch.wrapping_add(at);
        if !FORWARD {
            // SAFETY: the caller's promise; every row of an inverse transform is live.
            unsafe {
                for i in 0..B {
                    rows[i] = access.load_reduced(a, (*self.slices.add(i)).add(at));
                }
                if let Some(scales) = self.scales {
                    for i in 0..B {
                        scale(a, &mut rows[i], scales, i);
                    }
                }
                self.layer::<A, V, 1>(a, &mut rows);
                self.layer::<A, V, 2>(a, &mut rows);
                self.layer::<A, V, 4>(a, &mut rows);
                self.layer::<A, V, 8>(a, &mut rows);
                for i in 0..B {
                    Whole.store(a, scratch.add(i * self.pitch), rows[i]);
                }
            }
            return true;
        }
        // SAFETY: the caller's promise.
        unsafe {
            for i in 0..B {
                rows[i] = Whole.load(a, scratch.add(i * self.pitch));
            }
            self.layer::<A, V, 8>(a, &mut rows);
            self.layer::<A, V, 4>(a, &mut rows);
            self.layer::<A, V, 2>(a, &mut rows);
            self.layer::<A, V, 1>(a, &mut rows);
        }
        if self.live.len() == B && self.scales.is_none() {
            // SAFETY: the caller's promise, and all B rows have a slice.
            return unsafe { access.deliver(a, self.mode, rows, &*self.slices.cast(), at) };
        }
        let mut same = true;
        for i in 0..B {
            if self.live.contains(&i) {
                // SAFETY: the caller's promise, and this row has a slice.
                unsafe {
                    if let Some(scales) = self.scales {
                        scale(a, &mut rows[i], scales, i);
                    }
                    let slice = *self.slices.wrapping_add(i);
                    same &= access.deliver(a, self.mode, [rows[i]], &[slice], at);
                }
            }
        }
        same
    }
}

impl<S, const B: usize, const FORWARD: bool> Block<S, B, FORWARD> {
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

#[inline(always)]
unsafe fn scale<A: Arithmetic, const V: usize>(
    a: A,
    row: &mut [Vector<A>; V],
    scales: *const u32,
    index: usize,
) {
    // The block's pointer may stand before the list, so it is moved to the live row first.
    let scale = scales.cast::<A::Prepared>().wrapping_add(index).cast();
    // SAFETY: the caller's promise that this row has a scale.
    let factor = unsafe { load_factor(a, scale, 0) };
    for v in 0..V {
        row[v] = a.mul(&a.operand(row[v]), factor);
    }
}
