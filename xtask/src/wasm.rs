//! Building for WebAssembly with its vector instructions, to run under Node.

use anyhow::Result;
use xshell::{Cmd, Shell};

use crate::tools::{Toolchain, require};

pub const TARGET: &str = "wasm32-unknown-unknown";

/// The tests' generator links getrandom, but has a fixed seed and never calls it.
const FLAGS: &str = "-Ctarget-feature=+simd128 --cfg getrandom_backend=\"unsupported\"";

/// The cargo `command` for that target.
pub fn cargo<'a>(sh: &'a Shell, command: &str) -> Result<Cmd<'a>> {
    require(sh, "node", "apt-get install nodejs")?;
    let cargo = Toolchain::for_target(sh, TARGET)?.cargo(sh);
    let runner = sh.current_dir().join("xtask/programs/run-wasm.mjs");
    let runner = format!("--config=target.{TARGET}.runner=['node', '{}']", runner.display());
    Ok(cargo.args([command, "--target", TARGET, &runner]).env("RUSTFLAGS", FLAGS))
}
