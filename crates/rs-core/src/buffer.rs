//! Short-lived working memory that stays off the heap for every GF(2^8) shape.

use alloc::vec;

/// The most values that [`with_scratch`] keeps on the stack: a matrix of 128 × 128.
pub const STACK_SCRATCH: usize = 128 * 128;

/// Calls `f` with `len` default values: one for each shard, say. Up to 512 are on the stack.
#[inline]
pub fn with_list<T: Copy + Default, R>(len: usize, f: impl FnOnce(&mut [T]) -> R) -> R {
    with_buffer::<T, R, 32, 512>(len, f)
}

/// The same for a matrix.
#[inline]
pub fn with_scratch<T: Copy + Default, R>(len: usize, f: impl FnOnce(&mut [T]) -> R) -> R {
    with_buffer::<T, R, 1024, STACK_SCRATCH>(len, f)
}

/// Two sizes, so that small shapes do not pay to clear the large one.
#[inline]
fn with_buffer<T: Copy + Default, R, const SMALL: usize, const LARGE: usize>(
    len: usize,
    f: impl FnOnce(&mut [T]) -> R,
) -> R {
    let (mut small, mut large, mut heap);
    f(if len <= SMALL {
        small = [T::default(); SMALL];
        &mut small[..len]
    } else if len <= LARGE {
        large = [T::default(); LARGE];
        &mut large[..len]
    } else {
        heap = vec![T::default(); len];
        &mut heap
    })
}
