//! `--all`: verifying or repairing every set under some folders.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use crate::args::{Mode, Scrub};
use crate::escape::shown;
use crate::report::{Report, Status, Summary, json};
use crate::walk::{self, Unlisted};
use crate::{raw, set, sidecar};

/// A run over all the sets, as each kind of set sees it.
pub struct Round<'a> {
    pub args: &'a Scrub,
    pub mode: Mode,
    pub unlisted: &'a [Unlisted],
    /// The unlisted folders that some set counts as one of its disks.
    pub failed_disks: HashSet<&'a Path>,
    pub summary: Summary,
}

pub fn run(args: &Scrub, mode: Mode, as_json: bool) -> Status {
    if args.raw.raw
        && let Err(error) = raw::shape(args)
    {
        return Report::from(Err(error)).print(as_json, &mut io::stdout());
    }
    let roots = &args.source.paths;
    let (mut sets, mut volumes) = (set::Inventory::default(), raw::Volumes::default());
    let mut protected = sidecar::Inventory::default();
    let unlisted = walk::tree(roots, |path| {
        if args.raw.raw {
            volumes.offer(path);
        } else {
            protected.offer(&path);
            sets.offer(path);
        }
    });

    let summary = Summary::new(as_json);
    let mut round =
        Round { args, mode, unlisted: &unlisted, failed_disks: HashSet::new(), summary };
    sets.scrub(&mut round);
    protected.scrub(&mut round);
    volumes.scrub(&mut round);

    for folder in &unlisted {
        // Any other folder may hide whole sets.
        let is_survived = mode == Mode::Verify && round.failed_disks.contains(&*folder.folder);
        let status = if is_survived { Status::Repairable } else { Status::Error };
        round.summary.add_unlisted(status, folder.describe());
    }
    if round.summary.is_empty() {
        // A disk that is not mounted looks just like this.
        let is_filtered = args.source.name.is_some() || args.source.set.is_some();
        let which = if is_filtered { "such set" } else { "sets" };
        let message = format!("found no {which} under {}", shown(&roots[0]));
        return Report::failure(Status::Error, message).print(as_json, &mut io::stdout());
    }
    round.summary.finish()
}

impl Round<'_> {
    /// Reports a set by its name and a folder that it lies in, even if it could not be examined.
    pub fn report(&mut self, folder: &Path, name: &OsStr, suffix: &str, mut report: Report) {
        report.json["name"] = json::path(Path::new(name));
        report.json["folder"] = json::path(folder);
        self.summary.add(&(shown(folder.join(name)) + suffix), report);
    }

    /// If `files` lie under several of the named folders, the same place under each of those.
    pub fn homes(&self, files: &[PathBuf]) -> Vec<PathBuf> {
        let roots = &self.args.source.paths;
        let mut places = files.iter().filter_map(|file| {
            let under = |root| Some((root, file.parent()?.strip_prefix(root).ok()?));
            roots.iter().find_map(under)
        });
        let Some((first, within)) = places.next() else { return Vec::new() };
        if places.all(|(root, _)| root == first) {
            return Vec::new();
        }
        let is_listed = |root: &&PathBuf| self.unlisted.iter().all(|bad| bad.folder != **root);
        let homes = roots.iter().filter(|root| root.is_dir()).filter(is_listed);
        homes.map(|root| root.components().chain(within.components()).collect()).collect()
    }
}
