//! The loop for R outputs of many inputs, in [blocks](super::packing) of side B.

use core::ops::Range;
use core::slice;

use bytemuck::Zeroable;

use super::Pass;
use super::packing::superset_sums;
use crate::kernel::access::{Access, Mode, Step, prefetch, sweep_by};
use crate::kernel::arithmetic::{Arithmetic, Vector};
use crate::kernel::load_factor;

/// `for $i in 0..$len`, for a constant of six at most. The compiler gives up unrolling a large body,
/// and the sums then live in memory.
macro_rules! unrolled {
    ($i:ident in 0..$len:ident => $body:block) => {
        unrolled!($i, $len, $body, 0 1 2 3 4 5)
    };
    ($i:ident, $len:ident, $body:block, $($value:literal)*) => {
        $(if const { $value < $len } {
            let $i: usize = $value;
            $body
        })*
    };
}

/// # Safety
///
/// As for [`Fused`](super::Fused), with the pass's share of the outputs and constants.
#[inline(always)]
pub(super) unsafe fn many_columns<A: Arithmetic, const R: usize, const B: usize>(
    a: A,
    pass: &Pass<'_, A::Symbol>,
    range: Range<usize>,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let Pass { packed, inputs, outputs, mode, ahead } = *pass;
            let outputs = *outputs.first_chunk().expect("a pointer for each row");
            let blocks = inputs.as_chunks().0;
            let step = &ManyColumns::<_, R, B> { packed, blocks, outputs, mode, ahead };
            // SAFETY: the caller's promise.
            unsafe { sweep_by!(A::TRAITS.strip(R, B), a, step, range) }
        },
    )
}

struct ManyColumns<'a, S, const R: usize, const B: usize> {
    packed: *const u32,
    /// The inputs of each block column.
    blocks: &'a [[*mut S; B]],
    outputs: [*mut S; R],
    mode: Mode,
    ahead: usize,
}

impl<A: Arithmetic, const R: usize, const B: usize> Step<A> for ManyColumns<'_, A::Symbol, R, B> {
    #[inline(always)]
    unsafe fn step<const V: usize>(&self, a: A, access: impl Access<V>, at: usize) -> bool {
        let mut sums = [[A::Sum::zeroed(); V]; R];
        let mut column = 0;
        while B == 1 && R <= A::TRAITS.paired_rows && column + 2 <= self.blocks.len() {
            // SAFETY: the caller's promise, and two columns are left.
            unsafe { self.accumulate::<A, V, 2>(a, access, at, column, &mut sums) };
            column += 2;
        }
        while column < self.blocks.len() {
            // SAFETY: the caller's promise, and a column is left.
            unsafe { self.accumulate::<A, V, 1>(a, access, at, column, &mut sums) };
            column += 1;
        }
        let mut results = [[Vector::<A>::zeroed(); V]; R];
        for v in 0..V {
            for r in 0..R {
                results[r][v] = a.finish(sums[r][v]);
            }
            for block in 0..R / B {
                let rows = &mut results[block * B..];
                superset_sums!(B, |i, j| rows[i][v] = a.add(rows[i][v], rows[j][v]));
            }
        }
        // SAFETY: the caller's promise.
        unsafe { access.deliver(a, self.mode, results, &self.outputs, at) }
    }
}

impl<S, const R: usize, const B: usize> ManyColumns<'_, S, R, B> {
    /// Adds the terms of `C` block columns, which must exist, from `first` on.
    #[inline(always)]
    unsafe fn accumulate<A: Arithmetic<Symbol = S>, const V: usize, const C: usize>(
        &self,
        a: A,
        access: impl Access<V>,
        at: usize,
        first: usize,
        sums: &mut [[A::Sum; V]; R],
    ) {
        // SAFETY: the caller's promise.
        let inputs: [[*mut S; B]; C] = unsafe { *self.blocks.as_ptr().add(first).cast() };
        if self.ahead != 0 {
            for input in inputs.as_flattened() {
                prefetch::<A, V>(a, input.wrapping_add(at + self.ahead));
            }
        }
        let mut x = [[[Vector::<A>::zeroed(); V]; B]; C];
        for c in 0..C {
            for t in 0..B {
                // SAFETY: the caller's promise.
                x[c][t] = unsafe { access.load(a, inputs[c][t].add(at)) };
            }
        }
        a.reduce(x.as_flattened_mut().as_flattened_mut());
        for c in 0..C {
            for v in 0..V {
                superset_sums!(B, |i, j| x[c][i][v] = a.add(x[c][i][v], x[c][j][v]));
            }
        }
        // In this order only one constant is in registers at a time, and it serves the whole strip.
        unrolled!(t in 0..B => {
            let one = a.operand(x[0][t][0]);
            let mut all = [[one; V]; C];
            for i in 1..C * V {
                all[i / V][i % V] = a.operand(x[i / V][t][i % V]);
            }
            // A scalar operand is a table, which would be copied into the array by a call.
            let operands = if const { C * V == 1 } { slice::from_ref(&one) } else { all.as_flattened() };
            unrolled!(r in 0..R => {
                if r & t == t {
                    // SAFETY: the caller's promise, and each block column has R constants.
                    unsafe { self.add_terms::<A, V, C>(a, &mut sums[r], operands, first * R + (r ^ t)) };
                }
            });
        });
        for r in 0..R {
            for v in 0..V {
                sums[r][v] = a.fold(sums[r][v]);
            }
        }
    }

    /// Adds each column's operands times a constant: number `index` for the first column.
    #[inline(always)]
    unsafe fn add_terms<A: Arithmetic, const V: usize, const C: usize>(
        &self,
        a: A,
        sums: &mut [A::Sum; V],
        x: &[A::Operand],
        index: usize,
    ) {
        // SAFETY: the caller's promise.
        let c = unsafe {
            [load_factor(a, self.packed, index), load_factor(a, self.packed, index + (C - 1) * R)]
        };
        for v in 0..V {
            sums[v] = match C {
                1 => a.mul_add(sums[v], &x[v], c[0]),
                _ => a.mul_add_two(sums[v], [&x[v], &x[(C - 1) * V + v]], c),
            };
        }
    }
}
