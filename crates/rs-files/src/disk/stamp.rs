//! Telling whether a file is still the one that was read.

use std::fs::{self, Metadata};
use std::path::Path;
use std::time::SystemTime;

use anyhow::{Result, ensure};

use crate::escape::shown;

/// What a file's metadata says of its identity and content. Equal stamps mean that nothing has
/// touched the file, not even a writer that put the modification time back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stamp {
    /// Device and inode, where the system has them.
    identity: (u64, u64),
    len: u64,
    modified: Option<SystemTime>,
    /// When the inode last changed, which a new name or mode does too.
    touched: (i64, i64),
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        let (identity, touched) = {
            use std::os::unix::fs::MetadataExt;
            ((metadata.dev(), metadata.ino()), (metadata.ctime(), metadata.ctime_nsec()))
        };
        #[cfg(not(unix))]
        let (identity, touched) = ((0, 0), (0, 0));
        Self { identity, len: metadata.len(), modified: metadata.modified().ok(), touched }
    }

    /// The stamp of the file that `path` leads to now.
    pub fn at(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().as_ref().map(Self::of)
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// Like `==`, but lets the file have gained or lost a name.
    pub fn has_content_of(&self, other: &Self) -> bool {
        (self.identity, self.len, self.modified) == (other.identity, other.len, other.modified)
    }

    /// Fails unless `path` leads to this file, with the content that it had.
    pub fn ensure_at(&self, path: &Path) -> Result<()> {
        ensure!(Self::at(path).is_some_and(|now| now.has_content_of(self)), changed(path));
        Ok(())
    }
}

pub fn changed(path: &Path) -> String {
    format!("{} changed while it was being read", shown(path))
}
