//! Verifying or repairing raw shards whose paths and shape are settled.

use std::path::PathBuf;

use anyhow::Result;
use itertools::Itertools;

use super::records::Records;
use super::shards::{self, Reading};
use super::{doubt, repair};
use crate::disk::lock::Lock;
use crate::disk::names::{folder_of, follow_links};
use crate::escape::shown;
use crate::options::{RawOptions, RepairOptions};
use crate::outcome::{Outcome, Status};
use crate::problem::Problem;
use crate::runner::Runner;

pub struct Listed<'a> {
    /// In index order. `None` is a shard that may be on another server.
    pub paths: &'a [Option<PathBuf>],
    pub data_shards: usize,
    pub options: &'a RawOptions,
    pub records: Records,
}

impl Listed<'_> {
    pub fn scrub(&self, repair: Option<&RepairOptions>, runner: &Runner) -> Result<Outcome> {
        let ends = self.paths.iter().flatten().flat_map(|path| [follow_links(path), path.clone()]);
        let folders = ends.map(|path| folder_of(&path).to_owned()).unique();
        let _lock = repair.map(|_| Lock::take(folders, runner));

        let files = shards::open(self.paths)?;
        let mut reading = Reading::new(&files, self.data_shards, self.options, runner);
        reading.is_known_empty = self.records.is_empty();
        reading.present().for_each(|(_, file)| file.forget_cache(runner));
        let mut survey = doubt::examine(&reading, self.options.accept_doubts)?;
        annotate(&reading, &mut survey.outcome);
        if reading.shard_len() == 0 && reading.present().next().is_some() {
            self.judge_empty(&reading, &mut survey.outcome);
        }
        match repair {
            Some(options) if survey.outcome.status() == Status::Repairable => {
                repair::rewrite(&reading, survey, options)
            }
            _ => Ok(survey.outcome),
        }
    }

    /// Empty shards agree with each other, so only an index can say whether they are right.
    fn judge_empty(&self, reading: &Reading, outcome: &mut Outcome) {
        let Some(index) = self.records.index_of_content() else {
            if !reading.is_known_empty && outcome.status() == Status::Intact {
                outcome.ruling = Some(Status::Unchecked);
            }
            return;
        };
        outcome.files.iter_mut().for_each(|file| file.fails_hash = file.len.is_some());
        let cause = format!("every shard here is empty, though {} lists content", shown(index));
        let is_all_here = reading.files.iter().all(|file| file.medium.is_some());
        (outcome.hopeless, outcome.error) = if is_all_here {
            (Some(Problem::new(cause)), None)
        } else {
            (None, Some(Problem::new(cause + ", and only other shards can restore it")))
        };
    }
}

/// Says what the options have made of the shards, and makes allowance for those on other servers.
fn annotate(reading: &Reading, outcome: &mut Outcome) {
    let is_repairable = outcome.status() == Status::Repairable;
    let damaged = outcome.damaged().filter(|shard| !shard.is_excused);
    for (index, len) in damaged.map(|shard| (shard.index, shard.expected_len)).collect_vec() {
        if reading.distrusted.contains(&index) {
            outcome.warn(format!("shard {index} is counted as lost, since it is distrusted"));
        }
        if is_repairable && reading.short_data && index < reading.data_shards {
            outcome.warn(format!(
                "shard {index} is rebuilt at the full length of {len} bytes, padding included, since \
                 nothing records its own length"
            ));
        }
    }

    let elsewhere = reading.files.iter().filter(|file| file.path.is_none()).count();
    if elsewhere > reading.parity_shards() {
        // So few shards can show nothing but their lengths.
        outcome.hopeless = None;
        let has_failed = outcome.failures.first().cloned();
        let is_short = outcome.damaged().next().map(|shard| {
            format!("shard {} is short or lost, and too few are here to restore it", shard.index)
        });
        outcome.error = has_failed.or(is_short).map(Problem::new);
    } else if elsewhere > 0 && outcome.hopeless.is_some() {
        outcome.warn("the shards that are not here may yet restore it");
    } else if elsewhere > 0 && elsewhere == reading.parity_shards() {
        // The verdict says as much.
        outcome.unchecked = Default::default();
    }
}
