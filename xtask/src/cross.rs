//! `cargo xtask cross`: tests on emulated processors, and lints for the other platforms.

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell};

use crate::{
    tools::{Toolchain, host, require},
    workspace::{LIBRARIES, PUBLISHED, select},
};

/// An architecture, qemu's name for a processor, and the backend that it must get.
const PROCESSORS: [(&str, &str, &str); 4] = [
    ("aarch64", "cortex-a72", "neon"),
    ("x86_64", "Haswell", "avx2"),
    ("x86_64", "SandyBridge", "ssse3"),
    ("x86_64", "qemu64", "scalar"),
];

/// Spares `rsec`'s hash the C compiler that it would otherwise need for the target.
const NO_C: &str = "--features=blake3/pure";

/// A target, the packages to lint for it, and the arguments that choose their features.
const LINTS: [(&str, &[&str], &[&str]); 5] = [
    ("aarch64-unknown-linux-gnu", &LIBRARIES, &["--all-features", "--all-targets"]),
    ("aarch64-apple-darwin", &PUBLISHED, &[NO_C]),
    ("x86_64-pc-windows-msvc", &PUBLISHED, &[NO_C]),
    ("wasm32-unknown-unknown", &LIBRARIES, &[]),
    ("wasm32-unknown-unknown", &LIBRARIES, &["--no-default-features"]),
];

pub fn run(sh: &Shell) -> Result<()> {
    for (target, packages, features) in LINTS {
        let clippy = Toolchain::for_target(sh, target)?.cargo(sh).args(["clippy", "-q"]);
        let clippy = clippy.args(["--target", target]).args(select(packages)).args(features);
        clippy.args(["--", "-D", "warnings"]).run()?;
    }
    for (arch, model, backend) in PROCESSORS {
        println!("{arch} {model}, expecting {backend}");
        emulated_tests(sh, arch, model)?.env("EXPECT_BACKEND", backend).run()?;

        let control = emulated_tests(sh, arch, model)?.arg("expected_backend");
        let control = control.env("EXPECT_BACKEND", "none").ignore_status().output()?;
        ensure!(!control.status.success(), "no test notices a wrong EXPECT_BACKEND");
    }
    Ok(())
}

/// The command that runs the libraries' tests under qemu.
fn emulated_tests<'a>(sh: &'a Shell, arch: &str, model: &str) -> Result<Cmd<'a>> {
    let target = format!("{arch}-unknown-linux-gnu");
    let setting = format!("CARGO_TARGET_{}", target.to_uppercase().replace('-', "_"));
    let cargo = Toolchain::for_target(sh, &target)?.cargo(sh);
    let mut test = cargo.args(["test", "-q", "--tests"]).args(select(&LIBRARIES));

    let qemu = format!("qemu-{arch}");
    require(sh, &qemu, "apt-get install qemu-user")?;
    let mut runner = format!("{qemu} -cpu {model}");
    if target != host(sh)? {
        let linker = format!("{arch}-linux-gnu-gcc");
        require(sh, &linker, &format!("apt-get install gcc-{}-linux-gnu", arch.replace('_', "-")))?;
        runner += &format!(" -L /usr/{arch}-linux-gnu");
        test = test.args(["--target", &target]).env(format!("{setting}_LINKER"), linker);
    }
    Ok(test.env(format!("{setting}_RUNNER"), runner))
}
