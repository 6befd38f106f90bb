//! `verify` and `repair` for one protected file.

use std::io::ErrorKind;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::budget::Budget;
use super::findings::{Done, Findings};
use super::format::{Header, Time};
use super::pair::{self, Pair};
use super::replace::{ensure_room, ensure_untouched, inherit};
use super::restore::restore;
use super::stripe::Effort;
use super::{check, protect};
use crate::access::{Access, Rights};
use crate::args::{Mode, Scrub};
use crate::durable::{self, Draft, Over, cannot_read, cannot_write, folder_of, follow_links};
use crate::escape::shown;
use crate::lock::Lock;
use crate::medium::Medium;
use crate::report::{Ranges, Written};
use crate::{keep, progress, stamp};

/// A whole parity file is more than this part of its file. So a header cannot ask for work that is
/// out of all proportion to the bytes at hand.
const LEAST_PART: u64 = 1024;

/// One run of a command, over any number of files.
pub struct Run<'a> {
    pub args: &'a Scrub,
    pub mode: Mode,
    pub budget: Budget,
    /// Whether to say what a repair needs before it starts.
    pub is_talkative: bool,
}

/// A pair whose header has been read.
struct Job<'a> {
    run: &'a Run<'a>,
    pair: &'a Pair,
    header: Header,
    file: Option<Medium>,
    parity: Medium,
    findings: Findings,
}

impl Run<'_> {
    pub fn scrub(&self, pair: &Pair) -> Result<Findings> {
        let output = self.args.protected.output.as_deref();
        let _lock = (self.mode == Mode::Repair).then(|| {
            let named = output.map_or(vec![&*pair.file, &pair.parity], |output| vec![output]);
            let paths = named.into_iter().flat_map(|path| [path.to_owned(), follow_links(path)]);
            Lock::take(paths.map(|path| folder_of(&path).to_owned()))
        });
        let mut job = Job::open(self, pair)?;
        let outcome = match (self.mode, output) {
            (Mode::Verify, _) => job.verify(),
            (Mode::Repair, None) => job.repair(),
            (Mode::Repair, Some(output)) => job.salvage(output),
        };
        Ok(job.conclude(outcome))
    }
}

impl<'a> Job<'a> {
    fn open(run: &'a Run, pair: &'a Pair) -> Result<Self> {
        let name = shown(&pair.file);
        ensure!(!pair.file.is_dir(), "{name} is a folder; use --all for the files under it");
        let Some(parity) = open_if_present(&pair.parity)? else {
            bail!("{name} has no parity file: there is no {}", shown(&pair.parity));
        };
        let header = pair::read_header(&parity)?;
        let file = open_if_present(&pair.file)?;
        let len = file.as_ref().map(Medium::len);
        let findings = Findings::new(pair, header, len, check::parity_state(&parity, &header));
        let mut job = Self { run, pair, header, file, parity, findings };
        let modified = job.file.as_ref().map(|file| Time::of(file.stamp().modified()));
        job.findings.is_touched = modified.is_some_and(|time| !time.is_copy_of(header.modified));
        job.findings.is_whole =
            job.file.as_ref().is_some_and(|file| check::is_whole(file, &header));
        Ok(job)
    }

    fn verify(&mut self) -> Result<()> {
        if self.findings.is_whole { Ok(()) } else { self.decode(Effort::Usual, None) }
    }

    /// The file comes first, and then its parity is made from it. Each step is right in itself.
    fn repair(&mut self) -> Result<()> {
        if self.findings.is_edited() && !self.run.args.force {
            self.verify()?;
            bail!("{}", self.findings.refusal(self.run.args.all));
        }
        if !self.findings.is_whole {
            self.repair_file()?;
        }
        if self.findings.hopeless.is_none() && !self.findings.is_parity_whole() {
            self.repair_parity()?;
        }
        Ok(())
    }

    fn repair_file(&mut self) -> Result<()> {
        let (path, len) = (&self.pair.file, self.header.shape.file_len);
        // Whoever can write in a folder could otherwise aim a scrub at any file.
        ensure!(
            !(self.run.args.all && path.is_symlink()),
            "{} is damaged and is a symbolic link, which --all does not write through; repair it by name",
            shown(path)
        );
        if self.is_out_of_proportion() {
            return self.verify();
        }
        let target = follow_links(path);
        ensure_room(&target, len, &format!("a copy of {}", shown(path)))?;
        if self.run.is_talkative {
            let (name, folder) = (shown(path), shown(folder_of(&target)));
            progress::say(&format!(
                "repairing {name} needs room for a copy: {len} bytes in {folder}"
            ));
        }
        let rights = self.file.as_ref().unwrap_or(&self.parity).rights();
        let mut draft = Draft::create(&target, rights.map_or(Access::Default, Access::SameAs))?;
        self.decode(Effort::Usual, Some(&mut draft))?;
        if self.findings.hopeless.is_some() {
            return Ok(());
        }

        let is_edited = self.findings.is_edited();
        let own_time =
            self.file.as_ref().filter(|_| !is_edited).and_then(|file| file.stamp().modified());
        if let Some(time) = own_time.or(self.header.modified.to_system()) {
            // With another time, the next rot would pass for an edit. That is no reason to fail.
            if let Err(error) = draft.file().set_modified(time) {
                self.findings
                    .warnings
                    .push(format!("the modification time could not be kept: {error}"));
            }
        }
        if self
            .file
            .as_ref()
            .is_some_and(|file| !file.with(|old| Ok(inherit(draft.file(), old))).unwrap_or(false))
        {
            self.findings.warnings.push("the owner, group or mode could not be kept".into());
        }
        let synced = draft.sync()?;
        self.file.iter().chain([&self.parity]).try_for_each(ensure_untouched)?;
        let ending = if is_edited { "edited" } else { "damaged" };
        let kept = self.file.as_ref().map(|file| keep::keep(&target, Some(file), ending));
        let kept = kept.transpose()?;
        synced.commit(self.file.as_ref().map_or(Over::Nothing, |file| Over::File(file.stamp())))?;
        self.findings.written.push(Written { path: path.clone(), kept });
        self.findings.done = Some(Done::Repaired);
        Ok(())
    }

    fn repair_parity(&mut self) -> Result<()> {
        let file = Medium::open(&self.pair.file).with_context(|| cannot_read(&self.pair.file))?;
        let target = follow_links(&self.pair.parity);
        let access = self.parity.rights().map_or(Access::Default, Access::SameAs);
        let (draft, header) =
            protect::encode(&file, self.header, self.run.budget, (&target, access))?;
        ensure!(header == self.header, stamp::changed(file.path()));
        self.parity.close();
        draft.sync()?.commit(Over::File(self.parity.stamp()))?;
        self.findings.written.push(self.pair.parity.clone().into());
        self.findings.done = Some(Done::Repaired);
        Ok(())
    }

    /// Writes the best decoding to another file, and leaves the pair alone.
    fn salvage(&mut self, output: &Path) -> Result<()> {
        let is_input = [&self.pair.file, &self.pair.parity]
            .iter()
            .any(|input| durable::is_same_file(input, output));
        ensure!(!is_input, "{} is an input; salvage to another file", shown(output));
        let is_taken = durable::is_taken(output);
        ensure!(
            !is_taken || self.run.args.force,
            "{} exists; use --force to replace it",
            shown(output)
        );
        let target = follow_links(output);
        ensure!(
            !target.exists() || target.is_file(),
            "{}: not a regular file",
            cannot_write(output)
        );
        if self.is_out_of_proportion() {
            return self.verify();
        }
        ensure_room(&target, self.header.shape.file_len, &shown(output))?;

        let rights =
            Rights::common(self.file.iter().chain([&self.parity]).filter_map(Medium::rights));
        let mut draft =
            Draft::create(&target, rights.map_or(Access::Default, Access::DerivedFrom))?;
        self.decode(Effort::Salvage, Some(&mut draft))?;
        let synced = draft.sync()?;
        self.file.iter().chain([&self.parity]).try_for_each(ensure_untouched)?;
        synced.commit(if is_taken { Over::Anything } else { Over::Nothing })?;
        self.findings.written.push(output.to_owned().into());
        self.findings.done = Some(Done::Salvaged);
        Ok(())
    }

    /// Adds to the findings where the file is damaged, and whether it is beyond repair.
    fn decode(&mut self, effort: Effort, draft: Option<&mut Draft>) -> Result<()> {
        let (file, len) = (self.file.as_ref(), self.header.shape.file_len);
        if self.is_out_of_proportion() {
            self.findings.lost.push(0..len);
            self.findings.hopeless =
                Some(format!("only {} bytes are left of the two files", self.bytes_at_hand()));
            return Ok(());
        }
        let found = restore(&self.header, (file, &self.parity), (self.run.budget, effort), draft)?;
        let findings = &mut self.findings;
        let present = file.map_or(0, Medium::len);
        findings.file.corrupt = found.corrupt.ranges(present);
        findings.file.unreadable = found.unreadable.ranges(present);
        findings.shift = file.and_then(|file| found.samples.shift(file, len));
        if !found.is_right {
            findings.lost = found.lost.ranges(len);
            let cause = if findings.lost.is_empty() {
                findings.lost.push(0..len);
                "the decoded file does not match its BLAKE3 hash"
            } else if file.is_none() {
                "the file is missing"
            } else {
                "there is more damage than the parity can mend"
            };
            findings.hopeless = Some(findings.shift_cause().unwrap_or(cause.into()));
        }
        Ok(())
    }

    fn is_out_of_proportion(&self) -> bool {
        self.bytes_at_hand() < self.header.shape.file_len / LEAST_PART
    }

    fn bytes_at_hand(&self) -> u64 {
        self.file.as_ref().map_or(0, Medium::len).saturating_add(self.parity.len())
    }

    /// A verdict on files that were changing is an error. So is one against the file, if a failed
    /// disk may be its cause.
    fn conclude(self, outcome: Result<()>) -> Findings {
        let mut findings = self.findings;
        let files = || self.file.iter().chain([&self.parity]);
        findings.failures = files().filter_map(Medium::fault).collect();
        let changed =
            files().find(|file| file.has_changed()).map(|file| stamp::changed(file.path()));
        let is_against =
            findings.hopeless.is_some() || findings.is_edited() && findings.done.is_none();
        let failure = findings.failures.first().filter(|_| is_against).cloned();
        let doubt = changed.or(failure);
        if doubt.is_some() {
            (findings.hopeless, findings.lost) = (None, Ranges::default());
        }
        findings.error = doubt.or(outcome.err().map(|error| format!("{error:#}")));
        findings
    }
}

fn open_if_present(path: &Path) -> Result<Option<Medium>> {
    match Medium::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some).with_context(|| cannot_read(path)),
    }
}
