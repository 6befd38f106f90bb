//! The second pass, which does all the writing. It cannot fail, since the first has decoded every column
//! that it touches.

use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;

use super::memo::Memo;
use super::scan::{DamageSink, Scanner};
use super::survey::{Findings, Survey};
use crate::format::{Format, Symbol};
use crate::welch::Errors;
use crate::{Error, parallel};

/// Mends the damage that was found and fills the `missing` shards, except in the lost columns. Where k
/// shards are wholly sound, that is a recovery of the others.
pub fn mend<T: Format>(
    survey: &Survey<'_, T>,
    shards: &mut [&mut [T::Unit]],
    missing: &[usize],
    findings: &Findings<Symbol<T>>,
) -> Result<(), Error> {
    let (report, all) = (&findings.report, 0..survey.len);
    let (corrupt, lost) = (report.corrupt_shards(), report.lost());
    let spans = report.damage().iter().map(|damage| damage.span.clone());
    let dirty = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
    let dirty =
        dirty.start / T::GRAIN * T::GRAIN..dirty.end.next_multiple_of(T::GRAIN).min(all.end);
    let rebuild =
        |shards: &mut [&mut [T::Unit]], from: &[usize], wanted: &[usize], range: Range<usize>| {
            if wanted.is_empty() {
                return Ok(());
            }
            let plan = survey.code.plan(from, wanted, Some(range.len()))?;
            kept(range, lost).try_for_each(|range| plan.run_in_place(shards, range))
        };
    if corrupt.len() > survey.detectable && !report.used_joint_view() {
        decode_in_place(survey, shards, dirty, findings)?;
        return rebuild(shards, survey.present, missing, all);
    }
    let is_sound = |shard: &usize| corrupt.binary_search(shard).is_err();
    let sound: Vec<usize> = survey.present.iter().copied().filter(is_sound).collect();
    if dirty.len() > all.len() / 2 {
        return rebuild(shards, &sound, &[corrupt, missing].concat(), all);
    }
    rebuild(shards, &sound, corrupt, dirty)?;
    rebuild(shards, &sound, missing, all)
}

/// The parts of `range` that are not `lost`.
fn kept(range: Range<usize>, lost: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
    let starts = [0].into_iter().chain(lost.iter().map(|lost| lost.end));
    let ends = lost.iter().map(|lost| lost.start).chain([usize::MAX]);
    let parts =
        starts.zip(ends).map(move |(start, end)| start.max(range.start)..end.min(range.end));
    parts.filter(|part| !part.is_empty())
}

/// Decodes `range` again, this time writing. Keeping all the errors from the first pass instead would
/// take memory in proportion to the shards.
fn decode_in_place<T: Format>(
    survey: &Survey<'_, T>,
    shards: &mut [&mut [T::Unit]],
    range: Range<usize>,
    Findings { report, memos }: &Findings<Symbol<T>>,
) -> Result<(), Error> {
    let Survey { code, predictor, bound, .. } = survey;
    let parts = shards.iter_mut().map(|shard| &mut shard[range.clone()]).collect();
    let work = |range: Range<usize>, parts: Vec<&mut [T::Unit]>| {
        let mut scanner = Scanner::new(code, predictor.clone(), *bound, range.len());
        scanner.assume_worst();
        let origin = range.start;
        let mut sink = Write { format: code.format(), parts, origin, memos };
        kept(range, report.lost())
            .try_for_each(|part| scanner.scan(&mut sink, part.start - origin..part.end - origin))
    };
    parallel::spread(survey.pieces(range.len()), range, parts, &work, &|(), ()| ())
}

/// The pass that writes.
struct Write<'a, 's, T: Format> {
    format: &'a T,
    /// A part of each shard, which starts `origin` units into it.
    parts: Vec<&'s mut [T::Unit]>,
    origin: usize,
    memos: &'a [Memo<Symbol<T>>],
}

impl<'s, T: Format> DamageSink<T> for Write<'_, 's, T> {
    type Shard = &'s mut [T::Unit];

    const NEEDS_VALUES: bool = true;

    fn shards(&self) -> &[Self::Shard] {
        &self.parts
    }

    fn accept_prediction(&mut self, shard: usize, start: usize, right: &[T::Unit]) {
        let stored = &mut self.parts[shard][start..][..right.len()];
        if stored != right {
            stored.copy_from_slice(right);
        }
    }

    fn accept_column(&mut self, tile: &Range<usize>, column: usize, errors: &Errors<Symbol<T>>) {
        let format = self.format;
        for &(shard, error) in errors {
            let run = &mut self.parts[shard][tile.clone()];
            format.set(run, column, format.field().sub(format.get(run, column), error));
        }
    }

    fn recall(&self, tile: &Range<usize>, column: usize) -> Option<Errors<Symbol<T>>> {
        let column = (self.origin + tile.start) / T::UNITS + column;
        self.memos.iter().find_map(|memo| memo.recall(column)).map(Vec::from_iter)
    }

    fn accept_errors(
        &mut self,
        shard: usize,
        start: usize,
        errors: &[Symbol<T>],
        zeros: &[Symbol<T>],
    ) -> Result<(), Error> {
        if errors == zeros {
            return Ok(());
        }
        let (field, run) = (self.format.field(), &mut self.parts[shard][start..][..errors.len()]);
        let stored = T::as_symbols_mut(run).unwrap_or_default();
        Ok(field.mul_add_slice(field.neg(1.into()), errors, stored)?)
    }
}
