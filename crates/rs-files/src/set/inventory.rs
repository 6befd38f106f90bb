//! Finding every set among the files of a whole tree, in time and memory that grow with their number.
//!
//! Files belong together if their headers name one set, or if they share a folder and a stem. Each such
//! cluster is then handled as if the user had listed its files.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::mem;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::group::{Group, Groups, contenders};
use super::offer::Offer;
use super::target::{Origin, SetTarget};
use super::{identify, naming};
use crate::disk::medium::Medium;
use crate::disk::names::folder_of;
use crate::disk::walk::Searched;
use crate::escape::hex;
use crate::options::Search;
use crate::target::{Kind, Target};

#[derive(Default)]
pub struct Inventory {
    groups: Groups,
    /// Files that are named like shards, but have no header that can be read.
    wrecks: Vec<PathBuf>,
}

#[derive(Default)]
struct Cluster {
    groups: Vec<Group>,
    /// The files that are in no group.
    others: Vec<PathBuf>,
}

impl Inventory {
    /// Returns whether the file is a shard, or the wreck of one.
    pub fn offer(&mut self, path: &Path) -> bool {
        let is_named = naming::name_of(path).is_some();
        // A server has many other files, and a search of each one's last MiB would be slow.
        let header = Medium::open(path).ok().and_then(|file| {
            if is_named { identify::by_header(&file).ok() } else { identify::by_ends(&file).ok() }
        });
        match header {
            Some(header) => self.groups.add(header, path.to_owned()),
            None if is_named && !path.is_dir() => self.wrecks.push(path.to_owned()),
            None => return false,
        }
        true
    }

    /// The sets that `search` asks for, and the unlisted folders that some set counts as its disks.
    pub fn targets(self, searched: &Searched, search: &Search) -> (Vec<Target>, HashSet<PathBuf>) {
        let mut clusters = cluster(self.groups.finish(), self.wrecks);
        attach_orphans(&mut clusters, searched.roots);
        clusters.retain(|cluster| cluster.files().next().is_some());
        clusters.sort_by_cached_key(|cluster| cluster.files().next().cloned());
        let (wanted, mut disks) = (Offer::new(Vec::new(), search), HashSet::new());
        let targets = clusters.into_iter().flat_map(|it| it.targets(&wanted, searched, &mut disks));
        (targets.collect(), disks)
    }
}

impl Cluster {
    fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.groups.iter().flat_map(|group| &group.files).map(|(_, path)| path).chain(&self.others)
    }

    /// The groups that are sets in their own right. A leftover lies among the set that replaced it.
    fn sets(&self) -> Vec<&Group> {
        let contenders = contenders(&self.groups);
        let taken: HashSet<_> =
            contenders.iter().flat_map(|&at| folders(&self.groups[at])).collect();
        let is_set = |&(at, group): &(usize, &Group)| {
            let apart = folders(group).filter(|folder| !taken.contains(folder)).count();
            contenders.contains(&at) || 2 * apart > group.files.len()
        };
        self.groups.iter().enumerate().filter(is_set).map(|(_, group)| group).collect()
    }

    fn targets(
        &self,
        wanted: &Offer,
        searched: &Searched,
        disks: &mut HashSet<PathBuf>,
    ) -> Vec<Target> {
        let mut targets = Vec::new();
        let paths = self.files().cloned().collect_vec();
        let sets = self.sets();
        if sets.is_empty() {
            let name = naming::name_of(&paths[0]).expect("a wreck has a shard's name");
            if wanted.id.is_none() && wanted.name.as_ref().is_none_or(|wanted| wanted == name) {
                let offer = Offer { paths: paths.clone(), ..Offer::default() };
                let target =
                    Target::new(Kind::Set, SetTarget { offer, origin: Origin::Tree(None) });
                targets.push(target.at(folder_of(&paths[0]), name));
            }
        }
        for group in sets.iter().filter(|group| wanted.wants(group)) {
            let files = group.files.iter().map(|(_, path)| path.clone()).collect_vec();
            let mut offer = Offer {
                paths: paths.clone(),
                homes: searched.homes(&files),
                // Left to choose, `discover` follows a split that came after the walk.
                id: (sets.len() > 1).then(|| hex(&group.set.id)),
                name: group.name.clone(),
            };
            let failed = failed_disks(group, searched);
            offer.paths.extend(failed.clone());
            disks.extend(failed);
            let origin = Origin::Tree(Some(group.set));
            let name = group.name.as_deref().or(files[0].file_name()).unwrap_or_default();
            let target = Target::new(Kind::Set, SetTarget { offer, origin });
            targets.push(target.at(folder_of(&files[0]), name).with_id(group.set.id));
        }
        targets
    }
}

fn folders(group: &Group) -> impl Iterator<Item = &Path> {
    group.files.iter().map(|(_, path)| folder_of(path))
}

/// The folders that could not be listed, and may well hold the shards that `group` lacks.
fn failed_disks(group: &Group, searched: &Searched) -> Vec<PathBuf> {
    if searched.unlisted.is_empty() || group.present() == group.set.total_shards() {
        return Vec::new();
    }
    let is_spread = !folders(group).all_equal();
    let may_hold = |folder: &&Path| {
        let is_root = searched.roots.iter().any(|root| root == folder);
        let is_sibling = folders(group).any(|own| own.parent() == folder.parent());
        if is_spread { is_root || is_sibling } else { is_root && !group.is_restorable() }
    };
    let existing =
        searched.unlisted.iter().filter(|u| u.error.kind() != std::io::ErrorKind::NotFound);
    existing.map(|unlisted| &*unlisted.folder).filter(may_hold).map(Path::to_owned).collect()
}

/// Joins groups and wrecks that share a folder and a stem, by union-find.
fn cluster(groups: Vec<Group>, wrecks: Vec<PathBuf>) -> Vec<Cluster> {
    let mut leaders = (0..groups.len() + wrecks.len()).collect_vec();
    let leader = |leaders: &mut [usize], mut node: usize| {
        while leaders[node] != node {
            leaders[node] = leaders[leaders[node]];
            node = leaders[node];
        }
        node
    };
    let files =
        groups.iter().enumerate().flat_map(|(at, g)| g.files.iter().map(move |f| (at, &f.1)));
    let mut first_at = HashMap::new();
    for (node, path) in files.chain((groups.len()..).zip(&wrecks)) {
        let Some(name) = naming::name_of(path) else { continue };
        let first = *first_at.entry((folder_of(path).as_os_str(), name)).or_insert(node);
        let (ours, theirs) = (leader(&mut leaders, node), leader(&mut leaders, first));
        leaders[ours] = theirs;
    }
    let mut clusters = leaders.iter().map(|_| Cluster::default()).collect_vec();
    for (node, wreck) in (groups.len()..).zip(wrecks) {
        clusters[leader(&mut leaders, node)].others.push(wreck);
    }
    for (node, group) in groups.into_iter().enumerate() {
        clusters[leader(&mut leaders, node)].groups.push(group);
    }
    clusters
}

/// A set with one shard on each disk shares no folder with the wreck or leftover on one of them. Such
/// files go to the one set of their name that is spread over like folders and lacks their indexes.
fn attach_orphans(clusters: &mut [Cluster], roots: &[PathBuf]) {
    let mut hosts = HashMap::<_, Vec<(usize, &Group)>>::new();
    for (at, cluster) in clusters.iter().enumerate() {
        let has_room = |g: &&Group| g.present() < g.set.total_shards() && !folders(g).all_equal();
        for group in cluster.groups.iter().filter(has_room) {
            let keys = group.files.iter().flat_map(|(_, path)| likenesses(path, roots)).unique();
            keys.for_each(|key| hosts.entry(key).or_default().push((at, group)));
        }
    }
    let host_of = |(at, orphan): (usize, &Cluster)| {
        if orphan.groups.iter().any(Group::is_restorable) {
            return None;
        }
        let indexes = orphan.files().map(|path| Some(naming::parse(path)?.1));
        let indexes: Vec<_> = indexes.collect::<Option<_>>()?;
        let fits = |(host, group): &&(usize, &Group)| {
            *host != at
                && group.present() > indexes.len()
                && group.files.iter().all(|(index, _)| !indexes.contains(index))
        };
        let near =
            likenesses(orphan.files().next()?, roots).flat_map(|key| hosts.get(&key)).flatten();
        Some((at, near.filter(fits).map(|(host, _)| *host).all_equal_value().ok()?))
    };
    for (orphan, host) in clusters.iter().enumerate().filter_map(host_of).collect_vec() {
        let files = mem::take(&mut clusters[orphan]).files().cloned().collect_vec();
        clusters[host].others.extend(files);
    }
}

/// Two keys, of which shards on like disks share one: their folders are in the same place under
/// different roots, or have the same parent.
fn likenesses<'a>(
    path: &'a Path,
    roots: &[PathBuf],
) -> impl Iterator<Item = (&'a OsStr, bool, &'a Path)> + use<'a> {
    let folder = folder_of(path);
    let within = roots.iter().find_map(|root| folder.strip_prefix(root).ok());
    let keys = [(true, within), (false, folder.parent())].into_iter();
    keys.filter_map(|(kind, place)| Some((naming::name_of(path)?, kind, place?)))
}
