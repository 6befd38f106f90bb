//! The loop for R outputs of one input. There is no sum to keep: constants stay in registers, and GF(p)
//! skips the wide accumulator, which would double its work.

use core::ops::Range;

use super::GroupJob;
use crate::kernel::access::{
    Access, Body, CACHE_LINE, Delivery, Mode, align_spills, prefetch, sweep_by,
};
use crate::kernel::arithmetic::Arithmetic;
use crate::kernel::form::Form;
use crate::kernel::load_factor;

/// The bytes ahead at which every row is prefetched. They are few, so they can share one lead.
const LEAD: usize = 320;

/// # Safety
///
/// As for [`ProductJob`](super::ProductJob), with the group's share of the outputs and constants. The mode must not
/// be `Check`.
#[inline(always)]
pub(super) unsafe fn one_column<A: Arithmetic, const R: usize>(
    a: A,
    work: &GroupJob<'_>,
    range: Range<usize>,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let GroupJob { constants, inputs, outputs, form, how, repeatable, prefetches, .. } =
                *work;
            let outputs = *outputs.first_chunk().expect("a pointer for each row");
            align_spills();
            // The loop is short, so each mode that it need not test for is felt.
            let mode = if how.mode == Mode::Add { Mode::Add } else { Mode::Store };
            let how = Delivery::new(mode, how.form);
            let (input, minus) = (inputs[0], inputs.get(1).copied());
            // SAFETY: the column has R constants, and R is at least one.
            let mut factors = [unsafe { load_factor(a, constants, 0) }; R];
            for r in 1..R {
                // SAFETY: r is below R.
                factors[r] = unsafe { load_factor(a, constants, r) };
            }
            let body = &OneColumn::<A, R> { factors, input, minus, outputs, form, how, prefetches };
            // SAFETY: the range is as the job requires.
            unsafe { sweep_by!(strip::<A>(R), a, body, range, repeatable) }
        },
    )
}

const fn strip<A: Arithmetic>(rows: usize) -> usize {
    if rows == 1 && size_of::<A::Factor>() <= 3 * A::BYTES && A::BYTES <= 64 {
        4
    } else if A::TUNING.max_strip > 1 && A::BYTES < CACHE_LINE {
        // One narrow vector is too little work for the loop's tests and prefetches.
        2
    } else {
        // The constants take about as many registers as two more rows would.
        A::TUNING.strip(rows + 2, 4)
    }
}

struct OneColumn<A: Arithmetic, const R: usize> {
    factors: [A::Factor; R],
    input: *mut u8,
    minus: Option<*mut u8>,
    outputs: [*mut u8; R],
    form: Form,
    how: Delivery,
    prefetches: bool,
}

impl<A: Arithmetic, const R: usize> Body<A> for OneColumn<A, R> {
    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        if self.prefetches {
            prefetch::<A, V>(a, self.input.wrapping_add(at + LEAD));
            if let Some(minus) = self.minus {
                prefetch::<A, V>(a, minus.wrapping_add(at + LEAD));
            }
            for r in 0..R {
                prefetch::<A, V>(a, self.outputs[r].wrapping_add(at + LEAD));
            }
        }
        // SAFETY: the bytes covered are readable in the input.
        let mut x = unsafe { access.read(a, self.form, self.input, at) };
        if let Some(minus) = self.minus {
            // SAFETY: and in the second input.
            let mut y = unsafe { access.read(a, self.form, minus, at) };
            a.reduce(self.form, &mut x);
            a.reduce(self.form, &mut y);
            for v in 0..V {
                x[v] = a.sub(x[v], y[v]);
            }
        }
        a.unpack(self.form, &mut x);
        let mut results = [x; R];
        for v in 0..V {
            let operand = a.operand(x[v]);
            for r in 0..R {
                results[r][v] = a.mul(&operand, self.factors[r]);
            }
        }
        a.pack(self.how.form, results.as_flattened_mut());
        // SAFETY: the outputs allow what the delivery needs.
        unsafe { access.deliver(a, self.how, &results, &self.outputs, at) }
    }
}
