//! Sorting the files on offer into one set and the rest.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, anyhow, bail};
use itertools::Itertools;

use super::{identify, naming};
use crate::args::Source;
use crate::durable::{cannot_read, is_draft};
use crate::escape::{hex, shown};
use crate::format::{Header, Rejection, Set, VERSION};
use crate::lock::is_lock_file;
use crate::medium::Medium;
use crate::report::BeyondRepair;

/// Files without headers are tried against this many sets, the likeliest first.
const MAX_SETS_TRIED: usize = 8;
/// How many sets or files an error message lists.
const MAX_LISTED: usize = 8;

/// One set, as it lies on the disks.
pub struct Shards {
    pub set: Set,
    /// In index order. An index can have several copies, or none.
    pub members: Vec<Member>,
    /// The stem that most members are named with.
    pub stem: OsString,
    pub strays: Vec<Stray>,
}

pub struct Member {
    pub index: usize,
    pub path: PathBuf,
    pub file: Medium,
    /// Whether only its name suggests that it belongs.
    pub presumed: bool,
}

impl Member {
    pub fn open(index: usize, path: PathBuf, presumed: bool) -> Result<Self> {
        let file = Medium::open(&path).with_context(|| cannot_read(&path))?;
        Ok(Self { index, path, file, presumed })
    }
}

/// A path that was offered and is no member.
pub struct Stray {
    pub path: PathBuf,
    pub kind: StrayKind,
}

pub enum StrayKind {
    Unopened(io::Error),
    Rejected(Rejection),
    OtherSet(Header),
}

impl Stray {
    pub fn is_absent(&self) -> bool {
        matches!(&self.kind, StrayKind::Unopened(error) if error.kind() == io::ErrorKind::NotFound)
    }

    fn is_of_unknown_version(&self) -> bool {
        matches!(self.kind, StrayKind::Rejected(Rejection::UnknownVersion(_)))
    }

    /// Whether this may be a sound shard that could not be opened.
    pub fn is_inaccessible(&self) -> bool {
        use io::ErrorKind::{InvalidInput, NotFound};
        matches!(&self.kind, StrayKind::Unopened(e) if !matches!(e.kind(), NotFound | InvalidInput))
    }

    pub fn reason(&self) -> String {
        match &self.kind {
            StrayKind::Unopened(error) => error.to_string(),
            StrayKind::OtherSet(header) => {
                format!("shard {} of another set, {}", header.index, hex(&header.set.id[..4]))
            }
            StrayKind::Rejected(Rejection::NoMagic) => "not an rsec shard".into(),
            StrayKind::Rejected(Rejection::Damaged) => "its header and trailer are damaged".into(),
            StrayKind::Rejected(Rejection::OutOfRange(field)) => {
                format!("the {field} in its header is out of range")
            }
            StrayKind::Rejected(Rejection::UnknownVersion(version)) => {
                format!("unknown format version {version}; this rsec reads version {VERSION}")
            }
        }
    }

    pub fn describe(&self) -> String {
        format!("{}: {}", shown(&self.path), self.reason())
    }
}

/// The files whose content puts them in one set.
struct Group {
    set: Set,
    files: Vec<(usize, PathBuf)>,
}

impl Group {
    fn present(&self) -> usize {
        self.files.iter().map(|(index, _)| index).unique().count()
    }

    fn stem(&self) -> Option<&OsStr> {
        let stems = self.files.iter().filter_map(|(_, path)| Some(naming::parse(path)?.0));
        stems.sorted().dedup_with_count().max().map(|(_, stem)| stem)
    }

    /// A killed `split --force` leaves two sets of one name. The new one counts once it is whole.
    fn supersedes(&self, other: &Self) -> bool {
        let is_staged = |(_, path): &(usize, PathBuf)| naming::is_staged(path);
        let is_whole = |group: &Self| group.present() == group.set.total_shards();
        self.set != other.set
            && (is_whole(self) && self.files.iter().any(is_staged)
                || !is_whole(other)
                    && other.files.iter().all(is_staged)
                    && !self.files.iter().all(is_staged))
    }

    fn describe(&self) -> String {
        let (id, total) = (hex(&self.set.id[..4]), self.set.total_shards());
        format!("{id}: {} of {total} shards, such as {}", self.present(), shown(&self.files[0].1))
    }
}

pub fn discover(source: &Source) -> Result<Shards> {
    let (mut groups, mut strays) = group_by_header(list(&source.paths)?);
    if groups.is_empty() {
        return Err(no_set(&source.paths, &strays));
    }
    let prefix = source.set.as_ref().map(|id| id.to_lowercase()).unwrap_or_default();
    let is_wanted = |group: &Group| hex(&group.set.id).starts_with(&prefix);
    groups.sort_by_cached_key(|group| Reverse((is_wanted(group), group.present())));
    // A later version may keep the blocks as they are, and its headers must not be "repaired".
    strays.retain(|stray| stray.is_of_unknown_version() || !join_by_blocks(stray, &mut groups));

    let wanted = groups.iter().take_while(|group| is_wanted(group)).count();
    if wanted == 0 {
        bail!("no set's identity starts with {}; found:{}", shown(&prefix), describe(&groups));
    }
    let chosen = groups.remove(choose(&groups[..wanted])?);
    let set = chosen.set;
    let stem = chosen.stem().map_or_else(|| hex(&set.id[..4]).into(), OsStr::to_owned);
    let mut members: Vec<_> = chosen
        .files
        .into_iter()
        .map(|(index, path)| Member::open(index, path, false))
        .try_collect()?;

    // A file that is empty or wholly overwritten has only its name left to claim a place with.
    let mut unclaimed = Vec::new();
    for stray in strays {
        let is_wreck =
            matches!(stray.kind, StrayKind::Rejected(Rejection::NoMagic | Rejection::Damaged));
        let is_vacant = |index| members.iter().all(|member| member.index != index);
        match index_in_name(&stray.path, &stem, &set) {
            Some(index) if is_wreck && is_vacant(index) => {
                members.push(Member::open(index, stray.path, true)?);
            }
            _ => unclaimed.push(stray),
        }
    }
    for Group { set, files } in groups {
        let foreign =
            |(index, path)| Stray { path, kind: StrayKind::OtherSet(Header { set, index }) };
        unclaimed.extend(files.into_iter().map(foreign));
    }
    members.sort_by_key(|member| member.index);
    Ok(Shards { set, members, stem, strays: unclaimed })
}

/// The index in a name, if it is the usual name of a shard of this set.
pub fn index_in_name(path: &Path, stem: &OsStr, set: &Set) -> Option<usize> {
    let (found, index) = naming::parse(path)?;
    (found == stem && index < set.total_shards()).then_some(index)
}

/// Opens up the folders, and drops paths that lead to a file already listed.
fn list(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let entries = fs::read_dir(path).and_then(|entries| {
                entries.map_ok(|entry| entry.path()).collect::<io::Result<Vec<_>>>()
            });
            files.extend(entries.with_context(|| cannot_read(path))?.into_iter().sorted());
        } else {
            files.push(path.clone());
        }
    }
    let files = files.into_iter().filter(|path| !is_draft(path) && !is_lock_file(path));
    Ok(files.unique_by(|path| fs::canonicalize(path).unwrap_or_else(|_| path.clone())).collect())
}

/// Keeps no file open, since a folder may hold more shards than a process may open.
fn group_by_header(paths: Vec<PathBuf>) -> (Vec<Group>, Vec<Stray>) {
    let (mut groups, mut strays) = (Vec::<Group>::new(), Vec::new());
    let mut positions = HashMap::new();
    for path in paths {
        let header = Medium::open(&path)
            .map_err(StrayKind::Unopened)
            .and_then(|mut file| identify::by_header(&mut file).map_err(StrayKind::Rejected));
        match header {
            Ok(Header { set, index }) => {
                let position = *positions.entry(set).or_insert_with(|| {
                    groups.push(Group { set, files: Vec::new() });
                    groups.len() - 1
                });
                groups[position].files.push((index, path));
            }
            Err(kind) => strays.push(Stray { path, kind }),
        }
    }
    (groups, strays)
}

fn join_by_blocks(stray: &Stray, groups: &mut [Group]) -> bool {
    let Ok(mut file) = Medium::open(&stray.path) else { return false };
    groups.iter_mut().take(MAX_SETS_TRIED).any(|group| {
        let header = identify::by_blocks(&mut file, group.set);
        group.files.extend(header.map(|header| (header.index, stray.path.clone())));
        header.is_some()
    })
}

/// The position of the set that the user must mean: it has the most shards present, and no other
/// has enough to be restored. Anything less certain is an error, since a guess would give `join`
/// the wrong file.
fn choose(groups: &[Group]) -> Result<usize> {
    let namesakes = groups.iter().into_group_map_by(|group| group.stem());
    let is_superseded = |group: &Group| {
        group.stem().is_some() && namesakes[&group.stem()].iter().any(|new| new.supersedes(group))
    };
    let mut current = groups
        .iter()
        .enumerate()
        .filter(|(_, group)| !is_superseded(group))
        .sorted_by_cached_key(|(_, group)| Reverse(group.present()));
    let is_restorable = |group: &Group| group.present() >= group.set.data_shards;
    match current.next() {
        Some((position, _)) if current.all(|(_, other)| !is_restorable(other)) => Ok(position),
        _ => bail!(
            "found {} sets; choose one with --set ID, or list its shards:{}",
            groups.len(),
            describe(groups)
        ),
    }
}

fn describe(groups: &[Group]) -> String {
    listing(groups.iter().map(Group::describe))
}

fn listing(lines: impl ExactSizeIterator<Item = String>) -> String {
    let more = (lines.len() > MAX_LISTED).then(|| format!("and {} more", lines.len() - MAX_LISTED));
    lines.take(MAX_LISTED).chain(more).map(|line| format!("\n  {line}")).collect()
}

fn no_set(paths: &[PathBuf], strays: &[Stray]) -> anyhow::Error {
    let may_be_sound = |stray: &&Stray| stray.is_of_unknown_version() || stray.is_inaccessible();
    let is_wreck = |stray: &Stray| match stray.kind {
        StrayKind::Rejected(Rejection::NoMagic) => naming::parse(&stray.path).is_some(),
        StrayKind::Rejected(_) => true,
        _ => false,
    };
    let files = listing(strays.iter().map(Stray::describe));
    if let Some(stray) = strays.iter().find(may_be_sound) {
        anyhow!(stray.describe())
    } else if strays.iter().any(is_wreck) {
        BeyondRepair(format!("no shard has a sound header or trailer left:{files}")).into()
    } else if strays.is_empty() {
        anyhow!("found no shards in {}", shown(&paths[0]))
    } else if strays.iter().all(Stray::is_absent) {
        anyhow!(strays[0].describe())
    } else {
        anyhow!("found no rsec shards (other systems' shards need --raw):{files}")
    }
}
