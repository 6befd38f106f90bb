//! The order in which a product takes its inputs.
//!
//! A loop reads them all with the same instructions, and they are often evenly spaced. Taken in turn, they look like
//! one array with a long stride, and the processor prefetches what would come after the last. Where the caches set the
//! pace, that wastes up to half of the bandwidth. In a zigzag such as 4, 5, 2, 3, 0, 1, no stride comes twice in a row.
//!
//! The loops themselves count upwards, and are given their lists in that order. Counting in a zigzag would cost
//! them a tenth.

use core::slice;

use super::prefetch::MAX_FOLLOWED;
use super::shape::Group;
use super::{GroupJob, ProductJob};
use crate::kernel::Profile;

/// From this many bytes of inputs, which are then not all in the first-level cache, a zigzag repays its lists.
const ZIGZAG_FROM: usize = 64 << 10;
/// The `u32` in one input's constants: two for each of up to six outputs.
const MAX_WORDS: usize = 12;

/// The inputs of a job's first group and its constants, both in a zigzag. Later groups find the inputs in the cache.
pub struct Zigzag {
    inputs: [*mut u8; MAX_FOLLOWED],
    constants: [u32; MAX_FOLLOWED * MAX_WORDS],
}

impl Zigzag {
    /// Whether it gains on `len` bytes of each input. With very many inputs, the processor's prefetching is needed.
    #[inline]
    pub fn pays(profile: &Profile, job: &ProductJob<'_>, len: usize) -> bool {
        let inputs = job.inputs.len();
        inputs.saturating_mul(len) >= ZIGZAG_FROM
            && profile.waits_on_caches
            && (3..=MAX_FOLLOWED).contains(&inputs)
    }

    /// Panics if there are more inputs than [`pays`](Self::pays) allows.
    ///
    /// # Safety
    ///
    /// The job's constants must be prepared for its shape, with an input for each column.
    pub unsafe fn new(profile: &Profile, job: &ProductJob<'_>) -> Self {
        let mut zigzag = Self {
            inputs: [core::ptr::null_mut(); MAX_FOLLOWED],
            constants: [0; MAX_FOLLOWED * MAX_WORDS],
        };
        let Some(Group { rows, block, .. }) = job.shape.groups(&profile.tuning).next() else {
            return zigzag;
        };
        let (columns, is_sum) = (job.inputs.len(), job.shape.is_sum());
        // The inputs that one turn of the loop takes stay together.
        let is_paired = rows <= profile.tuning.paired_rows && !is_sum && !job.is_narrow;
        let width = if block == 1 && is_paired { 2 } else { block };
        reorder(job.inputs, width, &mut zigzag.inputs);
        if !is_sum {
            let words = rows / block * profile.prepared;
            // SAFETY: the first group's constants come first, and each of its columns has that many.
            let constants = unsafe { slice::from_raw_parts(job.constants, columns * words) };
            reorder(constants, width * words, &mut zigzag.constants);
        }
        zigzag
    }

    /// The first group's `work`, in this order.
    pub(super) fn apply<'a>(&'a self, work: &GroupJob<'a>) -> GroupJob<'a> {
        let inputs = &self.inputs[..work.inputs.len()];
        GroupJob { inputs, constants: self.constants.as_ptr(), ..*work }
    }
}

/// Copies `items` to the start of `out`, in a zigzag of runs of `width`. What is left over stays last.
fn reorder<T: Copy>(items: &[T], width: usize, out: &mut [T]) {
    let (runs, rest) = items.split_at(items.len() / width * width);
    let mut at = 0;
    for part in runs.chunks(2 * width).rev().chain([rest]) {
        out[at..at + part.len()].copy_from_slice(part);
        at += part.len();
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn a_zigzag_takes_each_number_once_and_repeats_no_stride() {
        for count in 0..20 {
            let in_turn = Vec::from_iter(0..count);
            let mut order = alloc::vec![0; count];
            reorder(&in_turn, 1, &mut order);
            assert!(order.windows(3).all(|w| w[0] + w[2] != 2 * w[1]), "{order:?}");
            order.sort_unstable();
            assert_eq!(order, in_turn);
        }
    }
}
