//! Outcomes for a whole tree: a line for each that is worth one, and then the counts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use rs_files::internal::hex;
use rs_files::{Action, Kind, Outcome, Status, Tally, Target, shown};
use serde_json::{Map, json};

use super::advice::message;
use super::words::{self, count};
use super::{Printer, json, shards, text};

/// For `verify --all` and `repair --all`.
pub struct ScrubSummary<'a> {
    printer: &'a mut Printer,
    counts: BTreeMap<Status, u64>,
    unlisted: u64,
}

impl<'a> ScrubSummary<'a> {
    pub fn new(printer: &'a mut Printer) -> Self {
        printer.progress.clear();
        Self { printer, counts: BTreeMap::new(), unlisted: 0 }
    }

    /// Prints what was found of one target, at once.
    pub fn add(&mut self, target: &Target, outcome: &Outcome) {
        let (status, place) = (outcome.status(), target.place());
        match target.kind() {
            Kind::Folder => self.unlisted += 1,
            _ => *self.counts.entry(status).or_default() += 1,
        }
        if self.printer.as_json {
            let keys = |(folder, name)| json!({ "folder": json::path(folder), "name": json::path(Path::new(name)) });
            let value = json::merged(json::outcome(outcome), place.map(keys).unwrap_or_default());
            self.printer.json(status, &value);
        } else if status != Status::Intact || !outcome.warnings.is_empty() {
            let id = target.set_id().map(|id| format!(" (set {})", hex(&id[..4])));
            let label =
                place.map(|(folder, name)| shown(folder.join(name)) + &id.unwrap_or_default());
            // Shards on other servers cannot be looked at again from here, so each is named now.
            let is_sketched = outcome.files.iter().any(|file| file.sketched_in.is_some());
            for shard in outcome.damaged().filter(|_| is_sketched) {
                self.printer.line(status, label.clone(), &shards::fault(shard));
            }
            self.printer.line(status, label, &text::brief(outcome));
        }
    }

    pub fn unprotected(&mut self, files: &[PathBuf], is_listed: bool) {
        for file in files.iter().filter(|_| is_listed) {
            if self.printer.as_json {
                let value =
                    json!({ "status": "unprotected", "message": null, "path": json::path(file) });
                self.printer.json(Status::Unchecked, &value);
            } else {
                self.printer.line(Status::Unchecked, Some(shown(file)), "has no parity");
            }
        }
        if !files.is_empty() && !self.printer.as_json {
            let advice = if is_listed { "" } else { "; --list-unprotected lists them" };
            let files = count(files.len() as u64, "file");
            self.printer.text(&format!("not checked: {files} with no parity{advice}\n"));
        }
    }

    pub fn finish(self) {
        let sets = count(self.counts.values().sum(), "set");
        let counts = self.counts.iter().map(|(&status, count)| {
            let what = match status {
                Status::Done => "repaired",
                Status::Error => "failed",
                Status::BeyondRepair => "beyond repair",
                _ => words::status(status),
            };
            format!("{count} {what}")
        });
        let unlisted = count(self.unlisted, "folder") + " not listed";
        let counts = counts.chain((self.unlisted > 0).then_some(unlisted)).join(", ");
        if !self.printer.as_json {
            self.printer.text(&format!("{sets}: {counts}\n"));
        }
    }
}

/// What `protect --all` can report of a file, in the order of its summary.
const CHANGES: [&str; 7] = ["protected", "renewed", "retimed", "moved", "gone", "pruned", "failed"];

/// For `protect --all`.
pub struct TreeSummary<'a> {
    printer: &'a mut Printer,
    is_dry_run: bool,
    counts: BTreeMap<&'static str, u64>,
    /// The failures that are about a folder, or about the whole run.
    other_errors: u64,
}

impl<'a> TreeSummary<'a> {
    pub fn new(printer: &'a mut Printer, is_dry_run: bool) -> Self {
        Self { printer, is_dry_run, counts: BTreeMap::new(), other_errors: 0 }
    }

    pub fn add(&mut self, outcome: &Outcome) {
        let status = outcome.status();
        let (change, detail) = match (status, outcome.done) {
            (Status::Gone, _) => ("gone", ""),
            (Status::Done, Some(Action::Renewed)) => ("renewed", ", as it was edited"),
            (Status::Done, Some(Action::Retimed)) => ("retimed", ", as only its time has changed"),
            (Status::Done, Some(Action::Moved)) => ("moved", ""),
            (Status::Done, Some(Action::Pruned)) => ("pruned", ", as it is gone"),
            (Status::Done, _) => ("protected", ""),
            _ => ("failed", ""),
        };
        match outcome.path {
            Some(_) => *self.counts.entry(change).or_default() += 1,
            None => self.other_errors += 1,
        }
        if self.printer.as_json {
            let more = json!({
                "change": change,
                "moved_from": outcome.moved_from.as_deref().map(json::path),
                "written": json::written(outcome),
            });
            return self.printer.json(status, &json::merged(json::outcome(outcome), more));
        }
        let name = outcome.path.as_ref().map(shown);
        if let Some(failure) = text::failure(outcome) {
            let lead = name.filter(|name| !failure.starts_with(name)).map(|name| name + ": ");
            self.printer.gravest = self.printer.gravest.max(Status::Error);
            return self.printer.progress.say(&(lead.unwrap_or_default() + &failure));
        }
        let tense = if self.is_dry_run && status == Status::Done { "would be " } else { "" };
        let from = outcome.moved_from.as_ref().map(|from| format!(" from {}", shown(from)));
        let done = format!("{tense}{change}{}{detail}", from.unwrap_or_default());
        let kept = outcome.written.iter().flat_map(|file| &file.kept);
        let kept = kept.map(|kept| format!("the old parity is {}", shown(kept)));
        let line =
            [done].into_iter().chain(kept).chain(outcome.warnings.iter().map(message)).join("; ");
        self.printer.line(status, name, &line);
    }

    pub fn finish(self, tally: Tally) {
        self.printer.progress.clear();
        let changes = CHANGES.map(|change| (change, self.counts.get(change).copied().unwrap_or(0)));
        let all = [("unchanged", tally.unchanged)].into_iter().chain(changes);
        if self.printer.as_json {
            let counts: Map<_, _> = all
                .chain([("passed_over", tally.passed_over), ("other_errors", self.other_errors)])
                .map(|(what, count)| (what.into(), count.into()))
                .collect();
            let status = self.printer.gravest.max(Status::Done);
            let more = json!({ "summary": counts, "dry_run": self.is_dry_run });
            return self.printer.json(status, &json::merged(json::failure(status, None), more));
        }
        let all = all.chain([("passed over", tally.passed_over)]);
        let total = count(all.clone().map(|(_, count)| count).sum(), "file");
        let mut counts =
            all.filter(|(_, count)| *count > 0).map(|(what, count)| format!("{count} {what}"));
        let (lead, counts) = (if self.is_dry_run { "dry run, " } else { "" }, counts.join(", "));
        let colon = if counts.is_empty() { "" } else { ": " };
        let errors = (self.other_errors > 0).then(|| count(self.other_errors, "other error"));
        let errors = errors.map(|errors| format!("; {errors}")).unwrap_or_default();
        self.printer.text(&format!("{lead}{total}{colon}{counts}{errors}\n"));
    }
}

impl Printer {
    fn line(&mut self, status: Status, label: Option<String>, text: &str) {
        self.gravest = self.gravest.max(status);
        let label = label.map(|label| label + ": ").unwrap_or_default();
        self.text(&format!("{label}{text}\n"));
    }
}
