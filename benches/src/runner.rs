//! Passes over cells, each in a process of its own.
//!
//! Where buffers land decides their alignment and their cache conflicts. A new process makes that
//! independent of the cells that ran before, and several of them show how much it matters.

use std::{
    env,
    ffi::OsString,
    hint::black_box,
    io,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

use crate::{
    race::Rounds,
    record::Measured,
    shape::MIB,
    suites::{Cell, Setup},
};

/// How long to measure each cell.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The number of processes.
    pub passes: usize,
    /// The time for rounds in each.
    pub budget: Duration,
    /// A cell that has taken this long, set-up included, gets no further pass.
    pub patience: Duration,
}

/// Measures cells of one suite. A pass runs this program again, with the same arguments after
/// `--worker SUITE CELL`.
///
/// # Errors
/// If a pass fails, as it does when a contestant's output is wrong.
pub fn measure(suite: &str, cells: &[&Cell], effort: Effort) -> Result<Vec<Measured>> {
    let mut progress: Vec<(Vec<Rounds>, Duration)> =
        cells.iter().map(|_| Default::default()).collect();
    // Passes are the outer loop, so that a noisy second spoils only one pass of any cell.
    for _ in 0..effort.passes {
        for (cell, (passes, spent)) in cells.iter().zip(&mut progress) {
            if passes.is_empty() || *spent < effort.patience {
                let start = Instant::now();
                let pass = spawn(suite, &cell.name);
                passes.push(pass.with_context(|| format!("{suite} {} failed", cell.name))?);
                *spent += start.elapsed();
            }
        }
    }
    let results = cells.iter().zip(&progress);
    Ok(results
        .map(|(cell, (passes, _))| Measured::new(suite, &cell.name, cell.bytes, passes))
        .collect())
}

fn spawn(suite: &str, cell: &str) -> Result<Rounds> {
    let worker = ["--worker", suite, cell].map(OsString::from);
    let output = Command::new(env::current_exe()?)
        .args(worker.into_iter().chain(env::args_os().skip(1)))
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "its process ended with {}", output.status);
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Makes one pass over a cell in this process, and writes its rounds to standard output.
///
/// # Errors
/// If the cell cannot be set up or a contestant's output is wrong.
pub fn work(cell: &Cell, setup: &Setup, effort: Effort, used_heap: bool) -> Result<()> {
    if used_heap {
        // Once it has freed a large block, glibc stops giving smaller ones pages of their own.
        drop(black_box(Vec::<u8>::with_capacity(31 * MIB)));
    }
    let rounds = (cell.race)(setup)?.rounds(effort.budget);
    Ok(serde_json::to_writer(io::stdout().lock(), &rounds)?)
}
