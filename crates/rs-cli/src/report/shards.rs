//! The text about a set of shards, or raw shards.

use itertools::Itertools;
use rs_files::internal::hex;
use rs_files::{Action, FileState, Outcome, Shards, Status, shown};

use super::words::{self, PROOF, count};

pub fn details(outcome: &Outcome, shape: &Shards) -> Vec<String> {
    let mut lines = vec![subject(outcome, shape)];
    lines.extend(words::ignored(outcome));
    let is_told =
        |failure: &&String| outcome.error.as_ref().is_some_and(|it| it.cause == **failure);
    lines.extend(outcome.failures.iter().filter(|failure| !is_told(failure)).cloned());
    lines.extend(outcome.damaged().map(fault));
    if !outcome.lost.is_empty() {
        let whose = if shape.content.is_some() { "the file" } else { "the shards" };
        lines.push(format!("cannot restore {whose} within {}", words::bytes(&outcome.lost)));
    }
    lines.extend(words::warnings(outcome));
    match outcome.done {
        Some(Action::Repaired) => lines.extend(outcome.written.iter().map(words::wrote)),
        Some(Action::Salvaged) => {
            let name = outcome.written.first().map_or("the output".into(), |it| shown(&it.path));
            lines.push(format!("salvaged the rest to {name}"));
        }
        _ => {}
    }
    lines
}

/// The line for a shard that is not intact.
pub fn fault(shard: &FileState) -> String {
    let name = shard.path.as_ref().map(|path| format!(" ({})", shown(path))).unwrap_or_default();
    let source = shard.sketched_in.as_ref().filter(|file| file.as_os_str() != "-");
    let source = source.map(|file| format!("; its line is in {}", shown(file))).unwrap_or_default();
    format!("shard {}{name}: {}{source}", shard.index, words::faults(shard))
}

fn subject(outcome: &Outcome, shape: &Shards) -> String {
    let counts = format!("{}+{}", shape.data_shards, shape.parity_shards);
    // After a split, the verdict gives the names.
    let name = outcome.name.as_ref().filter(|_| outcome.done != Some(Action::Split));
    let name = name.map(|name| format!(" of {}", shown(name))).unwrap_or_default();
    match &shape.content {
        Some(content) => {
            let (id, len) = (hex(&content.id[..4]), count(content.len, "byte"));
            format!("set {id}: {len} in {counts} shards{name}")
        }
        None => {
            let len = count(shape.shard_len, "byte");
            format!("raw set: {counts} shards of {len}, layout {}", shape.layout)
        }
    }
}

pub fn verdict(outcome: &Outcome, shape: &Shards) -> String {
    if let Some(problem) = &outcome.hopeless {
        return words::beyond_repair(problem);
    }
    let proof = match shape.content {
        Some(_) => &format!("; {PROOF}"),
        None if outcome.unconfirmed => "; unconfirmed, as no parity was left over to check it",
        None => "",
    };
    let names = || outcome.written.iter().map(|file| shown(&file.path));
    match (outcome.done, outcome.status()) {
        (Some(Action::Split), _) => {
            format!("wrote {}", names().take(1).chain(names().skip(1).next_back()).join(" to "))
        }
        (Some(Action::Repaired), _) => {
            format!("repaired {}{proof}", count(outcome.written.len() as u64, "shard"))
        }
        (Some(_), _) => format!("restored {}{proof}", names().next().unwrap_or("the file".into())),
        (None, Status::Repairable) => format!("damaged but repairable{proof}"),
        (None, Status::Partial) => {
            let here = outcome.files.iter().filter(|shard| shard.len.is_some()).count();
            let state = if here > shape.data_shards { "they agree" } else { "too few to check" };
            format!("partial: {here} of {} shards are here; {state}", outcome.files.len())
        }
        (None, Status::Intact) => format!("intact{proof}"),
        (None, status) => words::status(status).into(),
    }
}
