//! Grouping files by the set that their content names, and telling sets from leftovers.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::PathBuf;

use itertools::Itertools;

use super::format::{Header, Set};
use super::naming;
use crate::escape::{hex, shown};

pub struct Group {
    pub set: Set,
    pub files: Vec<(usize, PathBuf)>,
    /// The stem that most of the files are named with.
    pub name: Option<OsString>,
}

#[derive(Default)]
pub struct Groups {
    groups: Vec<Group>,
    positions: HashMap<Set, usize>,
}

impl Groups {
    pub fn add(&mut self, Header { set, index }: Header, path: PathBuf) {
        let position = *self.positions.entry(set).or_insert_with(|| {
            self.groups.push(Group { set, files: Vec::new(), name: None });
            self.groups.len() - 1
        });
        self.groups[position].files.push((index, path));
    }

    pub fn finish(mut self) -> Vec<Group> {
        for group in &mut self.groups {
            group.files.sort_by_key(|(index, _)| *index);
            group.find_name();
        }
        self.groups
    }
}

impl Group {
    pub fn find_name(&mut self) {
        let stems = self.files.iter().filter_map(|(_, path)| Some(naming::parse(path)?.0));
        let commonest = stems.sorted().dedup_with_count().max();
        self.name = commonest.map(|(_, stem)| stem.to_owned()).or(self.name.take());
    }

    pub fn present(&self) -> usize {
        self.files.iter().map(|(index, _)| index).unique().count()
    }

    pub fn is_restorable(&self) -> bool {
        self.present() >= self.set.data_shards
    }

    pub fn describe(&self) -> String {
        let (id, total) = (hex(&self.set.id[..4]), self.set.total_shards());
        let name = self.name.as_ref().map(|name| format!(" ({})", shown(name)));
        let example = self.files.first().map(|(_, path)| format!(", such as {}", shown(path)));
        let (name, example) = (name.unwrap_or_default(), example.unwrap_or_default());
        format!("{id}{name}: {} of {total} shards{example}", self.present())
    }

    /// A running or killed split over an older set leaves two sets of one name. This says whether the group
    /// has staged names, and how strong its claim to the name is.
    fn claim(&self) -> (bool, Claim) {
        let staged = self.files.iter().filter(|(_, path)| naming::is_staged(path)).count();
        let (has_staged, has_final) = (staged > 0, staged < self.files.len());
        let is_whole = self.present() == self.set.total_shards();
        let claim = match (self.is_restorable(), has_final) {
            (true, _) if has_staged && (is_whole || has_final) => Claim::Arriving,
            (true, true) => Claim::InPlace,
            (true, false) => Claim::PartlyStaged,
            (false, true) => Claim::Remnant,
            (false, false) => Claim::BarelyStaged,
        };
        (has_staged, claim)
    }
}

/// From weakest to strongest. The last three can be restored.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    BarelyStaged,
    Remnant,
    PartlyStaged,
    InPlace,
    /// It is or was wholly staged, so the set in place has been given up.
    Arriving,
}

/// The positions of the groups that the user may mean: the one with the most shards, the one with the
/// most of each name, and any that has enough to be restored. The rest are leftovers.
pub fn contenders(groups: &[Group]) -> Vec<usize> {
    let claims = groups.iter().map(Group::claim).collect_vec();
    let namesakes = (0..groups.len()).into_group_map_by(|&at| &groups[at].name);
    let is_superseded = |at: usize| {
        let (name, (has_staged, claim)) = (&groups[at].name, claims[at]);
        let beats = |&rival: &usize| (has_staged || claims[rival].0) && claims[rival].1 > claim;
        name.is_some() && namesakes[name].iter().any(beats)
    };
    let current = (0..groups.len()).filter(|&at| !is_superseded(at));
    let current = current.sorted_by_cached_key(|&at| Reverse(groups[at].present()));
    let mut names = HashSet::new();
    let contends = |&(rank, at): &(usize, usize)| {
        let is_first_of_name = groups[at].name.as_ref().is_some_and(|name| names.insert(name));
        rank == 0 || is_first_of_name || groups[at].is_restorable()
    };
    current.enumerate().filter(contends).map(|(_, at)| at).collect()
}
