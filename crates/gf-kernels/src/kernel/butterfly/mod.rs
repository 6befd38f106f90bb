//! The additive FFT of Lin, Chung and Han on blocks of slices, each block held in registers.

mod block;
mod direct;
mod staged;

use core::ops::Range;

use super::arithmetic::Arithmetic;

/// The sides of the blocks that have a transform.
pub const SIDES: [usize; 3] = [4, 8, 16];
/// The least side for [`Transform::FromOne`]. Below it, the fused product is faster.
pub const MIN_LONE_SIDE: usize = 8;
/// The most outputs that a [`Transform::FromOne`] can have in its first block.
pub const MAX_SHORTFALL: usize = 3;

/// Room for the coefficients of consecutive blocks. Each block's is `side` times as long as the range
/// rounded up to whole vectors.
#[derive(Clone, Copy)]
pub struct Scratch<S> {
    pub start: *mut S,
    /// Symbols from one block's to the next one's.
    pub stride: usize,
}

#[derive(Clone, Copy)]
pub enum Transform<S> {
    /// From whole blocks of inputs to their coefficients.
    Inverse(Scratch<S>),
    /// From initialised coefficients to outputs.
    Forward(Scratch<S>),
    /// From the first `inputs` slices to all the others, which go on past the first block, the one at
    /// zero. For each output in that block, `lead` has `side` constants: the weights of the rows before.
    FromOne { inputs: usize, lead: *const u32 },
    /// From the first two blocks, starting at zero, to the others. For each of those, `places` has where
    /// it lies on the line that is 0 at the first block and 1 at the second.
    FromTwo { places: *const u32 },
}

/// Transforms of consecutive blocks of `side` slices. The last block of outputs may lack some.
///
/// It is safe to run over a range when:
/// - `side` is one of [`SIDES`], the arithmetic is binary, and the `transform` is as it says;
/// - for each block, `twiddles` holds `side - 1` constants and `scales` holds `side`, and the same
///   kernels prepared every constant;
/// - the range lies within every slice, and slices that are written overlap nothing;
/// - the slices hold a whole step before the range's end, since the last step reaches back that far. A
///   step is one vector, or for `FromOne` two at most.
pub struct Butterflies<'a, S> {
    pub transform: Transform<S>,
    /// Compares with the outputs, which are then only read.
    pub compare: bool,
    pub side: usize,
    pub twiddles: *const u32,
    /// Multiplies each slice as it is read or written.
    pub scales: Option<*const u32>,
    pub slices: &'a [*mut S],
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
                        Transform::Inverse(scratch) => staged::blocks::<A, $side, false>(a, job, scratch, range),
                        Transform::Forward(scratch) => staged::blocks::<A, $side, true>(a, job, scratch, range),
                        Transform::FromTwo { places } => {
                            direct::blocks::<A, $side, true>(a, job, 2 * $side, places, range)
                        }
                        Transform::FromOne { inputs, lead } if const { $side >= MIN_LONE_SIDE } => {
                            direct::blocks::<A, $side, false>(a, job, inputs, lead, range)
                        }
                        Transform::FromOne { .. } => unreachable!("the side is too small"),
                    }
                }
            } else)* {
                unreachable!("no transform has this side")
            }
        };
    }
    by_side!(4 8 16)
}
