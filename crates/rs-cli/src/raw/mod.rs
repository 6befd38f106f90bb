//! The commands on other systems' shards, which have no header, checksum or hash.

mod diagnose;
mod shards;
mod survey;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use crate::args::Raw;
use crate::durable::{self, Access, Draft, folder_of};
use crate::escape::shown;
use crate::report::{Action, Findings, Status, Written};
use shards::Shards;
use survey::Survey;

pub fn verify(args: &Raw, paths: &[PathBuf]) -> Result<Findings> {
    Ok(examine(&mut Shards::open(args, paths)?)?.findings)
}

pub fn repair(args: &Raw, paths: &[PathBuf]) -> Result<Findings> {
    let mut shards = Shards::open(args, paths)?;
    let Survey { mut findings, mended, .. } = examine(&mut shards)?;
    if findings.status() != Status::Repairable {
        return Ok(findings);
    }

    let damaged = findings.damaged().map(|shard| shard.index).collect_vec();
    let targets = damaged.iter().map(|&index| durable::follow_links(&paths[index])).collect_vec();
    targets.iter().map(|target| folder_of(target)).unique().for_each(durable::sweep);
    let mut drafts = Vec::new();
    for target in &targets {
        let model = [target].into_iter().chain(paths).find(|path| path.is_file());
        drafts.push(Draft::create(target, model.map_or(Access::Default, |m| Access::SameAs(m)))?);
    }
    let again = survey::run(&mut shards, "repairing", None, |window| {
        drafts.iter_mut().zip(&damaged).try_for_each(|(draft, &index)| draft.write(&window[index]))
    })?;
    ensure!(
        again.findings.hopeless.is_none() && again.mended == mended,
        "the shards changed while being read; nothing was written"
    );
    drop(shards);

    for draft in drafts {
        let path = draft.target().to_owned();
        let synced = draft.sync()?;
        let kept = path.exists().then(|| keep(&path)).transpose()?;
        synced.commit(kept.is_some())?;
        findings.written.push(Written { path, kept });
    }
    findings.done = Some(Action::Repaired);
    Ok(findings)
}

/// Checks every byte, and refuses if the damage is better explained by a wrong command line.
fn examine(shards: &mut Shards) -> Result<Survey> {
    let survey = survey::run(shards, "checking", None, |_| Ok(()))?;
    diagnose::rule_out_mistakes(shards, &survey)?;
    Ok(survey)
}

/// Gives a file that is about to be replaced a second name, and returns that.
fn keep(path: &Path) -> Result<PathBuf> {
    let kept = (0..)
        .map(|attempt| match attempt {
            0 => path.with_added_extension("damaged"),
            _ => path.with_added_extension(format!("damaged-{attempt}")),
        })
        .find(|kept| {
            // A run that was killed may have made the link already.
            !durable::is_taken(kept) || !kept.is_symlink() && durable::is_same_file(kept, path)
        })
        .expect("names never run out");
    if !durable::is_taken(&kept) {
        // Without hard links the shard is missing until the next rename, which a rerun completes.
        fs::hard_link(path, &kept)
            .or_else(|_| fs::rename(path, &kept))
            .with_context(|| format!("cannot keep {} as {}", shown(path), shown(&kept)))?;
    }
    durable::sync_folder(folder_of(path))?;
    Ok(kept)
}
