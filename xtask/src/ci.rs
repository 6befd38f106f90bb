//! `cargo xtask ci`: runs every check, and says how long each took.

use std::{env, path::Path, sync::Mutex, thread, time::Instant};

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::CHECKS;

/// One check often keeps only one core busy, waiting for a single crate to compile.
const AT_ONCE: usize = 2;

/// Goes on after a failure, so that one run shows them all.
pub fn run(_: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    let xtask = env::current_exe()?;
    let (waiting, finished) = (Mutex::new(CHECKS.iter()), Mutex::new(Vec::new()));
    let next = || waiting.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..AT_ONCE {
            scope.spawn(|| {
                while let Some(&(name, ..)) = next() {
                    let start = Instant::now();
                    let result = check(&xtask, name);
                    finished.lock().unwrap().push((name, result, start.elapsed()));
                }
            });
        }
    });

    println!("\n==== summary");
    let mut failed = Vec::new();
    for (name, result, time) in finished.into_inner()? {
        let verdict = result.inspect_err(|_| failed.push(name)).err();
        let verdict = verdict.map_or("ok".into(), |error| format!("FAILED: {error:#}"));
        println!("{name:14}{:4} s  {verdict}", time.as_secs());
    }
    ensure!(failed.is_empty(), "these checks failed: {}", failed.join(", "));
    Ok(())
}

/// Runs a check in a process of its own, and prints its output in one piece.
fn check(xtask: &Path, name: &str) -> Result<()> {
    let sh = Shell::new()?;
    let output = cmd!(sh, "{xtask} {name}").ignore_status().output()?;
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    println!("\n==== {name}\n{out}{err}");
    ensure!(output.status.success(), "{}", output.status);
    Ok(())
}
