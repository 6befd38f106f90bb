//! Rewriting several files in one pass, on disks of which any may fail.

use std::mem;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::access::Access;
use crate::durable::{Draft, Synced};
use crate::medium::Medium;
use crate::report::{Action, Findings, Written};
use crate::stamp::{self, Stamp};

/// Drafts, each with a tag of the caller's. One that fails is dropped, and the others go on.
pub struct Batch<T> {
    drafts: Vec<(T, Draft)>,
    failures: Vec<String>,
}

impl<T> Batch<T> {
    pub fn new() -> Self {
        Self { drafts: Vec::new(), failures: Vec::new() }
    }

    pub fn add(&mut self, tag: T, target: &Path, access: Access) {
        let draft = self.survive(Draft::create(target, access));
        self.drafts.extend(draft.map(|draft| (tag, draft)));
    }

    pub fn is_empty(&self) -> bool {
        self.drafts.is_empty()
    }

    pub fn each(&mut self, mut write: impl FnMut(&T, &mut Draft) -> Result<()>) {
        for (tag, mut draft) in mem::take(&mut self.drafts) {
            if self.survive(write(&tag, &mut draft)).is_some() {
                self.drafts.push((tag, draft));
            }
        }
    }

    /// Syncs the drafts and then, if all the `sources` are still what was read, has `commit` put each
    /// in place. Each must be right in itself, so that stopping between two leaves the set better off.
    ///
    /// Any failure, here or among those already found, makes the findings an error.
    pub fn finish<'a>(
        mut self,
        findings: &mut Findings,
        sources: impl Iterator<Item = &'a Medium>,
        mut commit: impl FnMut(T, Synced) -> Result<Written>,
    ) -> Result<()> {
        let mut synced = Vec::new();
        for (tag, draft) in mem::take(&mut self.drafts) {
            synced.extend(self.survive(draft.sync()).map(|draft| (tag, draft)));
        }
        for source in sources.inspect(|source| source.close()).filter(|it| it.fault().is_none()) {
            // A disk that has stopped answering says nothing of the file.
            let is_same = match source.path().metadata() {
                Ok(now) => Stamp::of(&now) == source.stamp(),
                Err(error) => error.kind() != std::io::ErrorKind::NotFound,
            };
            ensure!(is_same, "{}; nothing was written", stamp::changed(source.path()));
        }
        for (tag, draft) in synced {
            findings.written.extend(self.survive(commit(tag, draft)));
        }
        findings.failures.append(&mut self.failures);
        findings.error = findings.failures.first().cloned();
        findings.done = (!findings.written.is_empty()).then_some(Action::Repaired);
        Ok(())
    }

    fn survive<R>(&mut self, result: Result<R>) -> Option<R> {
        result.map_err(|error| self.failures.push(format!("{error:#}"))).ok()
    }
}
