//! What a caller can ask for. Start from each struct's `default()`, and set its fields.

use std::ffi::{OsStr, OsString};
use std::io::{Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use rs_core::Layout;

use crate::problem::Problem;

/// What [`split`](crate::split) reads.
#[non_exhaustive]
pub enum Input<'a> {
    /// A file. The shards are named for it, and are no more open to others than it is.
    File(&'a Path),
    /// The process's standard input. The shards are named `stdin`.
    Stdin,
    /// Any other bytes, with the file name that the shards are to be named for.
    Stream(&'a OsStr, &'a mut dyn Read),
}

/// Where [`join`](crate::join) writes.
#[non_exhaustive]
pub enum Output<'a> {
    /// A file, which appears only once it is whole.
    File(&'a Path),
    /// A stream, and what to call it if it fails. It gets its first byte only once the hash is known
    /// to match.
    Stream(&'a str, &'a mut (dyn Write + Send)),
}

/// For [`split`](crate::split).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitOptions {
    /// How many shards it takes to restore the file; 10 by default.
    pub data_shards: usize,
    /// How many may be lost; 4 by default. There are at most 256 shards in all.
    pub parity_shards: usize,
    /// Destroy the shards of an earlier file of the same name.
    pub overwrite: bool,
}

impl Default for SplitOptions {
    fn default() -> Self {
        Self { data_shards: 10, parity_shards: 4, overwrite: false }
    }
}

/// For [`join`](crate::join).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JoinOptions {
    /// Destroy the output file if it exists.
    pub overwrite: bool,
    /// If the file is beyond repair, still write all that can be had of it.
    pub salvage: bool,
}

/// For [`repair`](crate::repair).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RepairOptions {
    /// Restore a protected file even if it looks edited, and keep it as `FILE.edited`. This does not
    /// apply to a file that was found in a tree.
    pub undo_edits: bool,
    /// Destroy each protected file and raw shard that is replaced, where it would have been kept.
    pub discard: bool,
}

/// For [`protect`](crate::protect).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProtectOptions {
    /// By default, what the file has had so far, or else 5%.
    pub redundancy: Option<Redundancy>,
    /// Replace a parity file, unless it shows that its file has rotted.
    pub renew: bool,
    /// An existing folder, in which to keep the parity under each file's absolute path. By default
    /// the parity lies beside its file.
    pub parity_dir: Option<PathBuf>,
}

/// For [`protect_tree`](crate::protect_tree).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TreeOptions {
    /// For the parity that is written. By default, what each file has had so far, or else 5%.
    pub redundancy: Option<Redundancy>,
    /// As [`ProtectOptions::parity_dir`].
    pub parity_dir: Option<PathBuf>,
    /// Globs for files and folders to pass over. One without a `/` matches a name at any depth, and
    /// one with a `/` matches a path from the top of the tree.
    pub exclude: Vec<String>,
    /// Destroy parity whose file is gone.
    pub prune: bool,
    /// Report what would be done, and write nothing.
    pub dry_run: bool,
}

/// For [`find`](crate::find).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// What the paths stand for.
    pub scope: Scope,
    /// Take only the set, volume or protected file with this name.
    pub name: Option<OsString>,
    /// Take only the set whose identity starts with these hexadecimal digits.
    pub set: Option<String>,
    /// Look for another system's shards, and for nothing else.
    pub raw: Option<RawOptions>,
    /// As [`ProtectOptions::parity_dir`].
    pub parity_dir: Option<PathBuf>,
    /// As [`TreeOptions::exclude`], for [`Scope::Tree`].
    pub exclude: Vec<String>,
}

/// What the paths of a [`Search`] stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scope {
    /// Protected files, and the shards of one set or the folders that hold them. Raw shards are all
    /// listed, in index order and missing ones too.
    #[default]
    Named,
    /// The shards of one set, or the folders that hold them, and nothing else.
    Set,
    /// Folders, with everything under them. Raw shards are SeaweedFS's, named `NAME.ec00` and up.
    /// A repair of what is found this way leaves alone whatever may be the user's own doing.
    Tree,
    /// Files of the lines that [`sketch`](crate::sketch()) gave on each server, where `-` is standard input.
    /// Each volume in them is a target, which can only be verified. [`Search::raw`] says how to read them.
    Sketches,
}

/// How to read shards that have no headers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RawOptions {
    /// By default, what a SeaweedFS volume's `.vif` records; or else 10, in a tree.
    pub data_shards: Option<usize>,
    /// By default, what a SeaweedFS volume's `.vif` records; or else 4, in a tree.
    pub parity_shards: Option<usize>,
    /// [`Layout::Backblaze`] by default.
    pub layout: Option<Layout>,
    /// Decode past half the distance, at some risk of blaming the wrong shard.
    pub joint: bool,
    /// The indexes of shards to count as lost, whatever they hold.
    pub distrust: Vec<usize>,
    /// Take short data shards to end in zeros, as HDFS does.
    pub short_data: bool,
    /// In a tree, count a volume's absent shards as missing, so that a repair creates them.
    pub create: bool,
    /// Accept a decoding even where something else would explain the files better.
    pub accept_doubts: bool,
}

/// For [`sketch`](crate::sketch()).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SketchOptions {
    /// Take the paths as folders, and every shard named `NAME.ec00` and up under them. By default each path
    /// is a shard.
    pub is_tree: bool,
    /// The index of the one shard that is named. By default, the digits in its name.
    pub index: Option<usize>,
    /// In a tree, take only this volume. Otherwise, the volume that the shards belong to: by default their
    /// `NAME`, if they have one.
    pub name: Option<OsString>,
    /// Sketch only these bytes of each shard. It may end past their end.
    pub range: Option<Range<u64>>,
}

/// How much parity to write, as a share of the file. It parses from a percentage, such as `2.5%`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Redundancy {
    pub(crate) millionths: u64,
}

impl Redundancy {
    pub(crate) const WHOLE: u64 = 1_000_000;

    /// Fails unless `percent` is from 0.1 to 100.
    pub fn from_percent(percent: f64) -> Result<Self, Problem> {
        if !(0.1..=100.0).contains(&percent) {
            return Err(Problem::new("expected a percentage from 0.1 to 100"));
        }
        Ok(Self { millionths: (percent / 100.0 * Self::WHOLE as f64).round() as u64 })
    }
}

/// 5%.
impl Default for Redundancy {
    fn default() -> Self {
        Self { millionths: Self::WHOLE / 20 }
    }
}

impl FromStr for Redundancy {
    type Err = Problem;

    fn from_str(text: &str) -> Result<Self, Problem> {
        Self::from_percent(text.strip_suffix('%').unwrap_or(text).parse().unwrap_or(f64::NAN))
    }
}
