//! A set as a source for the [scan](crate::scan): what was wrong with each file, and the file's hash.

use std::ops::Range;

use anyhow::Result;

use super::discover::{Gathered, Member, Standing};
use super::format::{CHECKSUM_LEN, Checksum, HEADER_LEN, Header, Set};
use super::stray::Stray;
use super::stripe::{self, Codec, Condition, Effort};
use crate::outcome::{Content, FileState, Ignored, Outcome, Ranges, Shards};
use crate::problem::Problem;
use crate::runner::{Phase, Runner};
use crate::scan::{self, Block, Source, Stripe, Verdict};

/// An outcome that says only which set it is about.
pub fn about(set: Set) -> Outcome {
    Outcome::of_shards(Shards {
        data_shards: set.data_shards,
        parity_shards: set.parity_shards,
        layout: set.layout,
        shard_len: set.shard_len(),
        content: Some(Content { id: set.id, len: set.file_len, hash: set.hash }),
    })
}

/// Scans a set as its disks hold it, and keeps only the outcome.
pub fn check(shards: &Gathered, runner: &Runner) -> Result<Outcome> {
    shards.files().for_each(|file| file.forget_cache(runner));
    survey(shards, (Phase::Checking, runner), Effort::Full, |_| Ok(()))
}

/// Hands each mended stripe to `sink` until one is lost, or all of them if it is to salvage. What
/// `sink` got is the file only if the outcome is not hopeless.
pub fn survey(
    shards: &Gathered,
    (phase, runner): (Phase, &Runner),
    effort: Effort,
    mut sink: impl FnMut(Stripe) -> Result<()>,
) -> Result<Outcome> {
    let set = shards.set;
    let mut source = Stripes {
        set,
        codec: Codec::new(set)?,
        effort,
        readers: shards.members.iter().map(|member| Reader::new(member, set)).collect(),
        scratch: Block::default(),
        unconfirmed: Ranges::default(),
    };
    let (mut hasher, mut is_whole) = (blake3::Hasher::new(), true);
    source.readers.iter_mut().for_each(|reader| reader.check_header(0, set));
    let coverage = scan::run(&mut source, phase, runner, |stripe, verdict| {
        is_whole &= verdict != Verdict::Lost;
        if is_whole {
            let content = stripe::content(&set, stripe.number, stripe.blocks);
            content.for_each(|part| _ = hasher.update(part));
        }
        if is_whole || effort == Effort::Salvage { sink(stripe) } else { Ok(()) }
    })?;
    source.readers.iter_mut().for_each(|reader| reader.check_header(set.trailer_offset(), set));

    let mut outcome = Outcome { name: shards.name.clone(), ..about(set) };
    let is_restored = !coverage.is_lost && hasher.finalize() == set.hash;
    if !is_restored {
        let cause = if coverage.is_lost {
            "too many shards are damaged in the same place"
        } else {
            "the decoded file does not match its BLAKE3 hash"
        };
        outcome.hopeless = Some(Problem::new(cause));
        outcome.lost =
            if effort == Effort::Salvage { source.unconfirmed } else { coverage.unproven };
        if effort == Effort::Salvage && outcome.lost.is_empty() {
            outcome.lost.push(0..set.file_len);
        }
    }
    outcome.require_shards(shards.present());
    let own = source.readers.into_iter().filter(|r| r.member.standing != Standing::Lent);
    outcome.files = own.map(|reader| reader.finish(is_restored)).collect();
    list_absentees(shards, &mut outcome);
    scan::conclude(&mut outcome, shards.files());
    // Any file at all may be a renamed shard.
    if let Some(cause) = &outcome.hopeless
        && let Some(stray) = shards.strays.iter().find(|stray| stray.is_inaccessible())
    {
        let cause = format!("cannot read {}; without it, {cause}", stray.describe());
        outcome.error.get_or_insert(Problem::new(cause));
    }
    Ok(outcome)
}

/// Adds the missing shards, the disks that failed and the files that were ignored.
fn list_absentees(shards: &Gathered, outcome: &mut Outcome) {
    outcome.failures.extend(shards.unlisted.iter().map(|folder| folder.describe()));
    let mut strays: Vec<&Stray> = shards.strays.iter().collect();
    for index in 0..shards.set.total_shards() {
        let is_named = |stray: &Stray| shards.index_in_name(&stray.path) == Some(index);
        let mut path = None;
        for stray in strays.extract_if(.., |stray| stray.is_inaccessible() && is_named(stray)) {
            outcome.failures.push(format!("cannot read {}", stray.describe()));
            path = Some(stray.path.clone());
        }
        if outcome.files.iter().all(|shard| shard.index != index) {
            let listed = strays.iter().position(|stray| stray.is_absent() && is_named(stray));
            let path = listed.map(|position| strays.remove(position).path.clone()).or(path);
            outcome.files.push(FileState::new(index, path, None, shards.set.shard_len()));
        }
    }
    outcome.files.sort_by_key(|shard| shard.index);
    let ignored = |stray: &Stray| Ignored { path: stray.path.clone(), reason: stray.reason() };
    outcome.ignored = strays.into_iter().map(ignored).collect();
}

struct Stripes<'a> {
    set: Set,
    codec: Codec,
    effort: Effort,
    readers: Vec<Reader<'a>>,
    scratch: Block,
    /// The parts of the file that only its hash can vouch for.
    unconfirmed: Ranges,
}

impl Source for Stripes<'_> {
    fn extent(&self) -> u64 {
        self.set.file_len
    }

    fn read(&mut self, number: u64, records: &mut Vec<Block>) -> Option<Range<u64>> {
        let (offset, width) = (self.set.block_offset(number), self.set.block_len_in(number));
        // The files bound the work, whatever length the header claims.
        if self.readers.iter().all(|reader| reader.member.file.len() <= offset) {
            self.unconfirmed.push(self.set.file_range(number).start..self.set.file_len);
            return None;
        }
        self.codec.reset(number, width, records);
        for reader in &mut self.readers {
            let (index, record) = (reader.member.index, &mut self.scratch);
            record.read(Some(&reader.member.file), offset, width + CHECKSUM_LEN);
            record.gaps.note_in(&mut reader.found, offset);
            reader.was_readable = record.gaps.unreadable.is_empty();
            reader.condition = self.codec.judge(index, record);
            reader.checksum = stripe::stored_checksum(record);
            self.codec.offer(index, &mut records[index], record, reader.condition);
        }
        Some(self.set.file_range(number))
    }

    fn mend(&mut self, number: u64, records: &mut [Block]) -> Verdict {
        let verdict = self.codec.mend(records, self.effort);
        if verdict != Verdict::Proven {
            self.codec.unconfirmed().for_each(|range| self.unconfirmed.push(range));
        }
        if verdict == Verdict::Lost && self.effort == Effort::Full {
            self.effort = Effort::Least;
        }
        for reader in &mut self.readers {
            let truth = &records[reader.member.index];
            reader.note_damage(self.set.block_offset(number), truth, verdict, &mut self.scratch);
        }
        verdict
    }
}

/// Keeps one shard file's account.
struct Reader<'a> {
    member: &'a Member,
    found: FileState,
    /// The corrupt ranges, with no reliance on a decoding that the hash has yet to confirm.
    surely_corrupt: Ranges,
    /// Of the record read last.
    condition: Condition,
    checksum: Checksum,
    was_readable: bool,
}

impl<'a> Reader<'a> {
    fn new(member: &'a Member, set: Set) -> Self {
        let (path, len) = (member.path().into(), member.file.len());
        Self {
            found: FileState::new(member.index, Some(path), Some(len), set.shard_len()),
            member,
            surely_corrupt: Ranges::default(),
            condition: Condition::Absent,
            checksum: Checksum::default(),
            was_readable: true,
        }
    }

    fn check_header(&mut self, offset: u64, set: Set) {
        let truth = Header { set, index: self.member.index }.to_bytes();
        if let Some(span) = self.compare(offset, &truth, &mut [0; HEADER_LEN]) {
            self.found.corrupt.push(span.clone());
            self.surely_corrupt.push(span);
        }
    }

    /// Says where the record read last was wrong: to the byte, if its stripe was mended.
    fn note_damage(&mut self, offset: u64, mended: &Block, verdict: Verdict, scratch: &mut Block) {
        let truth = (verdict != Verdict::Lost).then_some(mended);
        let is_right = self.condition == Condition::Sound
            && truth.is_none_or(|truth| stripe::stored_checksum(truth) == self.checksum);
        // Bad sectors are on record already, and reading them again is slow and wears the disk.
        if is_right || !self.was_readable {
            return;
        }
        let end = self.member.file.len().min(offset + mended.bytes.len() as u64);
        let has_failed = matches!(self.condition, Condition::Failed | Condition::BadChecksum);
        let whole = offset..if has_failed { end } else { offset };
        // A record that failed and now reads well is reported too: the disk is not to be trusted.
        let span = truth.and_then(|truth| self.compare(offset, &truth.bytes, &mut scratch.bytes));
        let span = span.unwrap_or(whole.clone());
        self.found.corrupt.push(span.clone());
        self.surely_corrupt.push(if verdict == Verdict::Proven { span } else { whole });
    }

    /// The span in which the file differs from `truth`.
    fn compare(&mut self, offset: u64, truth: &[u8], buffer: &mut [u8]) -> Option<Range<u64>> {
        let gaps = self.member.file.read_at(offset, buffer);
        gaps.note_in(&mut self.found, offset);
        let mut wrong = (0..gaps.end).filter(|&at| buffer[at] != truth[at] && !gaps.contains(at));
        let first = wrong.next()?;
        Some(offset + first as u64..offset + wrong.next_back().unwrap_or(first) as u64 + 1)
    }

    fn finish(self, is_restored: bool) -> FileState {
        if is_restored {
            self.found
        } else {
            FileState { corrupt: self.surely_corrupt, ..self.found }
        }
    }
}
