//! `cargo xtask msrv`: builds the published crates with the oldest Rust that they declare.

use anyhow::Result;
use xshell::Shell;

use crate::{
    tools::Toolchain,
    workspace::{PUBLISHED, UNOPTIMISED, select},
};

pub fn run(sh: &Shell) -> Result<()> {
    let build = Toolchain::oldest(sh)?.cargo(sh).args(["build", "--locked", "--all-features"]);
    Ok(build.args(select(&PUBLISHED)).args(UNOPTIMISED).run()?)
}
