//! `cargo xtask differential`: compares our bytes with those of other libraries.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::tools::require;

pub fn run(sh: &Shell) -> Result<()> {
    require(sh, "cc", "apt-get install gcc")?;
    // Selecting the workspace shares the build of `cargo test --workspace`.
    let test =
        cmd!(sh, "cargo test --workspace --features benches/differential --test differential");
    Ok(test.env("REQUIRE_PEERS", "1").run()?)
}
