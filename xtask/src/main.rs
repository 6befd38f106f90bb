//! Development commands, run as `cargo xtask COMMAND`. Each lives in the module of its name.
//!
//! No command installs anything: a missing tool is named, with the command that installs it.

mod bench;

use std::{env, path::Path, process::ExitCode};

use anyhow::{Context, Result};
use xshell::Shell;

/// Runs a command, given a shell at the workspace root and the arguments after its name.
type Run = fn(&Shell, &[String]) -> Result<()>;

/// The name, summary and entry point of each command.
const COMMANDS: &[(&str, &str, Run)] = &[("bench", "Measure against other libraries", bench::run)];

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    match dispatch(&args) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(args: &[String]) -> Result<()> {
    let name = args.first().map_or("help", String::as_str);
    if matches!(name, "help" | "-h" | "--help") {
        println!("{}", usage());
        return Ok(());
    }
    let (_, _, run) = COMMANDS
        .iter()
        .find(|command| command.0 == name)
        .with_context(|| format!("no command is named {name:?}\n\n{}", usage()))?;
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("xtask has no parent")?;
    let sh = Shell::new()?;
    sh.change_dir(root);
    run(&sh, &args[1..])
}

fn usage() -> String {
    let rows = COMMANDS.iter().map(|(name, summary, _)| format!("\n  {name:10}{summary}"));
    format!("Usage: cargo xtask COMMAND\n{}", rows.collect::<String>())
}
