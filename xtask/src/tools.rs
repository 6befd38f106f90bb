//! Finds compilers and other programs, or says how to install them.

use std::{
    env,
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use xshell::{Cmd, Shell, cmd};

use crate::workspace::build_dir;

/// The oldest Rust that the workspace declares.
pub const RUST_VERSION: &str = env!("CARGO_PKG_RUST_VERSION");

/// Names the install prefix of a second Rust, for what rustup does not have.
const PREFIX: &str = "RUST_PREFIX";

/// Fails unless `program` is on the `PATH`.
pub fn require(sh: &Shell, program: &str, install: &str) -> Result<()> {
    let found = cmd!(sh, "{program} --version").ignore_status().output().is_ok();
    ensure!(found, "{program} is missing; install it with `{install}`");
    Ok(())
}

/// The target triple of this machine.
pub fn host(sh: &Shell) -> Result<String> {
    Ok(cmd!(sh, "rustc --print host-tuple").read()?)
}

/// A Rust compiler with its cargo.
pub enum Toolchain {
    /// The one that `rust-toolchain.toml` names.
    Pinned,
    /// Rustup's copy of [`RUST_VERSION`].
    Oldest,
    /// The one under [`PREFIX`], with the `PATH` that puts it first.
    Prefix { bin: PathBuf, path: OsString },
}

impl Toolchain {
    /// The first toolchain that has the standard library of `target`.
    pub fn for_target(sh: &Shell, target: &str) -> Result<Self> {
        Self::with_folder(sh, &["target-libdir", "--target", target], "")?.with_context(|| {
            // conda-forge has no library for a bare target, so that is built from source.
            let bare = target.ends_with("-none");
            let package = if bare { "rust-src".into() } else { format!("rust-std-{target}") };
            let (what, rustup) =
                (format!("the {target} target"), format!("rustup target add {target}"));
            missing(&what, &rustup, &format!(" {package}={RUST_VERSION}"))
        })
    }

    /// The first toolchain that has the source of the standard library, if any does.
    pub fn with_sources(sh: &Shell) -> Result<Option<Self>> {
        Self::with_folder(sh, &["sysroot"], "lib/rustlib/src/rust/library")
    }

    /// The first toolchain that has `folder` in the place that rustc prints for `query`.
    fn with_folder(sh: &Shell, query: &[&str], folder: &str) -> Result<Option<Self>> {
        for toolchain in [Some(Self::Pinned), Self::prefix(sh)?].into_iter().flatten() {
            let place = toolchain.tool(sh, "rustc").arg("--print").args(query).read()?;
            if Path::new(&place).join(folder).is_dir() {
                return Ok(Some(toolchain));
            }
        }
        Ok(None)
    }

    /// A toolchain whose version is [`RUST_VERSION`].
    pub fn oldest(sh: &Shell) -> Result<Self> {
        let is_oldest = |toolchain: &Self| {
            let version = toolchain.tool(sh, "rustc").arg("--version").ignore_stderr().read();
            version.is_ok_and(|version| version.starts_with(&format!("rustc {RUST_VERSION}.")))
        };
        [Some(Self::Oldest), Self::prefix(sh)?].into_iter().flatten().find(is_oldest).with_context(
            || {
                let rustup = format!("rustup toolchain install {RUST_VERSION}");
                missing(&format!("Rust {RUST_VERSION}"), &rustup, "")
            },
        )
    }

    fn prefix(sh: &Shell) -> Result<Option<Self>> {
        let Some(prefix) = sh.var_os(PREFIX).filter(|prefix| !prefix.is_empty()) else {
            return Ok(None);
        };
        let bin = sh.current_dir().join(prefix).join("bin");
        ensure!(bin.is_dir(), "{PREFIX} is set, but {} is no directory", bin.display());
        let rest = sh.var_os("PATH").unwrap_or_default();
        let path = env::join_paths([bin.clone()].into_iter().chain(env::split_paths(&rest)))?;
        Ok(Some(Self::Prefix { bin, path }))
    }

    /// This toolchain's cargo, with a build directory that no other toolchain uses.
    pub fn cargo<'a>(&self, sh: &'a Shell) -> Cmd<'a> {
        let cargo = self.tool(sh, "cargo");
        match self {
            Self::Pinned => cargo,
            Self::Oldest => cargo.env("CARGO_TARGET_DIR", build_dir(sh, "oldest")),
            Self::Prefix { .. } => cargo.env("CARGO_TARGET_DIR", build_dir(sh, "prefix")),
        }
    }

    pub fn tool<'a>(&self, sh: &'a Shell, name: &str) -> Cmd<'a> {
        match self {
            Self::Pinned => cmd!(sh, "{name}"),
            Self::Oldest => cmd!(sh, "rustup run {RUST_VERSION} {name}"),
            Self::Prefix { bin, path } => sh.cmd(bin.join(name)).env("PATH", path),
        }
    }
}

fn missing(what: &str, rustup: &str, conda_packages: &str) -> String {
    format!(
        "{what} is missing; install it with `{rustup}`, or set {PREFIX} to the DIR of \
         `micromamba create -p DIR -c conda-forge rust={RUST_VERSION}{conda_packages}`"
    )
}
