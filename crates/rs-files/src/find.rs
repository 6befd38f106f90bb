//! Turning paths into targets of every kind.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::disk::names::{folder_of, is_taken};
use crate::disk::walk::{self, Searched};
use crate::escape::shown;
use crate::options::{RawOptions, RepairOptions, Scope, Search};
use crate::outcome::Outcome;
use crate::parity::{FileTarget, Pair, Store};
use crate::problem::{Problem, Remedy};
use crate::runner::Runner;
use crate::target::{Kind, Scrub, Target};
use crate::tree::census::{Census, Observer, Orphan, Role, Trace, suspicion};
use crate::tree::{Exclusions, roles};
use crate::{raw, set};

/// What [`find`] found.
#[derive(Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Found {
    /// At least one, unless there are `unprotected` files.
    pub targets: Vec<Target>,
    /// In a tree, the regular files that have no parity and are no shards.
    pub unprotected: Vec<PathBuf>,
}

/// Finds the sets, raw shards and protected files that some paths stand for. It writes nothing.
///
/// # Errors
///
/// If the search makes no sense, or the folder for parity is absent, or there is nothing at all to be
/// found. A path that cannot be read is no error here, but in the outcome of its target.
pub fn find(
    paths: &[PathBuf],
    search: &Search,
    runner: &mut Runner,
) -> std::result::Result<Found, Problem> {
    let found = || {
        ensure!(!paths.is_empty(), "no path was given");
        let store = Store::open(search.parity_dir.as_deref())?;
        let targets = match (search.scope, &search.raw) {
            (Scope::Tree, _) => return in_trees(paths, search, &store, runner),
            (Scope::Sketches, _) => raw::sketched(paths, search)?,
            (_, Some(options)) => vec![named_raw(paths, options)?],
            (Scope::Set, None) => vec![set::named(paths.to_vec(), search)],
            (Scope::Named, None) => named(paths, search, &store),
        };
        Ok(Found { targets, unprotected: Vec::new() })
    };
    found().map_err(|error| Problem::of(&error))
}

fn named_raw(paths: &[PathBuf], options: &RawOptions) -> Result<Target> {
    // One header proves nothing, since another system may be storing one of our shards.
    let indexes = paths.iter().filter_map(|path| set::whole_shard_index(path)).unique().count();
    ensure!(indexes < 2, Problem::new("these are rsec's own shards").with(Remedy::ReadAsSet));
    Ok(raw::named(paths, options))
}

/// Each protected file among the paths, and the set among the rest if there is one.
fn named(paths: &[PathBuf], search: &Search, store: &Store) -> Vec<Target> {
    let pairs = paths.iter().map(|path| roles::protected(path, store)).collect_vec();
    let is_shard = |path: &PathBuf| set::is_shard(path) || set::has_shard_name(path);
    let holds_shard = |path: &PathBuf| {
        path.is_dir() && walk::entries(path, &mut Vec::new()).iter().any(|(it, _)| is_shard(it))
    };
    let is_for_sets = search.name.is_some() || search.set.is_some();
    let has_set = paths.iter().any(|path| is_shard(path) || holds_shard(path))
        || pairs.iter().any(Option::is_none) && is_for_sets
        || pairs.iter().all(Option::is_none) && matches!(store, Store::Beside);

    // Shards may be listed with any other files, and may have parity files of their own.
    let (mut offered, mut files) = (Vec::new(), Vec::new());
    for (path, pair) in paths.iter().zip(pairs) {
        if has_set && (pair.is_none() || is_shard(path)) {
            offered.push(path.clone());
        }
        let is_wanted =
            || !has_set && (paths.len() == 1 || roles::byproduct(path, store).is_none());
        // With no parity, it is there to be reported.
        files.extend(pair.or_else(|| is_wanted().then(|| unprotected(path, store))));
    }
    if files.is_empty() && !has_set {
        files.push(unprotected(&paths[0], store));
    }
    let files = files
        .into_iter()
        .unique()
        .map(|pair| Target::new(Kind::File, FileTarget::new(pair, false)));
    has_set.then(|| set::named(offered, search)).into_iter().chain(files).collect()
}

fn unprotected(path: &Path, store: &Store) -> Pair {
    store.pair(&Pair::file_of(path).filter(|_| !is_taken(path)).unwrap_or(path.into()))
}

/// What the walk of a tree has come upon so far.
#[derive(Default)]
struct Inventory {
    sets: set::Inventory,
    /// `Some` if nothing else is wanted.
    volumes: Option<raw::Volumes>,
    pairs: Vec<Pair>,
}

impl Observer for Inventory {
    fn is_shard(&mut self, path: &Path, _: Role) -> bool {
        let Some(volumes) = &mut self.volumes else { return self.sets.offer(path) };
        volumes.offer(path);
        true
    }

    fn settled(&mut self, pair: Pair, _: bool) {
        self.pairs.push(pair);
    }
}

fn in_trees(roots: &[PathBuf], search: &Search, store: &Store, runner: &Runner) -> Result<Found> {
    search.raw.iter().try_for_each(raw::check_for_tree)?;
    let volumes = search.raw.is_some().then(raw::Volumes::default);
    let mut inventory = Inventory { volumes, ..Inventory::default() };
    let exclusions = Exclusions::new(&search.exclude)?;
    let census = Census::take(roots, (store, &exclusions), &mut inventory, runner)?;
    let Census { changed, bare, orphans, unlisted, absent } = census;

    let searched = Searched { roots, unlisted: &unlisted };
    let is_filtered = search.name.is_some() || search.set.is_some();
    let (mut targets, disks) = match inventory.volumes.zip(search.raw.as_ref()) {
        Some((volumes, options)) => {
            (volumes.targets(&searched, search.name.as_deref(), options), HashSet::new())
        }
        None => inventory.sets.targets(&searched, search),
    };
    if search.raw.is_none() && search.set.is_none() {
        let pairs = inventory.pairs.into_iter().chain(changed.into_iter().map(|it| it.pair));
        let files = pairs.map(|pair| FileTarget::new(pair, true));
        let files = files.chain(orphans.into_iter().filter_map(of_orphan));
        let is_wanted = |it: &FileTarget| {
            search.name.as_deref().is_none_or(|name| Some(name) == it.pair.file.file_name())
        };
        let files = files.filter(is_wanted).sorted_by(|a, b| a.pair.file.cmp(&b.pair.file));
        targets.extend(files.map(|file| {
            let path = file.pair.file.clone();
            Target::new(Kind::File, file).at(folder_of(&path), path.file_name().unwrap_or_default())
        }));
    }
    let unlisted = unlisted.iter().map(|it| Unsearched {
        problem: Problem::new(it.describe()),
        is_disk_of_set: disks.contains(&it.folder),
    });
    let absent =
        absent.into_iter().map(|(_, problem)| Unsearched { problem, is_disk_of_set: false });
    targets.extend(unlisted.chain(absent).map(|folder| Target::new(Kind::Folder, folder)));

    let unprotected = bare.into_iter().map(|bare| bare.path).filter(|_| !is_filtered).collect_vec();
    // A disk that is not mounted looks just like this.
    let which = if is_filtered { "such set" } else { "sets" };
    ensure!(
        !targets.is_empty() || !unprotected.is_empty(),
        "found no {which} under {}",
        shown(&roots[0])
    );
    Ok(Found { targets, unprotected })
}

/// Parity is checked against its file wherever that is now.
fn of_orphan(Orphan { pair, header, trace, .. }: Orphan) -> Option<FileTarget> {
    let mut target = header.map(|_| FileTarget::new(pair, true))?;
    match trace {
        Some(Trace::Moved(to)) => {
            target.moved_from = Some(std::mem::replace(&mut target.pair.file, to))
        }
        Some(Trace::Suspected(found)) => {
            target.warning = Some(suspicion(&target.pair.file, &found))
        }
        None => {}
    }
    Some(target)
}

/// A folder that could not be searched.
struct Unsearched {
    problem: Problem,
    /// Whether some set counts it as one of its disks. Any other folder may hide whole sets.
    is_disk_of_set: bool,
}

impl Scrub for Unsearched {
    fn verify(&self, _: &Runner) -> Result<Outcome> {
        ensure!(self.is_disk_of_set, self.problem.clone());
        Ok(Outcome { failures: vec![self.problem.cause.clone()], ..Outcome::default() })
    }

    fn repair(&self, _: &RepairOptions, _: &Runner) -> Result<Outcome> {
        Err(self.problem.clone().into())
    }
}
