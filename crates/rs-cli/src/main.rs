//! `rsec` protects, scrubs and repairs files with Reed-Solomon codes. `docs/rsec.md` is its manual.
//!
//! `rs-files` does the work. This crate reads the arguments, drives that library, and prints.

#![forbid(unsafe_code)]
#![deny(clippy::disallowed_methods)]

mod args;
mod driver;
mod manual;
mod progress;
mod report;
#[cfg(unix)]
mod signals;
mod sketch;

use std::process::ExitCode;

use clap::Parser;
use rs_files::internal::is_control;
use rs_files::{Status, shown};

use args::Cli;

fn main() -> ExitCode {
    let status = match Cli::try_parse() {
        Ok(cli) => {
            // A set can have 256 files, which is all that macOS lets a process open unless it asks.
            #[cfg(unix)]
            let _ = rlimit::increase_nofile_limit(u64::MAX);
            driver::run(&cli)
        }
        Err(error) => usage(&error),
    };
    ExitCode::from(report::exit_code(status))
}

/// Prints help or a usage error. An error quotes arguments, and a glob may have supplied those.
fn usage(error: &clap::Error) -> Status {
    if !error.use_stderr() {
        error.exit();
    }
    let plain = std::env::args_os().map(|arg| {
        let has_control = arg.to_string_lossy().contains(is_control);
        if has_control { shown(arg).into() } else { arg }
    });
    let _ = Cli::try_parse_from(plain).err().as_ref().unwrap_or(error).print();
    Status::Error
}
