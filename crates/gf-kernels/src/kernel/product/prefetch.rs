//! Prefetching for a loop over many rows: ours, and keeping out of the way of the processor's own.

use super::Distance;
use crate::kernel::CACHE_LINE;
use crate::kernel::arithmetic::Arithmetic;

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
    A::TUNING.blocks && A::BYTES == CACHE_LINE && size_of::<A::Operand>() == A::BYTES
}

/// Whether to prefetch rows at this distance.
///
/// A loop that waits on the caches already has many loads in flight. AMD's prefetchers then do better without
/// ours, from Zen 4 on. Slower arithmetic gains by ours on every processor measured.
#[inline]
pub fn pays(distance: Distance, waits_on_caches: bool) -> bool {
    distance >= Distance::Far && !(waits_on_caches && is_amd())
}

#[cfg(all(feature = "simd", target_arch = "x86_64", not(target_env = "sgx")))]
fn is_amd() -> bool {
    use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
    // A virtual machine takes microseconds to answer, so it is asked once.
    static VENDOR: AtomicU32 = AtomicU32::new(0);
    if VENDOR.load(Relaxed) == 0 {
        VENDOR.store(core::arch::x86_64::__cpuid(0).ebx, Relaxed);
    }
    VENDOR.load(Relaxed).to_le_bytes() == *b"Auth"
}

#[cfg(not(all(feature = "simd", target_arch = "x86_64", not(target_env = "sgx"))))]
fn is_amd() -> bool {
    false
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
