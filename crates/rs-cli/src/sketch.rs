//! The arguments of `rsec sketch`.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use rs_files::SketchOptions;

#[derive(Args)]
pub struct Sketch {
    /// Raw shards; with --all, folders
    #[arg(required = true, value_name = "SHARD|DIR")]
    pub paths: Vec<PathBuf>,
    /// Any number below 2^64: the same on every server, and new for each scrub
    #[arg(long, value_name = "N")]
    pub seed: u64,
    /// Take every shard named NAME.ec00 and up under these folders and their subfolders
    #[arg(long)]
    all: bool,
    /// The index of the one shard given, from 0 [default: the digits of its .ecNN]
    #[arg(long, value_name = "I", conflicts_with = "all")]
    index: Option<usize>,
    /// The volume that the shards belong to; with --all, take only that volume
    #[arg(long, value_name = "NAME")]
    name: Option<OsString>,
    /// Sketch only these bytes: FIRST-LAST, or START..END with END left out. START- goes to the end
    #[arg(long, value_name = "RANGE", value_parser = parse_range)]
    range: Option<Range<u64>>,
}

impl Sketch {
    pub fn options(&self) -> SketchOptions {
        let mut options = SketchOptions::default();
        (options.is_tree, options.index) = (self.all, self.index);
        options.name.clone_from(&self.name);
        options.range.clone_from(&self.range);
        options
    }
}

/// Reads a range as the findings print it, `0-4095`, or as JSON has it, `0..4096`.
fn parse_range(text: &str) -> Result<Range<u64>, &'static str> {
    let parse = |(start, end): (&str, &str), included: u64| {
        let end = if end.is_empty() { u64::MAX } else { end.parse().ok()? };
        Some(start.parse().ok()?..end.saturating_add(included))
    };
    let range = match text.split_once("..") {
        Some(ends) => parse(ends, 0),
        None => text.split_once('-').and_then(|ends| parse(ends, 1)),
    };
    range.filter(|range| !range.is_empty()).ok_or("expected bytes such as 0-4095 or 0..4096")
}
