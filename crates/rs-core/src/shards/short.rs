//! Running a map on shards of which some end early, and count as going on with zeros.
//!
//! The work goes a window of columns at a time. A shard that covers the window is read where it lies, and
//! all that have ended share one row of zeros. Only one that ends inside the window is copied and padded.

use core::ops::Range;

use crate::Error;
use crate::borrow::part;
use crate::buffer::{STACK_SCRATCH, with_scratch};
use crate::format::{Format, MAX_GRAIN};
use crate::map::Map;

/// Windows are a multiple of this many units long, but for the last, so each is a run of any format.
const STEP: usize = MAX_GRAIN;

/// [`Map::apply_checked`] on `range`. `outputs` cover just that range, and the other slices are whole shards.
#[inline(never)]
pub fn run<T: Format>(
    map: &Map<T>,
    range: Range<usize>,
    inputs: &[&[T::Unit]],
    outputs: &mut [&mut [T::Unit]],
    expected: &[&[T::Unit]],
) -> Result<bool, Error> {
    let shards = || inputs.iter().chain(expected);
    let room = STACK_SCRATCH.max(STEP * (inputs.len() + expected.len()));
    with_scratch(room, |scratch: &mut [T::Unit]| {
        let mut start = range.start;
        while start < range.end {
            let window = next_window(start..range.end, room, shards().map(|shard| shard.len()));
            let width = window.len();
            let ends_inside = |shard: &&&[T::Unit]| (start + 1..window.end).contains(&shard.len());
            let any_ended = shards().any(|shard| shard.len() <= start);

            let (zeros, copies) = scratch.split_at_mut(if any_ended { width } else { 0 });
            zeros.fill(T::Unit::default());
            for (shard, copy) in shards().filter(ends_inside).zip(copies.chunks_exact_mut(width)) {
                let (end, padding) = copy.split_at_mut(shard.len() - start);
                end.copy_from_slice(&shard[start..]);
                padding.fill(T::Unit::default());
            }
            let copied_inputs = inputs.iter().filter(ends_inside).count();
            let (of_inputs, of_expected) = copies.split_at(copied_inputs * width);
            let read = padded(inputs, &window, zeros, of_inputs);
            let compared = padded(expected, &window, zeros, of_expected);
            let written = outputs.iter_mut().map(|out| &mut out[start - range.start..][..width]);
            if !map.apply_checked(read, written, compared)? {
                return Ok(false);
            }
            start = window.end;
        }
        Ok(true)
    })
}

/// A start of `rest` whose zeros and copies fit in `room` units, for shards of these `lengths`.
fn next_window(
    rest: Range<usize>,
    room: usize,
    lengths: impl Iterator<Item = usize> + Clone,
) -> Range<usize> {
    let covered = lengths.clone().min().unwrap_or(0).saturating_sub(rest.start);
    let width = if covered >= room {
        covered / STEP * STEP
    } else {
        let inside = rest.start + 1..rest.end.min(rest.start + room);
        let copies = lengths.filter(|len| inside.contains(len)).count();
        room / (copies + usize::from(covered == 0)).max(1) / STEP * STEP
    };
    rest.start..rest.end.min(rest.start + width)
}

/// Each shard's part of `window`: its own, or `zeros`, or the next of `copies`.
fn padded<'a, U>(
    shards: &'a [&[U]],
    window: &'a Range<usize>,
    zeros: &'a [U],
    copies: &'a [U],
) -> impl Iterator<Item = &'a [U]> {
    let mut copies = copies.chunks_exact(window.len());
    shards.iter().map(move |shard| match part(shard, window) {
        [] => zeros,
        whole if whole.len() == window.len() => whole,
        _ => copies.next().unwrap_or_default(),
    })
}
