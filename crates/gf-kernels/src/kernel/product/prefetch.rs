//! Whether a loop over many rows prefetches them, and how far ahead.

use super::Distance;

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

/// Whether to prefetch rows at this distance.
#[inline]
pub fn pays(distance: Distance) -> bool {
    distance >= Distance::Far && !processor::is_zen4()
}

#[cfg(all(feature = "simd", target_arch = "x86_64", not(target_env = "sgx")))]
mod processor {
    use core::arch::x86_64::__cpuid;
    use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

    /// Zen 4 reads many streams faster by its own prefetchers than with ours. Zen 3 and Zen 5 gain by ours.
    pub fn is_zen4() -> bool {
        // A virtual machine takes microseconds to answer, so it is asked once. 0 stands for not yet.
        static ANSWER: AtomicU8 = AtomicU8::new(0);
        if ANSWER.load(Relaxed) == 0 {
            let is_amd = __cpuid(0).ebx.to_le_bytes() == *b"Auth";
            ANSWER.store(1 + u8::from(is_amd && is_zen4_signature(__cpuid(1).eax)), Relaxed);
        }
        ANSWER.load(Relaxed) == 2
    }

    /// Zen 4 shares the family 0x19 with Zen 3. The high digit of the model tells them apart.
    fn is_zen4_signature(signature: u32) -> bool {
        let family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
        family == 0x19 && matches!(signature >> 16 & 0xF, 0x1 | 0x6 | 0x7 | 0xA)
    }

    #[test]
    fn zen4_is_told_from_its_neighbours() {
        let [milan, vermeer, turin] = [0x00A0_0F11, 0x00A2_0F10, 0x00B0_0F21];
        let [genoa, raphael, phoenix, bergamo] =
            [0x00A1_0F11, 0x00A6_0F12, 0x00A7_0F41, 0x00AA_0F02];
        assert_eq!([milan, vermeer, turin].map(is_zen4_signature), [false; 3]);
        assert_eq!([genoa, raphael, phoenix, bergamo].map(is_zen4_signature), [true; 4]);
    }
}

#[cfg(not(all(feature = "simd", target_arch = "x86_64", not(target_env = "sgx"))))]
mod processor {
    pub fn is_zen4() -> bool {
        false
    }
}
