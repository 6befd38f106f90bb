//! What the commands know of the workspace.

use std::path::PathBuf;

use xshell::Shell;

/// The libraries that need no operating system, each after those that it depends on.
pub const LIBRARIES: [&str; 2] = ["gf-kernels", "rs-core"];

/// Every library with a public Rust API.
pub const RUST_LIBRARIES: [&str; 3] = [LIBRARIES[0], LIBRARIES[1], "rs-files"];

/// The C library, and the stand-in for ISA-L.
pub const C_LIBRARIES: [&str; 2] = ["rs-c", "rs-isal"];

/// All of those, and the package of the `rsec` command.
pub const PUBLISHED: [&str; 6] =
    [LIBRARIES[0], LIBRARIES[1], RUST_LIBRARIES[2], C_LIBRARIES[0], C_LIBRARIES[1], "rs-cli"];

/// The version of every package.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Makes cargo build as in a user's project, without the workspace's optimised `dev` profile.
pub const UNOPTIMISED: [&str; 3] = [
    "--config=profile.dev.opt-level=0",
    "--config=profile.dev.package.gf-kernels.opt-level=0",
    "--config=profile.dev.debug=false",
];

/// For checks whose time goes to the kernels and the oracle, so that optimising `rs-core` costs more than it saves.
pub const UNOPTIMISED_CORE: &str = "--config=profile.dev.package.rs-core.opt-level=0";

/// The arguments that make cargo select `packages`.
pub fn select<'a>(packages: &[&'a str]) -> Vec<&'a str> {
    packages.iter().flat_map(|package| ["-p", package]).collect()
}

/// A directory for builds whose flags or compiler would evict the everyday build.
pub fn build_dir(sh: &Shell, name: &str) -> PathBuf {
    let target = sh.var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    sh.current_dir().join(target).join(name)
}

/// A megabyte to protect, in which no two lines are the same.
pub fn sample() -> String {
    (0..160_001).map(|line| format!("{line}\n")).collect()
}
