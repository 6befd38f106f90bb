//! The one interface of the three kinds of target. No kind knows another.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::options::{JoinOptions, Output, RepairOptions};
use crate::outcome::Outcome;
use crate::runner::Runner;

/// What can be done with a target. An `Err` means that nothing could be examined.
pub trait Scrub: Send + Sync {
    fn verify(&self, runner: &Runner) -> Result<Outcome>;

    fn repair(&self, options: &RepairOptions, runner: &Runner) -> Result<Outcome>;

    fn join(&self, _: Output<'_>, _: &JoinOptions, _: &Runner) -> Result<Outcome> {
        bail!("only a set of shards or a protected file holds a file that can be written out")
    }
}

/// Something that [`find`](crate::find) has come upon, to be verified, repaired or joined.
///
/// It holds no open file, and each call looks at the files afresh.
pub struct Target {
    pub(crate) scrub: Box<dyn Scrub>,
    kind: Kind,
    place: Option<(PathBuf, OsString)>,
    id: Option<[u8; 16]>,
}

/// What a [`Target`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Shards that describe themselves.
    Set,
    /// Another system's shards.
    Raw,
    /// A file and its parity file.
    File,
    /// A folder that could not be searched. It may hide any number of the other kinds, so verifying
    /// or repairing it only reports that.
    Folder,
}

impl Target {
    /// What it is.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// A folder that holds it, and the name of its file or volume. Only what was found in a tree
    /// has those. A volume that is known from its sketches has its name, and an empty folder.
    pub fn place(&self) -> Option<(&Path, &OsStr)> {
        self.place.as_ref().map(|(folder, name)| (&**folder, &**name))
    }

    /// The identity of a set that was found in a tree.
    pub fn set_id(&self) -> Option<[u8; 16]> {
        self.id
    }

    pub(crate) fn new(kind: Kind, scrub: impl Scrub + 'static) -> Self {
        Self { scrub: Box::new(scrub), kind, place: None, id: None }
    }

    pub(crate) fn at(self, folder: &Path, name: &OsStr) -> Self {
        Self { place: Some((folder.to_owned(), name.to_owned())), ..self }
    }

    pub(crate) fn with_id(self, id: [u8; 16]) -> Self {
        Self { id: Some(id), ..self }
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Target");
        fields.field("kind", &self.kind).field("place", &self.place).finish_non_exhaustive()
    }
}
