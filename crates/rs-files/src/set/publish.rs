//! Putting a new set in place, though no file system renames many files at once.
//!
//! Every shard first takes a staged name, and only then does any take its final name. So at each
//! moment either the old set is untouched, or the new one is whole under a mix of the two names.
//!
//! A killed run's staged names may hold the only set there is. So before a run stages anything, it
//! puts that set in place, and the same then holds again.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use itertools::Itertools;

use super::discover::{Standing, discover};
use super::format::{MAX_SHARDS, Set};
use super::naming;
use super::offer::Offer;
use super::repair::{Place, rebuild};
use super::survey::check;
use crate::disk::folders::sync_folder;
use crate::disk::lock::Lock;
use crate::disk::medium::Medium;
use crate::disk::names::is_taken;
use crate::disk::replace::{self, Old, Removal, Synced};
use crate::escape::shown;
use crate::problem::Problem;
use crate::runner::Runner;

/// The names that one file's shards have in one folder.
pub struct Destination<'r> {
    runner: &'r Runner,
    folder: PathBuf,
    stem: OsString,
    overwrite: bool,
}

impl<'r> Destination<'r> {
    pub fn new(folder: &Path, stem: &OsStr, overwrite: bool, runner: &'r Runner) -> Self {
        Self { runner, folder: folder.to_owned(), stem: stem.to_owned(), overwrite }
    }

    pub fn path(&self, index: usize) -> PathBuf {
        naming::shard_path(&self.folder, &self.stem, index)
    }

    pub fn staged_path(&self, index: usize) -> PathBuf {
        naming::staged_path(&self.path(index))
    }

    /// The names that are in use, for a set of any shape.
    pub fn occupied(&self) -> Vec<PathBuf> {
        // Asking for each name works in a write-only folder, and where case does not matter.
        let usual = (0..MAX_SHARDS).flat_map(|index| [self.path(index), self.staged_path(index)]);
        let usual = usual.filter(|path| is_taken(path)).collect_vec();
        // Spare names take a listing, which is slow in a large folder. A first split needs none.
        if usual.is_empty() && !self.overwrite {
            return usual;
        }
        let names =
            fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|e| e.file_name());
        let ours =
            names.filter(|name| naming::parse(name.as_ref()).is_some_and(|(s, _)| s == self.stem));
        usual.into_iter().chain(ours.map(|name| self.folder.join(name))).unique().collect()
    }

    /// Fails if any of these files is in the way of a new set.
    pub fn check_replaceable<'a>(
        &self,
        files: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<()> {
        files.into_iter().try_for_each(|path| {
            ensure!(!path.is_dir(), "{} is a folder", shown(path));
            let is_free = self.overwrite || naming::is_staged(path);
            ensure!(is_free, Problem::exists(path));
            Ok(())
        })
    }

    pub fn publish(&self, shards: Vec<Synced>) -> Result<()> {
        let _lock = Lock::take([&self.folder], self.runner);
        let mut old = self.occupied();
        if self.resume(&old)?.is_some() {
            old = self.occupied();
        }
        self.check_replaceable(&old)?;
        old.extract_if(.., |path| naming::is_staged(path)).try_for_each(|path| remove(&path))?;
        let new = (0..shards.len()).map(|index| (index, self.staged_path(index))).collect_vec();
        shards
            .into_iter()
            .try_for_each(|shard| shard.rename(Old::GivenUp, self.runner).map(drop))?;
        sync_folder(&self.folder)?;
        self.unstage(&new, &old)
    }

    /// Finishes for a killed run whose set is the one that readers see, and returns that set.
    pub fn resume(&self, occupied: &[PathBuf]) -> Result<Option<Set>> {
        if !occupied.iter().any(|path| naming::is_staged(path)) {
            return Ok(None);
        }
        let _lock = Lock::take([&self.folder], self.runner);
        let offer = Offer { paths: self.occupied(), ..Offer::default() };
        let Some(Ok(shards)) = (!offer.paths.is_empty()).then(|| discover(&offer, self.runner))
        else {
            return Ok(None);
        };
        let own = || shards.members.iter().filter(|member| member.standing != Standing::Lent);
        if !own()
            .any(|member| member.standing == Standing::Proven && naming::is_staged(member.path()))
        {
            return Ok(None);
        }
        let mut new = own().map(|member| (member.index, member.path().to_owned())).collect_vec();
        let old = |new: &[(usize, PathBuf)]| {
            let is_old = |path: &&PathBuf| new.iter().all(|(_, new)| new != *path);
            offer.paths.iter().filter(is_old).cloned().collect_vec()
        };
        self.check_replaceable(&old(&new))?;

        let total = shards.set.total_shards();
        let missing = (0..total).filter(|&index| own().all(|member| member.index != index));
        let missing = missing.map(|index| (index, self.staged_path(index)));
        let missing = missing.filter(|(_, path)| own().all(|m| m.path() != path)).collect_vec();
        if !missing.is_empty() {
            let mut outcome = check(&shards, self.runner)?;
            if outcome.hopeless.is_none() {
                let places = missing.iter().cloned();
                let old = Old::GivenUp;
                let places =
                    places.map(|(index, target)| Place { index, target, old, rights: None });
                rebuild(&shards, places.collect(), &mut outcome, self.runner)?;
            }
            match outcome.error {
                Some(error) => bail!("cannot finish an earlier split: {error}"),
                None if outcome.hopeless.is_some() => return Ok(None),
                None => new.extend(missing),
            }
        }
        shards.files().for_each(Medium::close);
        self.unstage(&new, &old(&new))?;
        Ok(Some(shards.set))
    }

    /// Gives the staged among the `new` shards their final names, and removes the `old` files.
    fn unstage(&self, new: &[(usize, PathBuf)], old: &[PathBuf]) -> Result<()> {
        let is_new = |path: &Path| new.iter().any(|(_, new)| new == path);
        let staged = new.iter().filter(|(_, path)| naming::is_staged(path));
        let moves = staged.unique_by(|(index, _)| index).map(|(index, from)| {
            let usual = Some(self.path(*index)).filter(|usual| !is_new(usual));
            (from, usual.unwrap_or_else(|| naming::vacant_path(&self.folder, &self.stem, *index)))
        });
        let moves = moves.collect_vec();
        let rename = |(from, to): &(&PathBuf, PathBuf)| replace::unstage(from, to);
        // A mix of the two names shows that the new set was whole, even if a shard of it then fails.
        // What no rename will replace goes while there is such a mix.
        let (first, rest) = moves.split_at(usize::from(moves.len() > 1));
        first.iter().try_for_each(rename)?;
        let mut surplus = old.iter().filter(|&old| moves.iter().all(|(_, to)| to != old));
        surplus.try_for_each(|path| remove(path))?;
        rest.iter().try_for_each(rename)?;
        sync_folder(&self.folder)
    }
}

fn remove(path: &Path) -> Result<()> {
    replace::remove(path, Removal::Superseded)
}
