//! An outcome for people: a line about its subject, a line for each fault, and a verdict.

use itertools::Itertools;
use rs_files::{Outcome, Subject};

use super::advice::message;
use super::{file, shards, words};

/// What goes to standard output. Unless there is a [`failure`], the last line is the verdict.
pub fn findings(outcome: &Outcome) -> Vec<String> {
    let mut lines = match &outcome.subject {
        Subject::Shards(shape) => shards::details(outcome, shape),
        Subject::File(protection) => file::details(outcome, protection),
        _ => return words::ignored(outcome),
    };
    lines.extend(outcome.error.is_none().then(|| verdict(outcome)));
    lines
}

/// What goes to standard error: why the work failed, or why nothing could be examined.
pub fn failure(outcome: &Outcome) -> Option<String> {
    let is_unknown = matches!(outcome.subject, Subject::Unknown);
    let hopeless = || outcome.hopeless.as_ref().map(words::beyond_repair);
    let unexamined = || hopeless().or_else(|| outcome.failures.first().cloned());
    outcome.error.as_ref().map(message).or_else(|| unexamined().filter(|_| is_unknown))
}

/// One line with the verdict, and all that the user must not miss.
pub fn brief(outcome: &Outcome) -> String {
    let verdict = failure(outcome).unwrap_or_else(|| verdict(outcome));
    let verdict = verdict.lines().map(str::trim).join(" ");
    let failures = outcome.failures.iter().filter(|failure| !verdict.contains(*failure)).cloned();
    let is_file = matches!(outcome.subject, Subject::File(_));
    let kept = outcome.written.iter().filter(|_| is_file).filter_map(words::kept);
    [verdict.clone()]
        .into_iter()
        .chain(kept)
        .chain(failures)
        .chain(words::warnings(outcome))
        .join("; ")
}

fn verdict(outcome: &Outcome) -> String {
    match &outcome.subject {
        Subject::Shards(shape) => shards::verdict(outcome, shape),
        Subject::File(_) => file::verdict(outcome),
        _ => words::status(outcome.status()).into(),
    }
}
