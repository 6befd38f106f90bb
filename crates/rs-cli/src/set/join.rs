//! `rsec join`.

use std::io::{self, Write};
use std::path::{self, Path};

use anyhow::{Context, Result, ensure};

use super::discover::{Shards, discover};
use super::stripe::{Effort, content};
use super::survey::{check, survey};
use crate::access::{Access, Rights};
use crate::args::{Join, is_standard_stream};
use crate::durable::{self, Draft, Over};
use crate::escape::shown;
use crate::report::{Action, Findings};

pub fn join(args: &Join) -> Result<Findings> {
    let shards = discover(&(&args.source).into())?;
    let effort = if args.salvage { Effort::Salvage } else { Effort::Full };
    if is_standard_stream(&args.output) {
        to_stdout(&shards, effort)
    } else {
        to_file(&shards, effort, &args.output, args.force)
    }
}

fn to_file(shards: &Shards, effort: Effort, output: &Path, force: bool) -> Result<Findings> {
    let name = shown(output);
    let is_shard = shards.members.iter().any(|member| durable::is_same_file(member.path(), output));
    ensure!(!is_shard, "the output {name} is one of the shards");
    let is_folder = output.is_dir() || output.to_string_lossy().ends_with(path::is_separator);
    ensure!(!is_folder, "the output {name} is a folder; name a file");
    // Renaming onto a device or a named pipe would remove it.
    let is_regular = !output.exists() || output.is_file();
    ensure!(is_regular, "{name} is not a regular file; use -o - and redirect");
    ensure!(force || !durable::is_taken(output), "{name} exists; --force replaces it");

    let target = durable::follow_links(output);
    let access =
        Rights::at(&target).map(Access::SameAs).or(shards.rights().map(Access::DerivedFrom));
    let mut draft = Draft::create(&target, access.unwrap_or(Access::Default))?;
    let mut findings = write(shards, effort, |part| draft.write(part))?;
    if let Some(action) = findings.done {
        if action == Action::Salvaged {
            // If the header claims more than a file can hold, the output ends where the shards do.
            let _ = draft.set_len(shards.set.file_len);
        }
        draft.sync()?.commit(if force { Over::Anything } else { Over::Nothing })?;
        findings.written.push(output.to_owned().into());
    }
    Ok(findings)
}

/// Bytes in a pipe cannot be taken back, so the hash is checked before the first is written.
fn to_stdout(shards: &Shards, effort: Effort) -> Result<Findings> {
    const FAILURE: &str = "cannot write to standard output";
    if effort != Effort::Salvage {
        let findings = check(shards)?;
        if findings.hopeless.is_some() {
            return Ok(findings);
        }
    }
    let mut stdout = io::stdout().lock();
    let findings = write(shards, effort, |part| stdout.write_all(part).context(FAILURE))?;
    stdout.flush().context(FAILURE)?;
    Ok(findings)
}

/// The findings are `done` if what `sink` got is to be kept.
fn write(
    shards: &Shards,
    effort: Effort,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Findings> {
    let mut findings = survey(shards, "joining", effort, |stripe| {
        content(&shards.set, stripe.number, stripe.blocks).try_for_each(&mut sink)
    })?;
    if findings.hopeless.is_none() {
        // The hash matches, so it is no matter if a shard changed meanwhile.
        (findings.done, findings.error) = (Some(Action::Joined), None);
    } else if effort == Effort::Salvage && !shards.members.iter().any(|m| m.file.has_changed()) {
        findings.done = Some(Action::Salvaged);
    }
    Ok(findings)
}
