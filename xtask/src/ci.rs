//! `cargo xtask ci`: runs every check, and says how long each took.

use std::time::Instant;

use anyhow::{Result, ensure};
use xshell::Shell;

use crate::CHECKS;

/// Goes on after a failure, so that one run shows them all.
pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    let (mut summary, mut failed) = (String::new(), Vec::new());
    for (name, _, check) in CHECKS {
        println!("\n==== {name}");
        let start = Instant::now();
        let result = check(sh);
        if let Err(error) = &result {
            eprintln!("error: {error:#}");
            failed.push(*name);
        }
        let verdict = if result.is_ok() { "ok" } else { "FAILED" };
        summary += &format!("\n{name:14}{verdict:8}{:4} s", start.elapsed().as_secs());
    }
    println!("{summary}");
    ensure!(failed.is_empty(), "these checks failed: {}", failed.join(", "));
    Ok(())
}
