//! Runs the steps of a list on one tile, and decides what each prefetches and streams.

use core::mem::MaybeUninit;

use super::executor::{Bound, Program};
use super::list::{HEADER, Header, Outline, flag, kind};
use crate::kernel::butterfly::{ButterflyJob, MAX_CHAIN_ROWS, phase};
use crate::kernel::product::{Distance, ProductJob, Shape};
use crate::kernel::{CACHE_LINE, Mode};
use crate::product::Slices;

/// Up to this many bytes of the caller's, a step does not prefetch, since it has few cycles to spare.
const NEAR_BYTES: usize = 1 << 20;
/// A step prefetches the inputs this many rows on, going round to the next tile after the last.
const ROWS_AHEAD: usize = 16;
/// A chain reads all its inputs at once, so it prefetches this many bytes further on in each.
const CHAIN_AHEAD: usize = 128;
/// How far a step over GF(p) looks for the next that meets the caller's memory.
const STEPS_AHEAD: usize = 3;

pub(super) struct Tile<'a> {
    pub field: &'a dyn Bound,
    pub program: Program<'a>,
    pub slices: &'a Slices<'a>,
    /// Where the tile starts in each slot.
    pub table: &'a [*mut u8],
    pub width: usize,
}

impl Tile<'_> {
    /// # Safety
    ///
    /// As for [`run`](super::executor::run). The table must lead to `width` bytes for each slot, which are whole vectors and
    /// lines, with the rows of scratch end to end.
    #[inline]
    pub unsafe fn run(&self, room: &mut [MaybeUninit<u32>]) -> bool {
        let Program { outline, mut list, mut prepared } = self.program;
        let Outline { inputs, outputs, mixed, profile, .. } = *outline;
        let is_near = self.slices.len.saturating_mul(inputs + outputs) <= NEAR_BYTES;
        let distance = if is_near { Distance::Near } else { Distance::Far };
        let is_cold = self.slices.distance(false) == Distance::Memory;
        let checked = inputs + self.slices.stored..inputs + outputs;
        let mut lists = [[const { MaybeUninit::uninit() }; MAX_CHAIN_ROWS]; 3];

        while let Some((&header, rest)) = list.split_first_chunk::<HEADER>() {
            let step: Header = bytemuck::cast(header);
            let (from_slots, rest) = rest.split_at(step.from.into());
            let (to_slots, rest) = rest.split_at(step.to.into());
            let (constants, rest) = rest.split_at(step.constants.into());
            list = rest;

            let [from, to, ahead] = &mut lists;
            let from = self.rows(from_slots, step.has(flag::READS_IN_ORDER), from);
            let to = self.rows(to_slots, step.has(flag::WRITES_IN_ORDER), to);
            let constants = match prepared.split_off(..constants.len() * profile.prepared) {
                Some(prepared) => prepared.as_ptr(),
                None => {
                    self.field.prepare(constants, room);
                    room.as_ptr().cast()
                }
            };
            let len = step.run as usize * self.width;
            let (reads, writes) = (step.has(flag::READS_CALLER), step.has(flag::WRITES_CALLER));
            let forms = [reads, writes].map(|callers| self.slices.form.filter(|_| callers | mixed));
            let mut mode = if step.has(flag::ADDS) { Mode::Add } else { Mode::Store };
            let (mut compared, mut stored) = (0, 0);
            if writes && !checked.is_empty() {
                mode = Mode::Check;
            }
            if mode == Mode::Check || writes && is_cold {
                for &slot in to_slots.iter().rev() {
                    compared = compared << 1 | u128::from(checked.contains(&(slot as usize)));
                    stored = stored << 1 | u128::from((slot as usize) < checked.start);
                }
            }

            // `Steps` checked that a step reads only what was given or written before it, that it adds
            // only to such scratch, that its runs lie within the scratch, and that it has its constants.
            // Here an output that may not be written is compared.
            let same = match step.kind {
                kind::CLEAR => {
                    // SAFETY: see above.
                    unsafe { to[0].write_bytes(0, len) };
                    true
                }
                kind::PRODUCT | kind::SUM => {
                    let shape = Shape::plain(to.len(), from.len());
                    let job = ProductJob {
                        shape: Shape { ones: step.kind == kind::SUM, ..shape },
                        constants,
                        inputs: from,
                        outputs: to,
                        forms,
                        mode,
                        stored: (stored as u32).trailing_ones() as usize,
                        distance: if reads { distance } else { Distance::Near },
                        is_narrow: false,
                    };
                    // SAFETY: see above.
                    unsafe { self.field.product(&job, len) }
                }
                radix => {
                    let (radix, phases) = (radix.into(), step.phases.into());
                    // A step that writes outputs writes no scratch, so any other row of it is discarded.
                    let streams = is_cold
                        && writes
                        && mode == Mode::Store
                        && to.iter().all(|row| row.addr().is_multiple_of(CACHE_LINE));
                    let ahead = match is_near {
                        false if !profile.tuning.binary => {
                            self.next_callers(list, reads | writes, ahead)
                        }
                        false if reads && phases & phase::CHAIN != 0 => further_on(from, ahead),
                        false if reads => self.look_ahead(from_slots, ahead),
                        _ => &[],
                    };
                    let job = ButterflyJob {
                        radix,
                        phases,
                        constants,
                        from,
                        to,
                        forms,
                        mode,
                        compared,
                        stored,
                        streams,
                        ahead,
                        len,
                    };
                    // SAFETY: see above.
                    unsafe { self.field.butterflies(&job) }
                }
            };
            if !same {
                return false;
            }
        }
        true
    }

    /// Where the tile starts in each of `slots`, which may be consecutive.
    #[inline]
    fn rows<'r>(
        &'r self,
        slots: &[u32],
        in_order: bool,
        room: &'r mut [MaybeUninit<*mut u8>],
    ) -> &'r [*mut u8] {
        if in_order {
            return &self.table[slots[0] as usize..][..slots.len()];
        }
        let room = &mut room[..slots.len()];
        for (row, &slot) in room.iter_mut().zip(slots) {
            row.write(self.table[slot as usize]);
        }
        // SAFETY: the loop wrote every one.
        unsafe { room.assume_init_ref() }
    }

    /// The caller's rows of the next step in `list` that has any, if this step `has_some` too. A list over
    /// GF(p) takes them in bit-reversed order, which no guess would follow.
    fn next_callers<'r>(
        &'r self,
        mut list: &[u32],
        has_some: bool,
        room: &'r mut [MaybeUninit<*mut u8>],
    ) -> &'r [*mut u8] {
        for _ in 0..if has_some { STEPS_AHEAD } else { 0 } {
            let Some((&header, rest)) = list.split_first_chunk::<HEADER>() else { break };
            let step: Header = bytemuck::cast(header);
            let (from, rest) = rest.split_at(step.from.into());
            let (to, rest) = rest.split_at(step.to.into());
            if step.has(flag::READS_CALLER | flag::WRITES_CALLER) {
                return self.rows(
                    if step.has(flag::READS_CALLER) { from } else { to },
                    false,
                    room,
                );
            }
            list = &rest[step.constants.into()..];
        }
        &[]
    }

    /// For each of `slots`, a guess at the input that will be needed soon after it, since most lists take
    /// their inputs in order.
    fn look_ahead<'r>(&self, slots: &[u32], room: &'r mut [MaybeUninit<*mut u8>]) -> &'r [*mut u8] {
        let (inputs, room) = (self.program.outline.inputs, &mut room[..slots.len()]);
        let skip = inputs.min(ROWS_AHEAD);
        for (address, &slot) in room.iter_mut().zip(slots) {
            let slot = slot as usize;
            address.write(match slot + skip {
                _ if slot >= inputs => self.table[slot],
                next if next < inputs => self.table[next],
                next => self.table[next - inputs].wrapping_add(self.width),
            });
        }
        // SAFETY: the loop wrote every one.
        unsafe { room.assume_init_ref() }
    }
}

/// What a chain prefetches.
fn further_on<'r>(rows: &[*mut u8], room: &'r mut [MaybeUninit<*mut u8>]) -> &'r [*mut u8] {
    let room = &mut room[..rows.len()];
    for (address, row) in room.iter_mut().zip(rows) {
        address.write(row.wrapping_add(CHAIN_AHEAD));
    }
    // SAFETY: the loop wrote every one.
    unsafe { room.assume_init_ref() }
}
