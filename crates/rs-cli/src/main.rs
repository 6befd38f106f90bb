//! `rsec` protects, scrubs and repairs files with Reed-Solomon codes. `docs/rsec.md` is its manual.

#![forbid(unsafe_code)]

mod access;
mod all;
mod args;
mod batch;
mod durable;
mod escape;
mod format;
mod interrupt;
mod keep;
mod lock;
mod medium;
mod placement;
mod progress;
mod raw;
mod report;
mod scan;
mod set;
mod sidecar;
mod stamp;
mod walk;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Command, Mode, Scrub};
use report::{Report, Status};

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage(&error),
    };
    // A set can have 256 files, which is all that macOS lets a process open unless it asks.
    #[cfg(unix)]
    let _ = rlimit::increase_nofile_limit(u64::MAX);

    let status = match &cli.command {
        Command::Split(args) => Report::from(set::split(args)).print(cli.json, &mut io::stdout()),
        Command::Protect(args) => sidecar::protect(args, cli.json),
        Command::Verify(args) => scrub(args, Mode::Verify, cli.json),
        Command::Repair(args) => scrub(args, Mode::Repair, cli.json),
        Command::Join(args) if args::is_standard_stream(&args.output) => {
            Report::from(set::join(args)).print(cli.json, &mut io::stderr())
        }
        Command::Join(args) => Report::from(set::join(args)).print(cli.json, &mut io::stdout()),
    };
    status.into()
}

fn scrub(args: &Scrub, mode: Mode, as_json: bool) -> Status {
    if let Some(pairs) = sidecar::named(args) {
        return sidecar::scrub(pairs, args, mode, as_json);
    } else if let Some(misuse) = sidecar::stray_option(args) {
        return Report::failure(Status::Error, misuse.into()).print(as_json, &mut io::stdout());
    }
    let findings = match mode {
        _ if args.all => return all::run(args, mode, as_json),
        _ if args.raw.raw => raw::scrub(args, mode),
        Mode::Verify => set::verify(&args.source),
        Mode::Repair => set::repair(&args.source),
    };
    Report::from(findings).print(as_json, &mut io::stdout())
}

/// Prints help or a usage error. An error quotes arguments, and a glob may have supplied those.
fn usage(error: &clap::Error) -> ExitCode {
    if !error.use_stderr() {
        error.exit();
    }
    let plain = std::env::args_os().map(|arg| {
        let has_control = arg.to_string_lossy().contains(escape::is_control);
        if has_control { escape::shown(arg).into() } else { arg }
    });
    let _ = Cli::try_parse_from(plain).err().as_ref().unwrap_or(error).print();
    Status::Error.into()
}
