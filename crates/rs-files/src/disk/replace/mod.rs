//! The only module that replaces or removes files. `clippy.toml` keeps every other from doing so.
//!
//! **The rule: no bytes are destroyed that cannot be made again, unless the user said so.** Whether a
//! change is rot or an edit is a guess, and so is what a failed call has done. A wrong guess must cost
//! nothing. So whoever replaces a file says what becomes of it, with an [`Old`], and whoever removes
//! one says why that is allowed, with a [`Removal`]. Neither has a default.
//!
//! Callers hold the folder's [lock](super::lock).

#![allow(clippy::disallowed_methods)]

mod draft;
mod keep;
mod rename;
mod temporary;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
pub use draft::{Draft, Synced, sweep};
pub use temporary::{Canceller, Temporary};

use super::folders::sync_folder;
use super::medium::Medium;
use super::names::{Ending, folder_of, is_taken};
use crate::escape::shown;
use crate::problem::cannot_write;
use crate::runner::Runner;

/// What becomes of the file whose name a draft takes.
///
/// A [`Medium`] in it is the file as it was read. It is closed before it is replaced, and nothing is
/// replaced if it has changed since.
#[derive(Clone, Copy)]
pub enum Old<'a> {
    /// There is none. If one has appeared, the draft is dropped.
    Absent,
    /// It stays beside the new file, under a name that was free. `None` if it could not be opened.
    Kept(Option<&'a Medium>, Ending),
    /// The user has asked that it be not kept. It still is, where that is free, until the new file is
    /// in place.
    Discarded(Option<&'a Medium>),
    /// It is parity that could restore other content. It stays as `NAME.old`, in place of the
    /// generation before it. The function says whether a file of that name is such a generation.
    Outdated(&'a Medium, fn(&Path) -> bool),
    /// It is our own shard or parity, and the new file holds all that it stood for.
    Rebuilt(&'a Medium),
    /// It is an output that the user has asked to overwrite, or a mere link.
    GivenUp,
}

/// Why a file may be removed.
#[derive(Clone, Copy)]
pub enum Removal<'a> {
    /// It is a shard of a set that the user has asked to overwrite, or that was never finished.
    Superseded,
    /// All its bytes are on the disk under another name, if it has not changed since it was read.
    Copied(&'a Medium),
    /// It is parity whose file is gone, and the user has asked to prune that.
    Pruned,
}

impl Synced {
    /// Gives the draft its name, for good. Returns where the old file is now, if it was kept.
    pub fn commit(self, old: Old, runner: &Runner) -> Result<Option<PathBuf>> {
        let folder = folder_of(self.target()).to_owned();
        let kept = self.rename(old, runner)?;
        sync_folder(&folder)?;
        match (old, kept) {
            (Old::Discarded(_), Some(kept)) => unlink(&kept).map(|()| None),
            (_, kept) => Ok(kept),
        }
    }

    /// As [`commit`](Self::commit), but a power cut can undo it until the folder is synced.
    pub fn rename(self, old: Old, runner: &Runner) -> Result<Option<PathBuf>> {
        runner.ensure_wanted()?;
        let target = &self.target().to_owned();
        let (file, ending) = match old {
            Old::Absent => return self.take_vacant_name().map(|()| None),
            Old::Kept(file, ending) => (file, Some(ending)),
            Old::Discarded(file) => (file, Some(Ending::Damaged)),
            Old::Outdated(file, _) => (Some(file), Some(Ending::Old)),
            Old::Rebuilt(file) => (Some(file), None),
            Old::GivenUp => (None, None),
        };
        let ensure_same = || file.map_or(Ok(()), |file| file.stamp().ensure_at(target));
        file.inspect(|file| file.close());
        ensure_same()?;
        // A copy that is kept stays even if what follows fails: that may have destroyed the original.
        let kept = match (old, ending) {
            (Old::Discarded(_), Some(ending)) => keep::link(target, ending),
            (_, Some(ending)) => Some(keep::keep(target, ending, runner)?),
            (_, None) => None,
        };
        if kept.is_some() && !is_taken(target) {
            self.take_vacant_name()?;
        } else {
            ensure_same()?;
            self.take_name()?;
        }
        Ok(match old {
            Old::Outdated(_, is_ours) => kept.map(|kept| keep::succeed(target, kept, is_ours)),
            _ => kept,
        })
    }
}

/// Gives a whole shard its final name, in place of any shard that is [`Removal::Superseded`]. Unlike a
/// draft, it has a lasting name to stay under if that fails.
pub fn unstage(from: &Path, to: &Path) -> Result<()> {
    rename::over(from, to).with_context(|| cannot_write(to))
}

pub fn remove(path: &Path, why: Removal) -> Result<()> {
    if let Removal::Copied(file) = why {
        file.close();
        file.stamp().ensure_at(path)?;
    }
    unlink(path)
}

/// Returns whether the folder was empty, and is gone.
pub fn remove_empty_folder(folder: &Path) -> bool {
    fs::remove_dir(folder).is_ok()
}

fn unlink(path: &Path) -> Result<()> {
    fs::remove_file(path).with_context(|| format!("cannot remove {}", shown(path)))
}
