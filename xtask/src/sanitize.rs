//! `cargo xtask sanitize`: runs the kernels' tests and the C example under AddressSanitizer.

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{
    c::EXAMPLE,
    tools::{host, require},
    workspace::{UNOPTIMISED_CORE, build_dir},
};

/// Each check of an address is a call, which compiles much sooner than a copy in every unrolled loop.
const FLAGS: &str = "-Zsanitizer=address -Cllvm-args=-asan-instrumentation-with-call-threshold=0";

/// `cargo test` has already run with assertions, and the example needs no speed.
const QUICK_BUILD: [&str; 2] =
    ["--config=profile.dev.package.gf-kernels.debug-assertions=false", UNOPTIMISED_CORE];

/// The tests themselves go through each backend that this processor has.
pub fn run(sh: &Shell) -> Result<()> {
    require(sh, "cc", "apt-get install gcc")?;
    let (host, dir) = (host(sh)?, build_dir(sh, "sanitize"));
    let _unstable = sh.push_env("RUSTC_BOOTSTRAP", "1");
    let _flags = sh.push_env("RUSTFLAGS", FLAGS);
    // With `--target`, build scripts and macros are left uninstrumented. One selection for both
    // commands builds the kernels once.
    let cargo = |command: &str| {
        cmd!(sh, "cargo {command} -q -p gf-kernels -p rs-c --target {host} --target-dir {dir}")
            .args(QUICK_BUILD)
    };
    cargo("build").args(["--lib", "--test=kernels"]).run()?;
    cargo("test").arg("--test=kernels").run()?;

    let built = dir.join(&host).join("debug");
    cmd!(sh, "cc -fsanitize=address,undefined -fno-sanitize-recover=all -I crates/rs-c/include")
        .arg(EXAMPLE)
        .arg(built.join("librs_c.a"))
        .args(["-lm", "-o"])
        .arg(built.join("repair"))
        .run()?;
    Ok(sh.cmd(built.join("repair")).run()?)
}
