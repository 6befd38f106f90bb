//! Ends of slices that the kernels cannot take where they lie, copied to rows that they can.

use core::mem::MaybeUninit;
use core::ptr::copy_nonoverlapping;

use super::slices::Slices;
use crate::kernel::CACHE_LINE;
use crate::kernel::form::SPLIT_BLOCK;
use crate::room::{Line, room_for, with_room};

impl Slices<'_> {
    /// Runs `f` on copies of the bytes from `start` on, padded with zero symbols to a multiple of
    /// `unit`, and copies the stored outputs back. Those are copied in only if `add` is set.
    ///
    /// # Safety
    ///
    /// `start` must be no more than the length, and whole blocks of split slices. If `add` is set, the
    /// stored outputs must be readable.
    #[inline(never)]
    pub unsafe fn bounce(
        &self,
        start: usize,
        unit: usize,
        add: bool,
        f: &dyn Fn(&Slices<'_>) -> bool,
    ) -> bool {
        let (rest, count) = (self.len - start, self.inputs.len() + self.outputs.len());
        let len = rest.next_multiple_of(unit.next_multiple_of(CACHE_LINE));
        // The high bytes of a split tail move to where a whole block has them.
        let high = (self.len - self.body()) / 2;
        let low = rest - high;
        let gap = if high == 0 { 0 } else { SPLIT_BLOCK / 2 - high };
        let stored = self.inputs.len()..self.inputs.len() + self.stored;
        with_room::<_, _, 512>(room_for(count, len / CACHE_LINE), |lines| {
            lines.fill(MaybeUninit::new(Line([0; CACHE_LINE])));
            let base = lines.as_mut_ptr().cast::<u8>();
            with_room::<_, _, 0>(count, |rows| {
                for (i, &slice) in self.inputs.iter().chain(self.outputs).enumerate() {
                    let row = *rows[i].write(base.wrapping_add(i * len));
                    if add || !stored.contains(&i) {
                        // SAFETY: the slice is readable, and has `low + high` bytes from `start`. The
                        // gap ends within the tail's block, so the row has room.
                        unsafe {
                            copy_nonoverlapping(slice.add(start), row, low);
                            copy_nonoverlapping(slice.add(start + low), row.add(low + gap), high);
                        }
                    }
                }
                // SAFETY: the loop wrote every slot.
                let (inputs, outputs) = unsafe { rows.assume_init_ref() }.split_at(stored.start);
                let same = f(&Slices { inputs, outputs, len, ..*self });
                for (&row, &slice) in outputs.iter().zip(&self.outputs[..self.stored]) {
                    // SAFETY: these are the same bytes as above, and the slice is writable.
                    unsafe {
                        copy_nonoverlapping(row, slice.add(start), low);
                        copy_nonoverlapping(row.add(low + gap), slice.add(start + low), high);
                    }
                }
                same
            })
        })
    }
}
