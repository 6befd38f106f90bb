//! One stripe in memory: encoding it, judging its blocks, and mending them.

use anyhow::Result;
use itertools::Itertools;
use rs_core::{Reach, ReedSolomon};

use crate::format::{CHECKSUM_LEN, Checksum, Digest, Set};
use crate::medium::Gaps;

/// The most choices of erasures to try on one stripe: all of them for seven bad blocks in 10+4.
const MAX_TRIALS: usize = 128;
/// A wrong block's checksum matches in this many bytes about once in 2^34.
const NEAR_MATCH: usize = 5;

/// A block followed by its checksum, as in a shard file. The codec sees only the block.
#[derive(Clone, Default)]
pub struct Record(Vec<u8>);

impl Record {
    pub fn resize(&mut self, block_len: usize) {
        self.0.resize(block_len + CHECKSUM_LEN, 0);
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }

    pub fn stored_checksum(&self) -> Checksum {
        *self.0.last_chunk().expect("a record ends in a checksum")
    }
}

impl AsRef<[u8]> for Record {
    fn as_ref(&self) -> &[u8] {
        &self.0[..self.0.len() - CHECKSUM_LEN]
    }
}

impl AsMut<[u8]> for Record {
    fn as_mut(&mut self) -> &mut [u8] {
        let len = self.0.len() - CHECKSUM_LEN;
        &mut self.0[..len]
    }
}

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
    fn is_trusted(self) -> bool {
        self >= Self::BadChecksum
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// At least k blocks match their checksums and agree, and those determine the rest.
    Proven,
    /// The best decoding found. Only the file's hash can confirm it.
    Unproven,
    Lost,
}

pub struct Stripe {
    set: Set,
    code: ReedSolomon,
    number: u64,
    pub records: Vec<Record>,
    conditions: Vec<Condition>,
}

impl Stripe {
    pub fn new(set: Set) -> Result<Self> {
        // The file's hash has the last word, so the decoder may reach as far as it can.
        let code = ReedSolomon::with_layout(set.data_shards, set.parity_shards, set.layout)?
            .with_reach(Reach::Joint);
        let total = code.total_shards();
        let (records, conditions) =
            (vec![Record::default(); total], vec![Condition::Absent; total]);
        Ok(Self { set, code, number: 0, records, conditions })
    }

    /// Turns to another stripe, with every block absent.
    pub fn reset(&mut self, number: u64, block_len: usize) {
        self.number = number;
        self.records.iter_mut().for_each(|record| record.resize(block_len));
        self.conditions.fill(Condition::Absent);
    }

    /// Fills every record from this stripe's part of the file.
    pub fn encode(&mut self, number: u64, content: &[u8]) -> Result<()> {
        self.reset(number, self.code.shard_len(content.len()));
        let (data, parity) = self.records.split_at_mut(self.set.data_shards);
        self.code.split(content, data)?;
        self.code.encode(data, parity)?;
        (0..self.records.len()).for_each(|index| self.seal(index));
        Ok(())
    }

    /// This stripe's part of the file, without the padding.
    pub fn content(&self) -> impl Iterator<Item = &[u8]> {
        let range = self.set.file_range(self.number);
        let mut left = (range.end - range.start) as usize;
        self.records[..self.set.data_shards].iter().map(move |record| {
            let len = left.min(record.as_ref().len());
            left -= len;
            &record.as_ref()[..len]
        })
    }

    pub fn judge(&self, index: usize, record: &Record, gaps: &Gaps) -> Condition {
        let unreadable: usize = gaps.unreadable.iter().map(|range| range.len()).sum();
        if gaps.end == unreadable {
            return Condition::Absent;
        }
        match self.matching_bytes(index, record) {
            CHECKSUM_LEN => Condition::Sound,
            NEAR_MATCH.. => Condition::BadChecksum,
            _ if gaps.end - unreadable < record.0.len() => Condition::Partial,
            _ => Condition::Failed,
        }
    }

    /// Swaps `record` in if it is the best copy of its block so far.
    pub fn offer(&mut self, index: usize, record: &mut Record, condition: Condition) {
        if condition > self.conditions[index] {
            std::mem::swap(&mut self.records[index], record);
            self.conditions[index] = condition;
        }
    }

    /// Makes every record what it should be. Without `thorough`, gives up sooner.
    pub fn mend(&mut self, thorough: bool) -> Outcome {
        let mut missing = self.indexes(|condition| !condition.is_trusted());
        // Spare parity is checked even so: a block can go wrong before its checksum is taken.
        let mut outcome = match self.code.correct(&mut self.records, &missing) {
            Ok(report) if report.corrupt_shards().is_empty() => Outcome::Proven,
            Ok(_) => Outcome::Unproven,
            Err(_) => self.search(if thorough { MAX_TRIALS } else { 1 }),
        };
        // Blocks that pass their checksums disagree, and none can be blamed. Try the first k.
        if outcome == Outcome::Lost && missing.len() < self.set.parity_shards {
            missing.extend(&self.indexes(Condition::is_trusted)[self.set.data_shards..]);
            if self.code.recover(&mut self.records, &missing).is_ok() {
                outcome = Outcome::Unproven;
            }
        }
        for index in 0..self.records.len() {
            if outcome == Outcome::Unproven || self.conditions[index] != Condition::Sound {
                self.seal(index);
            }
        }
        outcome
    }

    /// Too many blocks failed to erase them all. Most of their bytes may still be right, so this
    /// leaves them in for Berlekamp-Welch. A block that is wrong throughout costs two checks that
    /// way and only one as an erasure, so it then erases each choice of them in turn.
    fn search(&mut self, trials: usize) -> Outcome {
        let absent = self.indexes(|condition| condition == Condition::Absent);
        let Some(spare) = self.set.parity_shards.checked_sub(absent.len()) else {
            return Outcome::Lost;
        };
        let partial = self.indexes(|condition| condition == Condition::Partial);
        let doubtful = self.indexes(|c| matches!(c, Condition::Partial | Condition::Failed));
        let choices = (1..=spare).flat_map(|count| doubtful.iter().copied().combinations(count));
        let choices = [Vec::new(), partial].into_iter().chain(choices).unique().take(trials);

        let received = self.records.clone();
        let mut best: Option<(usize, Vec<usize>)> = None;
        for erased in choices {
            let missing = [&absent[..], &erased].concat();
            let Ok(report) = self.code.correct(&mut self.records, &missing) else { continue };
            let confirmed = (0..self.records.len())
                .filter(|&index| self.matching_bytes(index, &self.records[index]) >= NEAR_MATCH)
                .count();
            let (blamed, checked) = (report.corrupt_shards(), report.spare_checks() > 0);
            let blames_trusted = blamed.iter().any(|&index| self.conditions[index].is_trusted());
            if confirmed >= self.set.data_shards {
                return if blames_trusted { Outcome::Unproven } else { Outcome::Proven };
            }
            if checked && blamed.is_empty() {
                return Outcome::Unproven;
            }
            // With no check left, any choice of erasures decodes; that says nothing for it.
            let is_credible = (checked || erased.is_empty()) && !blames_trusted;
            if is_credible && best.as_ref().is_none_or(|(most, _)| confirmed > *most) {
                best = Some((confirmed, missing));
            }
            for (record, received) in self.records.iter_mut().zip(&received) {
                record.0.copy_from_slice(&received.0);
            }
        }
        match best.map(|(_, missing)| self.code.correct(&mut self.records, &missing)) {
            Some(Ok(_)) => Outcome::Unproven,
            _ => Outcome::Lost,
        }
    }

    fn indexes(&self, wanted: impl Fn(Condition) -> bool) -> Vec<usize> {
        self.conditions.iter().copied().positions(wanted).collect()
    }

    fn checksum(&self, index: usize, record: &Record) -> Checksum {
        self.set.checksum(index, self.number, Digest::of(record.as_ref()))
    }

    fn matching_bytes(&self, index: usize, record: &Record) -> usize {
        let pairs = self.checksum(index, record).into_iter().zip(record.stored_checksum());
        pairs.filter(|(computed, stored)| computed == stored).count()
    }

    fn seal(&mut self, index: usize) {
        let checksum = self.checksum(index, &self.records[index]);
        *self.records[index].0.last_chunk_mut().expect("a record ends in a checksum") = checksum;
    }
}
