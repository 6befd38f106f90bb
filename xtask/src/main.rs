//! Development commands, run as `cargo xtask COMMAND`. Each lives in the module of its name.
//!
//! No command installs anything: a missing tool is named, with the command that installs it.

mod api;
mod asm;
mod bench;
mod c;
mod ci;
mod cross;
mod differential;
mod examples;
mod features;
mod footprint;
mod fuzz;
mod install_c;
mod lint;
mod msrv;
mod neon;
mod package;
mod refit;
mod sanitize;
mod seaweedfs;
mod soak;
mod tools;
mod wasm;
mod workspace;

use std::{env, path::Path, process::ExitCode};

use anyhow::{Context, Result, bail, ensure};
use xshell::Shell;

/// Takes a shell at the workspace root.
type Check = fn(&Shell) -> Result<()>;
/// Also takes the arguments after its name.
type Task = fn(&Shell, &[String]) -> Result<()>;

/// What `cargo xtask ci` runs: a name, a summary and an entry point each. The slow ones start
/// early, so that none is left to run alone at the end.
const CHECKS: &[(&str, &str, Check)] = &[
    ("lint", "rustfmt, cargo check, clippy and rustdoc", lint::run),
    ("cross", "Test on emulated processors and under Node; lint for other platforms", cross::run),
    ("sanitize", "Test the kernels and the C example under AddressSanitizer", sanitize::run),
    ("package", "Use the crates from packages and from git", package::run),
    ("asm", "Look for calls in the kernels' inner loops", asm::run),
    ("c", "Use the C library and the stand-in for ISA-L from C and Python", c::run),
    ("api", "Compare the public API with its listing", api::run),
    ("msrv", "Check with the oldest Rust declared", msrv::run),
    ("features", "Lint each set of features; no vector code without `simd`", features::run),
    ("differential", "Compare bytes with ISA-L and three Rust crates", differential::run),
    ("seaweedfs", "Name a corrupt shard of a real SeaweedFS cluster from sketches", seaweedfs::run),
    ("examples", "Run every example", examples::run),
];

const TASKS: &[(&str, &str, Task)] = &[
    ("ci", "Run all of the above", ci::run),
    ("write-api", "Add new public items to their listing", api::write),
    ("install-c", "Build the C libraries and install them: PREFIX", install_c::run),
    ("bench", "Measure against other libraries", bench::run),
    ("footprint", "Measure what the library adds to a program's size and build", footprint::run),
    ("refit", "Measure the planner's costs, and how well it chooses: [BACKEND]", refit::run),
    ("neon", "Model the NEON loops' cycles a byte with llvm-mca: [PROCESSOR]...", neon::run),
    ("soak", "Check random stripes: [SECONDS] [SEED], or sketches [STRIPES] [SEED]", soak::run),
    ("fuzz", "Run libFuzzer: [TARGET] [SECONDS]", fuzz::run),
];

fn main() -> ExitCode {
    let args: Vec<String> = env::args().skip(1).collect();
    let result = match args.split_first() {
        Some((name, args)) => dispatch(name, args),
        None => dispatch("help", &[]),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn dispatch(name: &str, args: &[String]) -> Result<()> {
    let sh = Shell::new()?;
    sh.change_dir(Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("no workspace root")?);
    if let Some((_, _, check)) = CHECKS.iter().find(|check| check.0 == name) {
        no_arguments(args)?;
        check(&sh)
    } else if let Some((_, _, task)) = TASKS.iter().find(|task| task.0 == name) {
        task(&sh, args)
    } else if matches!(name, "help" | "-h" | "--help") {
        println!("{}", usage());
        Ok(())
    } else {
        bail!("no command is named {name:?}\n\n{}", usage())
    }
}

fn no_arguments(args: &[String]) -> Result<()> {
    ensure!(args.is_empty(), "this command takes no arguments, but was given {args:?}");
    Ok(())
}

fn usage() -> String {
    fn rows<T>(commands: &[(&str, &str, T)]) -> String {
        commands.iter().map(|(name, summary, _)| format!("\n  {name:14}{summary}")).collect()
    }
    format!("Usage: cargo xtask COMMAND\n{}\n{}", rows(CHECKS), rows(TASKS))
}
