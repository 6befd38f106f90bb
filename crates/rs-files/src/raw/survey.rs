//! Raw shards as a source for the [scan](crate::scan): what was wrong, and what is in doubt.

use std::hash::Hasher;
use std::ops::Range;

use anyhow::Result;
use rs_core::{Error, Layout, Reach, ReedSolomon, Report};
use twox_hash::XxHash3_64;

use super::length;
use super::shards::Reading;
use super::zeros::{self, Decoded, Watch};
use crate::outcome::{FileState, Outcome, Shards};
use crate::problem::{Problem, Remedy};
use crate::runner::Phase;
use crate::scan::{self, Block, MAX_STRIPE_LEN, Run, Source, Stripe, Verdict};

const MAX_WINDOW: usize = 256 << 10;

pub struct Survey {
    pub outcome: Outcome,
    /// How many bytes the decoder changed; `u64::MAX` if the parity disagreed beyond its reach.
    pub wrong_bytes: u64,
    /// Each shard as it was read, and as it should be.
    pub received: Vec<Fingerprint>,
    pub mended: Vec<Fingerprint>,
    /// For each shard, whether a wrong byte of it is not zero.
    pub has_junk: Vec<bool>,
    /// Whether data that is to be written was rebuilt with no parity to spare.
    pub is_blind: bool,
    pub zeros: Watch,
    /// The shards that hold zeros where the parity first disagreed beyond reach.
    pub suspects: Option<Vec<usize>>,
}

/// Stands for the content of a shard.
#[derive(Clone, Default)]
pub struct Fingerprint {
    hasher: XxHash3_64,
    first: Option<u8>,
    is_varied: bool,
}

impl Fingerprint {
    fn add(&mut self, bytes: &[u8]) {
        self.hasher.write(bytes);
        if let Some(&byte) = bytes.first().filter(|_| !self.is_varied) {
            self.is_varied =
                *self.first.get_or_insert(byte) != byte || bytes[1..] != bytes[..bytes.len() - 1];
        }
    }

    /// The one byte that fills the shard, if there is one.
    pub fn filler(&self) -> Option<u8> {
        self.first.filter(|_| !self.is_varied)
    }
}

impl PartialEq for Fingerprint {
    fn eq(&self, other: &Self) -> bool {
        self.hasher.finish() == other.hasher.finish()
    }
}

/// Hands each mended window to `sink`, with its offset.
pub fn run(reading: &Reading, phase: Phase, sink: impl FnMut(u64, &[Block])) -> Result<Survey> {
    pass(reading, phase, None, sink)
}

/// The survey of another reading, if that is repairable with fewer than `limit` wrong bytes and no
/// doubt. A wrong guess fails in the first window that is not all zeros, so this is quick.
pub fn trial(reading: &Reading, limit: u64) -> Option<Survey> {
    let survey = pass(reading, Phase::Comparing, Some(limit), |_, _| {}).ok()?;
    (!survey.has_failed(limit)).then_some(survey)
}

fn pass(
    reading: &Reading,
    phase: Phase,
    limit: Option<u64>,
    mut sink: impl FnMut(u64, &[Block]),
) -> Result<Survey> {
    let (code, total, len) = (reading.code()?, reading.files.len(), reading.shard_len());
    let mut outcome = Outcome::of_shards(Shards {
        data_shards: code.data_shards(),
        parity_shards: code.parity_shards(),
        layout: reading.layout,
        shard_len: len,
        content: None,
    });
    for (index, file) in reading.files.iter().enumerate() {
        let mut shard =
            FileState::new(index, file.path.clone(), reading.medium(index).map(|m| m.len()), len);
        shard.is_excused = file.path.is_none() || reading.is_padded(index);
        outcome.files.push(shard);
        outcome
            .failures
            .extend(file.failure.clone().filter(|_| !reading.distrusted.contains(&index)));
    }
    outcome.require_shards(reading.present().count());
    let survey = Survey {
        outcome,
        wrong_bytes: 0,
        received: vec![Fingerprint::default(); total],
        mended: vec![Fingerprint::default(); total],
        has_junk: vec![false; total],
        is_blind: false,
        zeros: Watch::new(total),
        suspects: None,
    };

    // Windows are of even size, since a short last one would starve the joint view of columns.
    let extent = len.saturating_sub(reading.skip);
    let windows = extent.div_ceil(MAX_WINDOW.min(MAX_STRIPE_LEN / total) as u64);
    let window_len = extent.div_ceil(windows.max(1));
    let mut source =
        Windows { reading, code, extent, window_len, limit, survey, before: Vec::new() };
    if source.survey.outcome.hopeless.is_none() {
        scan::run(&mut source, phase, reading.runner, |Stripe { number, blocks }, _| {
            sink(reading.skip + number * window_len, blocks);
            Ok(())
        })?;
        let outcome = &mut source.survey.outcome;
        outcome.hopeless = length::disagreement(reading).or(outcome.hopeless.take());
    }
    let mut survey = source.survey;
    for shard in &mut survey.outcome.files {
        // Where the padding turned out to be wrong, the shard was cut short after all.
        let corrupt_to = shard.corrupt.as_slice().last().map(|range| range.end);
        shard.is_excused &= corrupt_to <= shard.len;
    }
    scan::conclude(&mut survey.outcome, reading.present().map(|(_, file)| file));
    Ok(survey)
}

impl Survey {
    fn has_failed(&self, limit: u64) -> bool {
        self.wrong_bytes >= limit || self.outcome.hopeless.is_some() || self.zeros.doubt.is_some()
    }
}

struct Windows<'a> {
    reading: &'a Reading<'a>,
    code: ReedSolomon,
    extent: u64,
    window_len: u64,
    /// Set for a trial, which stops once it has failed.
    limit: Option<u64>,
    survey: Survey,
    /// The window as it was read, if it has needed mending.
    before: Vec<Block>,
}

impl Source for Windows<'_> {
    fn extent(&self) -> u64 {
        self.extent
    }

    fn read(&mut self, number: u64, blocks: &mut Vec<Block>) -> Option<Range<u64>> {
        if self.limit.is_some_and(|limit| self.survey.has_failed(limit)) {
            return None;
        }
        let start = number * self.window_len;
        let (offset, width) = (self.reading.skip + start, self.window_len.min(self.extent - start));
        blocks.resize_with(self.reading.files.len(), Block::default);
        for (index, block) in blocks.iter_mut().enumerate() {
            block.read(self.reading.medium(index), offset, width as usize);
            block.gaps.note_in(&mut self.survey.outcome.files[index], offset);
            self.survey.received[index].add(&block.bytes[..block.gaps.end]);
            if self.reading.is_padded(index) {
                block.gaps.end = block.bytes.len();
            }
        }
        Some(start..start + width)
    }

    fn mend(&mut self, number: u64, blocks: &mut [Block]) -> Verdict {
        let (offset, width) = (self.reading.skip + number * self.window_len, blocks[0].bytes.len());
        let mut verdict = Verdict::Proven;
        let runs = Run::all(blocks, width);
        let is_clean = |run: &Run| {
            run.missing.is_empty()
                && run.locate(&self.code, blocks).is_ok_and(|report| {
                    report.corrupt_shards().is_empty() && report.spare_checks() > 0
                })
        };
        if !runs.iter().all(is_clean) {
            self.before.resize_with(blocks.len(), Block::default);
            let pairs = self.before.iter_mut().zip(&*blocks);
            pairs.for_each(|(copy, block)| copy.bytes.clone_from(&block.bytes));
            verdict = Verdict::Unproven;
            for run in &runs {
                match run.decode(&self.code, blocks) {
                    Ok(report) => self.note_mended(offset, run, blocks, &report),
                    Err(error) => {
                        self.note_lost(offset, run, blocks, &error);
                        verdict = Verdict::Lost;
                    }
                }
            }
        }
        self.survey.mended.iter_mut().zip(&*blocks).for_each(|(all, block)| all.add(&block.bytes));
        verdict
    }
}

impl Windows<'_> {
    fn note_mended(&mut self, offset: u64, run: &Run, after: &[Block], report: &Report) {
        let (survey, before) = (&mut self.survey, &self.before[..]);
        let (outcome, blamed, spare) =
            (&mut survey.outcome, report.corrupt_shards(), report.spare_checks());
        let mut wanted =
            run.missing.iter().filter(|&&shard| self.reading.files[shard].path.is_some());
        let first_wanted = wanted.next().filter(|_| spare == 0);
        let is_blind = first_wanted.is_some_and(|&shard| shard < self.code.data_shards());
        if spare == 0 {
            outcome.unchecked.push_at(offset, run.columns.clone());
        }
        // A column in which every check went on finding the errors has none left to confirm them.
        let errors = |at: usize| {
            blamed.iter().filter(|&&i| before[i].bytes[at] != after[i].bytes[at]).count()
        };
        outcome.unconfirmed = outcome.unconfirmed
            || first_wanted.is_some()
            || spare > 0
                && 2 * blamed.len() >= spare
                && run.columns.clone().any(|at| 2 * errors(at) >= spare);
        outcome.joint |= report.used_joint_view();
        for damage in report.damage() {
            let start = offset + run.columns.start as u64;
            outcome.files[damage.shard].corrupt.push_at(start, damage.span.clone());
            survey.wrong_bytes = survey.wrong_bytes.saturating_add(damage.symbols as u64);
            let [read, right] = [before, after]
                .map(|all| &all[damage.shard].bytes[run.columns.start..][damage.span.clone()]);
            let is_junk = |(read, right): (&u8, &u8)| read != right && *read != 0;
            let has_junk = &mut survey.has_junk[damage.shard];
            *has_junk = *has_junk || read.iter().zip(right).any(is_junk);
        }
        survey.is_blind |= is_blind;
        survey.zeros.observe(&self.code, &Decoded { offset, run, before, after, blamed, is_blind });
    }

    fn note_lost(&mut self, offset: u64, run: &Run, blocks: &[Block], error: &Error) {
        let survey = &mut self.survey;
        survey.outcome.lost.push_at(offset, run.columns.clone());
        let Some(spare) = self.code.parity_shards().checked_sub(run.missing.len()) else {
            let cause = "too many shards are missing, short or unreadable in the same place";
            survey.outcome.hopeless.get_or_insert_with(|| Problem::new(cause));
            return;
        };
        survey.outcome.hopeless.get_or_insert_with(|| disagreement(&self.code, spare));
        survey.wrong_bytes = u64::MAX;
        if let Error::Uncorrectable { column, .. } | Error::NeedsJointReach { column, .. } = error {
            let column = run.columns.start + column;
            survey.suspects.get_or_insert_with(|| zeros::suspects(run, blocks, column));
        }
    }
}

fn disagreement(code: &ReedSolomon, spare: usize) -> Problem {
    let is_isal = code.layout() == Some(Layout::IsalRs);
    let may_go_further = code.reach() != Reach::Joint && (spare > 2 || spare > 1 && is_isal);
    let limit = if spare == 1 {
        "one spare shard can show that but not say which is wrong"
    } else if may_go_further && is_isal {
        "in this layout only a joint decoding can say which are wrong"
    } else {
        "too many are wrong to tell which"
    };
    let mut problem = Problem::new(format!(
        "the shards disagree with their parity, and {limit}. Check their shape and their order too"
    ));
    problem.remedies.extend(may_go_further.then_some(Remedy::Joint));
    problem.with(Remedy::Distrust { shards: Vec::new() })
}
