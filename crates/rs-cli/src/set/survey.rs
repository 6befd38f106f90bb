//! A set as a source for the [scan](crate::scan): what was wrong with each file, and the file's hash.

use std::ops::Range;

use anyhow::Result;

use super::discover::{Member, Shards, Standing};
use super::stray::Stray;
use super::stripe::{self, Codec, Condition, Effort};
use crate::format::{CHECKSUM_LEN, Checksum, HEADER_LEN, Header, Set};
use crate::report::{Findings, Ignored, Ranges, Shard};
use crate::scan::{self, Block, Outcome, Source, Stripe};

/// Scans a set and keeps only the findings.
pub fn check(shards: &Shards) -> Result<Findings> {
    survey(shards, "checking", Effort::Full, |_| Ok(()))
}

/// Hands each mended stripe to `sink` until one is lost, or all of them if it is to salvage. What
/// `sink` got is the file only if the findings are not hopeless.
pub fn survey(
    shards: &Shards,
    action: &'static str,
    effort: Effort,
    mut sink: impl FnMut(Stripe) -> Result<()>,
) -> Result<Findings> {
    let set = shards.set;
    let mut source = Stripes {
        set,
        codec: Codec::new(set)?,
        effort,
        readers: shards.members.iter().map(Reader::new).collect(),
        scratch: Block::default(),
        unconfirmed: Ranges::default(),
    };
    let (mut hasher, mut is_whole) = (blake3::Hasher::new(), true);
    source.readers.iter_mut().for_each(|reader| reader.check_header(0, set));
    let coverage = scan::run(&mut source, action, |stripe, outcome| {
        is_whole &= outcome != Outcome::Lost;
        if is_whole {
            let content = stripe::content(&set, stripe.number, stripe.blocks);
            content.for_each(|part| _ = hasher.update(part));
        }
        if is_whole || effort == Effort::Salvage { sink(stripe) } else { Ok(()) }
    })?;
    source.readers.iter_mut().for_each(|reader| reader.check_header(set.trailer_offset(), set));

    let mut findings = Findings { name: shards.name.clone(), ..Findings::about(set) };
    let is_restored = !coverage.is_lost && hasher.finalize() == set.hash;
    if !is_restored {
        let cause = if coverage.is_lost {
            "too many shards are damaged in the same place"
        } else {
            "the decoded file does not match its BLAKE3 hash"
        };
        findings.hopeless = Some(cause.into());
        findings.lost =
            if effort == Effort::Salvage { source.unconfirmed } else { coverage.unproven };
        if effort == Effort::Salvage && findings.lost.is_empty() {
            findings.lost.push(0..set.file_len);
        }
    }
    findings.require_shards(shards.present());
    let own = source.readers.into_iter().filter(|r| r.member.standing != Standing::Lent);
    findings.shards = own.map(|reader| reader.finish(is_restored)).collect();
    list_absentees(shards, &mut findings);
    scan::conclude(&mut findings, shards.members.iter().map(|member| &member.file));
    // Any file at all may be a renamed shard.
    if let Some(cause) = &findings.hopeless
        && let Some(stray) = shards.strays.iter().find(|stray| stray.is_inaccessible())
    {
        findings
            .error
            .get_or_insert(format!("cannot read {}; without it, {cause}", stray.describe()));
    }
    Ok(findings)
}

/// Adds the missing shards, the disks that failed and the files that were ignored.
fn list_absentees(shards: &Shards, findings: &mut Findings) {
    findings.failures.extend(shards.unlisted.iter().map(|folder| folder.describe()));
    let mut strays: Vec<&Stray> = shards.strays.iter().collect();
    for index in 0..shards.set.total_shards() {
        let is_named = |stray: &Stray| shards.index_in_name(&stray.path) == Some(index);
        let mut path = None;
        for stray in strays.extract_if(.., |stray| stray.is_inaccessible() && is_named(stray)) {
            findings.failures.push(format!("cannot read {}", stray.describe()));
            path = Some(stray.path.clone());
        }
        if findings.shards.iter().all(|shard| shard.index != index) {
            let listed = strays.iter().position(|stray| stray.is_absent() && is_named(stray));
            let path = listed.map(|position| strays.remove(position).path.clone()).or(path);
            findings.shards.push(Shard::new(index, path, None));
        }
    }
    findings.shards.sort_by_key(|shard| shard.index);
    let ignored = |stray: &Stray| Ignored { path: stray.path.clone(), reason: stray.reason() };
    findings.ignored = strays.into_iter().map(ignored).collect();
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
            reader.found.note_unreadable(offset, &record.gaps);
            reader.was_readable = record.gaps.unreadable.is_empty();
            reader.condition = self.codec.judge(index, record);
            reader.checksum = stripe::stored_checksum(record);
            self.codec.offer(index, &mut records[index], record, reader.condition);
        }
        Some(self.set.file_range(number))
    }

    fn mend(&mut self, number: u64, records: &mut [Block]) -> Outcome {
        let outcome = self.codec.mend(records, self.effort);
        if outcome != Outcome::Proven {
            self.codec.unconfirmed().for_each(|range| self.unconfirmed.push(range));
        }
        if outcome == Outcome::Lost && self.effort == Effort::Full {
            self.effort = Effort::Least;
        }
        for reader in &mut self.readers {
            let truth = &records[reader.member.index];
            reader.note_damage(self.set.block_offset(number), truth, outcome, &mut self.scratch);
        }
        outcome
    }
}

/// Keeps one shard file's account.
struct Reader<'a> {
    member: &'a Member,
    found: Shard,
    /// The corrupt ranges, with no reliance on a decoding that the hash has yet to confirm.
    surely_corrupt: Ranges,
    /// Of the record read last.
    condition: Condition,
    checksum: Checksum,
    was_readable: bool,
}

impl<'a> Reader<'a> {
    fn new(member: &'a Member) -> Self {
        Self {
            found: Shard::new(member.index, Some(member.path().into()), Some(member.file.len())),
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
    fn note_damage(&mut self, offset: u64, mended: &Block, outcome: Outcome, scratch: &mut Block) {
        let truth = (outcome != Outcome::Lost).then_some(mended);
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
        self.surely_corrupt.push(if outcome == Outcome::Proven { span } else { whole });
    }

    /// The span in which the file differs from `truth`.
    fn compare(&mut self, offset: u64, truth: &[u8], buffer: &mut [u8]) -> Option<Range<u64>> {
        let gaps = self.member.file.read_at(offset, buffer);
        self.found.note_unreadable(offset, &gaps);
        let mut wrong = (0..gaps.end).filter(|&at| buffer[at] != truth[at] && !gaps.contains(at));
        let first = wrong.next()?;
        Some(offset + first as u64..offset + wrong.next_back().unwrap_or(first) as u64 + 1)
    }

    fn finish(self, is_restored: bool) -> Shard {
        if is_restored { self.found } else { Shard { corrupt: self.surely_corrupt, ..self.found } }
    }
}
