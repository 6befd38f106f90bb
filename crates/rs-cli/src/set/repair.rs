//! `rsec repair`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::discover::{Member, Shards, discover};
use super::scan::{check, scan};
use super::{identify, naming};
use crate::args::Source;
use crate::durable::{self, Access, Draft, folder_of, follow_links};
use crate::format::Header;
use crate::lock::Lock;
use crate::medium::Medium;
use crate::report::{Action, Findings, Shard, Status};

pub fn repair(source: &Source) -> Result<Findings> {
    let folders =
        source.paths.iter().map(|path| if path.is_dir() { path } else { folder_of(path) });
    let _lock = Lock::take(folders);
    let mut shards = discover(source)?;
    adopt_unlisted(&mut shards)?;
    let mut findings = check(&mut shards)?;
    if findings.status() != Status::Repairable {
        return Ok(findings);
    }

    let set = shards.set;
    let places = findings.damaged().map(|shard| place(shard, &shards)).collect_vec();
    places.iter().map(|place| folder_of(&place.target)).unique().for_each(durable::sweep);
    let model = shards.members.iter().find(|member| !member.presumed).map(|member| &member.path);
    let mut drafts = Vec::new();
    for Place { index, target, .. } in &places {
        let is_regular = target.symlink_metadata().is_ok_and(|found| found.is_file());
        let model = if is_regular { Some(target) } else { model };
        let access = model.map_or(Access::Default, |model| Access::SameAs(model));
        let (mut draft, header) = (Draft::create(target, access)?, Header { set, index: *index });
        draft.write(&header.to_bytes())?;
        drafts.push((header, draft));
    }

    // The second pass is hashed as well, since a failing disk need not read the same twice.
    let again = scan(&mut shards, "repairing", |stripe| {
        drafts
            .iter_mut()
            .try_for_each(|(header, draft)| draft.write(stripe.records[header.index].bytes()))
    })?;
    ensure!(again.hopeless.is_none(), "the shards changed while being read; nothing was written");
    shards.members.iter().try_for_each(|member| member.file.stamp().ensure_at(&member.path))?;
    drop(shards);

    // Each file is right in itself, so stopping between two of them leaves the set better off.
    for ((header, mut draft), place) in drafts.into_iter().zip(places) {
        draft.write(&header.to_bytes())?;
        draft.sync()?.commit(place.replace)?;
        findings.written.push(place.target.into());
    }
    findings.done = Some(Action::Repaired);
    Ok(findings)
}

/// Takes in shards that were not listed but lie where a missing one would be written.
fn adopt_unlisted(shards: &mut Shards) -> Result<()> {
    let set = shards.set;
    for index in 0..set.total_shards() {
        let path = naming::shard_path(home(shards), &shards.stem, index);
        if shards.members.iter().all(|member| member.index != index)
            && let Ok(mut file) = Medium::open(&path)
            && identify::by_header(&mut file) == Ok(Header { set, index })
        {
            shards.members.push(Member::open(index, path, false)?);
        }
    }
    shards.members.sort_by_key(|member| member.index);
    Ok(())
}

/// The folder that holds the most shards; of several, the one with the lowest index.
fn home(shards: &Shards) -> &Path {
    let folders = shards.members.iter().map(|member| member.path.parent().unwrap_or(Path::new("")));
    let counts = folders.clone().counts();
    folders.rev().max_by_key(|folder| counts[folder]).expect("a set has a member")
}

/// Where a shard is to be written.
struct Place {
    index: usize,
    target: PathBuf,
    replace: bool,
}

fn place(shard: &Shard, shards: &Shards) -> Place {
    let index = shard.index;
    let Some(path) = &shard.path else {
        // Whatever holds the usual name is not known to be this shard, so it stays.
        let target = (0..)
            .map(|attempt| naming::spare_path(home(shards), &shards.stem, index, attempt))
            .find(|path| !durable::is_taken(path));
        return Place { index, target: target.expect("names never run out"), replace: false };
    };
    // A link may lead anywhere. It is followed only to a file that proved to be this shard, or
    // that has the link's own name; otherwise the link itself is replaced.
    let is_proven = shards.members.iter().any(|member| member.path == *path && !member.presumed);
    let end = follow_links(path);
    let is_namesake = end.file_name() == path.file_name() && folder_of(&end).is_dir();
    let target = if is_proven || is_namesake { end } else { path.clone() };
    Place { index, replace: durable::is_taken(&target), target }
}
