//! Files that were offered and are no part of the set.

use std::ffi::OsStr;
use std::io;
use std::path::PathBuf;

use super::format::{Header, Rejection, VERSION};
use super::naming;
use crate::escape::{hex, shown};

/// A path that was offered and is no member.
pub struct Stray {
    pub path: PathBuf,
    pub kind: StrayKind,
}

pub enum StrayKind {
    Unopened(io::Error),
    Rejected(Rejection),
    OtherSet(Header),
}

impl Stray {
    pub fn is_absent(&self) -> bool {
        matches!(&self.kind, StrayKind::Unopened(error) if error.kind() == io::ErrorKind::NotFound)
    }

    /// Whether nothing in it says what it is.
    pub fn is_wreck(&self) -> bool {
        matches!(self.kind, StrayKind::Rejected(Rejection::NoMagic | Rejection::Damaged))
    }

    /// Whether its name or its first bytes show that it was a shard of some set.
    pub fn was_a_shard(&self) -> bool {
        match self.kind {
            StrayKind::Rejected(Rejection::NoMagic) => self.name().is_some(),
            StrayKind::Rejected(_) => true,
            _ => false,
        }
    }

    /// The file that it is named for, if it is a file and has a shard's name.
    pub fn name(&self) -> Option<&OsStr> {
        let is_file = !matches!(self.kind, StrayKind::Unopened(_)) || self.is_inaccessible();
        naming::name_of(&self.path).filter(|_| is_file)
    }

    pub fn is_of_unknown_version(&self) -> bool {
        matches!(self.kind, StrayKind::Rejected(Rejection::UnknownVersion(_)))
    }

    /// Whether this may be a sound shard that could not be opened.
    pub fn is_inaccessible(&self) -> bool {
        use io::ErrorKind::{InvalidInput, NotFound};
        matches!(&self.kind, StrayKind::Unopened(e) if !matches!(e.kind(), NotFound | InvalidInput))
    }

    pub fn reason(&self) -> String {
        match &self.kind {
            StrayKind::Unopened(error) => error.to_string(),
            StrayKind::OtherSet(header) => {
                format!("shard {} of another set, {}", header.index, hex(&header.set.id[..4]))
            }
            StrayKind::Rejected(Rejection::NoMagic) => "not an rsec shard".into(),
            StrayKind::Rejected(Rejection::Damaged) => "its header and trailer are damaged".into(),
            StrayKind::Rejected(Rejection::OutOfRange(field)) => {
                format!("the {field} in its header is out of range")
            }
            StrayKind::Rejected(Rejection::UnknownVersion(version)) => {
                format!("unknown format version {version}; this rsec reads version {VERSION}")
            }
        }
    }

    pub fn describe(&self) -> String {
        format!("{}: {}", shown(&self.path), self.reason())
    }
}
