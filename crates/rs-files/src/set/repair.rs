//! Rewriting the damaged and missing shards of a set.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::discover::{Gathered, Member, Standing, discover};
use super::format::Header;
use super::naming;
use super::offer::Offer;
use super::stripe::Effort;
use super::survey::{check, survey};
use crate::disk::access::{Access, Rights};
use crate::disk::batch::Batch;
use crate::disk::folders::create_folder;
use crate::disk::names::{folder_of, follow_links};
use crate::disk::replace::Old;
use crate::outcome::{FileState, Outcome, Status};
use crate::placement::{self, Placement};
use crate::runner::{Phase, Runner};

pub fn repair(offer: &Offer, runner: &Runner) -> Result<Outcome> {
    let _lock = offer.lock(runner);
    let mut shards = discover(offer, runner)?;
    adopt_unlisted(&mut shards, &offer.homes);
    let mut outcome = check(&shards, runner)?;
    if outcome.status() != Status::Repairable {
        return Ok(outcome);
    }
    let places = places(&shards, &outcome, &offer.homes);
    let targets = places.iter().map(|place| (place.index, place.target.clone())).collect_vec();
    rebuild(&shards, places, &mut outcome, runner)?;

    let is_written = |path: &Path| outcome.written.iter().any(|file| file.path == path);
    let new = targets.iter().map(|(index, path)| (*index, &**path)).filter(|new| is_written(new.1));
    let old = shards.members.iter().map(|member| (member.index, member.path()));
    let warnings =
        placement::warnings(old.chain(new), shards.set.data_shards, shards.folders.len());
    outcome.warnings.extend(warnings);
    Ok(outcome)
}

/// Where a shard is to be written.
pub struct Place<'a> {
    pub index: usize,
    pub target: PathBuf,
    pub old: Old<'a>,
    /// Those of the file that it replaces, if that is known to be this shard.
    pub rights: Option<Rights>,
}

/// Writes shards of a set that [`check`] has found repairable.
pub fn rebuild(
    shards: &Gathered,
    places: Vec<Place>,
    outcome: &mut Outcome,
    runner: &Runner,
) -> Result<()> {
    let mut batch = Batch::new(runner);
    let siblings = shards.rights();
    for Place { index, target, old, rights } in places {
        let access = rights.or(siblings).map_or(Access::Default, Access::SameAs);
        batch.add(Header { set: shards.set, index }, &target, old, access);
    }
    if !batch.is_empty() {
        batch.each(|header, draft| draft.write(&header.to_bytes()));
        // The second pass is hashed as well, since a failing disk need not read the same twice.
        let again = survey(shards, (Phase::Repairing, runner), Effort::Full, |stripe| {
            batch.each(|header, draft| draft.write(&stripe.blocks[header.index].bytes));
            Ok(())
        })?;
        let cause = again.error.map_or("the shards changed while being read".into(), |it| it.cause);
        ensure!(again.hopeless.is_none(), "{cause}; nothing was written");
        batch.each(|header, draft| draft.write(&header.to_bytes()));
    }
    batch.finish(outcome, shards.files())
}

/// Takes in shards that were not listed but lie where a missing one could be written.
fn adopt_unlisted(shards: &mut Gathered, homes: &[PathBuf]) {
    let folders = shards.members.iter().filter_map(|member| member.path().parent());
    let folders = folders.chain(homes.iter().map(PathBuf::as_path)).unique();
    let folders = folders.map(Path::to_owned).collect_vec();
    for (index, folder) in (0..shards.set.total_shards()).cartesian_product(&folders) {
        if shards.lacks(index) {
            shards.adopt(index, &naming::shard_path(folder, &shards.stem(), index));
        }
    }
}

/// A place for each damaged shard that is not on a disk that has failed.
fn places<'a>(shards: &'a Gathered, outcome: &Outcome, homes: &[PathBuf]) -> Vec<Place<'a>> {
    let member_at = |path: &Path| shards.members.iter().find(|member| member.path() == path);
    let has_failed = |path: &Path| {
        member_at(path).is_some_and(|member| member.file.fault().is_some())
            || shards.strays.iter().any(|stray| stray.is_inaccessible() && stray.path == path)
    };
    let mut placement = Placement::default();
    for folder in shards.folders.iter().chain(homes) {
        placement.offer(folder, shards.unlisted.iter().any(|failed| failed.folder == *folder));
    }
    for path in outcome.files.iter().flat_map(|shard| &shard.path) {
        placement.hold(path, shards.index_in_name(path).is_some() && !has_failed(path));
    }

    let missing = outcome.damaged().filter(|shard| shard.path.is_none()).count();
    let mut folders = placement.assign(missing, shards.set.total_shards()).into_iter();
    let place = |FileState { index, path, .. }: &FileState| match path {
        Some(path) if has_failed(path) => None,
        Some(path) => Some(at_path(*index, path, member_at(path))),
        None => folders.next()?.map(|folder| in_folder(*index, &folder, shards)),
    };
    outcome.damaged().filter_map(place).collect()
}

fn in_folder(index: usize, folder: &Path, shards: &Gathered) -> Place<'static> {
    // A new disk may lack the set's subfolder. If it cannot be made, creating the draft will say so.
    let _ = create_folder(folder);
    // Whatever holds the usual name is not known to be this shard, so it stays.
    let target = naming::vacant_path(folder, &shards.stem(), index);
    Place { index, target, old: Old::Absent, rights: None }
}

/// A link may lead anywhere. It is followed only to a file that proved to be this shard, or that has
/// the link's own name; otherwise the link itself is replaced.
fn at_path<'a>(index: usize, path: &Path, member: Option<&'a Member>) -> Place<'a> {
    let proven = member.filter(|member| member.standing == Standing::Proven);
    let end = follow_links(path);
    let is_namesake = end.file_name() == path.file_name() && folder_of(&end).is_dir();
    let target = if proven.is_some() || is_namesake { end } else { path.to_owned() };
    let old = match member {
        Some(member) => Old::Rebuilt(&member.file),
        None if target.is_symlink() => Old::GivenUp,
        None => Old::Absent,
    };
    Place { index, target, old, rights: proven.and_then(|member| member.file.rights()) }
}
