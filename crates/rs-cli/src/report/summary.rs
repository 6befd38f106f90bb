//! Findings about many sets: a line for each that is not intact, and then the counts.

use std::collections::BTreeMap;
use std::io;

use itertools::Itertools;

use super::print::emit;
use super::{Report, Status, json, text};

pub struct Summary {
    as_json: bool,
    counts: BTreeMap<Status, u64>,
    unlisted: u64,
    gravest: Status,
}

impl Summary {
    pub fn new(as_json: bool) -> Self {
        Self { as_json, counts: BTreeMap::new(), unlisted: 0, gravest: Status::Intact }
    }

    pub fn is_empty(&self) -> bool {
        self.counts.is_empty() && self.unlisted == 0
    }

    /// Prints what was found of one set, at once.
    pub fn add(&mut self, label: &str, report: Report) {
        *self.counts.entry(report.status).or_default() += 1;
        self.print(&format!("{label}: "), &report);
    }

    /// Prints that a folder could not be listed.
    pub fn add_unlisted(&mut self, status: Status, message: String) {
        self.unlisted += 1;
        self.print("", &Report::failure(status, message));
    }

    /// Returns the gravest status.
    pub fn finish(mut self) -> Status {
        let sets = text::count(self.counts.values().sum(), "set");
        let counts = self.counts.iter().map(|(status, count)| {
            let what = match status {
                Status::Done => "repaired",
                Status::Error => "failed",
                Status::BeyondRepair => "beyond repair",
                _ => status.name(),
            };
            format!("{count} {what}")
        });
        let unlisted = text::count(self.unlisted, "folder") + " not listed";
        let counts = counts.chain((self.unlisted > 0).then_some(unlisted)).join(", ");
        if !self.as_json {
            self.emit(&format!("{sets}: {counts}\n"));
        }
        self.gravest
    }

    fn print(&mut self, lead: &str, report: &Report) {
        self.gravest = self.gravest.max(report.status);
        if self.as_json {
            self.emit(&json::line(&report.json));
        } else if report.status != Status::Intact {
            let verdict = report.error.as_deref().or(report.text.lines().next_back());
            let verdict = verdict.unwrap_or_default().lines().map(str::trim).join(" ");
            let failures = report.json["failures"].as_array().into_iter().flatten();
            let failures = failures.flat_map(|f| f.as_str()).filter(|f| !verdict.contains(f));
            let warnings = report.text.lines().filter(|line| line.starts_with(text::WARNING));
            let line = [verdict.as_str()].into_iter().chain(failures).chain(warnings).join("; ");
            self.emit(&format!("{lead}{line}\n"));
        }
    }

    fn emit(&mut self, text: &str) {
        if !emit(&mut io::stdout(), text) {
            self.gravest = self.gravest.max(Status::Error);
        }
    }
}
