//! Decoding a stripe part by part, where the parts differ in which shards they lack or which have ended.
//!
//! Each part is a stripe of its own. All are surveyed before any is mended, so an error changes nothing.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::Range;

use super::mend::mend;
use super::predictor::Predictor;
use super::scan::pieces;
use super::survey::{Findings, LOST_COLUMNS, Survey};
use super::{Goal, Report};
use crate::borrow::part;
use crate::code::Code;
use crate::format::Format;
use crate::shards::shard_map::ShardMap;
use crate::{Error, check};

/// Where short shards have ended, they are copied and padded up to this many units at a time,
const WINDOW: usize = 64 << 10;
/// and this many over all the shards. At 65,536 shards that is still a whole run of salvage's.
const ALL_WINDOWS: usize = 64 << 20;
/// Up to this many units of a shard, setting up a survey takes long enough to first see if one is needed.
const BRIEF: usize = 64 << 10;

/// The maps for the parts that lack the same shards.
pub struct Erasures<T: Format> {
    missing: Vec<usize>,
    present: Vec<usize>,
    /// The units of a shard that the maps are planned for.
    pub planned_len: usize,
    predictor: Predictor<T>,
    /// The report on a part with no damage.
    clean: Report,
    /// Made when it is first needed.
    rebuild: Option<ShardMap<T>>,
}

impl<T: Format> Erasures<T> {
    pub fn new(code: &Code<T>, missing: &[usize], planned_len: usize) -> Result<Self, Error> {
        let present = code.present(code.total_shards(), missing)?;
        let survey = Survey::new(code, &present, planned_len)?;
        let (clean, predictor) = (survey.clean_report()?, survey.predictor);
        Ok(Self {
            missing: missing.to_vec(),
            present,
            planned_len,
            predictor,
            clean,
            rebuild: None,
        })
    }

    fn survey<'a>(&'a self, code: &'a Code<T>, len: usize) -> Survey<'a, T> {
        Survey::with_predictor(code, &self.present, len, self.predictor.clone())
    }
}

/// The two passes over one stripe. Each must be given the same ranges, in ascending order.
pub struct Parts<'a, T: Format> {
    code: &'a Code<T>,
    goal: Goal,
    /// Every shard that is read reaches this far.
    covered: usize,
    /// The findings in each part that has any, with offsets from the part's start.
    damaged: VecDeque<(Range<usize>, Report)>,
    total: Report,
}

impl<'a, T: Format> Parts<'a, T> {
    pub fn new(code: &'a Code<T>, goal: Goal, covered: usize) -> Self {
        Self { code, goal, covered, damaged: VecDeque::new(), total: Report::of_nothing() }
    }

    /// `range` in one piece as far as the shards cover it, and in windows from there on.
    fn windows(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<T> {
        let window = WINDOW.min(ALL_WINDOWS / self.code.total_shards().next_power_of_two());
        let whole = self.covered.saturating_sub(range.start) / window * window;
        let cut = if range.end <= self.covered { range.end } else { range.start + whole };
        let first = (cut > range.start || range.is_empty()).then_some(range.start..cut);
        first.into_iter().chain(pieces(cut..range.end, window))
    }

    /// The first pass, on a `range` that lacks just these shards.
    pub fn survey(
        &mut self,
        shards: &[&[T::Unit]],
        range: Range<usize>,
        erasures: &Erasures<T>,
    ) -> Result<(), Error> {
        let is_brief = range.len() <= BRIEF && range.end <= self.covered;
        if is_brief && erasures.predictor.holds(shards, &range)? {
            self.total.extend(&erasures.clean, range.start);
            return Ok(());
        }
        self.windows(range).try_for_each(|window| self.survey_window(shards, window, erasures))
    }

    fn survey_window(
        &mut self,
        shards: &[&[T::Unit]],
        window: Range<usize>,
        erasures: &Erasures<T>,
    ) -> Result<(), Error> {
        let mut views: Vec<_> = shards.iter().map(|shard| part(shard, &window)).collect();
        let copies = padded_copies(shards, &erasures.present, &window);
        copies.iter().for_each(|(shard, copy)| views[*shard] = copy);
        let findings = erasures.survey(self.code, window.len()).run(&views, self.goal);
        let mut report = findings.map_err(|error| shifted(error, window.start))?.report;

        // Damage past a shard's end means that it was cut short, and there is nowhere to mend it.
        let mut ends = report.damage().iter().map(|it| (it.shard, window.start + it.span.end));
        let run = LOST_COLUMNS * T::UNITS;
        match (ends.find(|&(shard, end)| end > shards[shard].len()), self.goal) {
            (None, _) | (_, Goal::Locate) => {}
            (Some((shard, _)), Goal::Correct) => {
                let expected = shards.iter().map(|shard| shard.len()).max().unwrap_or(0);
                return Err(Error::UnequalLengths { shard, expected, found: shards[shard].len() });
            }
            (_, Goal::Salvage) if window.len() > run => {
                let mut runs = pieces(window, run);
                return runs.try_for_each(|run| self.survey_window(shards, run, erasures));
            }
            (_, Goal::Salvage) => report = erasures.clean.with_all_lost(window.len()),
        }
        self.total.extend(&report, window.start);
        let is_clean = report.damage().is_empty() && report.lost().is_empty();
        if !is_clean && self.goal != Goal::Locate {
            self.damaged.push_back((window, report));
        }
        Ok(())
    }

    /// Ends the first pass, and gives the report on all the parts.
    pub fn report(&mut self) -> Result<Report, Error> {
        self.code.reach.admit(core::mem::replace(&mut self.total, Report::of_nothing()))
    }

    /// The second pass, on a range that the first was given.
    pub fn mend(
        &mut self,
        shards: &mut [&mut [T::Unit]],
        range: Range<usize>,
        erasures: &mut Erasures<T>,
    ) -> Result<(), Error> {
        let mut start = range.start;
        while let Some((window, report)) = self.damaged.pop_front_if(|it| it.0.start < range.end) {
            self.fill(shards, start..window.start, erasures)?;
            let survey = erasures.survey(self.code, window.len());
            // The memos of all the parts would take memory in proportion to the shards.
            let findings = Findings { report, memos: Vec::new() };
            with_padded(shards, &window, |views| {
                mend(&survey, views, &erasures.missing, &findings)
            })?;
            start = window.end;
        }
        self.fill(shards, start..range.end, erasures)
    }

    /// Rebuilds the missing shards in a `range` that has no damage.
    fn fill(
        &self,
        shards: &mut [&mut [T::Unit]],
        range: Range<usize>,
        Erasures { missing, present, planned_len, rebuild, .. }: &mut Erasures<T>,
    ) -> Result<(), Error> {
        if range.is_empty() || missing.is_empty() {
            return Ok(());
        }
        let plan = match rebuild {
            Some(plan) => plan,
            None => rebuild.insert(self.code.plan(present, missing, Some(*planned_len))?),
        };
        if missing.iter().all(|&shard| shards[shard].len() >= range.end) {
            return plan.run_in_place(shards, range);
        }
        self.windows(range).try_for_each(|window| {
            with_padded(shards, &window, |views| plan.run_in_place(views, 0..window.len()))
        })
    }
}

/// For each of the `chosen` shards that ends before `window` does, its index and that window with zeros.
fn padded_copies<U: Copy + Default>(
    shards: &[impl AsRef<[U]>],
    chosen: &[usize],
    window: &Range<usize>,
) -> Vec<(usize, Vec<U>)> {
    let padded = |&shard: &usize| {
        let known = part(shards[shard].as_ref(), window);
        let zeros = core::iter::repeat_n(U::default(), window.len() - known.len());
        (known.len() < window.len()).then(|| (shard, known.iter().copied().chain(zeros).collect()))
    };
    chosen.iter().filter_map(padded).collect()
}

/// Calls `write` with the `window` of each shard. Those that end early are padded, and then copied back.
fn with_padded<U: Copy + Default>(
    shards: &mut [&mut [U]],
    window: &Range<usize>,
    write: impl FnOnce(&mut [&mut [U]]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut copies = padded_copies(shards, &Vec::from_iter(0..shards.len()), window);
    let mut views: Vec<_> = shards.iter_mut().map(|shard| part_mut(shard, window)).collect();
    copies.iter_mut().for_each(|(shard, copy)| views[*shard] = copy);
    write(&mut views)?;
    for (shard, copy) in copies {
        let stored = part_mut(shards[shard], window);
        stored.copy_from_slice(&copy[..stored.len()]);
    }
    Ok(())
}

fn part_mut<'a, U>(shard: &'a mut [U], range: &Range<usize>) -> &'a mut [U] {
    let len = shard.len();
    &mut shard[range.start.min(len)..range.end.min(len)]
}

/// Makes the column in an error count from the start of the shards, and not of a part.
fn shifted(mut error: Error, origin: usize) -> Error {
    if let Error::Uncorrectable { column } | Error::NeedsJointReach { column } = &mut error {
        *column += origin;
    }
    error
}

impl<T: Format> Code<T> {
    /// The length of a stripe, and how far all of the `present` shards reach. The `written` ones are whole.
    pub(super) fn lengths(
        &self,
        shards: &[&[T::Unit]],
        present: &[usize],
        written: &[usize],
    ) -> Result<(usize, usize), Error> {
        let length = |&i: &usize| (i, shards[i].len());
        let (read, written) = (present.iter().map(length), written.iter().map(length));
        let len = check::stripe_len::<T>(self.short_below, read.clone(), written)?;
        Ok((len, read.map(|(_, len)| len).min().unwrap_or(len)))
    }
}
