//! Writing out the file that a set holds.

use std::path::Path;

use anyhow::{Result, ensure};

use super::discover::Gathered;
use super::stripe::{Effort, content};
use super::survey::survey;
use crate::disk::access::{Access, Rights};
use crate::disk::names::is_same_file;
use crate::disk::output::{OutputFile, OutputStream};
use crate::disk::replace::Draft;
use crate::escape::shown;
use crate::options::{JoinOptions, Output};
use crate::outcome::{Action, Outcome};
use crate::runner::{Phase, Runner};

pub fn join(
    shards: &Gathered,
    output: Output,
    options: &JoinOptions,
    runner: &Runner,
) -> Result<Outcome> {
    let effort = if options.salvage { Effort::Salvage } else { Effort::Full };
    match output {
        Output::Stream(name, stream) => {
            to_stream(shards, effort, OutputStream(name, stream), runner)
        }
        Output::File(path) => to_file(shards, effort, (path, options.overwrite), runner),
    }
}

fn to_file(
    shards: &Gathered,
    effort: Effort,
    (path, overwrite): (&Path, bool),
    runner: &Runner,
) -> Result<Outcome> {
    let is_shard = shards.files().any(|file| is_same_file(file.path(), path));
    ensure!(!is_shard, "the output {} is one of the shards", shown(path));
    let output = OutputFile::check(path, overwrite)?;
    let access =
        Rights::at(&output.target).map(Access::SameAs).or(shards.rights().map(Access::DerivedFrom));
    let mut draft = Draft::create(&output.target, access.unwrap_or(Access::Default), runner)?;
    let mut outcome = write(shards, effort, runner, |part| draft.write(part))?;
    if let Some(action) = outcome.done {
        if action == Action::Salvaged {
            // If the header claims more than a file can hold, the output ends where the shards do.
            let _ = draft.set_len(shards.set.file_len);
        }
        outcome.written.push(output.commit(draft.sync()?, runner)?);
    }
    Ok(outcome)
}

/// Bytes in a pipe cannot be taken back, so the hash is checked before the first is written.
fn to_stream(
    shards: &Gathered,
    effort: Effort,
    mut stream: OutputStream,
    runner: &Runner,
) -> Result<Outcome> {
    if effort != Effort::Salvage {
        let outcome = survey(shards, (Phase::Checking, runner), effort, |_| Ok(()))?;
        if outcome.hopeless.is_some() {
            return Ok(outcome);
        }
    }
    let outcome = write(shards, effort, runner, |part| stream.write(part))?;
    stream.finish()?;
    Ok(outcome)
}

/// The outcome is `done` if what `sink` got is to be kept.
fn write(
    shards: &Gathered,
    effort: Effort,
    runner: &Runner,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Outcome> {
    let mut outcome = survey(shards, (Phase::Joining, runner), effort, |stripe| {
        content(&shards.set, stripe.number, stripe.blocks).try_for_each(&mut sink)
    })?;
    if outcome.hopeless.is_none() {
        // The hash matches, so it is no matter if a shard changed meanwhile.
        (outcome.done, outcome.error) = (Some(Action::Joined), None);
    } else if effort == Effort::Salvage && !shards.members.iter().any(|m| m.file.has_changed()) {
        outcome.done = Some(Action::Salvaged);
    }
    Ok(outcome)
}
