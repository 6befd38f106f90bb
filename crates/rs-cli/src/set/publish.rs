//! Putting a new set in place, though no file system renames many files at once.
//!
//! Every shard first takes a staged name, and only then does any take its final name. So at each
//! moment either the old set is untouched, or the new one is whole under a mix of the two names.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::{identify, naming};
use crate::durable::{Synced, cannot_write, is_taken, sync_folder};
use crate::escape::shown;
use crate::format::{Header, MAX_SHARDS, Set};
use crate::lock::Lock;
use crate::medium::Medium;

/// The names that one file's shards have in one folder.
pub struct Destination {
    folder: PathBuf,
    stem: OsString,
    force: bool,
}

impl Destination {
    pub fn new(folder: &Path, stem: &OsStr, force: bool) -> Self {
        Self { folder: folder.to_owned(), stem: stem.to_owned(), force }
    }

    pub fn path(&self, index: usize) -> PathBuf {
        naming::shard_path(&self.folder, &self.stem, index)
    }

    pub fn staged_path(&self, index: usize) -> PathBuf {
        naming::staged_path(&self.path(index))
    }

    /// The final names that are in use, for a set of any shape.
    pub fn occupied(&self) -> impl Iterator<Item = PathBuf> {
        (0..MAX_SHARDS).map(|index| self.path(index)).filter(|path| is_taken(path))
    }

    pub fn check_vacant(&self) -> Result<()> {
        self.occupied().try_for_each(|path| self.check_replaceable(&path))
    }

    pub fn publish(&self, shards: Vec<Synced>) -> Result<()> {
        let _lock = Lock::take([&self.folder]);
        self.check_vacant()?;
        let total = shards.len();
        shards.into_iter().try_for_each(|shard| shard.commit(true))?;
        self.unstage(total)
    }

    /// Finishes for a run that was killed once its set was whole, and returns that set.
    pub fn resume(&self) -> Result<Option<Set>> {
        let _lock = Lock::take([&self.folder]);
        let header_at = |path: PathBuf| identify::by_header(&mut Medium::open(&path).ok()?).ok();
        let Some(Header { set, .. }) =
            (0..MAX_SHARDS).find_map(|index| header_at(self.staged_path(index)))
        else {
            return Ok(None);
        };
        let is_whole = (0..set.total_shards()).all(|index| {
            let staged = self.staged_path(index);
            let path = if is_taken(&staged) { staged } else { self.path(index) };
            header_at(path) == Some(Header { set, index })
        });
        if !is_whole {
            return Ok(None);
        }
        (0..MAX_SHARDS)
            .filter(|&index| index >= set.total_shards() || is_taken(&self.staged_path(index)))
            .map(|index| self.path(index))
            .filter(|path| is_taken(path))
            .try_for_each(|path| self.check_replaceable(&path))?;
        self.unstage(set.total_shards())?;
        Ok(Some(set))
    }

    fn check_replaceable(&self, path: &Path) -> Result<()> {
        ensure!(!path.is_dir(), "{} is a folder", shown(path));
        ensure!(self.force, "{} exists; --force replaces its set", shown(path));
        Ok(())
    }

    fn unstage(&self, total: usize) -> Result<()> {
        // What is left of a wider set goes first, while staged names still show which set is new.
        let surplus = (total..MAX_SHARDS).flat_map(|i| [self.path(i), self.staged_path(i)]);
        for path in surplus.filter(|path| is_taken(path)) {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", shown(&path)))?;
        }
        for index in (0..total).filter(|&index| is_taken(&self.staged_path(index))) {
            let path = self.path(index);
            fs::rename(self.staged_path(index), &path).with_context(|| cannot_write(&path))?;
        }
        sync_folder(&self.folder)
    }
}
