//! Correcting a stripe of which ranges of some shards are lost.
//!
//! The ends of the ranges cut the stripe into *stretches*, each of which lacks one set of shards.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Range;

use super::parts::{Erasures, Parts};
use super::{Goal, Report};
use crate::borrow::borrow_all;
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

/// The maps that are kept for sets of shards that come again have about this many coefficients in all.
const KEPT_COEFFICIENTS: usize = 1 << 17;
/// But there is room for this many sets: the dead disks alone, and with each of a few bad blocks.
const MIN_KEPT: usize = 4;
/// A map is planned again for a stretch that is more than this many times as long.
const OUTGROWN: usize = 4;

impl<T: Format> Code<T> {
    pub fn correct_ranges<S: AsMut<[T::Unit]>>(
        &self,
        shards: &mut [S],
        lost: &[(usize, Range<usize>)],
    ) -> Result<Report, Error> {
        self.correct_ranges_of(&mut borrow_all(shards), lost)
    }

    fn correct_ranges_of(
        &self,
        shards: &mut [&mut [T::Unit]],
        lost: &[(usize, Range<usize>)],
    ) -> Result<Report, Error> {
        let readable: Vec<&[T::Unit]> = shards.iter().map(|shard| &**shard).collect();
        let (len, covered) = self.lengths(&readable, &self.present(shards.len(), &[])?, &[])?;
        for &(shard, Range { start, end }) in lost {
            check::index(shard, shards.len())?;
            if start > end || end > shards[shard].len() {
                return Err(Error::BadRange { shard, start, end, len: shards[shard].len() });
            }
        }
        let stretches = Stretches::new(self.format(), lost, len);
        let (mut parts, mut kept) = (Parts::new(self, Goal::Correct, covered), Kept::new(self));
        stretches.each(|range, missing| {
            kept.with(missing, range.len(), |erasures| parts.survey(&readable, range, erasures))
        })?;
        let report = parts.report()?;
        stretches.each(|range, missing| {
            kept.with(missing, range.len(), |erasures| parts.mend(shards, range, erasures))
        })?;
        Ok(report)
    }
}

struct Stretches {
    /// Each offset at which a shard goes missing or comes back, and that shard, ascending.
    changes: Vec<(usize, usize)>,
    len: usize,
}

impl Stretches {
    /// Widens each range to whole symbols, and joins those of one shard that touch.
    fn new<T: Format>(format: &T, lost: &[(usize, Range<usize>)], len: usize) -> Self {
        let widened = |(shard, range): &(usize, Range<usize>)| {
            let Range { start, end } = format.aligned_range(range.clone(), len);
            (!range.is_empty()).then_some((*shard, start, end))
        };
        let mut ranges: Vec<_> = lost.iter().filter_map(widened).collect();
        ranges.sort_unstable();
        let mut changes: Vec<(usize, usize)> = Vec::with_capacity(2 * ranges.len());
        for (shard, start, end) in ranges {
            match changes.last_mut() {
                Some((last, of)) if *of == shard && start <= *last => *last = end.max(*last),
                _ => changes.extend([(start, shard), (end, shard)]),
            }
        }
        changes.sort_unstable();
        Self { changes, len }
    }

    /// Calls `visit` with each stretch in turn, and the shards that it lacks, ascending. Empty shards have
    /// one stretch too.
    fn each(
        &self,
        mut visit: impl FnMut(Range<usize>, &[usize]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut start, mut missing) = (0, Vec::new());
        for &(offset, shard) in &self.changes {
            if offset > start {
                visit(start..offset, &missing)?;
                start = offset;
            }
            match missing.binary_search(&shard) {
                Ok(at) => _ = missing.remove(at),
                Err(at) => missing.insert(at, shard),
            }
        }
        if start < self.len || self.len == 0 { visit(start..self.len, &missing) } else { Ok(()) }
    }
}

/// The maps for the sets of missing shards that were met lately. Planning takes longer than a short stretch.
struct Kept<'a, T: Format> {
    code: &'a Code<T>,
    sets: BTreeMap<Vec<usize>, Erasures<T>>,
    room: usize,
}

impl<'a, T: Format> Kept<'a, T> {
    fn new(code: &'a Code<T>) -> Self {
        let each = code.total_shards().saturating_mul(code.parity_shards() + 1);
        Self { code, sets: BTreeMap::new(), room: (KEPT_COEFFICIENTS / each).max(MIN_KEPT) }
    }

    /// Calls `f` with the maps for a stretch of `len` units.
    fn with(
        &mut self,
        missing: &[usize],
        len: usize,
        f: impl FnOnce(&mut Erasures<T>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if let Some(erasures) = self.sets.get_mut(missing)
            && len / OUTGROWN <= erasures.planned_len
        {
            return f(erasures);
        }
        if self.sets.len() == self.room {
            self.sets.clear();
        }
        let mut erasures = Erasures::new(self.code, missing, len)?;
        f(&mut erasures)?;
        self.sets.insert(missing.to_vec(), erasures);
        Ok(())
    }
}
