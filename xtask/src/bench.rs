//! `cargo xtask bench`: runs the benchmarks.

use anyhow::Result;
use xshell::{Shell, cmd};

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    Ok(cmd!(sh, "cargo bench -- {args...}").run()?)
}
