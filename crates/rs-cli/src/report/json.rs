//! Outcomes for scripts: one object on one line. `docs/rsec.md` and `docs/protect.md` list the keys.

use std::path::Path;

use itertools::Itertools;
use rs_files::internal::{hex, is_control};
use rs_files::{FileState, Outcome, Protection, Ranges, Shards, Status, Subject, Survival};
use serde_json::{Value, json};

use super::advice::message;
use super::{text, words};

pub fn outcome(outcome: &Outcome) -> Value {
    let mut value = match &outcome.subject {
        Subject::Shards(shape) => merged(common(outcome), shards(outcome, shape)),
        Subject::File(protection) => merged(common(outcome), file(outcome, protection)),
        _ => {
            let reason = outcome.ignored.first().map(|file| file.reason.clone());
            failure(outcome.status(), text::failure(outcome).or(reason).as_deref())
        }
    };
    if let Some(file) = &outcome.path {
        value["path"] = path(file);
    }
    value
}

pub fn failure(status: Status, message: Option<&str>) -> Value {
    json!({ "status": words::status(status), "message": message })
}

/// The keys of two objects.
pub fn merged(mut value: Value, more: Value) -> Value {
    if let (Value::Object(keys), Value::Object(more)) = (&mut value, more) {
        keys.extend(more);
    }
    value
}

pub fn written(outcome: &Outcome) -> Value {
    let files = outcome.written.iter();
    files
        .map(|it| json!({ "path": path(&it.path), "kept": it.kept.as_deref().map(path) }))
        .collect()
}

fn common(outcome: &Outcome) -> Value {
    json!({
        "status": words::status(outcome.status()),
        "message": outcome.error.as_ref().or(outcome.hopeless.as_ref()).map(message),
        "lost": ranges(&outcome.lost),
        "failures": outcome.failures,
        "warnings": outcome.warnings.iter().map(message).collect_vec(),
        "written": written(outcome),
    })
}

fn shards(outcome: &Outcome, shape: &Shards) -> Value {
    let set = shape
        .content
        .map(|it| json!({ "id": hex(&it.id), "length": it.len, "blake3": hex(&it.hash) }));
    let shard = |file: &FileState| {
        let source = file.sketched_in.as_deref().map(|it| json!({ "sketched_in": path(it) }));
        merged(merged(file_state(file), json!({ "index": file.index })), source.unwrap_or_default())
    };
    let ignored = outcome.ignored.iter();
    let ignored = ignored.map(|file| json!({ "path": path(&file.path), "reason": file.reason }));
    json!({
        "name": outcome.name.as_ref().map(|name| path(Path::new(name))),
        "set": set,
        "data_shards": shape.data_shards,
        "parity_shards": shape.parity_shards,
        "layout": shape.layout.name(),
        "shard_length": shape.shard_len,
        "shards": outcome.files.iter().map(shard).collect_vec(),
        "ignored": ignored.collect_vec(),
        "unchecked": ranges(&outcome.unchecked),
        "joint": outcome.joint,
        "unconfirmed": outcome.unconfirmed,
    })
}

fn file(outcome: &Outcome, protection: &Protection) -> Value {
    let state =
        |it: &FileState| merged(file_state(it), json!({ "expected_length": it.expected_len }));
    let Survival { burst, sectors, sector_len, bytes, .. } = protection.survives;
    json!({
        "blake3": hex(&protection.hash),
        "file": state(&outcome.files[0]),
        "parity": state(&outcome.files[1]),
        "touched": protection.is_touched,
        "edited": protection.is_edited,
        "moved_from": outcome.moved_from.as_deref().map(path),
        "shift": protection.shift,
        "survives": { "burst": burst, "sectors": sectors, "sector_length": sector_len, "bytes": bytes },
    })
}

fn file_state(file: &FileState) -> Value {
    let state = match file.len {
        None => "missing",
        Some(_) if file.is_intact() => "ok",
        Some(_) => "corrupt",
    };
    json!({
        "path": file.path.as_deref().map(path),
        "state": state,
        "length": file.len,
        "corrupt": ranges(&file.corrupt),
        "unreadable": ranges(&file.unreadable),
    })
}

/// A string if the path is Unicode, and else its bytes, so that a script can always open it.
pub fn path(path: &Path) -> Value {
    path.to_str().map_or_else(|| json!(path.as_os_str().as_encoded_bytes()), Value::from)
}

fn ranges(ranges: &Ranges) -> Value {
    ranges.as_slice().iter().map(|range| json!([range.start, range.end])).collect()
}

/// JSON has to escape only the ASCII controls. The others can occur only inside strings, and all
/// fit in four hex digits.
pub fn line(value: &Value) -> String {
    let mut line = String::new();
    for c in value.to_string().chars() {
        if is_control(c) {
            line += &format!("\\u{:04x}", u32::from(c));
        } else {
            line.push(c);
        }
    }
    line + "\n"
}
