//! Sorting the files on offer into one set and the rest.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use itertools::Itertools;

use super::format::{Header, Set};
use super::group::{Group, Groups, contenders};
use super::offer::{Listing, Offer};
use super::stray::{Stray, StrayKind};
use super::{identify, naming};
use crate::disk::access::Rights;
use crate::disk::medium::Medium;
use crate::disk::walk::Unlisted;
use crate::escape::{hex, shown};
use crate::problem::{BeyondRepair, Problem, Remedy};
use crate::runner::Runner;

/// Files without headers are tried against this many sets, the likeliest first.
const MAX_SETS_TRIED: usize = 8;
/// How many sets or files an error message lists.
const MAX_LISTED: usize = 8;
/// How often to look at a changing folder before waiting for its writer.
const MAX_LOOKS: usize = 20;

/// One set, as it lies on the disks.
pub struct Gathered {
    pub set: Set,
    /// In index order. An index can have several copies, or none.
    pub members: Vec<Member>,
    /// The stem that most members are named with.
    pub name: Option<OsString>,
    pub strays: Vec<Stray>,
    /// The folders that were named, listed or not.
    pub folders: Vec<PathBuf>,
    pub unlisted: Vec<Unlisted>,
}

pub struct Member {
    pub index: usize,
    pub file: Medium,
    pub standing: Standing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// Its content shows that it belongs.
    Proven,
    /// Only its name suggests that it belongs.
    Presumed,
    /// It has the name, but claims a later version, as a damaged header can too. It is read for what
    /// blocks it may have, and is a stray in all else.
    Lent,
}

impl Member {
    pub fn path(&self) -> &Path {
        self.file.path()
    }
}

impl Gathered {
    /// The stem for the names of new shards.
    pub fn stem(&self) -> OsString {
        self.name.clone().unwrap_or_else(|| hex(&self.set.id[..4]).into())
    }

    /// The index in a name, if it is the usual name of a shard of this set.
    pub fn index_in_name(&self, path: &Path) -> Option<usize> {
        let (stem, index) = naming::parse(path)?;
        (index < self.set.total_shards() && stem == self.stem()).then_some(index)
    }

    /// How many different shards there are.
    pub fn present(&self) -> usize {
        self.members.iter().map(|member| member.index).dedup().count()
    }

    /// What all the files that are known to be shards allow.
    pub fn rights(&self) -> Option<Rights> {
        let is_proven = |member: &&Member| member.standing == Standing::Proven;
        let any_proven = self.members.iter().any(|member| is_proven(&member));
        let known = self.members.iter().filter(|member| is_proven(member) || !any_proven);
        Rights::common(known.filter_map(|member| member.file.rights()))
    }

    pub fn files(&self) -> impl Iterator<Item = &Medium> {
        self.members.iter().map(|member| &member.file)
    }

    pub fn lacks(&self, index: usize) -> bool {
        self.members.iter().all(|member| member.index != index)
    }

    /// Takes in the file at `path` if it is the shard `index`.
    pub fn adopt(&mut self, index: usize, path: &Path) {
        if Medium::open(path)
            .is_ok_and(|f| identify::by_header(&f) == Ok(Header { set: self.set, index }))
        {
            self.admit(index, path.to_owned(), Standing::Proven);
        }
    }

    fn admit(&mut self, index: usize, path: PathBuf, standing: Standing) {
        match Medium::open(&path) {
            Ok(file) => {
                let position = self.members.partition_point(|member| member.index <= index);
                self.members.insert(position, Member { index, file, standing });
            }
            Err(error) => self.strays.push(Stray { path, kind: StrayKind::Unopened(error) }),
        }
    }
}

/// Opens the set as it stood at one moment. Writers leave a whole set at every moment, so a reader
/// needs no lock, only to see that no name changed while it looked.
pub fn discover(offer: &Offer, runner: &Runner) -> Result<Gathered> {
    for _ in 0..MAX_LOOKS {
        let mut listing = offer.list();
        let found = sort(offer, &mut listing);
        let matters = |path: &Path| match &found {
            Ok(shards) => {
                naming::parse(path).is_some_and(|(stem, _)| Some(stem) == shards.name.as_deref())
                    || shards.members.iter().any(|member| member.path() == path)
            }
            Err(_) => naming::parse(path).is_some(),
        };
        if listing.agrees_with(&offer.list(), matters) {
            return found;
        }
    }
    let _lock = offer.lock(runner);
    sort(offer, &mut offer.list())
}

fn sort(offer: &Offer, listing: &mut Listing) -> Result<Gathered> {
    let (mut groups, mut strays) = group_by_header(listing.distinct());
    groups.extend(group_by_vote(&groups, &strays));
    groups.sort_by_cached_key(|group| Reverse((offer.wants(group), group.present())));
    strays.retain(|stray| !join_by_content(stray, &mut groups));
    groups.iter_mut().for_each(Group::find_name);
    groups.sort_by_key(|group| !offer.wants(group));

    let wanted = groups.iter().take_while(|group| offer.wants(group)).count();
    if wanted == 0 {
        return Err(no_set(offer, &groups, &strays, &listing.unlisted));
    }
    let Group { set, files, name } = groups.remove(choose(offer, &groups[..wanted], &strays)?);
    let (folders, unlisted) = (listing.folders.clone(), std::mem::take(&mut listing.unlisted));
    let mut shards =
        Gathered { set, members: Vec::new(), name, strays: Vec::new(), folders, unlisted };
    files.into_iter().for_each(|(index, path)| shards.admit(index, path, Standing::Proven));

    // A file that is empty or wholly overwritten has only its name left to claim a place with.
    for stray in strays {
        match shards.index_in_name(&stray.path).filter(|&index| shards.lacks(index)) {
            Some(index) if stray.is_wreck() => shards.admit(index, stray.path, Standing::Presumed),
            Some(index) if stray.is_of_unknown_version() => {
                shards.admit(index, stray.path.clone(), Standing::Lent);
                shards.strays.push(stray);
            }
            _ => shards.strays.push(stray),
        }
    }
    for Group { set, files, .. } in groups {
        let foreign =
            |(index, path)| Stray { path, kind: StrayKind::OtherSet(Header { set, index }) };
        shards.strays.extend(files.into_iter().map(foreign));
    }
    if shards.members.is_empty() {
        return Err(no_set(offer, &[], &shards.strays, &shards.unlisted));
    }
    Ok(shards)
}

/// Keeps no file open, since a folder may hold more shards than a process may open.
fn group_by_header<'a>(paths: impl Iterator<Item = &'a Path>) -> (Vec<Group>, Vec<Stray>) {
    let (mut groups, mut strays) = (Groups::default(), Vec::new());
    for path in paths {
        let header = Medium::open(path).map_err(StrayKind::Unopened).and_then(|file| {
            identify::by_header(&file).map_err(|rejection| {
                file.into_fault().map_or(StrayKind::Rejected(rejection), StrayKind::Unopened)
            })
        });
        match header {
            Ok(header) => groups.add(header, path.to_owned()),
            Err(kind) => strays.push(Stray { path: path.to_owned(), kind }),
        }
    }
    (groups.finish(), strays)
}

/// The sets, as yet with no files, of the names under which no header or trailer is sound.
fn group_by_vote(groups: &[Group], strays: &[Stray]) -> Vec<Group> {
    let vote = |(name, voters): (&OsStr, Vec<&Stray>)| {
        let set = identify::by_vote(voters.iter().flat_map(|stray| Medium::open(&stray.path)))?;
        Some(Group { set, files: Vec::new(), name: Some(name.to_owned()) })
    };
    unclaimed_names(groups, strays).into_iter().filter_map(vote).collect()
}

/// The strays that are named like shards, by name, but for the names that a group's file has.
fn unclaimed_names<'a>(groups: &[Group], strays: &'a [Stray]) -> Vec<(&'a OsStr, Vec<&'a Stray>)> {
    let files = groups.iter().flat_map(|group| &group.files);
    let stems = files.filter_map(|(_, path)| Some(naming::parse(path)?.0));
    let claimed: HashSet<_> = stems.chain(groups.iter().flat_map(|g| g.name.as_deref())).collect();
    let named = strays.iter().filter_map(|stray| Some((stray.name()?, stray)));
    let unclaimed = named.filter(|(name, _)| !claimed.contains(name)).into_group_map();
    unclaimed.into_iter().sorted_by_key(|(name, _)| *name).collect()
}

fn join_by_content(stray: &Stray, groups: &mut [Group]) -> bool {
    let (StrayKind::Rejected(_), Ok(file)) = (&stray.kind, Medium::open(&stray.path)) else {
        return false;
    };
    groups.iter_mut().take(MAX_SETS_TRIED).any(|group| {
        // A later version may keep the blocks as they are, and its headers must not be "repaired".
        let by_blocks =
            || identify::by_blocks(&file, group.set).filter(|_| !stray.is_of_unknown_version());
        let index = identify::by_likeness(&file, group.set).or_else(by_blocks);
        group.files.extend(index.map(|index| (index, stray.path.clone())));
        index.is_some()
    })
}

/// The position of the set that the user must mean. Anything less certain is an error, since a guess
/// would give `join` the wrong file, or have `verify` pass over a set that is lost.
fn choose(offer: &Offer, groups: &[Group], strays: &[Stray]) -> Result<usize> {
    let is_told = offer.id.is_some() || offer.name.is_some();
    let wrecks = if is_told { Vec::new() } else { unclaimed_names(groups, strays) };
    if let ([only], []) = (&contenders(groups)[..], &wrecks[..]) {
        return Ok(*only);
    }
    let wrecks = wrecks.iter().map(|(name, files)| {
        format!("({}): no shard can be read, such as {}", shown(name), files[0].describe())
    });
    let sets = groups.iter().map(Group::describe).chain(wrecks).collect_vec();
    let cause = format!("found {} sets:{}", sets.len(), list(sets.into_iter()));
    bail!(Problem::new(cause).with(Remedy::ChooseSet))
}

fn list(lines: impl ExactSizeIterator<Item = String>) -> String {
    let more = (lines.len() > MAX_LISTED).then(|| format!("and {} more", lines.len() - MAX_LISTED));
    lines.take(MAX_LISTED).chain(more).map(|line| format!("\n  {line}")).collect()
}

fn no_set(
    offer: &Offer,
    groups: &[Group],
    strays: &[Stray],
    unlisted: &[Unlisted],
) -> anyhow::Error {
    let is_wanted = |stray: &&Stray| offer.name.is_none() || stray.name() == offer.name.as_deref();
    let strays = strays.iter().filter(is_wanted).collect_vec();
    let may_be_sound = |stray: &&&Stray| stray.is_of_unknown_version() || stray.is_inaccessible();
    let files = list(strays.iter().map(|stray| stray.describe()));
    let sets = list(groups.iter().map(Group::describe));
    if let Some(folder) = unlisted.first() {
        anyhow!(folder.describe())
    } else if let Some(id) = offer.id.as_ref().filter(|_| !groups.is_empty()) {
        let name = offer.name.as_ref().map(|name| format!(" under the name {}", shown(name)));
        let name = name.unwrap_or_default();
        anyhow!("no set's identity starts with {}{name}; found:{sets}", shown(id))
    } else if let Some(stray) = strays.iter().find(may_be_sound) {
        anyhow!(stray.describe())
    } else if strays.iter().any(|stray| stray.was_a_shard()) {
        BeyondRepair(format!("no shard has a sound header or trailer left:{files}")).into()
    } else if let Some(name) = offer.name.as_ref().filter(|_| !groups.is_empty()) {
        anyhow!("no set is named {}; found:{sets}", shown(name))
    } else if strays.is_empty() {
        anyhow!("found no shards in {}", shown(&offer.paths[0]))
    } else if strays.iter().all(|stray| stray.is_absent()) {
        anyhow!(strays[0].describe())
    } else {
        let cause = format!("found no rsec shards or parity file:{files}");
        Problem::new(cause).with(Remedy::ReadAsRaw).into()
    }
}
