//! Prefetching for a loop over many rows: ours, and keeping out of the way of the processor's own.

use super::Distance;
use crate::kernel::CACHE_LINE;
use crate::kernel::arithmetic::Arithmetic;
use crate::processor::Processor;

/// Past this many inputs, the processor no longer follows each of them by itself.
const MAX_FOLLOWED: usize = 32;

/// The order in which a loop takes its inputs: in turn, or in a zigzag such as 4, 5, 2, 3, 0, 1.
///
/// The loop reads them all with the same instructions, and they are often evenly spaced. Taken in turn, they look
/// like one array with a long stride, and the processor prefetches what would come after the last. Where the caches
/// set the pace, that wastes up to half of the bandwidth. In a zigzag, no stride comes twice in a row. Slower
/// arithmetic would lose a tenth to the counting, and with very many inputs that prefetching is needed.
pub struct Order {
    next: usize,
    left: usize,
    /// The number after `next` is `left` − 1, with these bits flipped and then `base` added.
    flips: usize,
    base: usize,
}

impl Order {
    /// For `count` groups, which hold the `inputs`.
    #[inline(always)]
    pub fn new<A: Arithmetic>(count: usize, inputs: usize) -> Self {
        let zigzags = const { waits_on_caches::<A>() } && inputs <= MAX_FOLLOWED;
        if zigzags { Self::zigzag(count) } else { Self::in_turn(count) }
    }

    #[inline(always)]
    fn in_turn(count: usize) -> Self {
        Self { next: 0, left: count, flips: usize::MAX, base: count }
    }

    #[inline(always)]
    fn zigzag(count: usize) -> Self {
        Self { next: count.wrapping_sub(1) & !1, left: count, flips: 1, base: 0 }
    }
}

impl Iterator for Order {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        self.left = self.left.checked_sub(1)?;
        let after = (self.left.wrapping_sub(1) ^ self.flips).wrapping_add(self.base);
        Some(core::mem::replace(&mut self.next, after))
    }
}

/// How far ahead of the loop each input is prefetched.
///
/// The lead must cover the memory's latency, which is some hundreds of bytes of each row. Where the caches set the
/// pace, each row has a lead of its own. Large buffers tend to share their offset in a page, so with one lead for
/// all, the lines that arrive would compete for one set of the first-level cache, and every row would cross into a
/// new page at the same moment.
#[derive(Clone, Copy)]
pub struct Leads {
    first: usize,
    /// One less than the number of different leads, which is a power of two.
    mask: usize,
}

impl Leads {
    /// The bytes between one input's lead and the next.
    const STEP: usize = 128;

    /// With many inputs the leads are shorter, so that what has arrived still fits in the cache.
    #[inline(always)]
    pub const fn new<A: Arithmetic>(inputs: usize) -> Self {
        match inputs {
            _ if !waits_on_caches::<A>() || inputs > MAX_FOLLOWED => Self { first: 320, mask: 0 },
            ..=20 => Self { first: 768, mask: 15 },
            _ => Self { first: 320, mask: 3 },
        }
    }

    /// In bytes.
    #[inline(always)]
    pub const fn of(self, input: usize) -> usize {
        self.first + (input & self.mask) * Self::STEP
    }
}

/// Whether the caches set the pace of this arithmetic's products: a vector is a line, and multiplying it is one
/// instruction.
pub const fn waits_on_caches<A: Arithmetic>() -> bool {
    A::TUNING.byte_vectors && A::BYTES == CACHE_LINE && size_of::<A::Operand>() == A::BYTES
}

/// Whether to prefetch rows at this distance.
///
/// Slow arithmetic gains by it on every processor measured, and so do very many inputs. Otherwise a loop that waits on
/// the caches has many loads in flight already, and there it depends on the processor.
/// Zen 4 loses. Zen 5 loses a tenth on rows that are in
/// the second-level cache. Beyond that it loses less, and gains a half when other cores keep the memory busy.
#[inline]
pub fn pays(distance: Distance, inputs: usize, waits_on_caches: bool) -> bool {
    match distance {
        Distance::Near => false,
        _ if !waits_on_caches || inputs > MAX_FOLLOWED => true,
        Distance::Middle => Processor::detect() == Processor::Other,
        Distance::Far | Distance::Memory => Processor::detect() != Processor::Zen3Or4,
    }
}

/// Whether a loop that waits on the caches should take one line of each row at a time, if the rows are in no cache.
///
/// On Zen 4 that is up to twice as fast as taking four, the more so the more rows there are, and with or without
/// prefetching. In the caches it is slower.
#[inline]
pub fn single_lines_pay(inputs: usize) -> bool {
    inputs <= MAX_FOLLOWED && Processor::detect() == Processor::Zen3Or4
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn an_order_takes_each_number_once_and_a_zigzag_repeats_no_stride() {
        for count in 0..20 {
            assert!(Order::in_turn(count).eq(0..count));
            let mut order: Vec<_> = Order::zigzag(count).collect();
            assert!(order.windows(3).all(|w| w[0] + w[2] != 2 * w[1]), "{order:?}");
            order.sort_unstable();
            assert!(order.into_iter().eq(0..count));
        }
    }
}
