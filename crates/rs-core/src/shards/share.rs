//! Adding one source's share to a map's outputs, where only a part of that source is given.

use core::ops::Range;

use gf_kernels::steps;

use crate::buffer::with_list;
use crate::format::{Format, MAX_GRAIN};
use crate::map::Map;
use crate::{Error, check};

/// Adds to `outputs`, which are whole shards for the map's first rows, the share of the input `column` if
/// that holds `new` at `offset` and zeros elsewhere. With `old`, it is the share of the difference. The
/// slices have been checked.
#[inline]
pub fn add<T: Format>(
    map: &Map<T>,
    column: usize,
    offset: usize,
    old: Option<&[T::Unit]>,
    new: &[T::Unit],
    outputs: &mut [&mut [T::Unit]],
) -> Result<(), Error> {
    let Some(len) = outputs.first().map(|output| output.len()) else { return Ok(()) };
    let mut add_run = |run: Range<usize>, old: Option<&[T::Unit]>, new: &[T::Unit]| {
        with_list(outputs.len(), |factors| {
            factors.iter_mut().enumerate().for_each(|(row, c)| *c = map.entry(row, column));
            let parts = outputs.iter_mut().map(|output| &mut output[run.clone()]);
            Ok(steps::add_multiples(map.format().storage(), factors, new, old, parts)?)
        })
    };
    let given = offset..offset + new.len();
    let around = map.format().aligned_range(given.clone(), len);
    if T::GRAIN == 1 || around == given {
        return add_run(given, old, new);
    }
    // The part starts or ends inside a grain. Such a grain is copied, with zeros for the rest of it.
    let (grain, mut start) = (map.format().grain(), around.start);
    while start < around.end {
        let whole = if start < offset { 0 } else { (given.end - start) / grain * grain };
        let run = start..around.end.min(start + whole.max(grain));
        let known = run.start.max(offset) - offset..run.end.min(given.end) - offset;
        let (old, new) = (old.map(|old| &old[known.clone()]), &new[known]);
        start = run.end;
        if whole > 0 {
            add_run(run, old, new)?;
            continue;
        }
        let padded = |part: &[T::Unit]| {
            let mut copy = [T::Unit::default(); MAX_GRAIN];
            copy[offset.saturating_sub(run.start)..][..part.len()].copy_from_slice(part);
            copy
        };
        let (old, new, len) = (old.map(padded), padded(new), run.len());
        add_run(run, old.as_ref().map(|old| &old[..len]), &new[..len])?;
    }
    Ok(())
}

/// A [`Map`] in any format whose units are `U`, taken one source at a time.
pub trait Shares<U>: Send + Sync {
    fn outputs(&self) -> usize;

    /// Checks that a shard of this length is whole symbols.
    fn check_len(&self, len: usize) -> Result<usize, Error>;

    /// Checks that the shard with this `index` in the stripe holds only symbols of the field.
    fn check_symbols(&self, index: usize, shard: &[U]) -> Result<(), Error>;

    /// [`add`], for a whole shard, which may be short.
    fn add(&self, column: usize, shard: &[U], outputs: &mut [&mut [U]]) -> Result<(), Error>;
}

impl<T: Format> Shares<T::Unit> for Map<T> {
    fn outputs(&self) -> usize {
        self.rows()
    }

    fn check_len(&self, len: usize) -> Result<usize, Error> {
        check::whole_symbols::<T>(len)
    }

    fn check_symbols(&self, index: usize, shard: &[T::Unit]) -> Result<(), Error> {
        check::symbols(self.format(), [(index, shard)].into_iter())
    }

    fn add(
        &self,
        column: usize,
        shard: &[T::Unit],
        outputs: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        add(self, column, 0, None, shard, outputs)
    }
}
