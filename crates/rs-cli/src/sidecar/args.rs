//! The part of the command line that is about parity files.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Args;

use super::budget::{Budget, parse_memory};
use super::plan::Redundancy;

#[derive(Args)]
pub struct Protect {
    /// The files to protect; each gets FILE.rsp beside it
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// How much parity to write, from 0.1 to 100
    #[arg(short, long, value_name = "PERCENT", default_value = "5", value_parser = Redundancy::parse)]
    pub redundancy: Redundancy,
    /// Replace a parity file, unless it shows that its file has rotted
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub limits: Limits,
}

/// The options of `verify` and `repair`.
#[derive(Args)]
#[command(next_help_heading = "Protected files")]
pub struct Options {
    /// For repair: leave the file as it is, and write all that can be had of it to --output
    #[arg(long, requires = "output", conflicts_with_all = ["all", "raw"])]
    pub salvage: bool,
    /// Where --salvage writes
    #[arg(short, long, value_name = "FILE", requires = "salvage")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Limits {
    /// Stay under this much memory, such as 64M [default and most: 512M]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZero<usize>>,
}

impl Limits {
    pub fn budget(&self) -> Budget {
        Budget::new(self.memory, self.threads)
    }
}
