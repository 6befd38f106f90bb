//! Runs a list of steps on one tile of columns after another.
//!
//! The rows of scratch lie end to end, each as long as the tile. So a run of rows is one longer row, and
//! the kernels need no loop for it.

use core::mem::MaybeUninit;
use core::slice::from_raw_parts_mut;

use super::list::{INLINE_SLOTS, MAX_CALLERS, MAX_CONSTANTS, MAX_SCRATCH, Outline};
use super::tile::Tile;
use super::workspace::{HEAP_BYTES, SPARE_ROWS, STACK_BYTES, Workspace};
use crate::Field;
use crate::kernel::butterfly::ButterflyJob;
use crate::kernel::product::ProductJob;
use crate::kernel::{CACHE_LINE, MAX_PREPARED, MAX_VECTOR};
use crate::prime::{self, is_prime};
use crate::product::Slices;
use crate::room::{Line, room_for, with_room};

/// The bytes that one step's constants take at most: four rows of a product with the largest constants,
/// or a chain with those of a quarter the size. `Steps::new` checks that no backend has more.
pub(super) const CONSTANT_BYTES: usize = MAX_CONSTANTS * MAX_PREPARED;
const STACK_LINES: usize = (STACK_BYTES + CONSTANT_BYTES + INLINE_SLOTS * 8).div_ceil(CACHE_LINE);

// The largest room that a list can ask for has a size that this target can hold. So no size or offset within
// a room overflows. Its rows are one vector each, or take `HEAP_BYTES` at most.
const _: () = {
    let rows = (MAX_SCRATCH + SPARE_ROWS) as u64;
    let table = (MAX_CALLERS as u64 + rows) * size_of::<*mut u8>() as u64;
    let rest = (HEAP_BYTES + CONSTANT_BYTES + 2 * CACHE_LINE) as u64;
    assert!(rows * MAX_VECTOR as u64 + table + rest <= isize::MAX as u64);
};

/// A field's kernels, with the type of the field forgotten.
pub trait Bound {
    fn prepare(&self, constants: &[u32], out: &mut [MaybeUninit<u32>]);

    /// # Safety
    ///
    /// See [`ProductJob`].
    unsafe fn product(&self, job: &ProductJob<'_>, len: usize) -> bool;

    /// # Safety
    ///
    /// See [`ButterflyJob`].
    unsafe fn butterflies(&self, job: &ButterflyJob<'_>) -> bool;
}

impl<F: Field> Bound for F {
    fn prepare(&self, constants: &[u32], out: &mut [MaybeUninit<u32>]) {
        self.kernels().prepare(self, constants, out);
    }

    unsafe fn product(&self, job: &ProductJob<'_>, len: usize) -> bool {
        // SAFETY: the caller vouches for the job.
        unsafe { self.kernels().product(self, job, 0..len) }
    }

    unsafe fn butterflies(&self, job: &ButterflyJob<'_>) -> bool {
        if const { is_prime::<F>() } {
            // SAFETY: the caller vouches for the job, and a list for GF(p) has no other butterflies.
            return unsafe { super::prime::run(prime::field(self), job) };
        }
        // SAFETY: the caller vouches for the job.
        unsafe { self.kernels().butterflies(self, job) }
    }
}

/// A list that `Steps` has checked.
#[derive(Clone, Copy)]
pub(super) struct Program<'a> {
    pub outline: &'a Outline,
    pub list: &'a [u32],
    /// All its constants, prepared in their order. If there are none, each step prepares its own.
    pub prepared: &'a [u32],
}

/// Returns false if a comparison finds a difference.
///
/// # Safety
///
/// The program must be for the profile of `field`, which prepared any constants of it, and the slices
/// must be as many as its outline says.
pub(super) unsafe fn run(field: &dyn Bound, program: Program<'_>, slices: &Slices<'_>) -> bool {
    let unit = program.outline.profile.vector.max(CACHE_LINE);
    let body = if slices.body() < unit { 0 } else { slices.body() };
    // SAFETY: both calls pass slices of the right counts, whose body is at least a unit.
    let run = |slices: &Slices<'_>| unsafe { run_body(field, program, slices, unit.ilog2()) };
    (body == 0 || run(slices))
        // SAFETY: the body is whole blocks, and nothing is added to the outputs.
        && (body == slices.len || unsafe { slices.bounce(body, unit, false, &run) })
}

/// # Safety
///
/// As for [`run`]. The body of the slices must be at least a unit of 2^`shift` bytes, which is whole
/// vectors and lines.
unsafe fn run_body(
    field: &dyn Bound,
    program: Program<'_>,
    slices: &Slices<'_>,
    shift: u32,
) -> bool {
    let Outline { inputs, outputs, scratch, workspace, max_width, .. } = *program.outline;
    let (len, head, unit) = (slices.body(), slices.head(), 1 << shift);
    // Tiles are whole units and about equal. Where the rest is not, the last reaches back over others.
    let (units, max_units) = ((len - head + unit - 1) >> shift, (max_width >> shift).max(1));
    let widest = unit
        * match units.div_ceil(2) {
            _ if units <= max_units && units << shift <= len => units,
            half if half <= max_units => half,
            _ => units.div_ceil(units.div_ceil(max_units)),
        };

    // The room holds the row of zeros, the row to discard into, the scratch, the constants of one step,
    // and the table of slots.
    let (callers, rows) = (inputs + outputs, scratch.saturating_add(SPARE_ROWS));
    let constants = if program.prepared.is_empty() { CONSTANT_BYTES } else { 0 };
    let entries = callers.saturating_add(rows);
    let parts = [room_for(rows, widest), constants, room_for(entries, size_of::<*mut u8>())];
    let lines = parts.into_iter().fold(0, usize::saturating_add).div_ceil(CACHE_LINE);
    let least = match workspace {
        Workspace::Inline | Workspace::Stack => 0,
        Workspace::Heap { reserve } => (reserve.min(HEAP_BYTES) / CACHE_LINE).max(STACK_LINES + 1),
    };
    with_room::<Line, _, STACK_LINES>(lines.max(least), |room| {
        let zeros = room.as_mut_ptr().cast::<u8>();
        let room = zeros.wrapping_add(rows * widest);
        // SAFETY: these are three distinct parts of the room, each aligned to a line.
        let (room, table) = unsafe {
            // A step may also add to the row that is discarded.
            zeros.write_bytes(0, if program.outline.uses_none { 2 * widest } else { 0 });
            let table: *mut MaybeUninit<*mut u8> = room.add(constants).cast();
            (from_raw_parts_mut(room.cast(), constants / 4), from_raw_parts_mut(table, entries))
        };
        table[callers].write(zeros);
        table[callers + 1].write(zeros.wrapping_add(widest));

        let (mut next, mut last_width) = (0, 0);
        while next < len {
            let width = if next < head {
                unit
            } else {
                widest.min((len - next + unit - 1) >> shift << shift)
            };
            let start = next.min(len - width);
            next = if next < head { head } else { next + width };
            point(&mut table[..inputs], slices.inputs, start);
            point(&mut table[inputs..callers], slices.outputs, start);
            if core::mem::replace(&mut last_width, width) != width {
                let mut row = zeros.wrapping_add(2 * widest);
                for entry in &mut table[callers + 2..callers + rows] {
                    row = entry.write(row).wrapping_add(width);
                }
            }
            // SAFETY: every entry has been written. Each of the caller's has the tile, which lies within
            // the body, and each row of scratch has `width` bytes, which is no more than `widest`.
            if !unsafe {
                Tile { field, program, slices, table: table.assume_init_ref(), width }.run(room)
            } {
                return false;
            }
        }
        true
    })
}

#[inline]
fn point(entries: &mut [MaybeUninit<*mut u8>], rows: &[*mut u8], start: usize) {
    for (entry, row) in entries.iter_mut().zip(rows) {
        entry.write(row.wrapping_add(start));
    }
}
