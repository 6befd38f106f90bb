//! `cargo xtask refit`: measures the planner's table of costs, and how good its choices are.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

/// The measurement needs the planner's private parts, so it is built as one of its tests.
const TEST: &str = "map::tests::refit::refit";

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    ensure!(args.len() <= 1, "this command takes one backend at most, but was given {args:?}");
    let test = cmd!(
        sh,
        "cargo test -q --release -p rs-core --lib -- --ignored --nocapture --exact {TEST}"
    );
    Ok(test.envs(args.iter().map(|backend| ("REFIT_BACKEND", backend))).run()?)
}
