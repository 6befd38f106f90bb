//! `rsec join`.

use std::io::{self, Write};
use std::path::{self, Path};

use anyhow::{Context, Result, ensure};

use super::discover::{Shards, discover};
use super::scan::{check, scan};
use crate::args::{Join, is_standard_stream};
use crate::durable::{self, Access, Draft};
use crate::escape::shown;
use crate::report::{Action, Findings};

pub fn join(args: &Join) -> Result<Findings> {
    let mut shards = discover(&args.source)?;
    if is_standard_stream(&args.output) {
        to_stdout(&mut shards)
    } else {
        to_file(&mut shards, &args.output, args.force)
    }
}

fn to_file(shards: &mut Shards, output: &Path, force: bool) -> Result<Findings> {
    let name = shown(output);
    let is_shard = shards.members.iter().any(|member| durable::is_same_file(&member.path, output));
    ensure!(!is_shard, "the output {name} is one of the shards");
    let is_folder = output.is_dir() || output.to_string_lossy().ends_with(path::is_separator);
    ensure!(!is_folder, "the output {name} is a folder; name a file");
    // Renaming onto a device or a named pipe would remove it.
    let exists = output.exists();
    ensure!(!exists || output.is_file(), "{name} is not a regular file; use -o - and redirect");
    ensure!(force || !durable::is_taken(output), "{name} exists; --force replaces it");

    let target = durable::follow_links(output);
    durable::sweep(durable::folder_of(&target));
    let access =
        if exists { Access::SameAs(&target) } else { Access::DerivedFrom(&shards.members[0].path) };
    let mut draft = Draft::create(&target, access)?;
    let mut findings =
        scan(shards, "joining", |stripe| stripe.content().try_for_each(|part| draft.write(part)))?;
    if findings.hopeless.is_none() {
        draft.sync()?.commit(force)?;
        findings.done = Some(Action::Joined);
        findings.written.push(output.to_owned().into());
    }
    Ok(findings)
}

/// Bytes in a pipe cannot be taken back, so the hash is checked before the first is written.
fn to_stdout(shards: &mut Shards) -> Result<Findings> {
    const FAILURE: &str = "cannot write to standard output";
    let findings = check(shards)?;
    if findings.hopeless.is_some() {
        return Ok(findings);
    }
    let mut stdout = io::stdout().lock();
    let mut findings = scan(shards, "joining", |stripe| {
        stripe.content().try_for_each(|part| stdout.write_all(part)).context(FAILURE)
    })?;
    stdout.flush().context(FAILURE)?;
    findings.done = findings.hopeless.is_none().then_some(Action::Joined);
    Ok(findings)
}
