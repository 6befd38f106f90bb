//! The commands on other systems' shards, which have no header, checksum or hash.
//!
//! A [`survey`] decodes one [reading](shards::Reading) of the files, [`doubt`] asks whether another
//! explains them better, and only then does [`repair`] write.

mod doubt;
mod headers;
mod length;
mod mistakes;
mod repair;
mod shards;
mod survey;
mod volumes;
mod zeros;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rs_core::Layout;

use crate::args::{Mode, Scrub};
use crate::durable::{folder_of, follow_links};
use crate::lock::Lock;
use crate::report::{Findings, Status};
use crate::scan;
use shards::Reading;
pub use volumes::Volumes;

/// SeaweedFS's shape.
const VOLUME: (usize, usize) = (10, 4);

pub fn scrub(args: &Scrub, mode: Mode) -> Result<Findings> {
    let ((k, m), paths) = (shape(args)?, &args.source.paths);
    ensure!(
        paths.len() == k + m,
        "{k}+{m} takes {} paths, not {}: list every shard in index order, missing ones too",
        k + m,
        paths.len()
    );
    scrub_paths(args, mode, &paths.iter().cloned().map(Some).collect_vec())
}

/// The numbers of data and parity shards, if the options make sense together.
pub fn shape(args: &Scrub) -> Result<(usize, usize)> {
    let raw = &args.raw;
    let (k, m) = if args.all {
        (raw.data_shards.unwrap_or(VOLUME.0), raw.parity_shards.unwrap_or(VOLUME.1))
    } else {
        raw.data_shards.zip(raw.parity_shards).context("--raw needs -k and -m")?
    };
    let total = scan::code(k, m, raw.layout.unwrap_or(Layout::Backblaze))?.total_shards();
    if let Some(index) = raw.distrust.iter().find(|&&index| index >= total) {
        bail!("--distrust {index} names no shard: the indexes of {k}+{m} end at {}", total - 1);
    }
    let has_name = args.source.name.is_some();
    ensure!(args.all || !has_name, "with --raw, --name needs --all");
    ensure!(
        !args.all || has_name || raw.distrust.is_empty(),
        "with --all, --distrust needs --name"
    );
    Ok((k, m))
}

/// A path of `None` is a shard that may be on another server.
fn scrub_paths(args: &Scrub, mode: Mode, paths: &[Option<PathBuf>]) -> Result<Findings> {
    let ends = paths.iter().flatten().flat_map(|path| [follow_links(path), path.clone()]);
    let folders = ends.map(|path| folder_of(&path).to_owned()).unique();
    let _lock = (mode == Mode::Repair).then(|| Lock::take(folders));

    let files = shards::open(paths)?;
    let reading = Reading::new(&files, shape(args)?.0, &args.raw);
    let mut survey = doubt::examine(&reading, args.force)?;
    annotate(&reading, &mut survey.findings);
    if mode == Mode::Repair && survey.findings.status() == Status::Repairable {
        return repair::rewrite(&reading, survey);
    }
    Ok(survey.findings)
}

/// Says what the options have made of the shards, and makes allowance for those on other servers.
fn annotate(reading: &Reading, findings: &mut Findings) {
    let is_repairable = findings.status() == Status::Repairable;
    let mut warnings = Vec::new();
    for index in findings.damaged().filter(|shard| !shard.is_excused).map(|shard| shard.index) {
        if reading.distrusted.contains(&index) {
            warnings.push(format!("shard {index} is counted as lost, as --distrust asks"));
        }
        if is_repairable && reading.short_data && index < reading.data_shards {
            warnings.push(format!(
                "shard {index} is rebuilt at the full length of {} bytes, padding included, since \
                 nothing records its own length",
                findings.shard_len
            ));
        }
    }
    findings.warnings.extend(warnings);

    let elsewhere = reading.files.iter().filter(|file| file.path.is_none()).count();
    if elsewhere > reading.parity_shards() {
        // So few shards can show nothing but their lengths.
        findings.hopeless = None;
        let has_failed = findings.failures.first().cloned();
        let is_short = findings.damaged().next().map(|shard| {
            format!("shard {} is short or lost, and too few are here to restore it", shard.index)
        });
        findings.error = has_failed.or(is_short);
    } else if elsewhere > 0 && findings.hopeless.is_some() {
        findings.warnings.push("the shards that are not here may yet restore it".into());
    } else if elsewhere > 0 && elsewhere == reading.parity_shards() {
        // The verdict says as much.
        findings.unchecked = Default::default();
    }
}
