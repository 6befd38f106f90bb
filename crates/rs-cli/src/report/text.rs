//! Findings for people: a line about the set, a line for each fault, and a verdict.

use itertools::Itertools;

use super::{Action, Findings, Ranges, Shard, Status, Written};
use crate::escape::{hex, shown};

pub const WARNING: &str = "warning: ";

const MAX_RANGES: usize = 4;
const MAX_IGNORED: usize = 10;

pub fn findings(findings: &Findings) -> String {
    let mut lines = vec![subject(findings)];
    for file in findings.ignored.iter().take(MAX_IGNORED) {
        lines.push(format!("ignored {}: {}", shown(&file.path), file.reason));
    }
    if findings.ignored.len() > MAX_IGNORED {
        lines.push(format!("ignored {} more", findings.ignored.len() - MAX_IGNORED));
    }
    let is_told = |failure: &&String| findings.error.as_ref() == Some(failure);
    lines.extend(findings.failures.iter().filter(|failure| !is_told(failure)).cloned());
    for shard in findings.damaged() {
        let name = shard.path.as_ref().map(|path| format!(" ({})", shown(path)));
        let faults = faults(shard, findings.shard_len);
        lines.push(format!("shard {}{}: {faults}", shard.index, name.unwrap_or_default()));
    }
    if !findings.lost.is_empty() {
        let whose = if findings.set.is_some() { "the file" } else { "the shards" };
        lines.push(format!("cannot restore {whose} within {}", bytes(&findings.lost)));
    }
    if !findings.unchecked.is_empty() {
        lines.push(format!(
            "{WARNING}there was nothing to check against in {}: with no shard to spare, \
             corruption, a wrong order or a wrong layout would go unseen",
            bytes(&findings.unchecked)
        ));
    }
    if findings.joint {
        lines.push(format!(
            "{WARNING}decoded past half the distance; the wrong shards may have been blamed"
        ));
    }
    lines.extend(findings.warnings.iter().map(|warning| format!("{WARNING}{warning}")));
    if matches!(findings.done, Some(Action::Repaired)) {
        lines.extend(findings.written.iter().map(wrote));
    }
    if findings.done == Some(Action::Salvaged) {
        let name = findings.written.first().map_or("the output".into(), |file| shown(&file.path));
        lines.push(format!("salvaged the rest to {name}"));
    }
    if findings.error.is_none() {
        lines.push(verdict(findings));
    }
    lines.join("\n") + "\n"
}

fn subject(findings: &Findings) -> String {
    let shape = format!("{}+{}", findings.data_shards, findings.parity_shards);
    // After a split, the verdict gives the names.
    let name = findings.name.as_ref().filter(|_| findings.done != Some(Action::Split));
    let name = name.map(|name| format!(" of {}", shown(name))).unwrap_or_default();
    match &findings.set {
        Some(set) => {
            format!(
                "set {}: {} in {shape} shards{name}",
                hex(&set.id[..4]),
                count(set.file_len, "byte")
            )
        }
        None => {
            let len = count(findings.shard_len, "byte");
            format!("raw set: {shape} shards of {len}, layout {}", findings.layout)
        }
    }
}

pub fn wrote(file: &Written) -> String {
    let kept = file.kept.as_ref().map(|kept| format!("; the old file is {}", shown(kept)));
    format!("wrote {}{}", shown(&file.path), kept.unwrap_or_default())
}

pub fn faults(shard: &Shard, shard_len: u64) -> String {
    let mut faults = Vec::new();
    match shard.len {
        None => faults.push("missing".into()),
        Some(len) if len == shard_len || shard.is_excused => {}
        Some(0) => faults.push("empty".into()),
        Some(len) if len < shard_len => {
            faults.push(format!("cut short at {len} of {shard_len} bytes"));
        }
        Some(len) => faults.push(format!("{} appended", count(len - shard_len, "byte"))),
    }
    for (fault, ranges) in [("corrupt", &shard.corrupt), ("unreadable", &shard.unreadable)] {
        if !ranges.is_empty() {
            faults.push(format!("{fault} at {}", bytes(ranges)));
        }
    }
    faults.join("; ")
}

fn verdict(findings: &Findings) -> String {
    if let Some(cause) = &findings.hopeless {
        return format!("beyond repair: {cause}");
    }
    let proof = match findings.set {
        Some(_) => "; the BLAKE3 hash matches",
        None if findings.unconfirmed => "; unconfirmed, as no parity was left over to check it",
        None => "",
    };
    let names = || findings.written.iter().map(|file| shown(&file.path));
    match (findings.done, findings.status()) {
        (Some(Action::Split), _) => {
            let ends = names().take(1).chain(names().skip(1).next_back()).join(" to ");
            format!("wrote {ends}")
        }
        (Some(Action::Repaired), _) => {
            format!("repaired {}{proof}", count(findings.written.len() as u64, "shard"))
        }
        (Some(Action::Joined | Action::Salvaged), _) => {
            let name = names().next().unwrap_or("the file".into());
            format!("restored {name}{proof}")
        }
        (None, Status::Repairable) => format!("damaged but repairable{proof}"),
        (None, Status::Unchecked) => "unchecked".into(),
        (None, Status::Partial) => {
            let here = findings.shards.iter().filter(|shard| shard.len.is_some()).count();
            let state = if here > findings.data_shards { "they agree" } else { "too few to check" };
            format!("partial: {here} of {} shards are here; {state}", findings.shards.len())
        }
        (None, _) => format!("intact{proof}"),
    }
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
