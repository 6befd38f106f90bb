//! Sketching the raw shards on this server.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rs_core::{Codec, ReedSolomon, Sketcher};
use twox_hash::XxHash3_64;

use super::line::Line;
use crate::disk::medium::Medium;
use crate::disk::names::{canonical, is_apple_double};
use crate::disk::stamp;
use crate::disk::walk::{self, Unlisted};
use crate::escape::shown;
use crate::options::{RawOptions, SketchOptions};
use crate::problem::{Problem, Remedy, cannot_read};
use crate::raw::records::{self, Records};
use crate::runner::{Phase, Runner};

/// Long enough that what a sketch costs for each part hardly shows, and still within a core's own cache.
const PART_LEN: usize = 512 << 10;
const MAX_INDEX: usize = 255;

struct Shard {
    path: PathBuf,
    name: Option<String>,
    index: usize,
}

/// Reads raw shards from their disks, and hands `emit` a line of text for each, with no line end. It writes
/// nothing.
///
/// Give every server the same `seed`, drawn anew for each scrub, and then [`find`](crate::find) their lines
/// under [`Scope::Sketches`](crate::Scope::Sketches). That checks each volume without moving its shards.
///
/// # Errors
///
/// If the options make no sense or there is no shard at all, with no line. If some shard or folder cannot be
/// read, after all the lines. Such a shard has a line too, which says so.
pub fn sketch(
    paths: &[PathBuf],
    seed: u64,
    options: &SketchOptions,
    runner: &mut Runner,
    mut emit: impl FnMut(&str),
) -> Result<(), Problem> {
    print(paths, seed, options, runner, &mut emit).map_err(|error| Problem::of(&error))
}

fn print(
    paths: &[PathBuf],
    seed: u64,
    options: &SketchOptions,
    runner: &Runner,
    emit: &mut dyn FnMut(&str),
) -> Result<()> {
    ensure!(!paths.is_empty(), "no path was given");
    let range = options.range.clone().unwrap_or(0..u64::MAX);
    ensure!(!range.is_empty(), "the range holds no byte");
    let (mut others, mut unlisted) = (Vec::new(), Vec::new());
    let shards = if options.is_tree {
        in_trees(paths, options, &mut others, &mut unlisted)?
    } else {
        paths.iter().map(|path| named(path, paths.len(), options)).try_collect()?
    };

    // Every narrow layout has the same field, and so the same sketches at any shape.
    let sketcher = ReedSolomon::new(1, 0)?.sketcher(seed);
    let listing = shards.iter().map(|shard| (&shard.path, shard.index)).collect_vec();
    let run = XxHash3_64::oneshot(format!("{seed} {range:?} {listing:?}").as_bytes());
    let others = others.into_iter().into_group_map_by(|path| path.file_stem().map(PathBuf::from));
    let mut failures = unlisted.iter().map(Unlisted::describe).collect_vec();
    let mut buffer = vec![0; PART_LEN];
    for (number, Shard { path, name, index }) in (1..).zip(&shards) {
        let namesakes = others.get(&path.file_stem().map(PathBuf::from));
        let records = Records::find([path].into_iter(), namesakes.map_or(&[], Vec::as_slice));
        let mut line = Line {
            name: name.clone(),
            index: *index,
            path: Line::text_of(path),
            shape: records.shape(&RawOptions::default(), None).ok(),
            seed,
            range: range.clone(),
            len: None,
            sketch: None,
            failure: None,
            run: format!("{run:016x}"),
            place: (number, shards.len() as u64),
        };
        let sketch = match Medium::open(path) {
            Ok(file) => {
                line.len = Some(file.len());
                read(&file, &records, (&sketcher, &range), &mut buffer, runner)
            }
            Err(error) => Err(error).with_context(|| cannot_read(path)),
        };
        runner.ensure_wanted()?;
        match sketch {
            Ok(sketch) => line.sketch = Some(sketch),
            Err(error) => {
                let kind = error.downcast_ref::<std::io::Error>().map(std::io::Error::kind);
                line.failure = (kind != Some(ErrorKind::NotFound)).then(|| format!("{error:#}"));
                failures.push(format!("{error:#}"));
            }
        }
        emit(&line.to_json().to_string());
    }
    ensure!(failures.is_empty(), failures.join("\n"));
    Ok(())
}

/// The sketch of what the file has of a range.
fn read(
    file: &Medium,
    records: &Records,
    (sketcher, range): (&Sketcher, &Range<u64>),
    buffer: &mut [u8],
    runner: &Runner,
) -> Result<[u8; 64]> {
    // Empty shards agree with each other, so only an index can say that they are wrong.
    if let Some(index) = records.index_of_content().filter(|_| file.len() == 0) {
        bail!("{} is empty, though {} lists content", shown(file.path()), shown(index));
    }
    file.forget_cache(runner);
    let (mut sum, end) = ([0; 64], range.end.min(file.len()));
    let meter = runner.meter(Phase::Checking, Some(end.saturating_sub(range.start)));
    for offset in (range.start..end).step_by(PART_LEN) {
        let part = &mut buffer[..(end - offset).min(PART_LEN as u64) as usize];
        if let Some(gap) = file.read_at(offset, part).unreadable.first() {
            let at = offset + gap.start as u64;
            bail!(file.fault().unwrap_or(format!("{} at byte {at}", cannot_read(file.path()))));
        }
        sum.iter_mut().zip(sketcher.sketch(offset, part)?).for_each(|(sum, byte)| *sum ^= byte);
        meter.advance(part.len() as u64)?;
    }
    ensure!(!file.has_changed(), stamp::changed(file.path()));
    Ok(sum)
}

/// One of `count` shards that were named.
fn named(path: &Path, count: usize, options: &SketchOptions) -> Result<Shard> {
    ensure!(options.index.is_none() || count == 1, "an index is for one shard, not {count}");
    let is_folder = Problem::new(format!("{} is a folder", shown(path))).with(Remedy::SearchTree);
    ensure!(!path.is_dir(), is_folder);
    let in_name = records::shard_index(path);
    let no_index = || Problem::new(format!("the name {} has no index", shown(path)));
    let index = options.index.or(in_name).ok_or_else(|| no_index().with(Remedy::GiveIndex))?;
    ensure!(index <= MAX_INDEX, "{index} is no index of a shard: they end at {MAX_INDEX}");
    let name = options.name.as_deref().or(in_name.and(path.file_stem()));
    Ok(Shard { path: path.into(), name: name.map(|name| Line::text_of(name.as_ref())), index })
}

/// SeaweedFS's shards under the `roots`. Its records go to `others`.
fn in_trees(
    roots: &[PathBuf],
    options: &SketchOptions,
    others: &mut Vec<PathBuf>,
    unlisted: &mut Vec<Unlisted>,
) -> Result<Vec<Shard>> {
    ensure!(options.index.is_none(), "an index is for one shard, not a tree");
    let (mut shards, mut seen) = (Vec::new(), HashSet::new());
    let is_wanted =
        |path: &Path| options.name.as_deref().is_none_or(|it| path.file_stem() == Some(it));
    // A root that is absent is listed as a folder, to say that it cannot be.
    let mut waiting = roots.iter().rev().map(|root| (root.clone(), !root.is_file())).collect_vec();
    while let Some((path, is_folder)) = waiting.pop() {
        if is_folder {
            if seen.insert(canonical(&path)) {
                let inside = walk::entries(&path, unlisted).into_iter().rev();
                waiting
                    .extend(inside.map(|(path, kind)| (path, kind.is_some_and(|it| it.is_dir()))));
            }
        } else if is_apple_double(&path) || !is_wanted(&path) {
            continue;
        } else if let Some(index) = records::shard_index(&path) {
            let name = path.file_stem().map(|name| Line::text_of(name.as_ref()));
            shards.push(Shard { path, name, index });
        } else if records::is_record(&path) {
            others.push(path);
        }
    }
    // A disk that is not mounted looks just like this.
    let nothing = || format!("found no raw shards under {}", shown(&roots[0]));
    ensure!(!shards.is_empty(), unlisted.first().map_or_else(nothing, Unlisted::describe));
    Ok(shards)
}
