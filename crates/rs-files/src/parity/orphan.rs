//! Parity whose file is not under its name: moving it to the file's new name, or pruning it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::format::Header;
use super::pair::{self, Pair};
use super::previous::Previous;
use super::store::Store;
use crate::disk::folders::sync_folder;
use crate::disk::medium::Medium;
use crate::disk::names::{Ending, folder_of, follow_links, is_taken, is_vacant};
use crate::disk::replace::{self, Draft, Old, Removal};
use crate::escape::shown;
use crate::outcome::Written;
use crate::problem::cannot_read;
use crate::runner::Runner;

/// Moves the parity of `from`, which has this `header`, to be that of `to`. It is copied and then
/// removed, since the two may be on different disks, and it may be a link.
pub fn relocate(
    (from, header): (&Pair, &Header),
    to: &Pair,
    store: &Store,
    runner: &Runner,
) -> Result<Written> {
    store.prepare(&to.file, runner)?;
    let _lock = pair::lock([&from.parity, &to.parity], runner);
    ensure_gone(&from.file)?;
    let parity = Medium::open(&from.parity).with_context(|| cannot_read(&from.parity))?;
    ensure!(pair::read_header(&parity)? == *header, "{} has changed", shown(&from.parity));
    let (previous, target) = (Previous::open(to)?, follow_links(&to.parity));
    let kept = transfer(&parity, &target, Previous::fate(previous.as_ref(), header.hash), runner)?;

    // If the generation before it cannot follow, it stays where it is until it is pruned.
    let [before, after] = [&from.parity, &target].map(|path| Ending::Old.names(path).next());
    if let Some((before, after)) = before.zip(after)
        && !is_taken(&after)
        && pair::is_parity_file(&before)
        && let Ok(generation) = Medium::open(&before)
    {
        let _ = transfer(&generation, &after, Old::Absent, runner);
    }
    store.tidy(&from.file);
    Ok(Written { path: to.parity.clone(), kept })
}

fn transfer(file: &Medium, to: &Path, old: Old, runner: &Runner) -> Result<Option<PathBuf>> {
    let copy = Draft::copy_of(file, to, runner)?.with_context(|| cannot_read(file.path()))?;
    let kept = copy.sync()?.commit(old, runner)?;
    replace::remove(file.path(), Removal::Copied(file))?;
    Ok(kept)
}

/// Removes a parity file, of the present generation or the one before.
pub fn prune(pair: &Pair, store: &Store, runner: &Runner) -> Result<()> {
    runner.ensure_wanted()?;
    let _lock = pair::lock([&pair.parity], runner);
    ensure_gone(&pair.file)?;
    replace::remove(&pair.parity, Removal::Pruned)?;
    sync_folder(folder_of(&pair.parity))?;
    store.tidy(&pair.file);
    Ok(())
}

/// The tree was listed some time ago.
fn ensure_gone(file: &Path) -> Result<()> {
    let is_folder = file.symlink_metadata().is_ok_and(|found| found.is_dir());
    ensure!(is_vacant(file) || is_folder, "{} may be back, so its parity stays", shown(file));
    Ok(())
}
