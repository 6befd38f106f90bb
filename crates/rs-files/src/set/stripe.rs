//! One stripe in memory: encoding it, judging its blocks, and mending them.
//!
//! Each [`Block`] here holds a whole record: a block and then its checksum, as in a shard file.

use std::ops::Range;

use anyhow::Result;
use itertools::Itertools;
use rs_core::{Codec as _, Reach, ReedSolomon};

use super::format::{CHECKSUM_LEN, Checksum, Digest, Set};
use crate::disk::medium::Gaps;
use crate::scan::{self, Block, Run, Verdict};

/// The most choices of erasures to try on one stripe: all of them for seven bad blocks in 10+4.
const MAX_TRIALS: usize = 128;
/// A wrong block's checksum matches in this many bytes about once in 2^34.
const NEAR_MATCH: usize = 5;
/// How many columns of a lost stripe are salvaged, or given up, together.
const SALVAGE_WIDTH: usize = 512;

/// What is known of a record, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    Absent,
    /// Cut short or unreadable in part.
    Partial,
    Failed,
    /// The checksum is so nearly right that the damage must be in it, and not in the block.
    BadChecksum,
    Sound,
}

impl Condition {
    pub fn is_trusted(self) -> bool {
        self >= Self::BadChecksum
    }
}

/// How hard to try on a stripe with more than m bad blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Only what the bound promises, for when the file is lost already.
    Least,
    Full,
    /// As `Full`, and then whatever parts of a lost stripe will decode.
    Salvage,
}

pub fn stored_checksum(record: &Block) -> Checksum {
    *record.bytes.last_chunk().expect("a record ends in a checksum")
}

pub fn is_near(a: &[u8], b: &[u8]) -> bool {
    a.iter().zip(b).filter(|(a, b)| a == b).count() >= NEAR_MATCH
}

/// The part of the file that each data block of a stripe holds.
pub fn file_ranges(set: &Set, number: u64) -> impl Iterator<Item = Range<u64>> + use<> {
    let (Range { start, end }, len) = (set.file_range(number), set.block_len_in(number) as u64);
    (0..set.data_shards as u64)
        .map(move |i| end.min(start + i * len)..end.min(start + (i + 1) * len))
}

/// A stripe's part of the file, without the padding.
pub fn content<'a>(set: &Set, number: u64, records: &'a [Block]) -> impl Iterator<Item = &'a [u8]> {
    let pairs = file_ranges(set, number).zip(records);
    pairs.map(|(range, record)| &record.bytes[..(range.end - range.start) as usize])
}

pub struct Codec {
    set: Set,
    code: ReedSolomon,
    number: u64,
    /// The length of a block without its checksum.
    width: usize,
    conditions: Vec<Condition>,
}

impl Codec {
    pub fn new(set: Set) -> Result<Self> {
        // The file's hash has the last word, so the decoder may reach as far as it can.
        let code =
            scan::code(set.data_shards, set.parity_shards, set.layout)?.with_reach(Reach::Joint);
        let conditions = vec![Condition::Absent; code.total_shards()];
        Ok(Self { set, code, number: 0, width: 0, conditions })
    }

    /// Turns to another stripe, with every block absent.
    pub fn reset(&mut self, number: u64, width: usize, records: &mut Vec<Block>) {
        (self.number, self.width) = (number, width);
        records.resize_with(self.conditions.len(), Block::default);
        records.iter_mut().for_each(|record| record.read(None, 0, width + CHECKSUM_LEN));
        self.conditions.fill(Condition::Absent);
    }

    /// Fills every record from this stripe's part of the file.
    pub fn encode(&mut self, number: u64, content: &[u8], records: &mut Vec<Block>) -> Result<()> {
        self.reset(number, self.code.shard_len(content.len()), records);
        let mut blocks = records.iter_mut().map(|r| &mut r.bytes[..self.width]).collect_vec();
        let (data, parity) = blocks.split_at_mut(self.set.data_shards);
        self.code.split(content, data)?;
        self.code.encode(data, parity)?;
        records.iter_mut().enumerate().for_each(|(index, record)| self.seal(index, record));
        Ok(())
    }

    pub fn judge(&self, index: usize, record: &Block) -> Condition {
        if record.gaps.filled() == 0 {
            return Condition::Absent;
        }
        match (self.checksum(index, record), stored_checksum(record)) {
            (computed, stored) if computed == stored => Condition::Sound,
            (computed, stored) if is_near(&computed, &stored) => Condition::BadChecksum,
            _ if record.gaps.filled() < record.bytes.len() => Condition::Partial,
            _ => Condition::Failed,
        }
    }

    /// Makes the most of a `copy` of a record and the best so far. Leaves anything in `copy`.
    pub fn offer(&mut self, index: usize, best: &mut Block, copy: &mut Block, judged: Condition) {
        let (held, least) = (self.conditions[index], self.conditions[index].min(judged));
        if judged > held {
            std::mem::swap(best, copy);
            self.conditions[index] = judged;
        }
        if least == Condition::Partial && !self.conditions[index].is_trusted() {
            // The bytes that a partial copy has are under no suspicion, unlike a failed one's.
            copy.fill_from(best);
            let merged = self.judge(index, copy);
            if merged.is_trusted() || self.conditions[index] == Condition::Partial {
                std::mem::swap(best, copy);
                self.conditions[index] = merged;
            }
        }
        if self.conditions[index].is_trusted() {
            best.gaps = Gaps { end: best.bytes.len(), unreadable: Vec::new() };
        }
    }

    /// Makes every record what it should be, unless the stripe is lost.
    pub fn mend(&mut self, records: &mut [Block], effort: Effort) -> Verdict {
        let mut whole = Run { columns: 0..self.width, missing: self.indexes(|c| !c.is_trusted()) };
        let had_enough = whole.missing.len() <= self.set.parity_shards;
        // Spare parity is checked even so: a block can go wrong before its checksum is taken.
        let mut verdict = match whole.decode(&self.code, records) {
            Ok(report) if report.corrupt_shards().is_empty() => Verdict::Proven,
            Ok(_) => Verdict::Unproven,
            Err(_) => self.search(records, if effort == Effort::Least { 1 } else { MAX_TRIALS }),
        };
        // Blocks that pass their checksums disagree, and none can be blamed. Try the first k.
        if verdict == Verdict::Lost && had_enough {
            whole.missing.extend(&self.indexes(Condition::is_trusted)[self.set.data_shards..]);
            if whole.decode(&self.code, records).is_ok() {
                verdict = Verdict::Unproven;
            }
        }
        if verdict == Verdict::Lost && effort == Effort::Salvage {
            self.salvage(records);
        }
        for (index, record) in records.iter_mut().enumerate() {
            if verdict != Verdict::Proven {
                // Where k trusted blocks were not enough, the checksums have shown that they lie.
                let is_confirmed = !had_enough && self.is_confirmed(index, record);
                self.conditions[index] =
                    if is_confirmed { Condition::BadChecksum } else { Condition::Failed };
            }
            if verdict != Verdict::Lost && self.conditions[index] != Condition::Sound {
                self.seal(index, record);
            }
        }
        verdict
    }

    /// The parts of the file that no checksum vouches for, in a mended stripe that is not proven.
    pub fn unconfirmed(&self) -> impl Iterator<Item = Range<u64>> {
        let pairs = file_ranges(&self.set, self.number).zip(&self.conditions);
        pairs.filter(|(_, condition)| !condition.is_trusted()).map(|(range, _)| range)
    }

    /// Too many blocks failed to erase them all. Most of their bytes may still be right, so the first
    /// trial erases only the gaps and leaves the rest to Berlekamp-Welch. That is right wherever
    /// 2·wrong + missing ≤ m, so only more matching checksums can overrule it.
    ///
    /// A block that is wrong throughout costs two checks that way and only one as an erasure, so the
    /// later trials erase each choice of blocks in turn.
    fn search(&self, records: &mut [Block], trials: usize) -> Verdict {
        let absent = self.indexes(|condition| condition == Condition::Absent);
        let Some(spare) = self.set.parity_shards.checked_sub(absent.len()) else {
            return Verdict::Lost;
        };
        let partial = self.indexes(|condition| condition == Condition::Partial);
        let doubtful = self.indexes(|c| matches!(c, Condition::Partial | Condition::Failed));
        // `None` reads the gaps as zeros, which is what many files hold.
        let as_zeros = (!partial.is_empty()).then_some(None);
        let choices = (1..=spare).flat_map(|count| doubtful.iter().copied().combinations(count));
        let choices =
            [Some(Vec::new()), Some(partial)].into_iter().chain(as_zeros).chain(choices.map(Some));

        let received = records.to_vec();
        let mut best: Option<((usize, bool), Vec<Block>)> = None;
        for (trial, erased) in choices.unique().take(trials).enumerate() {
            let lost = match &erased {
                Some(erased) => scan::lost(records, erased, self.width),
                None => absent.iter().map(|&index| (index, 0..self.width)).collect(),
            };
            let mut blocks = records.iter_mut().map(|it| &mut it.bytes[..self.width]).collect_vec();
            let Ok(report) = self.code.correct_ranges(&mut blocks, &lost) else { continue };
            let (is_checked, blamed) = (report.spare_checks() > 0, report.corrupt_shards());
            let pairs = records.iter().enumerate();
            let confirmed = pairs.filter(|(index, r)| self.is_confirmed(*index, r)).count();
            let blames_trusted = blamed.iter().any(|&at| self.conditions[at].is_trusted());
            if confirmed >= self.set.data_shards {
                return if blames_trusted { Verdict::Unproven } else { Verdict::Proven };
            }
            let score = (confirmed, trial == 0 && !report.used_joint_view());
            if is_checked && blamed.is_empty() && best.as_ref().is_none_or(|b| b.0 <= score) {
                return Verdict::Unproven;
            }
            // With no check left, any choice of erasures decodes; that says nothing for it.
            let is_credible = is_checked || erased.is_none_or(|erased| erased.is_empty());
            if is_credible && !blames_trusted && best.as_ref().is_none_or(|b| b.0 < score) {
                best = Some((score, records.to_vec()));
            }
            let pairs = records.iter_mut().zip(&received);
            pairs.for_each(|(record, received)| record.bytes.copy_from_slice(&received.bytes));
        }
        let Some((_, best)) = best else { return Verdict::Lost };
        records.clone_from_slice(&best);
        Verdict::Unproven
    }

    /// Decodes what columns of a lost stripe it can, but never against a block's checksum.
    fn salvage(&self, records: &mut [Block]) {
        for index in self.indexes(|condition| condition == Condition::Absent) {
            records[index].bytes.fill(0);
        }
        let (untrusted, spare) = (self.indexes(|c| !c.is_trusted()), self.set.parity_shards);
        for Run { columns, missing } in Run::all(records, self.width) {
            for start in columns.clone().step_by(SALVAGE_WIDTH).filter(|_| missing.len() <= spare) {
                let columns = start..columns.end.min(start + SALVAGE_WIDTH);
                let run = Run { columns, missing: missing.clone() };
                let report = run.locate(&self.code, records);
                if report.is_ok_and(|r| r.corrupt_shards().iter().all(|i| untrusted.contains(i))) {
                    let _ = run.decode(&self.code, records);
                }
            }
        }
    }

    fn indexes(&self, wanted: impl Fn(Condition) -> bool) -> Vec<usize> {
        self.conditions.iter().copied().positions(wanted).collect()
    }

    fn checksum(&self, index: usize, record: &Block) -> Checksum {
        self.set.checksum(index, self.number, Digest::of(&record.bytes[..self.width]))
    }

    fn is_confirmed(&self, index: usize, record: &Block) -> bool {
        is_near(&self.checksum(index, record), &stored_checksum(record))
    }

    fn seal(&self, index: usize, record: &mut Block) {
        let checksum = self.checksum(index, record);
        record.bytes[self.width..].copy_from_slice(&checksum);
    }
}
