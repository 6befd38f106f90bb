//! Rewriting several files in one pass, on disks of which any may fail.

use std::mem;
use std::path::Path;

use anyhow::{Result, ensure};

use super::access::Access;
use super::medium::Medium;
use super::replace::{Draft, Old};
use super::stamp::{self, Stamp};
use crate::outcome::{Action, Outcome, Written};
use crate::problem::Problem;
use crate::runner::Runner;

/// Drafts, each with a tag of the caller's. One that fails is dropped, and the others go on.
pub struct Batch<'a, T> {
    runner: &'a Runner,
    drafts: Vec<(T, Old<'a>, Draft)>,
    failures: Vec<String>,
}

impl<'a, T> Batch<'a, T> {
    pub fn new(runner: &'a Runner) -> Self {
        Self { runner, drafts: Vec::new(), failures: Vec::new() }
    }

    pub fn add(&mut self, tag: T, target: &Path, old: Old<'a>, access: Access) {
        let draft = self.survive(Draft::create(target, access, self.runner));
        self.drafts.extend(draft.map(|draft| (tag, old, draft)));
    }

    pub fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    pub fn each(&mut self, mut write: impl FnMut(&T, &mut Draft) -> Result<()>) {
        for (tag, old, mut draft) in mem::take(&mut self.drafts) {
            if self.survive(write(&tag, &mut draft)).is_some() {
                self.drafts.push((tag, old, draft));
            }
        }
    }

    /// Syncs the drafts and then, if all the `sources` are still what was read, puts each in place.
    /// Each must be right in itself, so that stopping between two leaves the set better off.
    ///
    /// Any failure, here or among those already found, makes the outcome an error.
    pub fn finish(
        mut self,
        outcome: &mut Outcome,
        sources: impl Iterator<Item = &'a Medium>,
    ) -> Result<()> {
        let mut synced = Vec::new();
        for (_, old, draft) in mem::take(&mut self.drafts) {
            synced.extend(self.survive(draft.sync()).map(|draft| (old, draft)));
        }
        // All are closed, since one source may be a hard link to another that is to be replaced.
        for source in sources.inspect(|source| source.close()).filter(|it| it.fault().is_none()) {
            // A disk that has stopped answering says nothing of the file.
            let is_same = match source.path().metadata() {
                Ok(now) => Stamp::of(&now) == source.stamp(),
                Err(error) => error.kind() != std::io::ErrorKind::NotFound,
            };
            ensure!(is_same, "{}; nothing was written", stamp::changed(source.path()));
        }
        for (old, draft) in synced {
            let path = draft.target().to_owned();
            let kept = self.survive(draft.commit(old, self.runner));
            outcome.written.extend(kept.map(|kept| Written { path, kept }));
        }
        outcome.failures.append(&mut self.failures);
        outcome.error = outcome.failures.first().map(Problem::new);
        outcome.done = (!outcome.written.is_empty()).then_some(Action::Repaired);
        Ok(())
    }

    fn survive<R>(&mut self, result: Result<R>) -> Option<R> {
        result.map_err(|error| self.failures.push(format!("{error:#}"))).ok()
    }
}
