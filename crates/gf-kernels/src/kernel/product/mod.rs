//! The fused product: many inputs, several outputs, and the sums kept in registers.

mod many_columns;
mod one_column;
mod packing;

use core::ops::Range;

use self::many_columns::many_columns;
use self::one_column::one_column;
use self::packing::Group;
pub use self::packing::{Shape, pack};
use super::access::Mode;
use super::arithmetic::{Arithmetic, Simd};

/// Input bytes that stay in the first-level cache while several groups of outputs read them.
const TILE_BYTES: usize = 24 << 10;
/// Any further, and inputs that share an offset in their pages evict each other.
const PREFETCH_BYTES: usize = 384;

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
