//! The line that stands for one shard. Servers of different versions exchange it, so it is a format, which
//! `docs/rsec.md` specifies.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::escape::{hex, is_control, shown};

const VERSION: u64 = 1;

/// Names and paths are text here, since they are of another machine, and may not be this one's kind.
#[derive(Clone, Debug)]
pub struct Line {
    /// The volume. Shards that have none form one set.
    pub name: Option<String>,
    pub index: usize,
    pub path: String,
    /// The shape that the volume records.
    pub shape: Option<(usize, usize)>,
    pub seed: u64,
    /// As it was asked for, so it may end past the shard.
    pub range: Range<u64>,
    /// `None` if the shard is missing, or cannot be opened.
    pub len: Option<u64>,
    pub sketch: Option<[u8; 64]>,
    /// Why a shard that may be there has no sketch.
    pub failure: Option<String>,
    /// The same on all the lines that were printed together.
    pub run: String,
    /// Which of those lines this is, from 1, and how many there are.
    pub place: (u64, u64),
}

impl Line {
    /// A name as it is if that is plain text, and otherwise escaped.
    pub fn text_of(name: &Path) -> String {
        name.to_str()
            .filter(|it| !it.contains(is_control))
            .map_or_else(|| shown(name), String::from)
    }

    pub fn path(&self) -> PathBuf {
        self.path.clone().into()
    }

    pub fn to_json(&self) -> Value {
        json!({
            "rsec_sketch": VERSION,
            "name": self.name,
            "index": self.index,
            "path": self.path,
            "data_shards": self.shape.map(|shape| shape.0),
            "parity_shards": self.shape.map(|shape| shape.1),
            // Many readers of JSON round a number past 2^53.
            "seed": self.seed.to_string(),
            "start": self.range.start,
            "end": (self.range.end < u64::MAX).then_some(self.range.end),
            "length": self.len,
            "sketch": self.sketch.map(|sketch| hex(&sketch)),
            "failure": self.failure,
            "run": self.run,
            "line": self.place.0,
            "lines": self.place.1,
        })
    }

    pub fn from_json(value: &Value) -> Result<Self> {
        let version = value["rsec_sketch"].as_u64().context("it is not the line of a sketch")?;
        ensure!(version == VERSION, "it has version {version}, which takes a newer release");
        let text = |value: &Value| value.as_str().map(|text| Self::text_of(text.as_ref()));
        let count = |value: &Value| usize::try_from(value.as_u64()?).ok();
        let (start, end) =
            (required(value, "start", Value::as_u64)?, optional(value, "end", Value::as_u64)?);
        let line = Self {
            name: optional(value, "name", text)?,
            index: required(value, "index", count)?,
            path: required(value, "path", text)?,
            shape: optional(value, "data_shards", count)?.zip(optional(
                value,
                "parity_shards",
                count,
            )?),
            seed: required(value, "seed", |seed| seed.as_str()?.parse().ok())?,
            range: start..end.unwrap_or(u64::MAX),
            len: optional(value, "length", Value::as_u64)?,
            sketch: optional(value, "sketch", |digits| from_hex(digits.as_str()?))?,
            failure: optional(value, "failure", text)?,
            run: required(value, "run", text)?,
            place: (
                required(value, "line", Value::as_u64)?,
                required(value, "lines", Value::as_u64)?,
            ),
        };
        ensure!(!line.range.is_empty(), "its range is empty");
        ensure!((1..=line.place.1).contains(&line.place.0), "its line number is out of range");
        let is_explained = line.sketch.is_some() == (line.len.is_some() && line.failure.is_none());
        ensure!(is_explained, "its sketch, length and failure do not go together");
        Ok(line)
    }
}

fn optional<T>(line: &Value, key: &str, read: impl Fn(&Value) -> Option<T>) -> Result<Option<T>> {
    if line[key].is_null() { Ok(None) } else { required(line, key, read).map(Some) }
}

fn required<T>(line: &Value, key: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T> {
    read(&line[key]).with_context(|| format!("its {key:?} is absent or malformed"))
}

fn from_hex(digits: &str) -> Option<[u8; 64]> {
    let nibbles: Vec<u32> = digits.chars().map(|c| c.to_digit(16)).collect::<Option<_>>()?;
    let nibbles = <[u32; 128]>::try_from(nibbles).ok()?;
    Some(std::array::from_fn(|at| (16 * nibbles[2 * at] + nibbles[2 * at + 1]) as u8))
}
