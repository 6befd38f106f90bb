//! The command line.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args, Parser, Subcommand, ValueHint};
use clap_complete::Shell;
use rs_files::{Layout, Redundancy};

use crate::sketch::Sketch;

pub const EXIT_CODES: &str = "  0  intact, or done
  1  damaged but repairable or edited (from verify)
  2  bad usage, an I/O failure, or a change that rsec will not make on a guess
  3  beyond repair";

const PATHS: &str =
    "Shard files, or folders that hold them; or protected files, or their .rsp files";

const PARITY_DIR: &str =
    "Keep the parity in a mirror under this existing folder, and not beside the files";
const EXCLUDE: &str = "Pass over the files and folders with this name or, if it has a /, this path \
                       in the tree; may be repeated";
const TREES: &str = "Whole trees";
const PROTECTED: &str = "Protected files";

/// Protect, scrub and repair files with Reed-Solomon codes
#[derive(Parser)]
#[command(name = "rsec", version, after_help = exit_codes())]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print the findings as JSON, one object a line
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a file as k + m shard files, any k of which restore it
    Split(Split),
    /// Write a little parity beside a file, or for every file of a tree, against damage wherever it falls
    Protect(Protect),
    /// Say what is missing or corrupt in shards or a protected file; writes nothing
    #[command(after_help = exit_codes())]
    Verify(Scrub),
    /// Restore shard files, or a protected file and its parity, byte for byte
    Repair(Scrub),
    /// Restore the file from its shards, through any damage that is repairable
    Join(Join),
    /// Print a line for each raw shard here, so that verify --sketches can check shards on several servers
    Sketch(Sketch),
    /// Print a script that completes rsec's arguments in a shell
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the man page
    Man,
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
pub struct Protect {
    /// The files to protect; each gets FILE.rsp. With --all, folders
    #[arg(required = true, value_name = "FILE|DIR")]
    pub paths: Vec<PathBuf>,
    /// How much parity to write, from 0.1 to 100 [default: what the file has had, or else 5]
    #[arg(short, long, value_name = "PERCENT")]
    pub redundancy: Option<Redundancy>,
    /// Replace a parity file, unless it shows that its file has rotted; keeps it as FILE.rsp.old
    #[arg(short, long)]
    pub force: bool,
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help = PARITY_DIR)]
    pub parity_dir: Option<PathBuf>,
    #[command(flatten)]
    pub limits: Limits,
    /// Bring every file under these folders up to date: protect new files, renew the parity of
    /// edited ones, and have it follow moved ones. Unchanged files are not read
    #[arg(long, help_heading = TREES)]
    pub all: bool,
    #[arg(long, value_name = "GLOB", requires = "all", help_heading = TREES, help = EXCLUDE)]
    pub exclude: Vec<String>,
    /// Remove parity whose file is gone
    #[arg(long, requires = "all", help_heading = TREES)]
    pub prune: bool,
    /// Say what would be done, and write nothing
    #[arg(long, requires = "all", help_heading = TREES)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct Limits {
    /// Stay under this much memory, such as 64M [default and most: 512M]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    pub memory: Option<u64>,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZero<usize>>,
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
    /// For repair: undo the changes to a protected file that looks edited, and keep it as
    /// FILE.edited; or replace --output; or accept a decoding of raw shards that is in doubt
    #[arg(short, long)]
    pub force: bool,
    /// For repair: remove each protected file or raw shard that is replaced, where it would have
    /// stayed as FILE.damaged
    #[arg(long, conflicts_with = "output")]
    pub discard: bool,
    /// Take every set and protected file under these folders and their subfolders
    #[arg(long, help_heading = TREES)]
    pub all: bool,
    #[arg(long, value_name = "GLOB", requires = "all", help_heading = TREES, help = EXCLUDE)]
    pub exclude: Vec<String>,
    /// List the files that have no parity
    #[arg(long, requires = "all", conflicts_with = "raw", help_heading = TREES)]
    pub list_unprotected: bool,
    /// For repair: leave the file as it is, and restore it to here, or - for standard output
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["all", "raw"], help_heading = PROTECTED)]
    pub output: Option<PathBuf>,
    /// If the file is beyond repair, still write all that can be had of it to --output
    #[arg(long, requires = "output", conflicts_with_all = ["all", "raw"], help_heading = PROTECTED)]
    pub salvage: bool,
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, conflicts_with = "raw")]
    #[arg(help_heading = PROTECTED, help = PARITY_DIR)]
    pub parity_dir: Option<PathBuf>,
    #[command(flatten, next_help_heading = PROTECTED)]
    pub limits: Limits,
    #[command(flatten)]
    pub raw: Raw,
}

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Other systems' shards")]
#[command(group = ArgGroup::new("headerless").args(["raw", "sketches"]).multiple(true))]
pub struct Raw {
    /// The shards have no headers: list all k + m in index order, missing ones too. With
    /// --all, take the volumes named NAME.ec00 and up, in the shape that NAME.vif records, or
    /// else as 10+4 unless -k and -m are given
    #[arg(long, conflicts_with = "set")]
    pub raw: bool,
    /// For verify: the files hold the lines that rsec sketch printed on each server; - is
    /// standard input
    #[arg(long, conflicts_with_all = ["set", "all", "output", "force", "discard", "parity_dir"])]
    pub sketches: bool,
    /// Data shards
    #[arg(short = 'k', long, value_name = "K", requires = "headerless")]
    pub data_shards: Option<usize>,
    /// Parity shards
    #[arg(short = 'm', long, value_name = "M", requires = "headerless")]
    pub parity_shards: Option<usize>,
    /// The matrix that the shards were written with [default: backblaze]
    #[arg(long, value_name = "NAME", requires = "headerless", value_parser = layouts())]
    pub layout: Option<Layout>,
    /// Go past half the distance, to m - 1 corrupt shards, at some risk of blaming the wrong one
    #[arg(long, requires = "headerless")]
    pub joint: bool,
    /// Count this shard as lost, whatever it holds; may be repeated
    #[arg(long, value_name = "INDEX", requires = "headerless", value_delimiter = ',')]
    pub distrust: Vec<usize>,
    /// Take short data shards to end in zeros, as HDFS does
    #[arg(long, requires = "headerless")]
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

fn exit_codes() -> String {
    format!("Exit codes:\n{EXIT_CODES}")
}

/// Reads `64M`, `64MiB` or `0.25G`. A bare number is MiB, unless it is too large to be.
fn parse_memory(text: &str) -> Result<u64, String> {
    const MIB: u64 = 1 << 20;
    const LEAST: u64 = 32 * MIB;
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_lowercase();
    let bytes = number.trim().parse::<f64>().ok().and_then(|number| {
        let unit = match unit.as_str() {
            "" if number < MIB as f64 => MIB,
            "" | "b" => 1,
            "k" | "kb" | "kib" => 1 << 10,
            "m" | "mb" | "mib" => MIB,
            "g" | "gb" | "gib" => 1 << 30,
            _ => return None,
        };
        Some((number * unit as f64) as u64)
    });
    bytes
        .filter(|&bytes| bytes >= LEAST)
        .ok_or(format!("expected a size of {}M or more", LEAST / MIB))
}
