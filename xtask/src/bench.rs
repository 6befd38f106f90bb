//! `cargo xtask bench`: builds the benchmarks and their peers, and runs them.
//!
//! The flags belong to the `benches` package, whose README describes them.

use std::{
    env::consts::{DLL_PREFIX, DLL_SUFFIX},
    path::PathBuf,
};

use anyhow::Result;
use xshell::{Shell, cmd};

use crate::{
    wasm,
    workspace::{C_LIBRARIES, build_dir, select},
};

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    match args.split_first() {
        Some((first, rest)) if first == "--files" => files(sh, rest),
        Some((first, rest)) if first == "--criterion" => criterion(sh, rest),
        Some((first, rest)) if first == "--wasm" => webassembly(sh, rest),
        _ => paired(sh, args),
    }
}

fn paired(sh: &Shell, args: &[String]) -> Result<()> {
    let plonky3 = build_plonky3(sh, backend(args))?;
    let packages = select(&["benches", C_LIBRARIES[0], C_LIBRARIES[1]]);
    cmd!(sh, "cargo build --release {packages...} --features peers --lib --bin paired").run()?;
    let run = sh.cmd(build_dir(sh, "release").join("paired")).args(args);
    Ok(run.env("PLONKY3_PEER", plonky3).run()?)
}

fn criterion(sh: &Shell, args: &[String]) -> Result<()> {
    Ok(cmd!(sh, "cargo bench --package benches --features criterion --bench subjects -- {args...}")
        .run()?)
}

fn files(sh: &Shell, args: &[String]) -> Result<()> {
    cmd!(sh, "cargo build --release --package rs-cli").run()?;
    Ok(cmd!(sh, "cargo run --release --package benches --bin files -- {args...}").run()?)
}

fn webassembly(sh: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    let dir = build_dir(sh, "wasm-bench");
    let build = wasm::cargo(sh, "build")?.args(["--release", "-p", "wasm-bench", "--target-dir"]);
    build.arg(&dir).run()?;
    let module = dir.join(wasm::TARGET).join("release/wasm_bench.wasm");
    Ok(cmd!(sh, "node benches/wasm/race.mjs {module}").run()?)
}

fn backend(args: &[String]) -> Option<&str> {
    let at = args.iter().position(|arg| arg.starts_with("--backend"))?;
    args[at].strip_prefix("--backend=").or(args.get(at + 1).map(String::as_str))
}

/// Plonky3 picks its instructions at compile time, so it alone is built with `-C target-cpu`.
fn build_plonky3(sh: &Shell, backend: Option<&str>) -> Result<PathBuf> {
    let cpu = match backend {
        Some("scalar" | "ssse3") if cfg!(target_arch = "x86_64") => "x86-64-v2",
        Some("avx2" | "avx2-gfni") if cfg!(target_arch = "x86_64") => "x86-64-v3",
        _ => "native",
    };
    let target = sh.current_dir().join(format!("target/plonky3-{cpu}"));
    cmd!(sh, "cargo build --release --package plonky3-peer --features peers --target-dir {target}")
        .env("RUSTFLAGS", format!("-C target-cpu={cpu}"))
        .run()?;
    Ok(target.join(format!("release/{DLL_PREFIX}plonky3_peer{DLL_SUFFIX}")))
}
