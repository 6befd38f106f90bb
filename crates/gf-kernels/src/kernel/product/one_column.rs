//! The loop for R outputs of one input. There is no sum to keep: constants stay in registers, and GF(p)
//! skips the wide accumulator, which would double its work.

use core::ops::Range;

use super::Pass;
use crate::kernel::access::{Access, Mode, Step, prefetch, sweep_by};
use crate::kernel::arithmetic::Arithmetic;
use crate::kernel::load_factor;

/// # Safety
///
/// As for [`Fused`](super::Fused), with the pass's share of the outputs and constants.
#[inline(always)]
pub(super) unsafe fn one_column<A: Arithmetic, const R: usize, const DIFFERENCE: bool>(
    a: A,
    pass: &Pass<'_, A::Symbol>,
    range: Range<usize>,
) -> bool {
    let Pass { packed, inputs, outputs, mode, ahead } = *pass;
    let outputs = *outputs.first_chunk().expect("a pointer for each row");
    let inputs = [inputs[0], inputs[usize::from(DIFFERENCE)]];
    a.vectorize(
        #[inline(always)]
        move || {
            // SAFETY: the caller's promise: the column has R constants.
            let mut factors = [unsafe { load_factor(a, packed, 0) }; R];
            for r in 1..R {
                // SAFETY: as above.
                factors[r] = unsafe { load_factor(a, packed, r) };
            }
            let step = &OneColumn::<A, R, DIFFERENCE> { factors, inputs, outputs, mode, ahead };
            // The constants take about as many registers as two more rows would.
            // SAFETY: the caller's promise.
            unsafe { sweep_by!(if R == 1 { 4 } else { A::TRAITS.strip(R + 2, 4) }, a, step, range) }
        },
    )
}

struct OneColumn<A: Arithmetic, const R: usize, const DIFFERENCE: bool> {
    factors: [A::Factor; R],
    inputs: [*mut A::Symbol; 2],
    outputs: [*mut A::Symbol; R],
    mode: Mode,
    ahead: usize,
}

impl<A: Arithmetic, const R: usize, const DIFFERENCE: bool> Step<A>
    for OneColumn<A, R, DIFFERENCE>
{
    #[inline(always)]
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        if self.ahead != 0 {
            for i in 0..1 + usize::from(DIFFERENCE) {
                prefetch::<A, V>(a, self.inputs[i].wrapping_add(at + self.ahead));
            }
            for r in 0..R {
                prefetch::<A, V>(a, self.outputs[r].wrapping_add(at + self.ahead));
            }
        }
        // SAFETY: the caller's promise.
        let mut x = unsafe { access.load(a, self.inputs[0].add(at)) };
        if DIFFERENCE {
            a.reduce(&mut x);
            // SAFETY: the caller's promise.
            let y = unsafe { access.load_reduced(a, self.inputs[1].add(at)) };
            for v in 0..V {
                x[v] = a.sub(x[v], y[v]);
            }
        }
        let mut results = [x; R];
        for v in 0..V {
            let operand = a.operand(x[v]);
            for r in 0..R {
                results[r][v] = a.mul(&operand, self.factors[r]);
            }
        }
        // SAFETY: the caller's promise.
        unsafe { access.deliver(a, self.mode, results, &self.outputs, at) }
    }
}
