//! `cargo xtask soak`: checks seeded random stripes against the oracle for a given time.

use anyhow::Result;
use xshell::{Shell, cmd};

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    Ok(cmd!(sh, "cargo run -q --profile soak -p fuzz --bin soak -- {args...}").run()?)
}
