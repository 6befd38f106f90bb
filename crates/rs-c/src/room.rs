//! Lists that last for one call.

use std::mem::MaybeUninit;

const ON_STACK: usize = 256;

/// Room for a list of items that need no dropping. It stays off the heap for any narrow code.
///
/// It is filled in place and never cleared, since a small stripe's encoding takes no longer than a few
/// copies of this much memory.
pub struct Room<T> {
    stack: [MaybeUninit<T>; ON_STACK],
    heap: Option<Vec<T>>,
}

impl<T> Room<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { stack: [const { MaybeUninit::uninit() }; ON_STACK], heap: None }
    }

    #[inline(always)]
    pub fn fill(&mut self, items: impl Iterator<Item = T>) -> &mut [T] {
        if items.size_hint().1.is_none_or(|most| most > ON_STACK) {
            return self.heap.insert(items.collect());
        }
        let mut count = 0;
        for (item, place) in items.zip(&mut self.stack) {
            place.write(item);
            count += 1;
        }
        // SAFETY: the loop wrote the first `count` places.
        unsafe { self.stack[..count].assume_init_mut() }
    }
}
