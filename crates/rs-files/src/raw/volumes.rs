//! Finding SeaweedFS's volumes, `NAME.ec00` and up, among the files of a whole tree.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use itertools::Itertools;

use super::records::{self, Records};
use super::scrub::Listed;
use crate::disk::folders::create_folder;
use crate::disk::names::{canonical, folder_of, is_apple_double};
use crate::disk::walk::Searched;
use crate::escape::shown;
use crate::options::{RawOptions, RepairOptions};
use crate::outcome::Outcome;
use crate::placement::{self, Placement};
use crate::problem::{Problem, Remedy};
use crate::runner::Runner;
use crate::target::{Kind, Scrub, Target};

/// SeaweedFS's shape, unless a volume records another.
pub const USUAL_SHAPE: (usize, usize) = (10, 4);

type Files = Vec<(usize, PathBuf)>;

#[derive(Default)]
pub struct Volumes {
    shards: BTreeMap<OsString, Files>,
    records: BTreeMap<OsString, Vec<PathBuf>>,
}

impl Volumes {
    pub fn offer(&mut self, path: &Path) {
        let Some(name) = path.file_stem().filter(|_| !is_apple_double(path)) else { return };
        if let Some(index) = records::shard_index(path) {
            self.shards.entry(name.to_owned()).or_default().push((index, path.to_owned()));
        } else if records::is_record(path) {
            self.records.entry(name.to_owned()).or_default().push(path.to_owned());
        }
    }

    pub fn targets(
        self,
        searched: &Searched,
        wanted: Option<&OsStr>,
        options: &RawOptions,
    ) -> Vec<Target> {
        let mut targets = Vec::new();
        for (name, files) in
            self.shards.into_iter().filter(|(name, _)| wanted.is_none_or(|it| it == name))
        {
            for files in separate(files) {
                let paths = files.iter().map(|(_, path)| path.clone()).collect_vec();
                let volume = Volume {
                    name: name.clone(),
                    files,
                    records: self.records.get(&name).cloned().unwrap_or_default(),
                    // The absent shards may lie in a folder that could not be listed.
                    homes: (options.create && searched.unlisted.is_empty())
                        .then(|| searched.homes(&paths)),
                    options: options.clone(),
                };
                targets.push(Target::new(Kind::Raw, volume).at(folder_of(&paths[0]), &name));
            }
        }
        targets
    }
}

/// Files of one name are one volume, unless some index comes twice. Then each folder that holds every
/// index found is a volume of its own, such as a backup.
fn separate(files: Files) -> Vec<Files> {
    let is_distinct = |files: &Files| files.iter().map(|(index, _)| index).all_unique();
    if is_distinct(&files) {
        return vec![files];
    }
    let indexes = files.iter().map(|(index, _)| index).unique().count();
    let files = files.into_iter().unique_by(|(_, path)| canonical(path));
    let folders = files.into_group_map_by(|(_, path)| folder_of(path).to_owned());
    let (mut whole, parts): (Vec<_>, Vec<_>) =
        folders.into_values().sorted().partition(|f| f.len() == indexes);
    whole.extend(Some(parts.concat()).filter(|rest| !rest.is_empty()));
    whole
}

struct Volume {
    name: OsString,
    files: Files,
    /// The `.vif` and `.ecx` files of its name, anywhere in the tree.
    records: Vec<PathBuf>,
    /// More folders that may take its absent shards. `None` if those are not to be created.
    homes: Option<Vec<PathBuf>>,
    options: RawOptions,
}

impl Scrub for Volume {
    fn verify(&self, runner: &Runner) -> Result<Outcome> {
        self.scrub(None, runner)
    }

    fn repair(&self, options: &RepairOptions, runner: &Runner) -> Result<Outcome> {
        self.scrub(Some(options), runner)
    }
}

impl Volume {
    fn scrub(&self, repair: Option<&RepairOptions>, runner: &Runner) -> Result<Outcome> {
        let records = Records::find(self.files.iter().map(|(_, path)| path), &self.records);
        let (k, m) = records.shape(&self.options, Some(USUAL_SHAPE))?;
        let mut paths = vec![None; k + m];
        for (index, path) in &self.files {
            let cause = || format!("{} is no shard of a {k}+{m} volume", shown(path));
            ensure!(*index < k + m, Problem::new(cause()).with(Remedy::GiveShape));
            if let Some(other) = paths[*index].replace(path.clone()) {
                let (other, path) = (shown(other), shown(path));
                bail!("{other} and {path} are the same shard; list the shards to use");
            }
        }
        let homes = self.homes.as_ref().filter(|_| self.files.len() >= k);
        if let Some(homes) = homes {
            self.place_absent(&mut paths, homes, repair.is_some());
        }
        let listed = Listed { paths: &paths, data_shards: k, options: &self.options, records };
        let mut outcome = listed.scrub(repair, runner)?;
        outcome.name = Some(self.name.clone());
        if homes.is_some() && !outcome.written.is_empty() {
            let shards =
                paths.iter().enumerate().filter_map(|(at, path)| Some((at, path.as_deref()?)));
            outcome.warnings.extend(placement::warnings(shards, k, 1));
        }
        Ok(outcome)
    }

    fn place_absent(&self, paths: &mut [Option<PathBuf>], homes: &[PathBuf], will_write: bool) {
        let mut placement = Placement::default();
        homes.iter().for_each(|home| placement.offer(home, false));
        paths.iter().flatten().for_each(|path| placement.hold(path, true));
        let folders = placement.assign(paths.len() - self.files.len(), paths.len());
        let absent = paths.iter_mut().enumerate().filter(|(_, path)| path.is_none());
        for ((index, path), folder) in absent.zip(folders.into_iter().flatten()) {
            if will_write {
                // If the folder cannot be made, creating the draft will say so.
                let _ = create_folder(&folder);
            }
            let name = Path::new(&self.name).with_added_extension(format!("ec{index:02}"));
            *path = Some(folder.join(name));
        }
    }
}
