//! Finding SeaweedFS's volumes, `NAME.ec00` and up, among the files of a whole tree.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use itertools::Itertools;

use super::{scrub_paths, shape};
use crate::all::Round;
use crate::args::Mode;
use crate::durable::{self, folder_of};
use crate::escape::shown;
use crate::placement::{self, Placement};
use crate::report::Findings;
use crate::walk::canonical;

type Files = Vec<(usize, PathBuf)>;

#[derive(Default)]
pub struct Volumes(BTreeMap<OsString, Files>);

impl Volumes {
    pub fn offer(&mut self, path: PathBuf) {
        let digits = path.extension().and_then(|end| end.to_str()?.strip_prefix("ec"));
        let digits =
            digits.filter(|d| (2..=3).contains(&d.len()) && d.bytes().all(|c| c.is_ascii_digit()));
        if let Some((index, name)) = digits.and_then(|d| d.parse().ok()).zip(path.file_stem())
            && !name.as_encoded_bytes().starts_with(b"._")
        {
            self.0.entry(name.to_owned()).or_default().push((index, path));
        }
    }

    pub fn scrub(self, round: &mut Round) {
        let args = round.args;
        let is_wanted = |name: &OsString| args.source.name.as_ref().is_none_or(|n| n == name);
        for (name, files) in self.0.into_iter().filter(|(name, _)| is_wanted(name)) {
            for files in separate(files) {
                let report = scrub(&name, &files, round).into();
                round.report(folder_of(&files[0].1), &name, "", report);
            }
        }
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

fn scrub(name: &OsStr, files: &Files, round: &Round) -> Result<Findings> {
    let args = round.args;
    let (k, m) = shape(args)?;
    let mut paths = vec![None; k + m];
    for (index, path) in files {
        ensure!(*index < k + m, "{} is no shard of a {k}+{m} volume; give -k and -m", shown(path));
        if let Some(other) = paths[*index].replace(path.clone()) {
            bail!(
                "{} and {} are the same shard; list the shards to use",
                shown(other),
                shown(path)
            );
        }
    }
    // The absent shards may lie in a folder that could not be listed.
    let creates = args.raw.create && files.len() >= k && round.unlisted.is_empty();
    if creates {
        place_absent(name, &mut paths, round);
    }
    let mut findings = scrub_paths(args, round.mode, &paths)?;
    findings.name = Some(name.to_owned());
    if creates && !findings.written.is_empty() {
        let shards = paths.iter().enumerate().filter_map(|(at, path)| Some((at, path.as_deref()?)));
        findings.warnings.extend(placement::warnings(shards, k, 1));
    }
    Ok(findings)
}

fn place_absent(name: &OsStr, paths: &mut [Option<PathBuf>], round: &Round) {
    let present = paths.iter().flatten().cloned().collect_vec();
    let mut placement = Placement::default();
    round.homes(&present).iter().for_each(|home| placement.offer(home, false));
    present.iter().for_each(|path| placement.hold(path, true));
    let folders = placement.assign(paths.len() - present.len(), paths.len());
    let absent = paths.iter_mut().enumerate().filter(|(_, path)| path.is_none());
    for ((index, path), folder) in absent.zip(folders.into_iter().flatten()) {
        if round.mode == Mode::Repair {
            // If the folder cannot be made, creating the draft will say so.
            let _ = durable::create_folder(&folder);
        }
        *path = Some(folder.join(Path::new(name).with_added_extension(format!("ec{index:02}"))));
    }
}
