//! The phrases that every kind of outcome uses.

use itertools::Itertools;
use rs_files::{FileState, Outcome, Problem, Ranges, Status, Written, shown};

use super::advice::message;

pub const PROOF: &str = "the BLAKE3 hash matches";

const MAX_RANGES: usize = 4;
const MAX_IGNORED: usize = 10;

/// The name that JSON has for it.
pub fn status(status: Status) -> &'static str {
    match status {
        Status::Intact => "intact",
        Status::Unchecked => "unchecked",
        Status::Partial => "partial",
        Status::Gone => "gone",
        Status::Done => "done",
        Status::Repairable => "repairable",
        Status::Edited => "edited",
        Status::BeyondRepair => "beyond-repair",
        _ => "error",
    }
}

pub fn beyond_repair(problem: &Problem) -> String {
    format!("beyond repair: {}", message(problem))
}

pub fn ignored(outcome: &Outcome) -> Vec<String> {
    let listed = outcome.ignored.iter().take(MAX_IGNORED);
    let listed = listed.map(|file| format!("ignored {}: {}", shown(&file.path), file.reason));
    let more = outcome.ignored.len().saturating_sub(MAX_IGNORED);
    listed.chain((more > 0).then(|| format!("ignored {more} more"))).collect()
}

pub fn warnings(outcome: &Outcome) -> impl Iterator<Item = String> {
    let unchecked = (!outcome.unchecked.is_empty()).then(|| {
        format!(
            "there was nothing to check against in {}: with no shard to spare, corruption, a wrong \
             order or a wrong layout would go unseen",
            bytes(&outcome.unchecked)
        )
    });
    let joint = "decoded past half the distance; the wrong shards may have been blamed";
    let own = unchecked.into_iter().chain(outcome.joint.then(|| joint.into()));
    own.chain(outcome.warnings.iter().map(message)).map(|warning| format!("warning: {warning}"))
}

pub fn wrote(file: &Written) -> String {
    [format!("wrote {}", shown(&file.path))].into_iter().chain(kept(file)).join("; ")
}

pub fn kept(file: &Written) -> Option<String> {
    file.kept.as_ref().map(|kept| format!("the old file is {}", shown(kept)))
}

/// What is wrong with a file that is not intact.
pub fn faults(file: &FileState) -> String {
    let (mut faults, expected) = (Vec::new(), file.expected_len);
    match file.len {
        None => faults.push("missing".into()),
        Some(0) if !file.is_excused => faults.push("empty".into()),
        Some(len) if len == expected || file.is_excused => {}
        Some(len) if len < expected => {
            faults.push(format!("cut short at {len} of {expected} bytes"))
        }
        Some(len) => faults.push(format!("{} appended", count(len - expected, "byte"))),
    }
    for (fault, ranges) in [("corrupt", &file.corrupt), ("unreadable", &file.unreadable)] {
        if !ranges.is_empty() {
            faults.push(format!("{fault} at {}", bytes(ranges)));
        }
    }
    if faults.is_empty() { "corrupt".into() } else { faults.join("; ") }
}

/// Ranges with both ends included, as people read them.
pub fn bytes(ranges: &Ranges) -> String {
    let ranges = ranges.as_slice();
    let list = ranges.iter().take(MAX_RANGES).map(|range| match range.end - range.start {
        1 => range.start.to_string(),
        _ => format!("{}-{}", range.start, range.end - 1),
    });
    let list = list.format(", ");
    match ranges {
        [only] if only.end - only.start == 1 => format!("byte {list}"),
        [.., last] if ranges.len() > MAX_RANGES => {
            let more = count((ranges.len() - MAX_RANGES) as u64, "more range");
            format!("bytes {list} and {more} up to {}", last.end - 1)
        }
        _ => format!("bytes {list}"),
    }
}

pub fn count(number: u64, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
