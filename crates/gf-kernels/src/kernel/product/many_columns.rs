//! The loop for R outputs of many inputs, in [blocks](super::shape) of side B.

use core::ops::Range;
use core::slice;

use bytemuck::Zeroable;

use super::GroupJob;
use super::prefetch::{Leads, waits_on_caches};
use super::shape::superset_sums;
use crate::kernel::access::{Access, Body, Delivery, align_spills, prefetch, sweep_by, unrolled};
use crate::kernel::arithmetic::{Arithmetic, Vector};
use crate::kernel::form::Form;
use crate::kernel::load_factor;

/// # Safety
///
/// As for [`ProductJob`](super::ProductJob), with the group's share of the outputs and constants.
#[inline(always)]
pub(super) unsafe fn many_columns<A: Arithmetic, const R: usize, const B: usize>(
    a: A,
    work: &GroupJob<'_>,
    range: Range<usize>,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let GroupJob {
                constants,
                inputs,
                outputs,
                form,
                how,
                repeatable,
                prefetches,
                is_narrow,
                ones,
            } = *work;
            // Saying so spares the loop its tests.
            let how = Delivery { unwanted: 0, ..how };
            let outputs = *outputs.first_chunk().expect("a pointer for each row");
            align_spills();
            let blocks = inputs.as_chunks().0;
            let leads = prefetches.then_some(Leads::new::<A>(inputs.len()));
            let body = &ManyColumns::<R, B> {
                constants,
                blocks,
                outputs,
                form,
                how,
                leads,
                is_narrow,
                ones,
            };
            // SAFETY: the range is as the job requires.
            unsafe { sweep_by!(A::TUNING.strip(R, B), a, body, range, repeatable) }
        },
    )
}

/// Whether a first row of ones is added, and not multiplied. With GFNI that gains too little to repay its code.
const fn adds_ones<A: Arithmetic>() -> bool {
    A::TUNING.byte_vectors && size_of::<A::Operand>() > A::BYTES
}

struct ManyColumns<'a, const R: usize, const B: usize> {
    constants: *const u32,
    /// The inputs of each block column.
    blocks: &'a [[*mut u8; B]],
    outputs: [*mut u8; R],
    form: Form,
    how: Delivery,
    leads: Option<Leads>,
    is_narrow: bool,
    /// Whether the first row is all ones.
    ones: bool,
}

impl<A: Arithmetic, const R: usize, const B: usize> Body<A> for ManyColumns<'_, R, B> {
    #[inline(always)]
    fn is_narrow(&self) -> bool {
        (const { waits_on_caches::<A>() }) && self.is_narrow
    }

    #[inline(always)]
    unsafe fn run<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        // SAFETY: the bytes covered are readable in every input.
        let mut results = unsafe { self.compute::<A, V>(a, access, at) };
        a.pack(self.how.form, results.as_flattened_mut());
        // SAFETY: the outputs allow what the delivery needs.
        unsafe { access.deliver(a, self.how, &results, &self.outputs, at) }
    }
}

impl<const R: usize, const B: usize> ManyColumns<'_, R, B> {
    /// The outputs for the bytes covered.
    ///
    /// # Safety
    ///
    /// Those bytes must be readable in every input.
    #[inline(always)]
    unsafe fn compute<A: Arithmetic, const V: usize>(
        &self,
        a: A,
        access: impl Access<V>,
        at: usize,
    ) -> [[Vector<A>; V]; R] {
        // Testing this for each column would cost Zen 3 up to a tenth.
        let sums = if const { adds_ones::<A>() && B == 1 && R > 1 && V > 1 } && self.ones {
            // SAFETY: the bytes covered are readable in every input.
            unsafe { self.sums::<A, V, true>(a, access, at) }
        } else {
            // SAFETY: the same holds here.
            unsafe { self.sums::<A, V, false>(a, access, at) }
        };
        let mut results = [[Vector::<A>::zeroed(); V]; R];
        for v in 0..V {
            for r in 0..R {
                results[r][v] = a.finish(sums[r][v]);
            }
            for block in 0..if const { B > 1 } { R / B } else { 0 } {
                let rows = &mut results[block * B..];
                superset_sums!(B, |i, j| rows[i][v] = a.add(rows[i][v], rows[j][v]));
            }
        }
        results
    }

    /// The sums over all columns. With `ONES`, the first row is taken to be all ones.
    ///
    /// # Safety
    ///
    /// The bytes covered must be readable in every input.
    #[inline(always)]
    unsafe fn sums<A: Arithmetic, const V: usize, const ONES: bool>(
        &self,
        a: A,
        access: impl Access<V>,
        at: usize,
    ) -> [[A::Sum; V]; R] {
        let mut sums = [[A::Sum::zeroed(); V]; R];
        let (columns, mut paired) = (self.blocks.len(), 0);
        if const { B == 1 && R <= A::TUNING.paired_rows && V == A::TUNING.strip(R, B) } {
            for pair in 0..columns / 2 {
                // SAFETY: the bytes covered are readable in every input, and both columns exist.
                unsafe { self.accumulate::<A, V, 2, ONES>(a, access, at, 2 * pair, &mut sums) };
            }
            paired = columns / 2 * 2;
        }
        for column in paired..columns {
            // SAFETY: the bytes covered are readable in every input, and the column exists.
            unsafe { self.accumulate::<A, V, 1, ONES>(a, access, at, column, &mut sums) };
        }
        sums
    }

    /// Adds the terms of `C` block columns.
    ///
    /// # Safety
    ///
    /// There must be that many from `first` on, and their inputs readable in the bytes covered.
    #[inline(always)]
    unsafe fn accumulate<A: Arithmetic, const V: usize, const C: usize, const ONES: bool>(
        &self,
        a: A,
        access: impl Access<V>,
        at: usize,
        first: usize,
        sums: &mut [[A::Sum; V]; R],
    ) {
        // SAFETY: C block columns follow the first.
        let inputs: [[*mut u8; B]; C] = unsafe { *self.blocks.as_ptr().add(first).cast() };
        let (inputs, mut x) = (inputs.as_flattened(), [[[Vector::<A>::zeroed(); V]; B]; C]);
        if let Some(leads) = self.leads {
            for i in 0..C * B {
                prefetch::<A, V>(a, inputs[i].wrapping_add(at + leads.of(first * B + i)));
            }
        }
        for i in 0..C * B {
            // SAFETY: the bytes covered are readable in this input.
            x[i / B][i % B] = unsafe { access.read(a, self.form, inputs[i], at) };
        }
        // A binary product ignores the bits that lie outside the field.
        if const { !A::TUNING.binary } {
            a.reduce(self.form, x.as_flattened_mut().as_flattened_mut());
        }
        a.unpack(self.form, x.as_flattened_mut().as_flattened_mut());
        if const { B > 1 } {
            for v in 0..V {
                superset_sums!(B, |i, j| x[0][i][v] = a.add(x[0][i][v], x[0][j][v]));
            }
        }
        // In this order only one constant is in registers at a time, and it serves the whole strip.
        unrolled!(t, B, {
            let one = a.operand(x[0][t][0]);
            let mut all = [[one; V]; C];
            for i in 1..C * V {
                all[i / V][i % V] = a.operand(x[i / V][t][i % V]);
            }
            // A scalar operand is a table, which would be copied into the array by a call.
            let operands = if const { C * V == 1 } { slice::from_ref(&one) } else { all.as_flattened() };
            unrolled!(r, R, {
                if ONES && r == 0 {
                    for i in 0..C * V {
                        sums[0][i % V] = a.add_to_sum(sums[0][i % V], x[i / V][0][i % V]);
                    }
                } else if r & t == t {
                    // SAFETY: each of the C block columns has R constants, and r ⊕ t is below R.
                    unsafe { self.add_terms::<A, V, C>(a, &mut sums[r], operands, first * R + (r ^ t)) };
                }
            }, 0 1 2 3 4 5);
        }, 0 1 2 3);
        if const { !A::TUNING.binary } {
            for i in 0..R * V {
                sums[i / V][i % V] = a.fold(sums[i / V][i % V]);
            }
        }
    }

    /// Adds each column's operands times a constant: number `index` for the first column.
    ///
    /// # Safety
    ///
    /// That constant must exist, and so must the one R after it if there are two columns.
    #[inline(always)]
    unsafe fn add_terms<A: Arithmetic, const V: usize, const C: usize>(
        &self,
        a: A,
        sums: &mut [A::Sum; V],
        x: &[A::Operand],
        index: usize,
    ) {
        // SAFETY: the first constant exists.
        let c = unsafe { load_factor(a, self.constants, index) };
        if const { C == 1 } {
            for v in 0..V {
                sums[v] = a.mul_add(sums[v], &x[v], c);
            }
        } else {
            // SAFETY: so does the second.
            let c = [c, unsafe { load_factor(a, self.constants, index + R) }];
            for v in 0..V {
                sums[v] = a.mul_add_two(sums[v], [&x[v], &x[V + v]], c);
            }
        }
    }
}
