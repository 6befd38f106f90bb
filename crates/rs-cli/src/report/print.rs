//! What is printed about one set, whatever kind it is.

use std::io::{self, Write};

use anyhow::Result;
use serde_json::Value;

use super::{BeyondRepair, Findings, Status, json, text};
use crate::progress;

pub struct Report {
    pub status: Status,
    /// Whole lines. Unless there is an `error`, the last is the verdict.
    pub text: String,
    /// Goes to standard error, after the text.
    pub error: Option<String>,
    /// Stands for both the text and the error.
    pub json: Value,
}

impl From<Result<Findings>> for Report {
    fn from(result: Result<Findings>) -> Self {
        match result {
            Ok(findings) => Self {
                status: findings.status(),
                text: text::findings(&findings),
                json: json::findings(&findings),
                error: findings.error,
            },
            Err(error) if error.is::<BeyondRepair>() => {
                Self::failure(Status::BeyondRepair, format!("{error:#}"))
            }
            Err(error) => Self::failure(Status::Error, format!("{error:#}")),
        }
    }
}

impl Report {
    pub fn failure(status: Status, message: String) -> Self {
        let json = json::failure(status, &message);
        Self { status, text: String::new(), error: Some(message), json }
    }

    /// Returns the status to exit with.
    pub fn print(&self, as_json: bool, out: &mut dyn Write) -> Status {
        let printed = emit(out, &if as_json { json::line(&self.json) } else { self.text.clone() });
        if let Some(error) = self.error.as_ref().filter(|_| !as_json) {
            progress::say(error);
        }
        if printed { self.status } else { Status::Error }
    }
}

/// Returns false, having said why, if the text could not be written.
pub fn emit(out: &mut dyn Write, text: &str) -> bool {
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        // A reader such as `head` that has seen enough does not change what was found.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            progress::say(&format!("cannot print the findings: {error}"));
            false
        }
        _ => true,
    }
}
