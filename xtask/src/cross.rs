//! `cargo xtask cross`: tests on emulated processors and under Node, and lints for the other platforms.

use anyhow::{Result, ensure};
use xshell::{Cmd, Shell};

use crate::{
    tools::{Toolchain, host, require},
    wasm,
    workspace::{LIBRARIES, PUBLISHED, UNOPTIMISED_CORE, select},
};

/// An architecture, qemu's name for a processor, the backend that it must get, and the filters for the
/// tests that it runs.
const PROCESSORS: [(&str, &str, &str, &[&[&str]]); 6] = [
    // Without these two features it is much quicker to emulate. It tests the `neon` backend too.
    ("aarch64", "max,sve=off,pauth=off", "neon-sha3", &[QUICK, KERNELS]),
    // A Neoverse V1, whose `eor3` is slow.
    ("aarch64", "max,sve=off,pauth=off,midr=0x411fd401", "neon", &[&["backends::"]]),
    (
        "aarch64",
        "cortex-a72",
        "neon",
        &[&["backends::", "products::any_matrix", "steps::steps_on"]],
    ),
    ("x86_64", "Haswell", "avx2", &[QUICK]),
    ("x86_64", "SandyBridge", "ssse3", &[QUICK]),
    ("x86_64", "qemu64", "scalar", &[QUICK]),
];

/// The tests of the kernels, which are all the code that depends on the processor.
const KERNELS: &[&str] = &[
    "bases::",
    "compiled::",
    "fields::",
    "guard_pages::",
    "large::",
    "products::",
    "shear::",
    "slices::",
    "steps::",
    "transforms::",
];

/// Tests that reach each kind of kernel. That is enough to find an illegal instruction, and the x86
/// backends get all the tests natively.
const QUICK: &[&str] = &[
    "backends::",
    "slices::every_short_length",
    "slices::every_pair_of_gf256_lanes",
    "products::any_matrix",
    "products::every_route_at_lengths",
    "steps::steps_on_bytes",
    "known_faults::",
    "wide::every_layout_writes",
    "encoding::parity_equals_that_of_other_libraries",
    "correction::every_split_of_errors_and_erasures",
];

/// Spares `rsec`'s hash the C compiler that it would otherwise need for the target.
const NO_C: &str = "--features=blake3/pure";

/// A target, the packages to lint for it, and the arguments that choose their features.
const LINTS: [(&str, &[&str], &[&str]); 5] = [
    ("aarch64-unknown-linux-gnu", &LIBRARIES, &["--all-features"]),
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
    bare_metal(sh)?;
    webassembly(sh)?;
    for (arch, model, backend, filters) in PROCESSORS {
        println!("{arch} {model}, expecting {backend}");
        let filters = filters.concat();
        let names = emulated_tests(sh, arch, model)?.args(["--", "--list"]).read()?;
        let stale = filters.iter().find(|&filter| !names.contains(filter));
        ensure!(stale.is_none(), "no test matches {stale:?}");
        let tests = emulated_tests(sh, arch, model)?.arg("--").args(filters);
        tests.env("EXPECT_BACKEND", backend).run()?;

        let control = emulated_tests(sh, arch, model)?.arg("expected_backend");
        let control = control.env("EXPECT_BACKEND", "none").ignore_status().output()?;
        let noticed = String::from_utf8_lossy(&control.stdout).contains("1 failed");
        ensure!(noticed, "no test notices a wrong EXPECT_BACKEND");
    }
    Ok(())
}

/// Lints for a target that has no `std` and no vector registers, with `simd` left on.
fn bare_metal(sh: &Shell) -> Result<()> {
    const TARGET: &str = "x86_64-unknown-none";
    let clippy = match Toolchain::for_target(sh, TARGET) {
        Ok(toolchain) => toolchain.cargo(sh).arg("clippy"),
        Err(missing) => {
            let toolchain = Toolchain::with_sources(sh)?.ok_or(missing)?;
            let cargo = toolchain.cargo(sh).env("RUSTC_BOOTSTRAP", "1");
            cargo.args(["clippy", "-Zbuild-std=core,alloc"])
        }
    };
    let clippy = clippy.args(["-q", "--target", TARGET, "-p", "rs-core", "--no-default-features"]);
    Ok(clippy.args(["--features=simd", "--", "-D", "warnings"]).run()?)
}

/// Lints the `simd128` backend, and runs the tests of the kernels and of the shard codec on it.
fn webassembly(sh: &Shell) -> Result<()> {
    let cargo = |command| anyhow::Ok(wasm::cargo(sh, command)?.arg("-q").args(select(&LIBRARIES)));
    cargo("clippy")?.args(["-p", "wasm-bench", "--", "-D", "warnings"]).run()?;
    Ok(cargo("test")?.args([UNOPTIMISED_CORE, "--test=kernels", "--test=shards"]).run()?)
}

/// The command that runs the tests of the kernels and of the shard codec under qemu.
fn emulated_tests<'a>(sh: &'a Shell, arch: &str, model: &str) -> Result<Cmd<'a>> {
    let target = format!("{arch}-unknown-linux-gnu");
    let setting = format!("CARGO_TARGET_{}", target.to_uppercase().replace('-', "_"));
    let cargo = Toolchain::for_target(sh, &target)?.cargo(sh);
    let mut test = cargo.args(["test", "-q", "--test=kernels", "--test=shards"]);

    let qemu = format!("qemu-{arch}");
    require(sh, &qemu, "apt-get install qemu-user")?;
    // `check=off` stops a warning, in each thread, for each system feature that qemu lacks.
    let quiet = if arch == "x86_64" { ",check=off" } else { "" };
    let mut runner = format!("{qemu} -cpu {model}{quiet}");
    if target == host(sh)? {
        // This shares the build of `cargo test --workspace`.
        test = test.arg("--workspace");
    } else {
        let linker = format!("{arch}-linux-gnu-gcc");
        require(sh, &linker, &format!("apt-get install gcc-{}-linux-gnu", arch.replace('_', "-")))?;
        runner += &format!(" -L /usr/{arch}-linux-gnu");
        test = test.args(select(&LIBRARIES)).args(["--target", &target, UNOPTIMISED_CORE]);
        test = test.env(format!("{setting}_LINKER"), linker);
    }
    Ok(test.env(format!("{setting}_RUNNER"), runner))
}
