//! The loop for one row of ones in a binary field, which is the XOR of the inputs.

use core::ops::Range;

use bytemuck::Zeroable;

use super::Pass;
use crate::kernel::access::{Access, Body, prefetch, sweep_by};
use crate::kernel::arithmetic::Arithmetic;

/// # Safety
///
/// As for [`Job`](super::Job), with the pass's share of the outputs.
#[inline(always)]
pub(super) unsafe fn ones<A: Arithmetic>(a: A, pass: &Pass<'_>, range: Range<usize>) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let body = &Ones { pass: *pass, output: [pass.outputs[0]] };
            // SAFETY: the range is as the job requires.
            unsafe {
                sweep_by!(if A::TUNING.blocks { 4 } else { 2 }, a, body, range, pass.repeatable)
            }
        },
    )
}

struct Ones<'a> {
    pass: Pass<'a>,
    output: [*mut u8; 1],
}

impl<A: Arithmetic> Body<A> for Ones<'_> {
    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        let (Pass { inputs, form, how, ahead, .. }, mut sum) = (self.pass, [Zeroable::zeroed(); V]);
        for &input in inputs {
            if ahead != 0 {
                prefetch::<A, V>(a, input.wrapping_add(at + ahead));
            }
            // SAFETY: the bytes covered are readable in every input.
            let x = unsafe { access.read(a, form, input, at) };
            for v in 0..V {
                sum[v] = a.add(sum[v], x[v]);
            }
        }
        a.reduce(form, &mut sum);
        a.unpack(form, &mut sum);
        a.pack(how.form, &mut sum);
        // SAFETY: the output allows what the delivery needs.
        unsafe { access.deliver(a, how, &[sum], &self.output, at) }
    }
}
