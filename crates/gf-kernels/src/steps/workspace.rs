//! Where a list keeps its scratch, and how wide a tile that allows.

/// The most scratch that the stack holds.
pub(super) const STACK_BYTES: usize = 72 << 10;
/// The most scratch on the heap, unless one vector of each row is more. glibc keeps up to 32 MiB for the
/// next call, and gives a larger block back to the system, to be faulted in again.
pub(super) const HEAP_BYTES: usize = 24 << 20;
/// The scratch that stays in the first-level cache, beside the caller's rows.
const CACHED_BYTES: usize = 24 << 10;
/// The least bytes in a tile on the stack, memory allowing. Below this, starting each step and each run of
/// the caller's memory costs more than the cache saves.
const LEAST_STACK_WIDTH: usize = 640;
/// The same on the heap, where the scratch is mostly beyond the first-level cache at any width.
const LEAST_HEAP_WIDTH: usize = 1024;
/// The most bytes in a tile.
const MAX_WIDTH: usize = 8192;
/// Beside the scratch, there is a row of zeros and a row to discard into.
pub(super) const SPARE_ROWS: usize = 2;

/// The memory that a list may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workspace {
    /// Writing the list and running it allocate nothing. A list that is too large for that
    /// [overflows](super::Steps::overflowed).
    Inline,
    /// Writing the list may allocate. Its tiles are narrow enough that the scratch fits on the stack, if
    /// one vector of each row does.
    Stack,
    /// Each run takes one block from the heap, and little of the stack.
    Heap {
        /// The block has at least this many bytes, up to 24 MiB, even if the list needs fewer.
        reserve: usize,
    },
}

impl Workspace {
    /// The most bytes of each row that a list with `scratch` rows works on at a time. The executor rounds
    /// this down to whole vectors and cache lines, and takes at least one.
    #[inline]
    pub fn tile_width(self, scratch: usize) -> usize {
        let (least, memory) = match self {
            Self::Inline | Self::Stack => (LEAST_STACK_WIDTH, STACK_BYTES),
            Self::Heap { .. } => (LEAST_HEAP_WIDTH, HEAP_BYTES),
        };
        let rows = scratch.saturating_add(SPARE_ROWS);
        (CACHED_BYTES / rows).clamp(least, MAX_WIDTH).min(memory / rows)
    }
}
