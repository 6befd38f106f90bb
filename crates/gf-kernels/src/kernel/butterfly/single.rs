//! The loop's body for one block, and the two ends that it shares with a chain.

use bytemuck::Zeroable;

use super::layers::{Constants, Rows, derivative, scale, transform};
use super::{ButterflyJob, Loop, MAX_DERIVATIVE_RADIX, phase};
use crate::kernel::access::{Access, Delivery, Mode, Whole, prefetch};
use crate::kernel::arithmetic::Arithmetic;

impl<const B: usize, const CHAIN: bool> Loop<'_, B, CHAIN> {
    #[inline(always)]
    pub(super) fn has(&self, bits: u32) -> bool {
        self.phases & bits != 0
    }

    /// For the rows of `to` from `first` on.
    #[inline(always)]
    pub(super) fn delivery(&self, first: usize) -> Delivery {
        let ButterflyJob { mode, forms, compared, stored, streams, .. } = *self.job;
        // Saying that a chain never adds spares the code for it.
        let mode = if CHAIN && mode != Mode::Check { Mode::Store } else { mode };
        let (compared, stored) = ((compared >> first) as u32, (stored >> first) as u32);
        Delivery { compared, stored, streams, unwanted: !stored, ..Delivery::new(mode, forms[1]) }
    }

    /// # Safety
    ///
    /// The job must be sound and no chain, and have `V` whole vectors from `at`.
    #[inline(always)]
    pub(super) unsafe fn single<A: Arithmetic, const V: usize>(&self, a: A, at: usize) -> bool {
        let constants = &mut Constants(self.constants);
        // SAFETY: the job has one block on each side, and the constants are taken in their order.
        unsafe {
            let mut rows = self.take_in::<A, V>(a, 0, at, constants);
            if self.has(phase::INVERSE) {
                self.inverse(a, &mut rows, 0, constants);
            }
            if const { B <= MAX_DERIVATIVE_RADIX } && self.has(phase::DERIVATIVE) {
                let factors = constants.take::<A>(B.ilog2() as usize);
                // Ones come from a Cantor basis, which is too rare on bytes to pay for more code.
                if const { !A::TUNING.byte_vectors } && self.has(phase::ONES) {
                    derivative::<A, V, B, true>(a, &mut rows, factors);
                } else {
                    derivative::<A, V, B, false>(a, &mut rows, factors);
                }
            }
            self.put_out(a, rows, 0, at, constants)
        }
    }

    /// Reads a block, and scales it.
    ///
    /// # Safety
    ///
    /// The job must have that block of sources, and `V` whole vectors from `at`. The block's constants
    /// must be next.
    #[inline(always)]
    pub(super) unsafe fn take_in<A: Arithmetic, const V: usize>(
        &self,
        a: A,
        block: usize,
        at: usize,
        constants: &mut Constants,
    ) -> Rows<A, V, B> {
        let (form, mut rows): (_, Rows<A, V, B>) =
            (self.job.forms[0], [[Zeroable::zeroed(); V]; B]);
        for i in 0..B {
            // SAFETY: the block exists, and those vectors are readable in each of its rows.
            rows[i] = unsafe { Whole.read(a, form, (*self.from.add(block))[i], at) };
        }
        if self.has(phase::PREFETCH | phase::UNPACK | phase::SHEAR_IN | phase::SCALE_IN) {
            if self.has(phase::PREFETCH) {
                for i in 0..B {
                    // SAFETY: the bit says that there is an address for each source.
                    let ahead = unsafe { self.job.ahead.get_unchecked(block * B + i) };
                    prefetch::<A, V>(a, ahead.wrapping_add(at));
                }
            }
            if self.has(phase::UNPACK) {
                a.reduce(form, rows.as_flattened_mut());
                a.unpack(form, rows.as_flattened_mut());
            }
            if self.has(phase::SHEAR_IN) {
                a.shear(rows.as_flattened_mut());
            }
            if self.has(phase::SCALE_IN) {
                // SAFETY: the phase is set, so its constants are next.
                unsafe { scale(a, &mut rows, constants.take::<A>(B)) };
            }
        }
        rows
    }

    /// # Safety
    ///
    /// The block's twiddles must be next.
    #[inline(always)]
    pub(super) unsafe fn inverse<A: Arithmetic, const V: usize>(
        &self,
        a: A,
        rows: &mut Rows<A, V, B>,
        block: usize,
        constants: &mut Constants,
    ) {
        let at_zero = block == 0 && self.has(phase::INVERSE_AT_ZERO);
        let (twiddles, small) = (constants.take::<A>(B - 1), self.has(phase::SMALL_TWIDDLES));
        // SAFETY: there are B − 1 of them.
        unsafe { transform::<A, V, B, false>(a, rows, twiddles, at_zero, small) };
    }

    /// Runs the phases from `FORWARD` on, and delivers a block. Returns false if a comparison finds a
    /// difference.
    ///
    /// # Safety
    ///
    /// The job must have that block of targets, and `V` whole vectors from `at`. The block's constants
    /// must be next.
    #[inline(always)]
    pub(super) unsafe fn put_out<A: Arithmetic, const V: usize>(
        &self,
        a: A,
        mut rows: Rows<A, V, B>,
        block: usize,
        at: usize,
        constants: &mut Constants,
    ) -> bool {
        if CHAIN || self.has(phase::FORWARD) {
            let at_zero = block == 0 && self.has(phase::FORWARD_AT_ZERO);
            let (twiddles, small) = (constants.take::<A>(B - 1), self.has(phase::SMALL_TWIDDLES));
            // SAFETY: the phase is set, so its twiddles were next.
            unsafe { transform::<A, V, B, true>(a, &mut rows, twiddles, at_zero, small) };
        }
        let mut how = Delivery::new(Mode::Store, self.job.forms[1]);
        if self.has(phase::SCALE_OUT | phase::SHEAR_OUT | phase::PACK | phase::DELIVER) {
            if self.has(phase::SCALE_OUT) {
                // SAFETY: the phase is set, so its constants are next.
                unsafe { scale(a, &mut rows, constants.take::<A>(B)) };
            }
            if self.has(phase::SHEAR_OUT) {
                a.shear(rows.as_flattened_mut());
            }
            a.pack(how.form, rows.as_flattened_mut());
            how = self.delivery(block * B);
        }
        // SAFETY: the block exists, and its rows allow what the mode needs. Rows that are streamed start on
        // a line, and the loop ends with a fence.
        unsafe { Whole.deliver(a, how, &rows, &*self.to.add(block), at) }
    }
}
