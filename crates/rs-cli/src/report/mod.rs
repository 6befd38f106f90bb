//! Printing outcomes, for people or for scripts.

pub mod advice;
mod file;
mod json;
mod shards;
mod summary;
mod text;
mod words;

use std::io::{self, Write};

use rs_files::{Outcome, Status};
use serde_json::Value;
pub use summary::{ScrubSummary, TreeSummary};

use crate::progress::Progress;

pub fn exit_code(status: Status) -> u8 {
    match status {
        Status::Intact | Status::Unchecked | Status::Partial | Status::Gone | Status::Done => 0,
        Status::Repairable | Status::Edited => 1,
        Status::BeyondRepair => 3,
        _ => 2,
    }
}

/// Prints as it is told, and remembers the gravest status.
pub struct Printer {
    as_json: bool,
    /// Whether standard output carries a file, so that the findings go to standard error.
    is_stdout_taken: bool,
    progress: Progress,
    gravest: Status,
}

impl Printer {
    pub fn new(as_json: bool, is_stdout_taken: bool, progress: Progress) -> Self {
        Self { as_json, is_stdout_taken, progress, gravest: Status::Intact }
    }

    /// Prints all that is known about one target.
    pub fn outcome(&mut self, outcome: &Outcome) {
        if self.as_json {
            return self.json(outcome.status(), &json::outcome(outcome));
        }
        self.gravest = self.gravest.max(outcome.status());
        self.text(
            &text::findings(outcome).iter().flat_map(|line| [line, "\n"]).collect::<String>(),
        );
        text::failure(outcome).inspect(|failure| self.progress.say(failure));
    }

    /// Prints why a command was not carried out.
    pub fn refusal(&mut self, message: &str) {
        self.progress.clear();
        self.gravest = self.gravest.max(Status::Error);
        if self.as_json {
            self.json(Status::Error, &json::failure(Status::Error, Some(message)));
        } else {
            self.progress.say(message);
        }
    }

    pub fn text(&mut self, text: &str) {
        let write = |out: &mut dyn Write| out.write_all(text.as_bytes()).and_then(|()| out.flush());
        let is_taken = self.is_stdout_taken;
        match self
            .progress
            .aside(|| if is_taken { write(&mut io::stderr()) } else { write(&mut io::stdout()) })
        {
            // A reader such as `head` that has seen enough does not change what was found.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                self.progress.say(&format!("cannot print the findings: {error}"));
                self.gravest = self.gravest.max(Status::Error);
            }
            _ => {}
        }
    }

    pub fn finish(&self) -> Status {
        self.progress.clear();
        self.gravest
    }

    fn json(&mut self, status: Status, value: &Value) {
        self.gravest = self.gravest.max(status);
        self.text(&json::line(value));
    }
}
