//! A protected file as something to verify, repair or restore elsewhere.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::budget::on_threads;
use super::format::Header;
use super::opened::Opened;
use super::pair::{self, Pair};
use super::{check, outcome};
use crate::disk::medium::Medium;
use crate::escape::shown;
use crate::options::{JoinOptions, Output, RepairOptions};
use crate::outcome::{Outcome, Status};
use crate::problem::{Problem, Remedy};
use crate::runner::Runner;
use crate::target::Scrub;

pub struct FileTarget {
    pub pair: Pair,
    /// Whether it was found in a tree, and so nobody has looked at it.
    pub is_unattended: bool,
    /// The name that the parity file is for, if the file has moved.
    pub moved_from: Option<PathBuf>,
    /// What the search found out about it.
    pub warning: Option<Problem>,
}

impl FileTarget {
    pub fn new(pair: Pair, is_unattended: bool) -> Self {
        Self { pair, is_unattended, moved_from: None, warning: None }
    }

    fn run(
        &self,
        runner: &Runner,
        work: impl FnOnce(&mut Opened) -> Result<()> + Send,
    ) -> Result<Outcome> {
        let result = on_threads(runner, || {
            let mut opened = Opened::new(&self.pair, runner)?;
            let result = work(&mut opened);
            Ok(opened.conclude(result))
        });
        let mut outcome = outcome::settle(&self.pair.file, result);
        outcome.moved_from.clone_from(&self.moved_from);
        outcome.warnings.extend(self.warning.clone());
        if let Some(from) = &self.moved_from {
            let cause = format!("it was moved from {}, and its parity was not", shown(from));
            outcome.warnings.push(Problem::new(cause).with(Remedy::RecordMove));
        }
        Ok(outcome)
    }
}

impl Scrub for FileTarget {
    fn verify(&self, runner: &Runner) -> Result<Outcome> {
        self.run(runner, |opened| {
            opened.outcome.ruling = opened.protection.is_edited.then_some(Status::Edited);
            opened.assess()
        })
    }

    fn repair(&self, options: &RepairOptions, runner: &Runner) -> Result<Outcome> {
        let _lock = pair::lock([&self.pair.file, &self.pair.parity], runner);
        self.run(runner, |opened| opened.repair(options, self.is_unattended))
    }

    fn join(&self, output: Output, options: &JoinOptions, runner: &Runner) -> Result<Outcome> {
        self.run(runner, |opened| opened.join(output, options))
    }
}

/// The BLAKE3 hash of a file, unless some of it cannot be read.
pub fn hash_of(path: &Path, runner: &Runner) -> Option<[u8; 32]> {
    on_threads(runner, || check::hash(&Medium::open(path)?, runner)).ok()?
}

/// Whether a file is a damaged copy of the one that has this parity. Much parity restores its file
/// over any other, and so can show nothing.
pub fn is_damaged_copy(pair: Pair, header: &Header, runner: &Runner) -> bool {
    2 * header.shape.parity_pieces <= header.shape.data_pieces()
        && FileTarget::new(pair, true)
            .verify(runner)
            .is_ok_and(|it| it.status() == Status::Repairable)
}
