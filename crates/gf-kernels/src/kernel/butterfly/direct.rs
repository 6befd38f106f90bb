//! Both transforms in one loop, for one or two blocks of inputs. From one block, every block has the same
//! coefficients, and from two they lie on a line. The passes of the [staged](super::staged) form would
//! cost such small shapes a fifth of their speed.

use core::ops::Range;

use bytemuck::Zeroable;

use super::block::{Block, Rows, advance, deliver, offset, times};
use super::{Butterflies, MAX_SHORTFALL};
use crate::kernel::arithmetic::{Arithmetic, Simd, Vector};
use crate::kernel::load_factor;

/// # Safety
///
/// See [`Butterflies`]. `LINE` is for two blocks of inputs.
#[inline(always)]
pub unsafe fn blocks<A: Arithmetic, const B: usize, const LINE: bool>(
    a: A,
    job: &Butterflies<'_, A::Symbol>,
    inputs: usize,
    constants: *const u32,
    range: Range<usize>,
) -> bool {
    a.vectorize(
        #[inline(always)]
        move || {
            let (first, others) = job.slices.split_first_chunk().expect("a whole first block");
            let block = Block { twiddles: job.twiddles, scales: job.scales };
            let step = &Direct::<_, B, LINE> {
                block,
                compare: job.compare,
                inputs,
                constants,
                first,
                others,
            };
            // SAFETY: the caller's promise.
            unsafe {
                if const { !LINE && 4 * B <= A::Simd::REGISTERS } {
                    step.sweep::<A, 2>(a, &range)
                } else {
                    step.sweep::<A, 1>(a, &range)
                }
            }
        },
    )
}

struct Direct<'a, S, const B: usize, const LINE: bool> {
    block: Block<B>,
    compare: bool,
    inputs: usize,
    constants: *const u32,
    first: &'a [*mut S; B],
    others: &'a [*mut S],
}

impl<S, const B: usize, const LINE: bool> Direct<'_, S, B, LINE> {
    #[inline(always)]
    unsafe fn sweep<A: Arithmetic<Symbol = S>, const V: usize>(
        &self,
        a: A,
        range: &Range<usize>,
    ) -> bool {
        let mut index = 0;
        while let Some(at) = offset::<A, V>(range, index) {
            // SAFETY: the caller's promise.
            if !unsafe {
                if LINE { self.on_line::<A, V>(a, at) } else { self.constant::<A, V>(a, at) }
            } {
                return false;
            }
            index += 1;
        }
        true
    }

    #[inline(always)]
    unsafe fn constant<A: Arithmetic<Symbol = S>, const V: usize>(&self, a: A, at: usize) -> bool {
        let (mut block, mut slices) = (self.block, self.others);
        // SAFETY: the caller's promise, of slices and of constants for each block.
        unsafe {
            let mut rows = block.load::<A, V, MAX_SHORTFALL>(a, (self.first, self.inputs), at);
            let same = self.complete::<A, V, 3>(a, at, &mut rows)
                && self.complete::<A, V, 2>(a, at, &mut rows)
                && self.complete::<A, V, 1>(a, at, &mut rows);
            if !same {
                return false;
            }
            block.inverse::<A, V, true>(a, &mut rows);
            while slices.len() > B {
                block = block.next::<A>();
                let mut values = rows;
                block.forward(a, &mut values);
                if !deliver(a, self.compare, &values, slices, at) {
                    return false;
                }
                slices = &slices[B..];
            }
            // The last block needs no copy, which leaves it room in the registers.
            block.next::<A>().forward(a, &mut rows);
            deliver(a, self.compare, &rows, slices, at)
        }
    }

    #[inline(always)]
    unsafe fn on_line<A: Arithmetic<Symbol = S>, const V: usize>(&self, a: A, at: usize) -> bool {
        let mut block = self.block;
        // SAFETY: the caller's promise, of two whole blocks and of constants for each block.
        unsafe {
            let (second, mut slices) = (&*self.others.as_ptr().cast(), self.others);
            let mut start = block.load::<A, V, 0>(a, (self.first, B), at);
            block.inverse::<A, V, true>(a, &mut start);
            block = block.next::<A>();
            let mut rise = block.load::<A, V, 0>(a, (second, B), at);
            block.inverse::<A, V, false>(a, &mut rise);
            for i in 0..B * V {
                rise[i / V][i % V] = a.sub(rise[i / V][i % V], start[i / V][i % V]);
            }
            let mut place = self.constants;
            while slices.len() > B {
                (block, slices) = (block.next::<A>(), &slices[B..]);
                let (mut values, factor) = (start, load_factor(a, place, 0));
                for i in 0..B {
                    let term = times(a, rise[i], factor);
                    for v in 0..V {
                        values[i][v] = a.add(values[i][v], term[v]);
                    }
                }
                block.forward(a, &mut values);
                if !deliver(a, self.compare, &values, slices, at) {
                    return false;
                }
                place = advance::<A>(place, 1);
            }
        }
        true
    }

    /// If the first block's row B − `BACK` is an output, computes it from the rows before it, and delivers it.
    #[inline(always)]
    unsafe fn complete<A: Arithmetic<Symbol = S>, const V: usize, const BACK: usize>(
        &self,
        a: A,
        at: usize,
        rows: &mut Rows<A, V, B>,
    ) -> bool {
        const { assert!(BACK <= MAX_SHORTFALL) };
        let row = B - BACK;
        if row < self.inputs {
            return true;
        }
        let constants = advance::<A>(self.constants, (row - self.inputs) * B);
        let mut sum = [Vector::<A>::zeroed(); V];
        for i in 0..row {
            // The values of a polynomial of degree below B − 1 add up to zero over a block.
            let term = match BACK {
                1 => rows[i],
                // SAFETY: the caller's promise.
                _ => times(a, rows[i], unsafe { load_factor(a, constants, i) }),
            };
            for v in 0..V {
                sum[v] = a.add(sum[v], term[v]);
            }
        }
        rows[row] = sum;
        if let Some(scales) = self.block.scales {
            // SAFETY: the caller's promise.
            sum = times(a, sum, unsafe { load_factor(a, scales, row) });
        }
        // SAFETY: the caller's promise.
        unsafe { deliver(a, self.compare, &[sum], &self.first[row..], at) }
    }
}
