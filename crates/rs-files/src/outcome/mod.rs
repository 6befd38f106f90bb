//! What a call found and did, whatever kind of target it was given.

mod ranges;
mod subject;

use std::ffi::OsString;
use std::path::PathBuf;

pub use ranges::Ranges;
pub use subject::{Content, Protection, Shards, Subject, Survival};

use crate::problem::{BeyondRepair, Problem};

/// The verdict of an [`Outcome`]. The variants are ordered from best to gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Every byte was checked, and is right.
    Intact,
    /// Nothing is known to be wrong, but there was nothing to check against.
    Unchecked,
    /// Nothing is known to be wrong, and the absent shards may be on other servers.
    Partial,
    /// [`protect_tree`](crate::protect_tree) came upon parity whose file is gone, and left it.
    Gone,
    /// The files were written as asked.
    Done,
    /// There is damage, and a repair would mend it.
    Repairable,
    /// A protected file has changed, and so has its modification time.
    Edited,
    /// The call failed or refused. [`Outcome::error`] says why.
    Error,
    /// Too little is left. [`Outcome::hopeless`] says why.
    BeyondRepair,
}

/// What a call found and did. Start with its [`status`](Self::status).
#[derive(Clone, Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Outcome {
    /// What was examined.
    pub subject: Subject,
    /// The protected file, if the outcome is about one.
    pub path: Option<PathBuf>,
    /// The name that the protected file had when its parity was written, if it has moved since.
    pub moved_from: Option<PathBuf>,
    /// The file or volume that the shards are named for.
    pub name: Option<OsString>,
    /// The files as they were found, before any repair. Shards are in index order, with an entry for
    /// each copy of a duplicated one. A protected file comes first, and then its parity file.
    pub files: Vec<FileState>,
    /// The files that were offered and passed over.
    pub ignored: Vec<Ignored>,
    /// What cannot be restored: ranges of the file, or of every shard if they are raw.
    pub lost: Ranges,
    /// Ranges of raw shards in which no parity was left to check against.
    pub unchecked: Ranges,
    /// Whether raw shards were mended somewhere with no parity left over to confirm it.
    pub unconfirmed: bool,
    /// Whether raw shards were decoded past half the distance.
    pub joint: bool,
    /// Why the data is beyond repair, if it is.
    pub hopeless: Option<Problem>,
    /// Why the call failed, whatever else it found and did.
    pub error: Option<Problem>,
    /// A sentence for each folder or file that could not be listed, opened, read or written.
    pub failures: Vec<String>,
    /// What the user should know, though it does not change the status.
    pub warnings: Vec<Problem>,
    /// What was done or, in a dry run, would have been.
    pub done: Option<Action>,
    /// The files that were written.
    pub written: Vec<Written>,
    /// A status that the fields above do not show. Only an error overrules it.
    pub(crate) ruling: Option<Status>,
}

impl Outcome {
    /// The verdict.
    pub fn status(&self) -> Status {
        if self.error.is_some() {
            Status::Error
        } else if let Some(status) = self.ruling {
            status
        } else if self.hopeless.is_some() {
            Status::BeyondRepair
        } else if self.done.is_some() {
            Status::Done
        } else if self.damaged().next().is_some() || !self.failures.is_empty() {
            Status::Repairable
        } else if self.files.iter().any(|file| file.len.is_none()) {
            Status::Partial
        } else if self.unchecked.is_empty() && !self.files.is_empty() {
            Status::Intact
        } else {
            Status::Unchecked
        }
    }

    /// The files that were missing or corrupt.
    pub fn damaged(&self) -> impl Iterator<Item = &FileState> {
        self.files.iter().filter(|file| !file.is_intact())
    }

    pub(crate) fn of_shards(shards: Shards) -> Self {
        Self { subject: Subject::Shards(shards), ..Self::default() }
    }

    /// Says nothing but why there is nothing to say.
    pub(crate) fn of_error(error: anyhow::Error) -> Self {
        let problem = Some(Problem::of(&error));
        if error.is::<BeyondRepair>() {
            Self { hopeless: problem, ..Self::default() }
        } else {
            Self { error: problem, ..Self::default() }
        }
    }

    /// Declares the shards beyond repair if fewer than k different ones are present.
    pub(crate) fn require_shards(&mut self, left: usize) {
        if let Subject::Shards(Shards { data_shards: needed, parity_shards, .. }) = self.subject
            && left < needed
        {
            let total = needed + parity_shards;
            let cause = format!("it takes {needed} of the {total} shards; found {left}");
            self.hopeless = Some(Problem::new(cause));
        }
    }

    pub(crate) fn warn(&mut self, cause: impl Into<String>) {
        self.warnings.push(Problem::new(cause));
    }
}

/// One shard, protected file or parity file, as it was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FileState {
    /// A shard's index. A protected file has 0, and its parity file 1.
    pub index: usize,
    /// `None` for a missing shard that nobody named.
    pub path: Option<PathBuf>,
    /// `None` if the file is missing.
    pub len: Option<u64>,
    /// The length that it should have.
    pub expected_len: u64,
    /// Where it is known to be wrong.
    pub corrupt: Ranges,
    /// Where it could not be read.
    pub unreadable: Ranges,
    /// Whether it is no fault that this raw shard is short or missing.
    pub is_excused: bool,
    /// The file that holds this shard's line, if only its sketch was seen. `path` is then on that line's server.
    pub sketched_in: Option<PathBuf>,
    /// Whether it fails its hash, even if no place can be named.
    pub(crate) fails_hash: bool,
}

impl FileState {
    /// Whether nothing is wrong with it.
    pub fn is_intact(&self) -> bool {
        (self.len == Some(self.expected_len) || self.is_excused)
            && self.corrupt.is_empty()
            && self.unreadable.is_empty()
            && !self.fails_hash
    }

    pub(crate) fn new(
        index: usize,
        path: Option<PathBuf>,
        len: Option<u64>,
        expected_len: u64,
    ) -> Self {
        let [corrupt, unreadable] = Default::default();
        Self {
            index,
            path,
            len,
            expected_len,
            corrupt,
            unreadable,
            is_excused: false,
            sketched_in: None,
            fails_hash: false,
        }
    }
}

/// A file that was offered and passed over.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ignored {
    /// The file.
    pub path: PathBuf,
    /// Why, for people to read.
    pub reason: String,
}

/// What was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Action {
    /// A file was written as shards.
    Split,
    /// Damaged files were replaced.
    Repaired,
    /// The file was written out, and has its hash.
    Joined,
    /// What could be had of a file that is beyond repair was written out.
    Salvaged,
    /// A file got parity, or new parity for the same content and time.
    Protected,
    /// An edited file got new parity, and the old parity was kept.
    Renewed,
    /// The parity now records a new time for the same content.
    Retimed,
    /// The parity has followed its file to a new name.
    Moved,
    /// Parity whose file is gone was removed.
    Pruned,
}

/// A file that was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// The file.
    pub path: PathBuf,
    /// Where the file that it replaced is now, if that was kept.
    pub kept: Option<PathBuf>,
}

impl Written {
    pub(crate) fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), kept: None }
    }
}

/// The files for which [`protect_tree`](crate::protect_tree) had no outcome to report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Those with the recorded length and time. They were not read.
    pub unchanged: u64,
    /// Shards, links, special files, and the copies that a repair or new parity has kept.
    pub passed_over: u64,
}
