//! What a command found and did. [`text`] and [`json`] print the same findings.

pub mod json;
mod print;
mod ranges;
mod summary;
pub mod text;

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use rs_core::Layout;

use crate::format::Set;
use crate::medium::Gaps;
pub use print::Report;
pub use ranges::Ranges;
pub use summary::Summary;

/// From best to gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Intact,
    /// Nothing is known to be wrong, but there was nothing to check against.
    Unchecked,
    /// Nothing is known to be wrong, and the absent shards may be on other servers.
    Partial,
    Done,
    Repairable,
    /// A protected file has changed, and so has its modification time.
    Edited,
    Error,
    BeyondRepair,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Intact => "intact",
            Self::Unchecked => "unchecked",
            Self::Partial => "partial",
            Self::Done => "done",
            Self::Repairable => "repairable",
            Self::Edited => "edited",
            Self::Error => "error",
            Self::BeyondRepair => "beyond-repair",
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Intact | Status::Unchecked | Status::Partial | Status::Done => 0,
            Status::Repairable | Status::Edited => 1,
            Status::Error => 2,
            Status::BeyondRepair => 3,
        })
    }
}

/// A failure that is the data's fault, when too little is left even to describe the set.
#[derive(Debug)]
pub struct BeyondRepair(pub String);

impl fmt::Display for BeyondRepair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "beyond repair: {}", self.0)
    }
}

impl std::error::Error for BeyondRepair {}

pub struct Findings {
    pub data_shards: usize,
    pub parity_shards: usize,
    pub layout: Layout,
    /// The length that each shard file should have.
    pub shard_len: u64,
    /// `None` for raw shards.
    pub set: Option<Set>,
    /// The file or volume that the shards are named for.
    pub name: Option<OsString>,
    /// In index order, with an entry for each copy of a duplicated shard.
    pub shards: Vec<Shard>,
    pub ignored: Vec<Ignored>,
    /// What cannot be restored: ranges of the file, or of every shard if they are raw.
    pub lost: Ranges,
    /// Why the set is beyond repair, if it is.
    pub hopeless: Option<String>,
    /// Why the command failed, whatever else it found and did.
    pub error: Option<String>,
    /// The folders and files that could not be listed, opened, read or written.
    pub failures: Vec<String>,
    pub warnings: Vec<String>,
    /// Whether raw shards were mended somewhere with no parity left over to confirm it.
    pub unconfirmed: bool,
    /// Ranges of raw shards in which no parity was left to check against.
    pub unchecked: Ranges,
    /// Whether raw shards were decoded past half the distance.
    pub joint: bool,
    pub done: Option<Action>,
    pub written: Vec<Written>,
}

impl Findings {
    pub fn new(data_shards: usize, parity_shards: usize, layout: Layout, shard_len: u64) -> Self {
        Self {
            data_shards,
            parity_shards,
            layout,
            shard_len,
            set: None,
            name: None,
            shards: Vec::new(),
            ignored: Vec::new(),
            lost: Ranges::default(),
            hopeless: None,
            error: None,
            failures: Vec::new(),
            warnings: Vec::new(),
            unconfirmed: false,
            unchecked: Ranges::default(),
            joint: false,
            done: None,
            written: Vec::new(),
        }
    }

    pub fn about(set: Set) -> Self {
        let blank = Self::new(set.data_shards, set.parity_shards, set.layout, set.shard_len());
        Self { set: Some(set), ..blank }
    }

    pub fn status(&self) -> Status {
        if self.error.is_some() {
            Status::Error
        } else if self.hopeless.is_some() {
            Status::BeyondRepair
        } else if self.done.is_some() {
            Status::Done
        } else if self.damaged().next().is_some() || !self.failures.is_empty() {
            Status::Repairable
        } else if self.shards.iter().any(|shard| shard.len.is_none()) {
            Status::Partial
        } else if self.unchecked.is_empty() && self.shard_len > 0 {
            Status::Intact
        } else {
            Status::Unchecked
        }
    }

    /// The shards that are missing or corrupt.
    pub fn damaged(&self) -> impl Iterator<Item = &Shard> {
        self.shards.iter().filter(|shard| !shard.is_intact(self.shard_len))
    }

    /// Declares the set beyond repair if fewer than k different shards are present.
    pub fn require_shards(&mut self, left: usize) {
        if left < self.data_shards {
            let (needed, total) = (self.data_shards, self.data_shards + self.parity_shards);
            self.hopeless = Some(format!("it takes {needed} of the {total} shards; found {left}"));
        }
    }
}

pub struct Shard {
    pub index: usize,
    /// `None` for a missing shard that nobody named.
    pub path: Option<PathBuf>,
    /// `None` for a missing shard.
    pub len: Option<u64>,
    pub corrupt: Ranges,
    pub unreadable: Ranges,
    /// Whether it is no fault that the shard is short or missing.
    pub is_excused: bool,
}

impl Shard {
    pub fn new(index: usize, path: Option<PathBuf>, len: Option<u64>) -> Self {
        Self {
            index,
            path,
            len,
            corrupt: Ranges::default(),
            unreadable: Ranges::default(),
            is_excused: false,
        }
    }

    pub fn is_intact(&self, shard_len: u64) -> bool {
        (self.len == Some(shard_len) || self.is_excused)
            && self.corrupt.is_empty()
            && self.unreadable.is_empty()
    }

    pub fn note_unreadable(&mut self, offset: u64, gaps: &Gaps) {
        for range in &gaps.unreadable {
            self.unreadable.push_at(offset, range.clone());
        }
    }
}

/// A file that was offered and is no part of the set.
pub struct Ignored {
    pub path: PathBuf,
    pub reason: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Split,
    Repaired,
    Joined,
    Salvaged,
}

pub struct Written {
    pub path: PathBuf,
    /// Where the file that was replaced is now.
    pub kept: Option<PathBuf>,
}

impl From<PathBuf> for Written {
    fn from(path: PathBuf) -> Self {
        Self { path, kept: None }
    }
}
