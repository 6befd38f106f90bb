//! `cargo xtask msrv`: checks the published crates with the oldest Rust that they declare.

use anyhow::Result;
use xshell::Shell;

use crate::{
    tools::Toolchain,
    workspace::{PUBLISHED, select},
};

pub fn run(sh: &Shell) -> Result<()> {
    let check = Toolchain::oldest(sh)?.cargo(sh).args(["check", "--locked", "--all-features"]);
    Ok(check.args(select(&PUBLISHED)).run()?)
}
