//! A set as something to verify, repair or join.

use std::path::{Path, PathBuf};

use anyhow::Result;
use itertools::Itertools;

use super::discover::{Gathered, discover};
use super::format::Set;
use super::offer::Offer;
use super::{join, naming, repair, survey};
use crate::disk::names::{folder_of, is_taken};
use crate::options::{JoinOptions, Output, RepairOptions};
use crate::outcome::Outcome;
use crate::runner::Runner;
use crate::target::Scrub;

pub struct SetTarget {
    pub offer: Offer,
    pub origin: Origin,
}

/// Where the paths on offer come from.
pub enum Origin {
    Named,
    /// From the listing of a tree, which may be long past. It showed this set, or only wrecks.
    Tree(Option<Set>),
}

impl Scrub for SetTarget {
    fn verify(&self, runner: &Runner) -> Result<Outcome> {
        survey::check(&self.open(runner)?.1, runner)
    }

    fn repair(&self, _: &RepairOptions, runner: &Runner) -> Result<Outcome> {
        let offer = match self.origin {
            Origin::Named => self.offer.clone(),
            Origin::Tree(_) => self.open(runner)?.0,
        };
        repair::repair(&offer, runner)
    }

    fn join(&self, output: Output, options: &JoinOptions, runner: &Runner) -> Result<Outcome> {
        join::join(&self.open(runner)?.1, output, options, runner)
    }
}

impl SetTarget {
    /// Opens the set, and brings the offer up to date.
    fn open(&self, runner: &Runner) -> Result<(Offer, Gathered)> {
        let mut offer = self.offer.clone();
        let mut shards = discover(&offer, runner)?;
        let total = shards.set.total_shards();
        if let Origin::Tree(expected) = self.origin
            && (Some(shards.set) != expected || shards.present() < total)
        {
            // Another run may have written shards since the walk.
            let folders = shards.members.iter().map(|member| folder_of(member.path()));
            let folders = folders.chain(offer.homes.iter().map(PathBuf::as_path)).unique();
            let lacking = (0..total).filter(|&index| shards.lacks(index)).collect_vec();
            let stem = shards.stem();
            let usual =
                folders.cartesian_product(lacking).map(|(f, i)| naming::shard_path(f, &stem, i));
            let late = usual.flat_map(|path| [naming::staged_path(&path), path]);
            let late = late.filter(|path| is_taken(path)).collect_vec();
            let is_gone =
                |path: &Path| !is_taken(path) && naming::twin(path).is_some_and(|t| !is_taken(&t));
            offer.paths.retain(|path| !is_gone(path) || shards.members[0].path() == path);
            offer.paths.extend(late);
            shards = discover(&offer, runner)?;
        }
        Ok((offer, shards))
    }
}
