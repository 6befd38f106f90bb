//! Guessing how far from the processor a caller's slices are, which decides prefetching and streaming.

use super::slices::Slices;
use crate::kernel::product::Distance;

/// Below this many bytes in a slice, a prefetch would land past its end.
const PREFETCH_FROM: usize = 1024;
/// From this many bytes in all, prefetch. Slices this small may well be in the second-level cache, where
/// that costs up to a fifth. But a server's are in no cache, and there it gains up to a half.
const MIDDLE_FROM: usize = 128 << 10;
/// From this many, they do not fit in that cache.
const FAR_FROM: usize = 1 << 20;
/// A row of ones is prefetched only from this many. With no arithmetic to hide them behind, prefetches cost more.
const SUMS_FAR_FROM: usize = 4 << 20;
/// From this many bytes in all, the outputs would leave the caches before anyone read them.
pub const MEMORY_FROM: usize = 32 << 20;

impl Slices<'_> {
    /// Where these slices are likely to be. `is_sum` says that they are only to be added up.
    #[inline]
    pub fn distance(&self, is_sum: bool) -> Distance {
        match self.len.saturating_mul(self.inputs.len() + self.outputs.len()) {
            ..MIDDLE_FROM => Distance::Near,
            _ if self.len < PREFETCH_FROM => Distance::Near,
            MEMORY_FROM.. => Distance::Memory,
            _ if self.cold => Distance::Memory,
            ..SUMS_FAR_FROM if is_sum => Distance::Near,
            MIDDLE_FROM..FAR_FROM => Distance::Middle,
            _ => Distance::Far,
        }
    }
}
