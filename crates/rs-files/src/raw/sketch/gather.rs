//! Reading the lines of all the servers, and sorting them into volumes.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use itertools::Itertools;
use serde_json::{Deserializer, Value};

use super::judge::{Entry, Volume};
use super::line::Line;
use crate::escape::shown;
use crate::options::Search;
use crate::problem::cannot_read;
use crate::target::{Kind, Target};

/// Some editors and shells start a text file with this.
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A target for each volume that these files have lines for.
pub fn sketched(files: &[PathBuf], search: &Search) -> Result<Vec<Target>> {
    let (mut entries, mut cuts) = (Vec::new(), Vec::new());
    for file in files {
        let lines = read(file)?;
        if lines.is_empty() {
            cuts.push(format!("{} holds no sketches, so it may have been cut off", label(file)));
        }
        entries.extend(lines.into_iter().map(|line| Entry { line, source: file.clone() }));
    }
    cuts.extend(incomplete_runs(&entries));
    let cut = (!cuts.is_empty()).then(|| cuts.join("; "));

    let wanted = search.name.as_ref().map(|name| Line::text_of(name.as_ref()));
    let mut names = BTreeMap::<_, Vec<_>>::new();
    for entry in entries.into_iter().filter(|it| wanted.is_none() || it.line.name == wanted) {
        names.entry(entry.line.name.clone()).or_default().push(entry);
    }
    let options = search.raw.clone().unwrap_or_default();
    let distrusts = !options.distrust.is_empty();
    ensure!(!distrusts || names.len() < 2, "a shard to distrust takes one volume; name it");
    let volume =
        |(name, entries)| Volume { name, entries, options: options.clone(), cut: cut.clone() };
    let volumes = names.into_iter().map(volume).collect_vec();
    // If no volume lacks a shard, the lines that are gone were those of whole volumes.
    let hides_volumes = wanted.is_none() && !volumes.iter().any(Volume::lacks_a_line);
    if let Some(cut) = cut.filter(|_| volumes.is_empty() || hides_volumes) {
        bail!(cut);
    }
    ensure!(!volumes.is_empty(), "found no sketches of {}", wanted.unwrap_or_default());
    let target = |volume: Volume| {
        let name = volume.name.clone().unwrap_or("unnamed".into());
        Target::new(Kind::Raw, volume).at(Path::new(""), name.as_ref())
    };
    Ok(volumes.into_iter().map(target).collect())
}

fn is_stdin(file: &Path) -> bool {
    file.as_os_str() == "-"
}

fn label(file: &Path) -> String {
    if is_stdin(file) { "standard input".into() } else { shown(file) }
}

/// Each line is one JSON object, so any white space may part them, and a cut one does not parse.
fn read(file: &Path) -> Result<Vec<Line>> {
    let mut reader: Box<dyn BufRead> = if is_stdin(file) {
        Box::new(io::stdin().lock())
    } else {
        Box::new(BufReader::new(File::open(file).with_context(|| cannot_read(file))?))
    };
    if reader.fill_buf().with_context(|| cannot_read(file))?.starts_with(BYTE_ORDER_MARK) {
        reader.consume(BYTE_ORDER_MARK.len());
    }
    let name = label(file);
    let parse = |(number, value): (usize, serde_json::Result<Value>)| match value {
        Ok(value) => Line::from_json(&value).with_context(|| format!("sketch {number} of {name}")),
        Err(error) if error.is_io() => Err(error).with_context(|| cannot_read(file)),
        Err(error) if error.is_eof() => Err(anyhow!("{name} is cut off, within sketch {number}")),
        Err(error) => Err(anyhow!("line {} of {name} is cut off, or is no sketch", error.line())),
    };
    (1..).zip(Deserializer::from_reader(reader).into_iter()).map(parse).collect()
}

/// A sentence for each run of which some lines are absent.
fn incomplete_runs(entries: &[Entry]) -> impl Iterator<Item = String> {
    let mut runs = BTreeMap::new();
    for Entry { line: Line { run, place: (number, total), .. }, source } in entries {
        runs.entry((run, *total)).or_insert((source, HashSet::new())).1.insert(number);
    }
    runs.into_iter().filter_map(|((_, total), (source, numbers))| {
        let (found, source) = (numbers.len() as u64, label(source));
        (found < total)
            .then(|| format!("{source} is cut off: it has {found} of the {total} lines of one run"))
    })
}
