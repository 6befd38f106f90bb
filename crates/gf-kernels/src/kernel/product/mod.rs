//! A matrix times rows: many inputs, several outputs, and the sums kept in registers.

mod many_columns;
mod one_column;
mod ones;
mod order;
pub mod prefetch;
mod shape;
#[allow(dead_code, reason = "only vector backends unroll")]
pub mod strips;
#[allow(dead_code, unused_imports, unused_macros, reason = "only vector backends unroll")]
pub mod unrolled;

use core::ops::Range;

use self::many_columns::many_columns;
use self::one_column::one_column;
use self::ones::ones;
use self::order::Zigzag;
use self::shape::Group;
pub use self::shape::Shape;
use super::Profile;
use super::access::{CACHE_LINE, Delivery, Mode};
use super::arithmetic::Arithmetic;
use super::form::{Form, NATIVE};
use super::simd::Simd;

/// Input bytes that stay in the first-level cache while several groups of outputs read them.
const TILE_BYTES: usize = 24 << 10;

/// A product to run.
///
/// It is safe to run over a range when:
/// - the same kernels prepared the `constants`, for the same `shape`;
/// - there are `shape.rows` outputs, and `shape.columns` inputs or, for a difference, two;
/// - the mode of a difference is not `Check`;
/// - the range is whole symbols of every row, and whole blocks of those that are split;
/// - inputs are readable there, and outputs readable or writable as the mode needs.
pub struct ProductJob<'a> {
    pub shape: Shape,
    pub constants: *const u32,
    /// If there are two for a matrix of one column, it multiplies the first minus the second.
    pub inputs: &'a [*mut u8],
    pub outputs: &'a [*mut u8],
    /// The forms of the inputs and of the outputs.
    pub forms: [Form; 2],
    pub mode: Mode,
    /// In `Check` mode, how many outputs are stored. Those after them are compared.
    pub stored: usize,
    pub distance: Distance,
    /// Whether a loop that waits on the caches is to take one vector of each input at a time.
    pub is_narrow: bool,
}

/// How far from the processor the rows are likely to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Distance {
    Near,
    /// Perhaps in the second-level cache, and perhaps in none.
    Middle,
    /// Beyond the second-level cache.
    Far,
    /// The outputs would also leave the caches before anyone read them.
    Memory,
}

/// # Safety
///
/// See [`ProductJob`].
#[inline(always)]
pub unsafe fn run<A: Arithmetic>(
    a: A,
    profile: &Profile,
    job: &ProductJob<'_>,
    range: Range<usize>,
) -> bool {
    let prefetches =
        prefetch::pays(job.distance, job.inputs.len(), const { prefetch::waits_on_caches::<A>() });
    // SAFETY: the job is sound, and each group has its share of the outputs and constants. One that
    // streams starts on a cache line, and the fence follows.
    let run: RunGroup<'_> =
        &|group, work, range| unsafe { run_group(a, job.shape, group, work, range) };
    let same = if Zigzag::pays(profile, job, range.len()) {
        // SAFETY: the job is sound, and has too many inputs to be a difference.
        unsafe { each_group_in_zigzag(profile, job, range, prefetches, run) }
    } else {
        each_group(profile, job, range, prefetches, run)
    };
    if job.distance == Distance::Memory {
        a.simd().fence();
    }
    same
}

type RunGroup<'a> = &'a dyn Fn(Group, &GroupJob<'_>, Range<usize>) -> bool;

/// [`each_group`], with the first group's inputs in a zigzag. Out of line, other jobs have no lists on their stack.
///
/// # Safety
///
/// As for [`Zigzag::new`].
#[inline(never)]
unsafe fn each_group_in_zigzag(
    profile: &Profile,
    job: &ProductJob<'_>,
    range: Range<usize>,
    prefetches: bool,
    run: RunGroup<'_>,
) -> bool {
    // SAFETY: the caller vouches for the job.
    let zigzag = unsafe { Zigzag::new(profile, job) };
    each_group(profile, job, range, prefetches, &|group, work, range| match group.first {
        0 => run(group, &zigzag.apply(work), range),
        _ => run(group, work, range),
    })
}

/// Cuts a job into tiles and groups of outputs, and stops at the first for which `run` returns false.
fn each_group(
    profile: &Profile,
    job: &ProductJob<'_>,
    range: Range<usize>,
    prefetches: bool,
    run: RunGroup<'_>,
) -> bool {
    let Shape { rows, columns, .. } = job.shape;
    let on_a_line = |row: &*mut u8| row.wrapping_add(range.start).addr().is_multiple_of(CACHE_LINE);
    // A lone output may be one of the inputs, and each byte must then be computed once.
    let in_place = rows == 1 && job.mode == Mode::Store && job.inputs.contains(&job.outputs[0]);
    let streams = job.distance == Distance::Memory
        && job.mode == Mode::Store
        && !in_place
        && job.outputs.iter().all(on_a_line);
    let work = |constants, group: Group| {
        let stored = (1 << job.stored.saturating_sub(group.first).min(group.rows)) - 1;
        GroupJob {
            constants,
            inputs: job.inputs,
            outputs: &job.outputs[group.first..][..group.rows],
            form: job.forms[0],
            how: Delivery {
                compared: !stored,
                stored,
                streams,
                ..Delivery::new(job.mode, job.forms[1])
            },
            repeatable: job.mode != Mode::Add && !streams && !in_place,
            // Later groups find the inputs in the cache.
            prefetches: prefetches && group.first == 0,
            is_narrow: job.is_narrow && group.first == 0,
            ones: job.shape.ones && group.first == 0,
        }
    };
    if rows == job.shape.blocked_rows() && (1..=job.shape.max_rows(&profile.tuning)).contains(&rows)
    {
        let group = Group { first: 0, rows, block: job.shape.block };
        return run(group, &work(job.constants, group), range);
    }
    let tile = (TILE_BYTES / columns.max(4)).next_multiple_of(256).max(256);
    let mut start = range.start;
    while start < range.end {
        // A short remainder joins the tile before it.
        let end = if (range.end - start) / 5 * 4 <= tile { range.end } else { start + tile };
        let mut constants = job.constants;
        for group in job.shape.groups(&profile.tuning) {
            // Tiles are whole cache lines, so each starts on one if the range does.
            if !run(group, &work(constants, group), start..end) {
                return false;
            }
            let count = (group.rows * columns) >> group.block.trailing_zeros();
            constants = constants.wrapping_add(count * profile.prepared);
        }
        start = end;
    }
    true
}

/// # Safety
///
/// Both rows must be valid for `len` bytes of symbols, and either be the same or not overlap.
#[inline(always)]
pub unsafe fn scale<A: Arithmetic>(a: A, c: u32, [src, dst]: [*mut u8; 2], len: usize, add: bool) {
    #[repr(align(4))]
    struct Aligned<T>(T);
    let prepared = Aligned(a.prepare(c));
    let work = GroupJob {
        constants: (&raw const prepared.0).cast(),
        inputs: &[src],
        outputs: &[dst],
        form: NATIVE,
        how: Delivery::new(if add { Mode::Add } else { Mode::Store }, NATIVE),
        repeatable: false,
        prefetches: false,
        is_narrow: false,
        ones: false,
    };
    // SAFETY: the work has one constant, one input and one output, and the range is the rows.
    unsafe { one_column::<A, 1>(a, &work, 0..len) };
}

/// One group's share of a job.
#[derive(Clone, Copy)]
struct GroupJob<'a> {
    constants: *const u32,
    inputs: &'a [*mut u8],
    outputs: &'a [*mut u8],
    /// The form of the inputs.
    form: Form,
    how: Delivery,
    /// Whether computing a byte twice gives the same result.
    repeatable: bool,
    prefetches: bool,
    is_narrow: bool,
    /// Whether the group's first row is all ones.
    ones: bool,
}

/// Picks the instance of the loop that fits the group.
///
/// # Safety
///
/// As for [`ProductJob`], with the group's share of the outputs and constants.
#[inline(always)]
unsafe fn run_group<A: Arithmetic>(
    a: A,
    shape: Shape,
    group: Group,
    work: &GroupJob<'_>,
    range: Range<usize>,
) -> bool {
    macro_rules! by_rows {
        ($run:ident $form:tt, $limit:ident, $($rows:literal)*) => {
            $(if const { $rows <= A::TUNING.$limit } && group.rows == $rows {
                // SAFETY: the work is sound, and this instance is for its rows and blocks.
                unsafe { by_rows!(@call $run $rows $form) }
            } else)* {
                unreachable!("no group has this many rows")
            }
        };
        (@call $run:ident $rows:literal [$($block:literal)?]) => {
            $run::<A, $rows $(, $block)?>(a, work, range)
        };
    }
    if const { A::TUNING.binary } && shape.is_sum() {
        // SAFETY: the work is sound, and the loop needs no constants.
        unsafe { ones(a, work, range) }
    } else if const { A::TUNING.has_block_forms() } && group.block == 4 {
        by_rows!(many_columns[4], max_rows, 4)
    } else if const { A::TUNING.has_block_forms() } && group.block == 2 {
        by_rows!(many_columns[2], max_rows, 2 4 6)
    } else if shape.columns == 1 && work.how.mode != Mode::Check {
        by_rows!(one_column[], column_rows, 1 2 3 4)
    } else {
        by_rows!(many_columns[1], max_rows, 1 2 3 4 5 6)
    }
}
