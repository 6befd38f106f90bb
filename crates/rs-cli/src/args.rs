//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use rs_core::Layout;

use crate::sidecar;

const EXIT_CODES: &str = "\
Exit codes:
  0  intact, or done
  1  damaged but repairable (from verify)
  2  bad usage, an I/O failure, or a doubt about raw shards
  3  beyond repair";

const PATHS: &str =
    "Shard files, or folders that hold them; or protected files, or their .rsp files";

/// Protect, scrub and repair files with Reed-Solomon codes
#[derive(Parser)]
#[command(name = "rsec", version, after_help = EXIT_CODES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the findings as one JSON object
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a file as k + m shard files, any k of which restore it
    Split(Split),
    /// Write a little parity beside a file, against damage wherever it falls
    Protect(sidecar::Protect),
    /// Say what is missing or corrupt in shards or a protected file; writes nothing
    #[command(after_help = EXIT_CODES)]
    Verify(Scrub),
    /// Restore shard files, or a protected file and its parity, byte for byte
    Repair(Scrub),
    /// Restore the file from its shards, through any damage that is repairable
    Join(Join),
}

#[derive(Args)]
pub struct Split {
    /// The file to protect, or - for standard input
    pub file: PathBuf,
    /// Data shards: how many shards it takes to restore the file
    #[arg(short = 'k', long, value_name = "K", default_value_t = 10)]
    pub data_shards: usize,
    /// Parity shards: how many may be lost; k + m is 256 at most
    #[arg(short = 'm', long, value_name = "M", default_value_t = 4)]
    pub parity_shards: usize,
    /// The folder for the shards; created if need be
    #[arg(short, long, value_name = "DIR")]
    pub output: PathBuf,
    /// Replace the shards of an earlier file of the same name
    #[arg(short, long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Source {
    /// Shard files, or folders that hold them
    #[arg(required = true, value_name = "DIR|SHARD")]
    pub paths: Vec<PathBuf>,
    /// Among several sets, use the one whose identity starts with these digits
    #[arg(long, value_name = "ID")]
    pub set: Option<String>,
    /// Among several sets, use the one whose shards are named for this file
    #[arg(long, value_name = "NAME")]
    pub name: Option<OsString>,
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.value_name("DIR|SHARD|FILE").help(PATHS)))]
pub struct Scrub {
    #[command(flatten)]
    pub source: Source,
    /// Take every set and protected file under these folders and their subfolders
    #[arg(long)]
    pub all: bool,
    /// For repair: undo the changes to a protected file that looks edited, and keep it as
    /// FILE.edited; or accept a decoding of raw shards that is in doubt
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub protected: sidecar::Options,
    #[command(flatten)]
    pub raw: Raw,
}

/// Which of the two commands that take a [`Scrub`] is running.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Verify,
    Repair,
}

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Other systems' shards")]
pub struct Raw {
    /// The shards have no headers: list all k + m in index order, missing ones too. With
    /// --all, take the volumes named NAME.ec00 and up, as 10+4 unless -k and -m are given
    #[arg(long, conflicts_with = "set")]
    pub raw: bool,
    /// Data shards
    #[arg(short = 'k', long, value_name = "K", requires = "raw")]
    pub data_shards: Option<usize>,
    /// Parity shards
    #[arg(short = 'm', long, value_name = "M", requires = "raw")]
    pub parity_shards: Option<usize>,
    /// The matrix that the shards were written with [default: backblaze]
    #[arg(long, value_name = "NAME", requires = "raw", value_parser = layouts())]
    pub layout: Option<Layout>,
    /// Go past half the distance, to m - 1 corrupt shards, at some risk of blaming the wrong one
    #[arg(long, requires = "raw")]
    pub joint: bool,
    /// Count this shard as lost, whatever it holds; may be repeated
    #[arg(long, value_name = "INDEX", requires = "raw", value_delimiter = ',')]
    pub distrust: Vec<usize>,
    /// Take short data shards to end in zeros, as HDFS does
    #[arg(long, requires = "raw")]
    pub short_data: bool,
    /// With --all, count a volume's absent shards as missing, so that repair creates them
    #[arg(long, requires_all = ["raw", "all"])]
    pub create: bool,
}

#[derive(Args)]
pub struct Join {
    #[command(flatten)]
    pub source: Source,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Replace the output if it exists
    #[arg(short, long)]
    pub force: bool,
    /// If the file is beyond repair, still write all that can be had, and list what cannot
    #[arg(long)]
    pub salvage: bool,
}

fn layouts() -> impl TypedValueParser<Value = Layout> {
    PossibleValuesParser::new(Layout::ALL.iter().map(|layout| layout.name()))
        .try_map(|name| name.parse::<Layout>())
}

/// Whether a path stands for standard input or output.
pub fn is_standard_stream(path: &std::path::Path) -> bool {
    path.as_os_str() == "-"
}
