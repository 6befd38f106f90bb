//! What went wrong, and what the caller can do about it.

use std::fmt;
use std::path::Path;

use rs_core::Layout;

use crate::escape::shown;

/// A cause in plain words, and the ways past it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// For people to read. The wording may change, and file names in it are [escaped](shown).
    pub cause: String,
    /// What could be tried, the likeliest first.
    pub remedies: Vec<Remedy>,
}

/// Something to try about a [`Problem`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Allow the existing output to be replaced.
    Overwrite,
    /// Write to a stream, and not to a file.
    Stream,
    /// Allow more memory.
    #[non_exhaustive]
    Memory {
        /// The least that will do.
        bytes: u64,
    },
    /// Pick one set by its name or its identity, or take them all.
    ChooseSet,
    /// Search the whole tree under the folder.
    SearchTree,
    /// Take the files as another system's raw shards.
    ReadAsRaw,
    /// Take the files as shards that describe themselves.
    ReadAsSet,
    /// Give the numbers of data and parity shards.
    GiveShape,
    /// Give the shard's index.
    GiveIndex,
    /// Give no numbers of shards, so that the recorded ones count.
    OmitShape,
    /// Read the raw shards in another layout.
    #[non_exhaustive]
    Layout {
        /// The one that fits.
        layout: Layout,
    },
    /// Count raw shards as lost, if the suspicion that the cause names is right.
    #[non_exhaustive]
    Distrust {
        /// Their indexes. Empty if only the caller can know which.
        shards: Vec<usize>,
    },
    /// Take short data shards to end in zeros.
    ShortData,
    /// Decode past half the distance.
    Joint,
    /// Accept a decoding that is in doubt.
    AcceptDecoding,
    /// Repair the file.
    Repair,
    /// Repair the file alone, and not as part of a tree.
    RepairByName,
    /// Restore the file to another place.
    RestoreElsewhere,
    /// Keep the parity in another folder.
    ParityElsewhere,
    /// Repair the file alone, with leave to undo edits.
    UndoEdit,
    /// Protect the file again, as it is now.
    AcceptEdit,
    /// Protect the file again, to record its new time.
    RecordTime,
    /// Protect the tree again, to have the parity follow its file.
    RecordMove,
    /// Protect the tree again, with leave to remove parity whose file is gone.
    Prune,
}

impl Problem {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), remedies: Vec::new() }
    }

    pub(crate) fn with(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    /// Takes the whole chain of causes, and the remedies of the problem within it.
    pub(crate) fn of(error: &anyhow::Error) -> Self {
        let remedies = error.downcast_ref::<Self>().map(|problem| problem.remedies.clone());
        Self { cause: format!("{error:#}"), remedies: remedies.unwrap_or_default() }
    }

    /// An output is in the way.
    pub(crate) fn exists(path: &Path) -> Self {
        Self::new(format!("{} exists", shown(path))).with(Remedy::Overwrite)
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Problem {}

/// A failure that is the data's fault, when too little is left even to describe it.
#[derive(Debug)]
pub struct BeyondRepair(pub String);

impl fmt::Display for BeyondRepair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BeyondRepair {}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", shown(path))
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", shown(path))
}
