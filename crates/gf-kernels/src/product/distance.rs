//! Guessing how far from the processor a caller's slices are, which decides prefetching and streaming.

use super::slices::Slices;
use crate::Field;
use crate::kernel::product::{Distance, prefetch};
use crate::processor::{PROBE_LEN, are_uncached};

/// Below this many bytes in a slice, a prefetch would land past its end.
const PREFETCH_FROM: usize = 1024;
/// From this many bytes in all, slow arithmetic prefetches. Slices this small may well be in the second-level cache,
/// where that costs up to a fifth. But a server's are in no cache, and there it gains up to a half.
const MIDDLE_FROM: usize = 128 << 10;
/// From this many, they do not fit in that cache.
const FAR_FROM: usize = 1 << 20;
/// A row of ones is prefetched only from this many. With no arithmetic to hide them behind, prefetches cost more.
const SUMS_FAR_FROM: usize = 4 << 20;
/// From this many bytes in all, the outputs would leave the caches before anyone read them.
pub const MEMORY_FROM: usize = 32 << 20;

/// From this many bytes in all, a probe of slices that are in the caches costs about a fiftieth of the call.
const PROBE_FROM: usize = 256 << 10;

/// What is known of a caller's slices beyond their size.
#[derive(Clone, Copy)]
pub struct Cold {
    /// The inputs seem to be in no cache, and this processor then takes them best a cache line at a time.
    pub is_narrow: bool,
    /// The outputs will not be read soon, or they too seem to be in no cache.
    pub outputs: bool,
}

impl Cold {
    pub const UNKNOWN: Self = Self { is_narrow: false, outputs: false };
}

impl Slices<'_> {
    /// Finds out whether the slices are cold, where that pays. It is not for outputs that are added to.
    ///
    /// Size alone cannot tell, and the best way with a cold stripe is a poor way with a hot one. A plain
    /// store first fetches its line. So if the outputs are in no cache, streaming spares as many reads from memory as
    /// it would cost a caller who wanted them all at once. Beside hot inputs they are left alone, or outputs that were
    /// streamed once would look cold ever after.
    #[inline]
    pub fn probe(&mut self, field: &impl Field) {
        if self.len >= PROBE_LEN && field.kernels().profile().waits_on_caches {
            self.probe_long();
        }
    }

    fn probe_long(&mut self) {
        if self.bytes() >= PROBE_FROM {
            // SAFETY: every slice has `len` bytes, and `probe` saw that they are enough.
            let [inputs, outputs] =
                unsafe { are_uncached([self.inputs, &self.outputs[..self.stored]], self.len) };
            self.cold.is_narrow |= inputs && prefetch::single_lines_pay(self.inputs.len());
            self.cold.outputs |= outputs;
        }
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        self.len.saturating_mul(self.inputs.len() + self.outputs.len())
    }

    /// Where these slices are likely to be. `is_sum` says that they are only to be added up.
    #[inline]
    pub fn distance(&self, is_sum: bool) -> Distance {
        match self.bytes() {
            ..MIDDLE_FROM => Distance::Near,
            _ if self.len < PREFETCH_FROM => Distance::Near,
            MEMORY_FROM.. => Distance::Memory,
            _ if self.cold.outputs => Distance::Memory,
            ..SUMS_FAR_FROM if is_sum => Distance::Near,
            MIDDLE_FROM..FAR_FROM => Distance::Middle,
            _ => Distance::Far,
        }
    }
}
