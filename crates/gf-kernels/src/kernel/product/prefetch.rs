//! Prefetching for a loop over many rows.

use super::Distance;
use crate::kernel::CACHE_LINE;
use crate::kernel::arithmetic::Arithmetic;
use crate::processor::is_zen3_or_4;

/// Past this many inputs, the processor no longer follows each of them by itself.
pub const MAX_FOLLOWED: usize = 32;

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
/// the caches has many loads in flight already, and loses a tenth or two on rows that are in the second-level cache.
/// Beyond that Zen 4 still loses, Ice Lake gains a little, and Zen 5 gains a half when other cores keep the memory busy.
#[inline]
pub fn pays(distance: Distance, inputs: usize, waits_on_caches: bool) -> bool {
    match distance {
        Distance::Near => false,
        _ if !waits_on_caches || inputs > MAX_FOLLOWED => true,
        Distance::Middle => false,
        Distance::Far | Distance::Memory => !is_zen3_or_4(),
    }
}

/// Whether a loop that waits on the caches should take one line of each row at a time, if the rows are in no cache.
///
/// On Zen 4 that is up to twice as fast as taking four, the more so the more rows there are, and with or without
/// prefetching. In the caches it is slower.
#[inline]
pub fn single_lines_pay(inputs: usize) -> bool {
    inputs <= MAX_FOLLOWED && is_zen3_or_4()
}
