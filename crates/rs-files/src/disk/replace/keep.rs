//! Keeping a file that is about to be replaced, in case it was the better one.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::draft::Draft;
use super::rename;
use crate::disk::folders::sync_folder;
use crate::disk::medium::Medium;
use crate::disk::names::{Ending, folder_of, is_same_file, is_taken};
use crate::escape::shown;
use crate::runner::Runner;

/// Gives a file's content a second name that was free, and returns that.
///
/// A hard link is best: a program that has the file open goes on writing to the kept one. A copy comes
/// next, since the file is then at no moment missing. A file that cannot be read whole is moved aside.
pub fn keep(path: &Path, ending: Ending, runner: &Runner) -> Result<PathBuf> {
    let kept = link(path, ending).map(Ok).unwrap_or_else(|| {
        let kept = free_name(path, ending);
        copy_or_move(path, &kept, runner)
            .with_context(|| format!("cannot keep {} as {}", shown(path), shown(&kept)))
            .map(|()| kept)
    })?;
    sync_folder(folder_of(path))?;
    Ok(kept)
}

/// `None` if no hard link can be made.
pub fn link(path: &Path, ending: Ending) -> Option<PathBuf> {
    let kept = free_name(path, ending);
    (is_taken(&kept) || fs::hard_link(path, &kept).is_ok()).then_some(kept)
}

/// Puts `kept` in the place of the generation before it, now that its own successor is in place at
/// `path`. Returns its name, which stays as it was if that fails.
pub fn succeed(path: &Path, kept: PathBuf, is_generation: fn(&Path) -> bool) -> PathBuf {
    let mut earlier = Ending::Old.names(path).take_while(|name| *name != kept);
    let before = earlier.find(|name| !name.is_symlink() && is_generation(name));
    before.filter(|before| rename::over(&kept, before).is_ok()).unwrap_or(kept)
}

/// A run that was killed may have made the link already.
fn free_name(path: &Path, ending: Ending) -> PathBuf {
    let is_free =
        |name: &PathBuf| !is_taken(name) || !name.is_symlink() && is_same_file(name, path);
    ending.names(path).find(is_free).expect("names never run out")
}

fn copy_or_move(path: &Path, kept: &Path, runner: &Runner) -> Result<()> {
    let copy = Medium::open(path).ok().map(|file| Draft::copy_of(&file, kept, runner));
    match copy.transpose()?.flatten() {
        Some(copy) => copy.sync()?.take_vacant_name(),
        None => Ok(rename::to_vacant(path, kept)?),
    }
}
