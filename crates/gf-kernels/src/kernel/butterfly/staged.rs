//! Transforms between the caller's slices (values) and scratch (coefficients).
//!
//! A block's scratch holds one vector of every coefficient, then the next vector of each, so that the
//! loop finds them at fixed distances.

use core::ops::Range;

use bytemuck::Zeroable;

use super::block::{Block, deliver, offset};
use super::{Butterflies, Scratch};
use crate::kernel::access::{Access, Whole};
use crate::kernel::arithmetic::{Arithmetic, Vector};

/// # Safety
///
/// See [`Butterflies`].
#[inline(always)]
pub unsafe fn blocks<A: Arithmetic, const B: usize, const FORWARD: bool>(
    a: A,
    job: &Butterflies<'_, A::Symbol>,
    Scratch { mut start, stride }: Scratch<A::Symbol>,
    range: Range<usize>,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let (mut block, compare) =
                (Block { twiddles: job.twiddles, scales: job.scales }, job.compare);
            for slices in job.slices.chunks(B) {
                let mut index = 0;
                while let Some(at) = offset::<A, 1>(&range, index) {
                    let scratch = start.wrapping_add(index * B * A::LANES);
                    // SAFETY: the caller's promise.
                    unsafe {
                        if !FORWARD {
                            inverse::<A, B>(a, block, (slices, at), scratch);
                        } else if !forward::<A, B>(a, block, scratch, (slices, at), compare) {
                            return false;
                        }
                    }
                    index += 1;
                }
                (block, start) = (block.next::<A>(), start.wrapping_add(stride));
            }
            true
        },
    )
}

#[inline(always)]
unsafe fn inverse<A: Arithmetic, const B: usize>(
    a: A,
    block: Block<B>,
    (slices, at): (&[*mut A::Symbol], usize),
    scratch: *mut A::Symbol,
) {
    // SAFETY: the caller's promise; an inverse transform's blocks are whole.
    unsafe {
        let mut rows = block.load::<A, 1, 0>(a, (&*slices.as_ptr().cast(), B), at);
        block.inverse::<A, 1, false>(a, &mut rows);
        for i in 0..B {
            Whole.store(a, scratch.add(i * A::LANES), rows[i]);
        }
    }
}

#[inline(always)]
unsafe fn forward<A: Arithmetic, const B: usize>(
    a: A,
    block: Block<B>,
    scratch: *mut A::Symbol,
    (slices, at): (&[*mut A::Symbol], usize),
    compare: bool,
) -> bool {
    let mut rows = [[Vector::<A>::zeroed(); 1]; B];
    // SAFETY: the caller's promise.
    unsafe {
        for i in 0..B {
            rows[i] = Whole.load(a, scratch.add(i * A::LANES));
        }
        block.forward(a, &mut rows);
        deliver(a, compare, &rows, slices, at)
    }
}
