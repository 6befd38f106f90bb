//! `rsec` protects, scrubs and repairs files with Reed-Solomon codes. `docs/rsec.md` is its manual.

#![forbid(unsafe_code)]

mod args;
mod durable;
mod escape;
mod format;
mod interrupt;
mod lock;
mod medium;
mod progress;
mod raw;
mod report;
mod set;
mod stamp;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use args::{Cli, Command};
use report::{BeyondRepair, Findings, Status};

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return usage(&error),
    };
    // A set can have 256 files, which is all that macOS lets a process open unless it asks.
    #[cfg(unix)]
    let _ = rlimit::increase_nofile_limit(u64::MAX);

    let (status, text) = match run(&cli.command) {
        Ok(findings) if cli.json => (findings.status(), report::json::findings(&findings)),
        Ok(findings) => (findings.status(), report::text::findings(&findings)),
        Err(error) => {
            let status =
                if error.is::<BeyondRepair>() { Status::BeyondRepair } else { Status::Error };
            let message = format!("{error:#}");
            if !cli.json {
                progress::say(&message);
                return status.into();
            }
            (status, report::json::failure(status, &message))
        }
    };

    let stdout_has_data =
        matches!(&cli.command, Command::Join(join) if args::is_standard_stream(&join.output));
    let mut out: Box<dyn Write> =
        if stdout_has_data { Box::new(io::stderr()) } else { Box::new(io::stdout()) };
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        // A reader such as `head` that has seen enough does not change what was found.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            progress::say(&format!("cannot print the findings: {error}"));
            Status::Error.into()
        }
        _ => status.into(),
    }
}

fn run(command: &Command) -> Result<Findings> {
    match command {
        Command::Split(args) => set::split(args),
        Command::Verify(args) if args.raw.raw => raw::verify(&args.raw, &args.source.paths),
        Command::Repair(args) if args.raw.raw => raw::repair(&args.raw, &args.source.paths),
        Command::Verify(args) => set::verify(&args.source),
        Command::Repair(args) => set::repair(&args.source),
        Command::Join(args) => set::join(args),
    }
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
