//! Prefetching for a loop over many rows: ours, and keeping out of the way of the processor's own.

use super::Distance;
use crate::kernel::CACHE_LINE;
use crate::kernel::arithmetic::Arithmetic;
use crate::processor::Processor;

/// The numbers below a count, downwards and with each pair swapped: 4, 5, 2, 3, 0, 1.
///
/// A loop over inputs reads them all with the same instructions, and inputs are often evenly spaced. Taken in
/// order, they look like one array with a long stride, and the processor prefetches what would come after the
/// last. That is often the outputs or the next stripe. It wastes up to half of the bandwidth, and spoils streaming
/// stores. In this order no stride comes twice in a row.
pub struct Zigzag {
    next: usize,
    left: usize,
}

impl Zigzag {
    #[inline(always)]
    pub fn new(count: usize) -> Self {
        Self { next: count.wrapping_sub(1) & !1, left: count }
    }
}

impl Iterator for Zigzag {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        self.left = self.left.checked_sub(1)?;
        Some(core::mem::replace(&mut self.next, self.left.wrapping_sub(1) ^ 1))
    }
}

/// How far ahead of the loop each input is prefetched.
///
/// The lead must cover the memory's latency, which is some hundreds of bytes of each row. And each row has a
/// lead of its own. Large buffers tend to share their offset in a page, so with one lead for all, the lines
/// that arrive would compete for one set of the first-level cache, and every row would cross into a new page at
/// the same moment.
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
    pub const fn new(inputs: usize) -> Self {
        if inputs <= 20 { Self { first: 768, mask: 15 } } else { Self { first: 320, mask: 3 } }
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
/// Slow arithmetic gains by it on every processor measured. A loop that waits on the caches has many loads in
/// flight already, and there it depends on the processor. Zen 4 loses. Zen 5 loses a tenth on rows that are in
/// the second-level cache. Beyond that it loses less, and gains a half when other cores keep the memory busy.
#[inline]
pub fn pays(distance: Distance, waits_on_caches: bool) -> bool {
    match distance {
        Distance::Near => false,
        _ if !waits_on_caches => true,
        Distance::Middle => Processor::detect() == Processor::Other,
        Distance::Far | Distance::Memory => Processor::detect() != Processor::Zen3Or4,
    }
}

/// Whether a loop that waits on the caches should take one line of each row at a time, if the rows are in no cache.
///
/// On Zen 4 that is up to twice as fast as taking four, the more so the more rows there are, and with or without
/// prefetching. In the caches it is slower.
#[inline]
pub fn single_lines_pay() -> bool {
    Processor::detect() == Processor::Zen3Or4
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn a_zigzag_takes_each_number_once_and_repeats_no_stride() {
        for count in 0..20 {
            let mut order: Vec<_> = Zigzag::new(count).collect();
            assert!(order.windows(3).all(|w| w[0] + w[2] != 2 * w[1]), "{order:?}");
            order.sort_unstable();
            assert!(order.into_iter().eq(0..count));
        }
    }
}
