//! The fused product: many inputs, several outputs, and the sums kept in registers.
//!
//! One loop serves the plain product and the block forms. A block of side B = 2 or 4 whose entry
//! depends only on row ⊕ column is a subset convolution once its inputs, outputs and constants have been
//! through [`superset_sums`]: output s is the sum, over the subsets t of s, of input t times constant
//! s ⊕ t. That takes 3 products for 4, or 9 for 16. With B = 1 it is the plain product.

use core::mem::MaybeUninit;
use core::ops::Range;

use bytemuck::Zeroable;

use super::access::{Access, Mode, Step, prefetch, sweep};
use super::arithmetic::{Arithmetic, Simd, Vector};
use super::load_factor;
use crate::Field;

/// Input bytes that stay in the first-level cache while several groups of outputs read them.
const TILE_BYTES: usize = 24 << 10;
/// Any further, and inputs that share an offset in their pages evict each other.
const PREFETCH_BYTES: usize = 384;

/// A matrix's size, and the side of its blocks, which divides `columns`.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rows: usize,
    pub columns: usize,
    pub block: usize,
}

/// The rows that one pass over the inputs computes.
#[derive(Clone, Copy)]
pub struct Group {
    pub first: usize,
    pub rows: usize,
    pub block: usize,
}

impl Shape {
    pub fn plain(rows: usize, columns: usize) -> Self {
        Self { rows, columns, block: 1 }
    }

    /// The rows that whole blocks cover. The rest take the plain product.
    #[inline]
    pub fn blocked_rows(self) -> usize {
        self.rows & !(self.block - 1)
    }

    /// How many prepared constants the matrix takes.
    #[inline]
    pub fn constants(self) -> usize {
        let blocked = self.blocked_rows();
        ((blocked >> self.block.trailing_zeros()) + self.rows - blocked) * self.columns
    }

    #[inline]
    pub fn groups(self, max_rows: usize) -> impl Iterator<Item = Group> {
        let (blocked, mut first) = (self.blocked_rows(), 0);
        core::iter::from_fn(move || {
            let (end, block) = if first < blocked { (blocked, self.block) } else { (self.rows, 1) };
            let rows = if end - first <= max_rows { end - first } else { 4 };
            let group = Group { first, rows, block };
            first += rows;
            (rows > 0).then_some(group)
        })
    }
}

/// A product to run.
///
/// It is safe to run over a range when:
/// - `packed` comes from the same kernels' `pack` with the same `shape`;
/// - there are `shape.rows` outputs, and `shape.columns` inputs or, for a `difference`, two;
/// - the range lies within every input and output, and in `Compare` mode nothing is written;
/// - in `Stream` mode, the range starts on a cache line of every output;
/// - no output that is written overlaps another, or an input.
pub struct Fused<'a, S> {
    pub shape: Shape,
    pub packed: *const u32,
    pub inputs: &'a [*mut S],
    pub outputs: &'a [*mut S],
    pub mode: Mode,
    /// The matrix has one column, which multiplies the first input minus the second.
    pub difference: bool,
    /// The slices are too large for the nearest caches, so prefetching pays.
    pub far: bool,
}

/// Replaces each of the first `len` items with the sum of those whose index has all of its index's
/// bits. In characteristic 2 this is its own inverse.
macro_rules! superset_sums {
    ($len:expr, |$i:ident, $j:ident| $add_j_to_i:expr) => {
        for bit in [1, 2] {
            for $i in 0..$len {
                let $j = $i | bit;
                if $j != $i && $j < $len {
                    $add_j_to_i;
                }
            }
        }
    };
}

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

/// Lays constants out in the order that the loop reads them: by group, block column, then row.
pub fn pack<F: Field, A: Arithmetic<Symbol = F::Symbol>>(
    field: &F,
    a: A,
    shape: Shape,
    matrix: &[F::Symbol],
    stride: usize,
    out: &mut [MaybeUninit<u32>],
) {
    let mut slots = out.chunks_exact_mut(size_of::<A::Prepared>() / size_of::<u32>());
    let mut push = |constant| {
        let slot = slots.next().expect("room for every constant");
        slot.write_copy_of_slice(bytemuck::cast_slice(&[a.prepare(constant)]));
    };
    for Group { first, rows, block } in shape.groups(A::TRAITS.max_rows) {
        let matrix = &matrix[first * stride..];
        if block == 1 {
            for column in 0..shape.columns {
                (0..rows).for_each(|row| push(matrix[row * stride + column]));
            }
            continue;
        }
        for column in (0..shape.columns).step_by(block) {
            for row in (0..rows).step_by(block) {
                let mut constants = [F::Symbol::default(); 4];
                (0..block).for_each(|i| constants[i] = matrix[row * stride + column + i]);
                superset_sums!(block, |i, j| constants[i] = field.add(constants[i], constants[j]));
                constants[..block].iter().copied().for_each(&mut push);
            }
        }
    }
}

/// # Safety
///
/// See [`Fused`].
pub unsafe fn run<A: Arithmetic>(a: A, job: &Fused<'_, A::Symbol>, range: Range<usize>) -> bool {
    let Shape { rows, columns, .. } = job.shape;
    let tile = if rows == job.shape.blocked_rows() && rows <= A::TRAITS.max_rows {
        usize::MAX
    } else {
        (TILE_BYTES / size_of::<A::Symbol>() / columns).next_multiple_of(256).max(256)
    };
    let mut start = range.start;
    while start < range.end {
        let end = start.saturating_add(tile).min(range.end);
        let mut packed = job.packed;
        for group in job.shape.groups(A::TRAITS.max_rows) {
            // SAFETY: the caller's promise, and `packed` points at this group's constants.
            if !unsafe { run_group(a, job, group, packed, start..end) } {
                return false;
            }
            let constants = (group.rows * columns) >> group.block.trailing_zeros();
            packed = packed.cast::<A::Prepared>().wrapping_add(constants).cast();
        }
        start = end;
    }
    if job.mode == Mode::Stream {
        a.simd().fence();
    }
    true
}

/// # Safety
///
/// Both slices must be valid for `len` symbols, and either be the same or not overlap. `mode` must be
/// `Store` or `Add`.
pub unsafe fn scale<A: Arithmetic>(
    a: A,
    c: A::Symbol,
    src: *const A::Symbol,
    dst: *mut A::Symbol,
    len: usize,
    mode: Mode,
) {
    let prepared = a.prepare(c);
    let packed = (&raw const prepared).cast();
    let pass = Pass { packed, inputs: &[src.cast_mut()], outputs: &[dst], mode, ahead: 0 };
    // SAFETY: the caller's promise. A step loads its input before it stores.
    unsafe { one_column::<A, 1, false>(a, &pass, 0..len) };
}

/// One group's share of a job.
#[derive(Clone, Copy)]
struct Pass<'a, S> {
    packed: *const u32,
    inputs: &'a [*mut S],
    outputs: &'a [*mut S],
    mode: Mode,
    /// How many symbols ahead to prefetch, or zero not to.
    ahead: usize,
}

/// Picks the instance of the loop that fits the group.
#[inline(always)]
unsafe fn run_group<A: Arithmetic>(
    a: A,
    job: &Fused<'_, A::Symbol>,
    group: Group,
    packed: *const u32,
    range: Range<usize>,
) -> bool {
    let outputs = &job.outputs[group.first..][..group.rows];
    // Later groups find the inputs in the cache.
    let ahead =
        if job.far && group.first == 0 { PREFETCH_BYTES / size_of::<A::Symbol>() } else { 0 };
    let pass = &Pass { packed, inputs: job.inputs, outputs, mode: job.mode, ahead };
    macro_rules! by_rows {
        ($run:ident, $form:literal, $($rows:literal)*) => {
            $(if const { $rows <= A::TRAITS.max_rows } && group.rows == $rows {
                // SAFETY: the caller's promise.
                unsafe { $run::<A, $rows, $form>(a, pass, range) }
            } else)* {
                unreachable!("no group has this many rows")
            }
        };
    }
    if const { A::TRAITS.binary } && group.block == 4 {
        by_rows!(many_columns, 4, 4)
    } else if const { A::TRAITS.binary } && group.block == 2 {
        by_rows!(many_columns, 2, 2 4 6)
    } else if job.difference {
        by_rows!(one_column, true, 1 2 3 4 5 6)
    } else if job.inputs.len() == 1 {
        by_rows!(one_column, false, 1 2 3 4 5 6)
    } else {
        by_rows!(many_columns, 1, 1 2 3 4 5 6)
    }
}

/// Sweeps with a strip width that is known at compile time.
macro_rules! sweep_by {
    ($strip:expr, $a:expr, $step:expr, $range:expr) => {
        if const { 4 == $strip } {
            sweep::<_, 4>($a, $step, $range.start, $range.end)
        } else if const { 2 == $strip } {
            sweep::<_, 2>($a, $step, $range.start, $range.end)
        } else {
            sweep::<_, 1>($a, $step, $range.start, $range.end)
        }
    };
}

#[inline(always)]
unsafe fn many_columns<A: Arithmetic, const R: usize, const B: usize>(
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
            let mut operands = [[a.operand(x[0][t][0]); V]; C];
            for i in 1..C * V {
                operands[i / V][i % V] = a.operand(x[i / V][t][i % V]);
            }
            unrolled!(r in 0..R => {
                if r & t == t {
                    // SAFETY: the caller's promise, and each block column has R constants.
                    unsafe { self.add_terms(a, &mut sums[r], &operands, first * R + (r ^ t)) };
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
        x: &[[A::Operand; V]; C],
        index: usize,
    ) {
        // SAFETY: the caller's promise.
        let c = unsafe {
            [load_factor(a, self.packed, index), load_factor(a, self.packed, index + (C - 1) * R)]
        };
        for v in 0..V {
            sums[v] = match C {
                1 => a.mul_add(sums[v], &x[0][v], c[0]),
                _ => a.mul_add_two(sums[v], [&x[0][v], &x[C - 1][v]], c),
            };
        }
    }
}

/// With one column there is no sum to keep: constants stay in registers, and GF(p) skips the wide
/// accumulator, which would double its work.
#[inline(always)]
unsafe fn one_column<A: Arithmetic, const R: usize, const DIFFERENCE: bool>(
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
