//! The loop's body for a chain: several blocks in and out, whose coefficients never leave the stack.
//!
//! For a few blocks this is up to half as fast again as a step for each, since loads, arithmetic and
//! stores overlap, and the coefficients lie at fixed places.

use core::hint::black_box;
use core::mem::MaybeUninit;

use super::layers::{Constants, Rows, scale_all};
use super::{Loop, MAX_CHAIN_SOURCES, phase};
use crate::kernel::arithmetic::Arithmetic;
use crate::kernel::load_factor;

impl<const B: usize, const CHAIN: bool> Loop<'_, B, CHAIN> {
    /// # Safety
    ///
    /// The job must be a sound chain, and have `V` whole vectors from `at`.
    #[inline(always)]
    pub(super) unsafe fn chain<A: Arithmetic, const V: usize>(&self, a: A, at: usize) -> bool {
        let (sources, constants) = (self.job.from.len() / B, &mut Constants(self.constants));
        // `first` holds P₀, and slot s the operands of Pₛ + P₀. P₀ is hidden from the compiler, which
        // would otherwise try to keep it in the registers that the next block needs.
        let mut first = MaybeUninit::<Rows<A, V, B>>::uninit();
        let mut slots = MaybeUninit::<[[[A::Operand; V]; B]; MAX_CHAIN_SOURCES]>::uninit();
        let (first, slots) =
            (first.as_mut_ptr(), slots.as_mut_ptr().cast::<[[A::Operand; V]; B]>());
        black_box(first);

        for s in 0..sources {
            // SAFETY: the block exists and its constants are next. A chain has no more sources than there
            // are slots, and the first is written before it is read.
            unsafe {
                let mut rows = self.take_in::<A, V>(a, s, at, constants);
                self.inverse(a, &mut rows, s, constants);
                for i in 0..if s == 0 { B * V } else { 0 } {
                    (*first)[i / V][i % V] = rows[i / V][i % V];
                }
                if s > 0 {
                    for i in 0..B * V {
                        let difference = a.add(rows[i / V][i % V], (*first)[i / V][i % V]);
                        (&raw mut (*slots.add(s))[i / V][i % V]).write(a.operand(difference));
                    }
                }
            }
        }
        for t in 0..self.job.to.len() / B {
            let factors = constants.take::<A>(sources);
            // SAFETY: a chain has a source, and the slot of each is written. The target's block exists,
            // and has a factor for each source and then its own constants.
            unsafe {
                let mut rows: Rows<A, V, B> = [[bytemuck::Zeroable::zeroed(); V]; B];
                for i in 0..B * V {
                    rows[i / V][i % V] = (*first)[i / V][i % V];
                }
                if !self.has(phase::ONES) {
                    scale_all(a, &mut rows, load_factor(a, factors, 0));
                }
                for s in 1..sources {
                    let c = load_factor(a, factors, s);
                    for i in 0..B * V {
                        let row = &mut rows[i / V][i % V];
                        *row = a.add_multiple(*row, &(*slots.add(s))[i / V][i % V], c);
                    }
                }
                if !self.put_out(a, rows, t, at, constants) {
                    return false;
                }
            }
        }
        true
    }
}
