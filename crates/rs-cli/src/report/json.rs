//! Findings for scripts: one object on one line. `docs/rsec.md` lists the keys.

use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use super::{Findings, Ranges, Shard, Status, Written};
use crate::escape::{hex, is_control};

pub fn findings(findings: &Findings) -> Value {
    let set = findings
        .set
        .map(|set| json!({ "id": hex(&set.id), "length": set.file_len, "blake3": hex(&set.hash) }));
    let ignored = findings
        .ignored
        .iter()
        .map(|file| json!({ "path": path(&file.path), "reason": file.reason }));
    json!({
        "status": findings.status().name(),
        "message": findings.error.as_ref().or(findings.hopeless.as_ref()),
        "name": findings.name.as_ref().map(|name| path(Path::new(name))),
        "set": set,
        "data_shards": findings.data_shards,
        "parity_shards": findings.parity_shards,
        "layout": findings.layout.name(),
        "shard_length": findings.shard_len,
        "shards": findings.shards.iter().map(|each| shard(each, findings.shard_len)).collect_vec(),
        "ignored": ignored.collect_vec(),
        "lost": ranges(&findings.lost),
        "unchecked": ranges(&findings.unchecked),
        "joint": findings.joint,
        "unconfirmed": findings.unconfirmed,
        "failures": findings.failures,
        "warnings": findings.warnings,
        "written": findings.written.iter().map(written).collect_vec(),
    })
}

pub fn failure(status: Status, message: &str) -> Value {
    json!({ "status": status.name(), "message": message })
}

pub fn written(file: &Written) -> Value {
    json!({ "path": path(&file.path), "kept": file.kept.as_deref().map(path) })
}

fn shard(shard: &Shard, shard_len: u64) -> Value {
    let mut value = file_state(shard, shard_len);
    value["index"] = shard.index.into();
    value
}

pub fn file_state(shard: &Shard, shard_len: u64) -> Value {
    let state = match shard.len {
        None => "missing",
        Some(_) if shard.is_intact(shard_len) => "ok",
        Some(_) => "corrupt",
    };
    json!({
        "path": shard.path.as_deref().map(path),
        "state": state,
        "length": shard.len,
        "corrupt": ranges(&shard.corrupt),
        "unreadable": ranges(&shard.unreadable),
    })
}

/// A string if the path is Unicode, and else its bytes, so that a script can always open it.
pub fn path(path: &Path) -> Value {
    path.to_str().map_or_else(|| json!(path.as_os_str().as_encoded_bytes()), Value::from)
}

pub fn ranges(ranges: &Ranges) -> Value {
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
