//! `cargo xtask lint`: rustfmt, the compiler, clippy and rustdoc, with warnings denied.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::workspace::{RUST_LIBRARIES, select};

pub fn run(sh: &Shell) -> Result<()> {
    cmd!(sh, "cargo fmt --all --check").run()?;
    cmd!(sh, "cargo check --locked --workspace").run()?;
    cmd!(sh, "cargo clippy --workspace --all-targets --all-features -- -D warnings").run()?;
    let libraries = select(&RUST_LIBRARIES);
    let doc = cmd!(sh, "cargo doc --no-deps --all-features {libraries...}");
    Ok(doc.env("RUSTDOCFLAGS", "-D warnings").run()?)
}
