//! Borrowing the slices of a caller's shard list.
//!
//! An `AsRef` or `AsMut` may answer differently each time, so an operation asks each shard once, and then
//! checks and uses that answer. It also keeps the code that is compiled for each kind of list small.

use alloc::vec::Vec;
use core::ops::Range;

use crate::buffer::with_list;

/// Calls `f` with each shard's slice. It allocates nothing up to 256 shards.
#[inline]
pub fn with_slices<U, S: AsRef<[U]>, R>(shards: &[S], f: impl FnOnce(&[&[U]]) -> R) -> R {
    with_list(shards.len(), |slices| {
        slices.iter_mut().zip(shards).for_each(|(slice, shard)| *slice = shard.as_ref());
        f(slices)
    })
}

/// The same for shards that are written.
#[inline]
pub fn with_slices_mut<U, S: AsMut<[U]>, R>(
    shards: &mut [S],
    f: impl FnOnce(&mut [&mut [U]]) -> R,
) -> R {
    let (mut small, mut large, mut heap);
    let slices = if shards.len() <= 32 {
        small = [const { empty() }; 32];
        &mut small[..shards.len()]
    } else if shards.len() <= 256 {
        large = [const { empty() }; 256];
        &mut large[..shards.len()]
    } else {
        heap = core::iter::repeat_with(empty).take(shards.len()).collect::<Vec<_>>();
        &mut heap[..]
    };
    slices.iter_mut().zip(shards).for_each(|(slice, shard)| *slice = shard.as_mut());
    f(slices)
}

const fn empty<'a, U>() -> &'a mut [U] {
    &mut []
}

pub fn borrow_all<U, S: AsMut<[U]>>(shards: &mut [S]) -> Vec<&mut [U]> {
    shards.iter_mut().map(S::as_mut).collect()
}

/// What `shard` has of `range`: all of it, unless the shard is short.
#[inline]
pub fn part<'a, U>(shard: &'a [U], range: &Range<usize>) -> &'a [U] {
    &shard[range.start.min(shard.len())..range.end.min(shard.len())]
}
