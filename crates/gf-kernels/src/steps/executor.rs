//! Runs a list of steps on one tile of columns after another.
//!
//! The rows of scratch lie end to end, each as long as the tile. So a run of rows is one longer row, and
//! the kernels need no loop for it.

use core::mem::MaybeUninit;
use core::ops::Range;

use super::list::{HEADER, Header, INLINE_SLOTS, MAX_COLUMNS, MAX_ROWS, Outline, kind};
use crate::Field;
use crate::kernel::butterfly::{self, MAX_RADIX};
use crate::kernel::product::{self, Distance, Shape};
use crate::kernel::{CACHE_LINE, Delivery, MAX_PREPARED, Mode};
use crate::product::Slices;
use crate::room::{Line, with_room};

/// Up to this many of the caller's rows, the tile is narrow enough that the scratch fits on the stack.
const NARROW: usize = 256;
/// The most scratch that the stack holds.
const STACK_BYTES: usize = 72 << 10;
/// The scratch that is meant to stay in the first-level cache, and in the second.
const CACHED_BYTES: [usize; 2] = [24 << 10, 384 << 10];
/// The most scratch in all, unless one vector of each row is more. An allocator keeps this much for the
/// next call, where it would give more back to the system, to be faulted in again.
const HEAP_BYTES: usize = 14 << 20;
/// With no more of the caller's rows than this, a step prefetches the next tile of its own rows.
/// Otherwise it prefetches this tile, `ROWS_AHEAD` rows on.
const FEW_ROWS: usize = 32;
const ROWS_AHEAD: usize = 16;

/// A field's kernels, with the type of the field forgotten.
pub trait Bound {
    fn prepare(&self, constants: &[u32], out: &mut [MaybeUninit<u32>]);

    /// # Safety
    ///
    /// See [`product::Job`].
    unsafe fn product(&self, job: &product::Job<'_>, len: usize) -> bool;

    /// # Safety
    ///
    /// See [`butterfly::Job`].
    unsafe fn butterflies(&self, job: &butterfly::Job<'_>) -> bool;
}

impl<F: Field> Bound for F {
    fn prepare(&self, constants: &[u32], out: &mut [MaybeUninit<u32>]) {
        self.kernels().prepare(self, constants, out);
    }

    unsafe fn product(&self, job: &product::Job<'_>, len: usize) -> bool {
        // SAFETY: the caller vouches for the job.
        unsafe { self.kernels().product(self, job, 0..len) }
    }

    unsafe fn butterflies(&self, job: &butterfly::Job<'_>) -> bool {
        // SAFETY: the caller vouches for the job.
        unsafe { self.kernels().butterflies(self, job) }
    }
}

/// Returns false if a comparison finds a difference.
///
/// # Safety
///
/// The list and its outline must come from one `Steps`, for the profile of `field`, and the slices must
/// be as many as the outline says.
pub(super) unsafe fn run(
    field: &dyn Bound,
    outline: &Outline,
    list: &[u32],
    slices: &Slices<'_>,
) -> bool {
    let unit = outline.profile.vector.max(CACHE_LINE);
    let body = if slices.body() < unit { 0 } else { slices.body() };
    // SAFETY: both calls pass slices of the right counts, whose body is at least a unit.
    let run = |slices: &Slices<'_>| unsafe { run_body(field, outline, list, slices, unit) };
    // SAFETY: the body is whole blocks, and nothing is added to the outputs.
    (body == 0 || run(slices))
        && (body == slices.len || unsafe { slices.bounce(body, unit, false, &run) })
}

/// The widest tile for `rows` of scratch, in bytes.
fn max_width(rows: usize, callers: usize) -> usize {
    // Starting a step costs about as much as running it on two cache lines of each row.
    let near = (CACHED_BYTES[0] / rows).clamp(640, 8192);
    if callers <= NARROW {
        return near.min(STACK_BYTES / rows);
    }
    near.max(1024).min((CACHED_BYTES[1] / rows).max(256)).min(HEAP_BYTES / rows)
}

/// # Safety
///
/// As for [`run`]. The body of the slices must be at least a `unit`, which is whole vectors and lines.
unsafe fn run_body(
    field: &dyn Bound,
    outline: &Outline,
    list: &[u32],
    slices: &Slices<'_>,
    unit: usize,
) -> bool {
    let (len, head, rows) = (slices.body(), slices.head(), outline.scratch + 2);
    let callers = outline.inputs + outline.outputs;
    let max_units = (max_width(rows, callers) / unit).max(1);
    // Tiles are whole units and about equal. Where the rest is not, the last reaches back over others.
    let units = (len - head).div_ceil(unit);
    let tiles = units.div_ceil(max_units).max(if units * unit > len { 2 } else { 1 });
    let widest = units.div_ceil(tiles) * unit;

    with_room::<Line, _, { STACK_BYTES / CACHE_LINE }>(rows * widest / CACHE_LINE, |scratch| {
        // The row of zeros, and the one to discard into, which a step may add to.
        scratch[..2 * widest / CACHE_LINE].fill(MaybeUninit::new(Line([0; CACHE_LINE])));
        let scratch = scratch.as_mut_ptr().cast::<u8>();
        with_room::<_, _, INLINE_SLOTS>(callers + rows, |table| {
            table.fill(MaybeUninit::new(scratch));
            // SAFETY: every entry has just been written.
            let table = unsafe { table.assume_init_mut() };
            table[callers + 1] = scratch.wrapping_add(widest);
            let mut last_width = 0;
            let mut run_tile = |start: usize, width: usize| {
                let (of_callers, of_scratch) = table.split_at_mut(callers);
                let (of_inputs, of_outputs) = of_callers.split_at_mut(outline.inputs);
                for (entries, rows) in [(of_inputs, slices.inputs), (of_outputs, slices.outputs)] {
                    entries
                        .iter_mut()
                        .zip(rows)
                        .for_each(|(to, row)| *to = row.wrapping_add(start));
                }
                if core::mem::replace(&mut last_width, width) != width {
                    for (row, entry) in of_scratch[2..].iter_mut().enumerate() {
                        *entry = scratch.wrapping_add(2 * widest + row * width);
                    }
                }
                // SAFETY: each of the caller's entries has the tile, which lies within the body, and each
                // row of scratch has `width` bytes of the room, which is no more than `widest`.
                unsafe { Tile { field, outline, slices, table, width }.run(list) }
            };
            (head == 0 || run_tile(0, unit))
                && (head..len).step_by(widest).all(|start| {
                    let width = widest.min((len - start).next_multiple_of(unit));
                    run_tile(start.min(len - width), width)
                })
        })
    })
}

struct Tile<'a> {
    field: &'a dyn Bound,
    outline: &'a Outline,
    slices: &'a Slices<'a>,
    /// Where the tile starts in each slot.
    table: &'a [*mut u8],
    width: usize,
}

impl Tile<'_> {
    /// # Safety
    ///
    /// As for [`run`]. The table must lead to `width` bytes for each slot, which are whole vectors and
    /// lines, with the rows of scratch end to end.
    #[inline(never)]
    unsafe fn run(&self, mut list: &[u32]) -> bool {
        #[repr(align(64))]
        struct Room([MaybeUninit<u32>; 4 * MAX_COLUMNS * MAX_PREPARED]);
        let room = &mut Room([const { MaybeUninit::uninit() }; _]).0;
        let (mut from, mut to) = ([self.table[0]; MAX_COLUMNS], [self.table[0]; MAX_RADIX]);
        let mut ahead = [core::ptr::null(); 2 * MAX_RADIX];
        let distance = self.slices.distance().min(Distance::Far);
        let Outline { inputs, outputs, mixed, .. } = *self.outline;
        let compared = inputs + self.slices.stored..inputs + outputs;

        while let Some((&header, rest)) = list.split_first_chunk::<HEADER>() {
            let step: Header = bytemuck::cast(header);
            let (from_slots, rest) = rest.split_at(step.from.into());
            let (to_slots, rest) = rest.split_at(step.to.into());
            let (constants, rest) = rest.split_at(step.constants.into());
            list = rest;

            for (rows, slots) in [(&mut from[..], from_slots), (&mut to[..], to_slots)] {
                rows.iter_mut()
                    .zip(slots)
                    .for_each(|(row, &slot)| *row = self.table[slot as usize]);
            }
            if !constants.is_empty() {
                self.field.prepare(constants, room);
            }
            let (constants, len) = (room.as_ptr().cast(), step.run as usize * self.width);
            let (reads_caller, writes_caller) = (step.reads_caller != 0, step.writes_caller != 0);
            let forms =
                [reads_caller, writes_caller].map(|x| self.slices.form.filter(|_| x | mixed));
            let mut delivery =
                Delivery::new([Mode::Store, Mode::Add][usize::from(step.add)], forms[1]);
            if writes_caller && !compared.is_empty() {
                delivery.mode = Mode::Check;
                for (r, &slot) in to_slots.iter().enumerate() {
                    delivery.compared |= u16::from(compared.contains(&(slot as usize))) << r;
                    delivery.stored |= u16::from((slot as usize) < compared.start) << r;
                }
            }

            // `Steps` checked that a step reads only what was given or written before it, that it adds
            // only to such scratch, that its runs lie within the scratch, and that it has its constants.
            // Here an output that may not be written is compared.
            let same = match step.kind {
                kind::BUTTERFLIES => {
                    let mut count = 0;
                    if distance == Distance::Far && reads_caller {
                        count += self.look_ahead(from_slots, 0..inputs, &mut ahead);
                    }
                    if distance == Distance::Far && writes_caller {
                        count +=
                            self.look_ahead(to_slots, inputs..compared.end, &mut ahead[count..]);
                    }
                    let job = butterfly::Job {
                        radix: to_slots.len(),
                        phases: step.phases.into(),
                        constants,
                        from: from.first_chunk().expect("room for any radix"),
                        form: forms[0],
                        to: &to,
                        delivery,
                        ahead: &ahead[..count],
                        len,
                    };
                    // SAFETY: see above.
                    unsafe { self.field.butterflies(&job) }
                }
                kind::CLEAR => {
                    // SAFETY: see above.
                    unsafe { to[0].write_bytes(0, len) };
                    true
                }
                _ => {
                    const { assert!(MAX_ROWS <= MAX_RADIX) };
                    let shape = Shape::plain(to_slots.len(), from_slots.len());
                    let job = product::Job {
                        shape: Shape { ones: step.kind == kind::SUM, ..shape },
                        constants,
                        inputs: &from[..shape.columns],
                        outputs: &to[..shape.rows],
                        forms,
                        mode: delivery.mode,
                        stored: delivery.stored.trailing_ones() as usize,
                        distance: if reads_caller { distance } else { Distance::Near },
                    };
                    // SAFETY: see above.
                    unsafe { self.field.product(&job, len) }
                }
            };
            if !same {
                return false;
            }
        }
        true
    }

    /// Guesses what will be needed soon after those of `slots` that are `among` the inputs or outputs,
    /// which most lists take in order. Returns how many addresses it wrote.
    #[inline]
    fn look_ahead(&self, slots: &[u32], among: Range<usize>, ahead: &mut [*const u8]) -> usize {
        let skip = if among.len() <= FEW_ROWS { among.len() } else { ROWS_AHEAD };
        let slots = slots.iter().map(|&slot| slot as usize).filter(|slot| among.contains(slot));
        let addresses = slots.map(|slot| match slot + skip < among.end {
            true => self.table[slot + skip],
            false => self.table[slot + skip - among.len()].wrapping_add(self.width),
        });
        ahead.iter_mut().zip(addresses).map(|(to, address)| *to = address).count()
    }
}
