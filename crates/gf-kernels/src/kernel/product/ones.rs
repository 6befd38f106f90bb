//! The loop for one row of ones in a binary field, which is the XOR of the inputs.

use core::ops::Range;

use bytemuck::Zeroable;

use super::GroupJob;
use super::prefetch::Leads;
use crate::kernel::access::{Access, Body, prefetch, sweep_by};
use crate::kernel::arithmetic::Arithmetic;

/// # Safety
///
/// As for [`ProductJob`](super::ProductJob), with the group's share of the outputs.
#[inline(always)]
pub(super) unsafe fn ones<A: Arithmetic>(a: A, work: &GroupJob<'_>, range: Range<usize>) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let body = &Ones { work: *work, output: [work.outputs[0]] };
            // SAFETY: the range is as the job requires.
            unsafe {
                sweep_by!(
                    if A::TUNING.byte_vectors { 4 } else { 2 },
                    a,
                    body,
                    range,
                    work.repeatable
                )
            }
        },
    )
}

struct Ones<'a> {
    work: GroupJob<'a>,
    output: [*mut u8; 1],
}

impl<A: Arithmetic> Body<A> for Ones<'_> {
    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        let (GroupJob { inputs, form, how, prefetches, .. }, mut sum) =
            (self.work, [Zeroable::zeroed(); V]);
        let leads = Leads::new::<A>(inputs.len());
        for (i, &input) in inputs.iter().enumerate() {
            if prefetches {
                prefetch::<A, V>(a, input.wrapping_add(at + leads.of(i)));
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
