//! A pair whose header has been read and whose files have been checked, on its way to an outcome.

use std::io::ErrorKind;

use anyhow::{Context, Result, bail, ensure};

use super::decode::restore;
use super::format::Header;
use super::pair::{self, Pair};
use super::stripe::Effort;
use super::{check, outcome};
use crate::disk::medium::Medium;
use crate::disk::names::{folder_of, follow_links};
use crate::disk::replace::Draft;
use crate::disk::stamp;
use crate::escape::shown;
use crate::outcome::{Outcome, Protection, Ranges, Subject};
use crate::problem::{Problem, Remedy, cannot_read};
use crate::runner::Runner;

/// A whole parity file is more than this part of its file. So a header cannot ask for work that is
/// out of all proportion to the bytes at hand.
const LEAST_PART: u64 = 1024;

pub struct Opened<'a> {
    pub pair: &'a Pair,
    pub runner: &'a Runner,
    pub header: Header,
    pub file: Option<Medium>,
    pub parity: Medium,
    /// Whether the file was read to its end, and has its hash.
    pub is_whole: bool,
    pub protection: Protection,
    pub outcome: Outcome,
}

impl<'a> Opened<'a> {
    /// Reads both files from their disks.
    pub fn new(pair: &'a Pair, runner: &'a Runner) -> Result<Self> {
        let name = shown(&pair.file);
        let is_folder = || Problem::new(format!("{name} is a folder")).with(Remedy::SearchTree);
        let Some(parity) = pair::open_parity(&pair.parity)? else {
            ensure!(!pair.file.is_dir(), is_folder());
            bail!("{name} has no parity file: there is no {}", shown(&pair.parity));
        };
        parity.forget_cache(runner);
        let header = pair::read_header(&parity)?;
        let file = match Medium::open(&pair.file) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            opened => Some(opened.with_context(|| cannot_read(&pair.file))?),
        };
        let is_linked_away = || !folder_of(&follow_links(&pair.file)).is_dir();
        ensure!(!pair.file.is_symlink() || !is_linked_away(), pair::absent_disk(&pair.file));
        file.iter().for_each(|file| file.forget_cache(runner));

        let parity_state = check::parity_state(&parity, &header, runner)?;
        let is_whole = file.as_ref().map(|it| check::is_whole(it, &header, runner)).transpose()?;
        let is_whole = is_whole == Some(true);
        let is_touched = file.as_ref().is_some_and(|file| !header.has_time_of(file.stamp()));
        let is_edited = is_touched && !is_whole;
        let protection = Protection { is_touched, is_edited, ..outcome::protection(&header) };
        let len = file.as_ref().map(Medium::len);
        let mut outcome = outcome::about(&pair.file, len, &header, parity_state);
        outcome.files[0].fails_hash = !is_whole;
        if is_touched && is_whole {
            let cause = "the modification time has changed, so rot would pass for an edit";
            outcome.warnings.push(Problem::new(cause).with(Remedy::RecordTime));
        }
        Ok(Self { pair, runner, header, file, parity, is_whole, protection, outcome })
    }

    pub fn files(&self) -> impl Iterator<Item = &Medium> {
        self.file.iter().chain([&self.parity])
    }

    /// Finds out where the file is damaged, and whether it is beyond repair.
    pub fn assess(&mut self) -> Result<()> {
        if self.is_whole { Ok(()) } else { self.decode(Effort::Usual, None) }
    }

    /// As [`assess`](Self::assess), and writes the best decoding to a draft.
    pub fn decode(&mut self, effort: Effort, draft: Option<&mut Draft>) -> Result<()> {
        let (file, len) = (self.file.as_ref(), self.header.shape.file_len);
        if self.is_out_of_proportion() {
            let cause = format!("only {} bytes are left of the two files", self.bytes_at_hand());
            self.outcome.lost.push(0..len);
            self.outcome.hopeless = Some(Problem::new(cause));
            return Ok(());
        }
        let found = restore(&self.header, (file, &self.parity), (effort, self.runner), draft)?;
        let (outcome, present) = (&mut self.outcome, file.map_or(0, Medium::len));
        outcome.files[0].corrupt = found.corrupt.ranges(present);
        outcome.files[0].unreadable = found.unreadable.ranges(present);
        self.protection.shift = file.and_then(|file| found.samples.shift(file, len));
        if !found.is_right {
            outcome.lost = found.lost.ranges(len);
            let cause = if outcome.lost.is_empty() {
                outcome.lost.push(0..len);
                "the decoded file does not match its BLAKE3 hash"
            } else if file.is_none() {
                "the file is missing"
            } else {
                "there is more damage than the parity can mend"
            };
            let mut problem =
                Problem::new(self.protection.describe_shift().unwrap_or(cause.into()));
            problem.remedies.extend(file.is_none().then_some(Remedy::Prune));
            outcome.hopeless = Some(problem);
        }
        Ok(())
    }

    pub fn is_out_of_proportion(&self) -> bool {
        self.bytes_at_hand() < self.header.shape.file_len / LEAST_PART
    }

    fn bytes_at_hand(&self) -> u64 {
        self.file.as_ref().map_or(0, Medium::len).saturating_add(self.parity.len())
    }

    /// A verdict on files that were changing is an error. So is one against the file, if a failed
    /// disk may be its cause.
    pub fn conclude(self, result: Result<()>) -> Outcome {
        let failures: Vec<_> = self.files().filter_map(Medium::fault).collect();
        let changed = self.files().find(|file| file.has_changed());
        let changed = changed.map(|file| stamp::changed(file.path()));
        let mut outcome = Outcome { subject: Subject::File(self.protection), ..self.outcome };
        let is_against =
            outcome.hopeless.is_some() || self.protection.is_edited && outcome.done.is_none();
        let doubt = changed.or(failures.first().filter(|_| is_against).cloned());
        if doubt.is_some() {
            (outcome.hopeless, outcome.lost) = (None, Ranges::default());
        }
        outcome.error = doubt.map(Problem::new).or(result.err().as_ref().map(Problem::of));
        Outcome { failures, ..outcome }
    }
}
