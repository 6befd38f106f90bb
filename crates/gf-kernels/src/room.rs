//! Working memory that is on the stack while it is small.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

/// A cache line.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Line(pub [u8; 64]);

/// The values that the smaller of the two frames holds.
const SMALL: usize = 256;

/// The values that `count` parts of `each` take.
///
/// Every size of working memory that depends on a caller's counts is multiplied here. One that wrapped round,
/// as it can on a 32-bit target, would get too little room. This saturates, and then no allocation succeeds.
#[inline]
pub const fn room_for(count: usize, each: usize) -> usize {
    count.saturating_mul(each)
}

/// Calls `f` with room for `len` values: on the stack for up to `STACK`, and on the heap past that.
#[inline]
pub fn with_room<T: Copy, R, const STACK: usize>(
    len: usize,
    f: impl FnOnce(&mut [MaybeUninit<T>]) -> R,
) -> R {
    // Each size of frame is a function of its own, so that a call pays only for the one that it uses.
    #[inline(never)]
    fn on_stack<T: Copy, const N: usize>(f: &mut dyn FnMut(&mut [MaybeUninit<T>])) {
        f(&mut [const { MaybeUninit::uninit() }; N]);
    }
    // It aligns the block itself. Asked for an aligned one, glibc cannot reuse the last call's, and holds
    // about eight of them.
    #[inline(never)]
    fn on_heap<T: Copy>(len: usize, f: &mut dyn FnMut(&mut [MaybeUninit<T>])) {
        let size = room_for(len, size_of::<T>()).saturating_add(align_of::<T>());
        let mut bytes = Vec::<u8>::with_capacity(size);
        // SAFETY: any bytes are valid as either type, since neither need be initialized.
        f(unsafe { bytes.spare_capacity_mut().align_to_mut::<MaybeUninit<T>>() }.1);
    }
    let (mut f, mut result) = (Some(f), None);
    let once = &mut |room: &mut [MaybeUninit<T>]| result = f.take().map(|f| f(&mut room[..len]));
    match len {
        ..=SMALL => on_stack::<T, SMALL>(once),
        _ if len <= STACK => on_stack::<T, STACK>(once),
        _ => on_heap(len, once),
    }
    result.expect("the closure was called once")
}

/// A list that moves to the heap when it outgrows `N` items.
pub struct List<T, const N: usize> {
    /// Its first `len` are the items, while the heap is empty.
    inline: [MaybeUninit<T>; N],
    len: usize,
    heap: Vec<T>,
}

impl<T: Copy + Default, const N: usize> List<T, N> {
    #[inline]
    pub fn new() -> Self {
        Self { inline: [const { MaybeUninit::uninit() }; N], len: 0, heap: Vec::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds `count` default items, and returns them.
    #[inline]
    pub fn grow(&mut self, count: usize) -> &mut [T] {
        let (old, new) = (self.len, self.len + count);
        if new <= N {
            self.inline[old..new].fill(MaybeUninit::new(T::default()));
        } else {
            if self.heap.is_empty() {
                self.heap = self.as_mut_slice().to_vec();
            }
            self.heap.resize(new, T::default());
        }
        self.len = new;
        &mut self.as_mut_slice()[old..]
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        match self.inline.get_mut(..self.len) {
            // SAFETY: `grow` wrote each of them, since the list has never been longer than N.
            Some(items) => unsafe { items.assume_init_mut() },
            None => &mut self.heap,
        }
    }

    /// Empties the list into a vector.
    pub fn take(&mut self) -> Vec<T> {
        if self.len <= N {
            self.heap = self.as_mut_slice().to_vec();
        }
        self.len = 0;
        core::mem::take(&mut self.heap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "capacity overflow")]
    fn room_for_more_than_the_address_space_is_never_given() {
        // Wrapping round, this many parts of two lines would be no lines at all.
        with_room::<Line, _, 512>(room_for(usize::MAX / 2 + 1, 2), |_| ());
    }

    #[test]
    #[should_panic(expected = "capacity overflow")]
    fn nor_is_room_whose_bytes_wrap_round() {
        with_room::<Line, _, 512>(usize::MAX / size_of::<Line>() + 1, |_| ());
    }
}
