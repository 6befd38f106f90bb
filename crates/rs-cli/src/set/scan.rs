//! One pass over a set: read each stripe, mend it, note what was wrong, and hash the file.

use std::ops::Range;

use anyhow::{Result, bail};

use super::discover::{Member, Shards, Stray, index_in_name};
use super::stripe::{Condition, Outcome, Record, Stripe};
use crate::format::{Checksum, HEADER_LEN, Header, Set};
use crate::progress;
use crate::report::{Findings, Ignored, Ranges, Shard};

/// Scans a set and keeps only the findings.
pub fn check(shards: &mut Shards) -> Result<Findings> {
    scan(shards, "checking", |_| Ok(()))
}

/// Hands each mended stripe to `sink`, until one is lost. What `sink` got is the file only if the
/// findings are not hopeless.
pub fn scan(
    shards: &mut Shards,
    action: &'static str,
    mut sink: impl FnMut(&Stripe) -> Result<()>,
) -> Result<Findings> {
    let set = shards.set;
    let bar = progress::bar(action, Some(set.file_len));
    let mut stripe = Stripe::new(set)?;
    let mut scratch = Record::default();
    let mut hasher = blake3::Hasher::new();
    let mut findings = Findings::about(set);
    // The parts of the file that stand or fall with its hash, and whether that is out of reach.
    let (mut unproven, mut is_lost) = (Ranges::default(), false);
    let longest = shards.members.iter().map(|member| member.file.len()).max().unwrap_or(0);
    let mut readers: Vec<_> = shards.members.iter_mut().map(Reader::new).collect();

    readers.iter_mut().for_each(|reader| reader.check_header(0, set));
    for number in 0..set.stripes() {
        let (offset, range) = (set.block_offset(number), set.file_range(number));
        // The files bound the work, whatever length the header claims.
        if offset >= longest {
            unproven.push(range.start..set.file_len);
            is_lost = true;
            break;
        }
        stripe.reset(number, set.block_len_in(number));
        scratch.resize(set.block_len_in(number));
        readers.iter_mut().for_each(|reader| reader.read(offset, &mut stripe, &mut scratch));

        let outcome = stripe.mend(!is_lost);
        for reader in &mut readers {
            reader.note_damage(offset, &stripe, outcome, &mut scratch);
        }
        bar.set_position(range.end);
        if outcome != Outcome::Proven {
            unproven.push(range);
        }
        is_lost |= outcome == Outcome::Lost;
        if !is_lost {
            stripe.content().for_each(|part| _ = hasher.update(part));
            sink(&stripe)?;
        }
    }
    readers.iter_mut().for_each(|reader| reader.check_header(set.trailer_offset(), set));

    let is_restored = !is_lost && hasher.finalize() == set.hash;
    findings.shards = readers.into_iter().map(|reader| reader.finish(is_restored)).collect();
    if !is_restored {
        let cause = if is_lost {
            "too many shards are damaged in the same place"
        } else {
            "the decoded file does not match its BLAKE3 hash"
        };
        (findings.hopeless, findings.lost) = (Some(cause.into()), unproven);
    }
    list_absentees(shards, &mut findings);
    findings.require_enough_shards();
    if let Some(cause) = &findings.hopeless
        && let Some(stray) = shards.strays.iter().find(|stray| stray.is_inaccessible())
    {
        bail!("cannot read {}; without it, {cause}", stray.describe());
    }
    Ok(findings)
}

/// Adds the missing shards and the files that were ignored.
fn list_absentees(shards: &Shards, findings: &mut Findings) {
    let mut strays: Vec<&Stray> = shards.strays.iter().collect();
    for index in 0..shards.set.total_shards() {
        if shards.members.iter().all(|member| member.index != index) {
            let named = strays.iter().position(|stray| {
                stray.is_absent()
                    && index_in_name(&stray.path, &shards.stem, &shards.set) == Some(index)
            });
            let path = named.map(|position| strays.remove(position).path.clone());
            findings.shards.push(Shard::new(index, path, None));
        }
    }
    findings.shards.sort_by_key(|shard| shard.index);
    let ignored = |stray: &Stray| Ignored { path: stray.path.clone(), reason: stray.reason() };
    findings.ignored = strays.into_iter().map(ignored).collect();
}

/// Reads one shard file and keeps its account.
struct Reader<'a> {
    member: &'a mut Member,
    found: Shard,
    /// The corrupt ranges, with no reliance on a decoding that the hash has yet to confirm.
    surely_corrupt: Ranges,
    /// Of the record read last.
    condition: Condition,
    checksum: Checksum,
    was_readable: bool,
}

impl<'a> Reader<'a> {
    fn new(member: &'a mut Member) -> Self {
        Self {
            found: Shard::new(member.index, Some(member.path.clone()), Some(member.file.len())),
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

    fn read(&mut self, offset: u64, stripe: &mut Stripe, scratch: &mut Record) {
        let gaps = self.member.file.read_at(offset, scratch.bytes_mut());
        self.found.note_unreadable(offset, &gaps);
        self.was_readable = gaps.unreadable.is_empty();
        self.condition = stripe.judge(self.member.index, scratch, &gaps);
        self.checksum = scratch.stored_checksum();
        stripe.offer(self.member.index, scratch, self.condition);
    }

    /// Says where the record read last was wrong: to the byte, if its stripe was mended.
    fn note_damage(
        &mut self,
        offset: u64,
        stripe: &Stripe,
        outcome: Outcome,
        scratch: &mut Record,
    ) {
        let truth = (outcome != Outcome::Lost).then(|| &stripe.records[self.member.index]);
        let is_right = self.condition == Condition::Sound
            && truth.is_none_or(|truth| truth.stored_checksum() == self.checksum);
        // Bad sectors are on record already, and reading them again is slow and wears the disk.
        if is_right || !self.was_readable {
            return;
        }
        let end = self.member.file.len().min(offset + scratch.bytes().len() as u64);
        let has_failed = matches!(self.condition, Condition::Failed | Condition::BadChecksum);
        let whole = offset..if has_failed { end } else { offset };
        // A record that failed and now reads well is reported too: the disk is not to be trusted.
        let span = truth.and_then(|truth| self.compare(offset, truth.bytes(), scratch.bytes_mut()));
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
