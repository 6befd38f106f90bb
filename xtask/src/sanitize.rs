//! `cargo xtask sanitize`: runs the kernels' tests under AddressSanitizer.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{tools::host, workspace::build_dir};

/// The tests themselves go through each backend that this processor has.
pub fn run(sh: &Shell) -> Result<()> {
    // With `--target`, build scripts and macros are left uninstrumented.
    let (host, dir) = (host(sh)?, build_dir(sh, "sanitize"));
    Ok(cmd!(sh, "cargo test -q -p gf-kernels --test kernels --target {host} --target-dir {dir}")
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTFLAGS", "-Zsanitizer=address")
        .run()?)
}
