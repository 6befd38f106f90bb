//! Running the route on slices that are shorter than its kernels' step.

use core::mem::MaybeUninit;
use core::slice;

use super::{Fft, MAX_POINTS};
use crate::Field;
use crate::kernel::Mode;
use crate::product::slices::Slices;

/// The most that a step takes from each slice: two of the widest vectors.
const STEP_BYTES: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Padded([u8; STEP_BYTES]);

impl Fft {
    /// Works on padded copies.
    ///
    /// # Safety
    ///
    /// As for [`Fft::run`], with slices of [`STEP_BYTES`] at most.
    #[inline(never)]
    pub(super) unsafe fn run_short<F: Field>(
        &self,
        field: &F,
        slices: &Slices<'_, F::Symbol>,
        mode: Mode,
    ) -> bool {
        let (n, bytes) = (slices.all.len(), slices.len * size_of::<F::Symbol>());
        let mut copies = [MaybeUninit::<Padded>::uninit(); MAX_POINTS];
        let mut all = [core::ptr::null_mut::<F::Symbol>(); MAX_POINTS];
        for (i, (copy, &slice)) in copies.iter_mut().zip(slices.all).enumerate() {
            let copy = &mut copy.write(Padded([0; STEP_BYTES])).0;
            if i < slices.inputs || mode == Mode::Compare {
                // SAFETY: the slice is readable, and symbols have no padding.
                copy[..bytes]
                    .copy_from_slice(unsafe { slice::from_raw_parts(slice.cast(), bytes) });
            }
            all[i] = copy.as_mut_ptr().cast();
        }
        let len = STEP_BYTES / size_of::<F::Symbol>();
        let padded = Slices { all: &all[..n], inputs: slices.inputs, len };
        // SAFETY: the copies are as many as the slices, and apart. Zeros give zeros, and so compare equal.
        let same = unsafe { self.run(field, &padded, mode, 0..len) };
        if mode == Mode::Store {
            for (copy, output) in all.iter().zip(slices.all).skip(slices.inputs) {
                // SAFETY: the output is writable, and its copy is at least as long.
                unsafe { output.copy_from_nonoverlapping(*copy, slices.len) };
            }
        }
        same
    }
}
