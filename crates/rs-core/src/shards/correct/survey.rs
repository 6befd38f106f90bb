//! The first pass, which only reads.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use super::memo::Memo;
use super::predictor::Predictor;
use super::scan::{Scanner, pieces};
use super::tally::{Count, Tally};
use super::{Goal, Reach, Report, joint};
use crate::code::{Code, Structure};
use crate::format::{Format, Symbol};
use crate::{Error, parallel};

/// Salvage gives up aligned runs of this many columns. Where one column is past the bound its neighbours
/// are likely to be, and some of those decode to a wrong codeword.
pub const LOST_COLUMNS: usize = 512;
/// With more shards than this, a hard column is slow enough to be worth keeping for the second pass.
const MIN_MEMO_SHARDS: usize = 256;
/// A scanner's memory grows with the parity shards. This many, over all pieces, keep a call under 64 MiB.
const PARITY_AT_ONCE: usize = 1 << 15;

/// The shards of a stripe that are present, and how to check them.
pub struct Survey<'a, T: Format> {
    pub code: &'a Code<T>,
    pub present: &'a [usize],
    pub len: usize,
    pub predictor: Predictor<T>,
    /// Any this many wrong symbols in a column are sure to show: d − 1 − missing, or zero.
    pub detectable: usize,
    /// The most wrong symbols that a column can be rid of on its own.
    pub bound: usize,
}

/// What the first pass hands to the second.
pub struct Findings<S> {
    pub report: Report,
    pub memos: Vec<Memo<S>>,
}

/// The damage in some pieces of a stripe, and a memo for each.
type Counted<S> = (Tally, Vec<Memo<S>>);

impl<'a, T: Format> Survey<'a, T> {
    pub fn new(code: &'a Code<T>, present: &'a [usize], len: usize) -> Result<Self, Error> {
        Ok(Self::with_predictor(code, present, len, Predictor::new(code, present, len)?))
    }

    pub fn with_predictor(
        code: &'a Code<T>,
        present: &'a [usize],
        len: usize,
        predictor: Predictor<T>,
    ) -> Self {
        let missing = code.total_shards() - present.len();
        let detectable = (code.distance - 1).saturating_sub(missing);
        let bound = if let Structure::Matrix(_) = code.structure { 0 } else { detectable / 2 };
        Self { code, present, len, predictor, detectable, bound }
    }

    /// What [`run`](Self::run) reports if it finds no damage.
    pub fn clean_report(&self) -> Result<Report, Error> {
        Ok(Report::new(Tally::default(), self.spare_checks()?, self.detectable, false))
    }

    pub fn run(&self, shards: &[&[T::Unit]], goal: Goal) -> Result<Findings<Symbol<T>>, Error> {
        let code = self.code;
        let mut outcome = self.count(shards, (&self.predictor, self.bound), goal);
        let has_failed = match &outcome {
            Ok((tally, _)) => !tally.lost.is_empty(),
            Err(error) => matches!(error, Error::Uncorrectable { .. }),
        };
        let mut used_joint_view = false;
        if has_failed
            && code.reach == Reach::Joint
            && let Some(plan) = joint::view(self, shards)?
        {
            let blamed = plan.wanted().len();
            outcome = self.count(shards, (&plan.into(), blamed), Goal::Locate);
            used_joint_view = true;
        }
        let (tally, memos) = outcome.map_err(|error| match (error, &code.structure) {
            (Error::Uncorrectable { column }, Structure::Matrix(_))
                if code.reach != Reach::Joint =>
            {
                Error::NeedsJointReach { column }
            }
            (error, _) => error,
        })?;
        let report = Report::new(tally, self.spare_checks()?, self.detectable, used_joint_view);
        Ok(Findings { report: code.reach.admit(report)?, memos })
    }

    /// The checks, or none if missing shards are rebuilt from a source that no check sees.
    fn spare_checks(&self) -> Result<usize, Error> {
        let (code, checks) = (self.code, self.predictor.checks());
        let is_checked = self.detectable > 0
            || self.present.len() == code.total_shards()
            || code.with_sources(self.present, |sources| Ok(sources.are_seen_by(checks)))?;
        Ok(if is_checked { checks.len() } else { 0 })
    }

    /// How many pieces to cut `len` units into.
    pub fn pieces(&self, len: usize) -> usize {
        let affordable = (PARITY_AT_ONCE / self.code.parity_shards().max(1)).max(1);
        self.code.threads.pieces(self.code.total_shards(), len).min(affordable)
    }

    /// Counts the damage in the whole stripe, with a scanner for each piece.
    fn count(
        &self,
        shards: &[&[T::Unit]],
        (predictor, bound): (&Predictor<T>, usize),
        goal: Goal,
    ) -> Result<Counted<Symbol<T>>, Error> {
        let (pieces, n) = (self.pieces(self.len), self.code.total_shards());
        let room = if goal != Goal::Locate && n > MIN_MEMO_SHARDS { n / pieces } else { 0 };
        let work = |range: Range<usize>, _: Vec<&mut [T::Unit]>| {
            // No run that salvage may give up lies in two pieces.
            let step = if goal == Goal::Salvage { LOST_COLUMNS * T::UNITS } else { 1 };
            let [mut start, end] =
                [range.start, range.end].map(|at| at.next_multiple_of(step).min(self.len));
            let mut scanner = Scanner::new(self.code, predictor.clone(), bound, end - start);
            let (format, tally, memo) = (self.code.format(), Tally::default(), Memo::new(room));
            let mut sink = Count { format, shards, tally, memo };
            while let Some(stretch) = scanner.next_stretch(shards, start..end)? {
                start = stretch.end;
                if goal == Goal::Salvage {
                    let step = scanner.tile_len().max(step);
                    salvage(&mut scanner, &mut sink, stretch, step)?;
                } else {
                    scanner.scan(&mut sink, stretch)?;
                }
            }
            sink.tally.worst = scanner.worst();
            Ok((sink.tally, if room > 0 { vec![sink.memo] } else { Vec::new() }))
        };
        let merge = |(mut tally, mut memos): Counted<_>, (later, more): Counted<_>| {
            tally.append(later);
            memos.extend(more);
            (tally, memos)
        };
        parallel::spread(pieces, 0..self.len, Vec::new(), &work, &merge)
    }
}

/// Scans `range` in pieces of `step` units. A piece counts only once all of it has been decoded. If it
/// fails, each of its runs is tried alone.
fn salvage<T: Format>(
    scanner: &mut Scanner<'_, T>,
    sink: &mut Count<'_, T>,
    range: Range<usize>,
    step: usize,
) -> Result<(), Error> {
    let run = LOST_COLUMNS * T::UNITS;
    for piece in pieces(range, step) {
        let before = core::mem::take(&mut sink.tally);
        let outcome = scanner.scan(sink, piece.clone());
        let found = core::mem::replace(&mut sink.tally, before);
        match outcome {
            Ok(()) => sink.tally.append(found),
            Err(Error::Uncorrectable { .. }) if piece.len() <= run => sink.tally.lose(piece),
            Err(Error::Uncorrectable { .. }) => salvage(scanner, sink, piece, run)?,
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
