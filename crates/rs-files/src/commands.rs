//! The operations. Each reports every failure in its [`Outcome`].

use std::path::{Path, PathBuf};

use anyhow::Result;
use itertools::Itertools;

use crate::disk::names::is_taken;
use crate::options::{
    Input, JoinOptions, Output, ProtectOptions, RepairOptions, SplitOptions, TreeOptions,
};
use crate::outcome::{Ignored, Outcome, Tally};
use crate::parity::{Protector, Renewal, Store};
use crate::runner::Runner;
use crate::set;
use crate::target::Target;
use crate::tree::{roles, update};

/// Writes the input as k + m shard files in `folder`, which is created if need be. Any k of them
/// restore it.
pub fn split(
    input: Input<'_>,
    folder: &Path,
    options: &SplitOptions,
    runner: &mut Runner,
) -> Outcome {
    run(runner, || set::split(input, folder, options, runner))
}

/// Reads every byte of a target from its disks, and says what is wrong. It writes nothing.
pub fn verify(target: &Target, runner: &mut Runner) -> Outcome {
    run(runner, || target.scrub.verify(runner))
}

/// Verifies a target, and replaces its damaged files with what they should be.
///
/// A protected file or raw shard that is replaced stays as `NAME.damaged`.
pub fn repair(target: &Target, options: &RepairOptions, runner: &mut Runner) -> Outcome {
    run(runner, || target.scrub.repair(options, runner))
}

/// Writes out the file that a set or a protected file holds, through any damage that is repairable,
/// and leaves the target as it is. Unless it is to salvage, it writes nothing if the hash does not match.
pub fn join(
    target: &Target,
    output: Output<'_>,
    options: &JoinOptions,
    runner: &mut Runner,
) -> Outcome {
    run(runner, || target.scrub.join(output, options, runner))
}

/// Writes a parity file for each of `files`, and hands `report` each outcome as it comes.
///
/// A parity file among them stands for its own file, and a copy that was kept is passed over. Parity
/// that is replaced stays as `FILE.rsp.old` if it was for other content.
pub fn protect(
    files: &[PathBuf],
    options: &ProtectOptions,
    runner: &mut Runner,
    mut report: impl FnMut(Outcome),
) {
    let store = &match Store::open(options.parity_dir.as_deref()) {
        Ok(store) => store,
        Err(error) => return report(Outcome::of_error(error)),
    };
    // A file that is named alone, for its first parity, is meant whatever it looks like.
    let guess = options.renew || files.len() > 1;
    let pairs =
        files.iter().map(|path| store.pair(&roles::to_protect(path, store, guess))).unique();
    // All are judged before any gets parity, which would make its namesakes look like kept copies.
    let pairs = pairs.map(|pair| {
        let reason = roles::byproduct(&pair.file, store).filter(|_| guess);
        let is_protected = || is_taken(&pair.parity) && roles::may_be_parity(&pair.parity, true);
        (reason.filter(|_| !is_protected()), pair)
    });
    let renewal = if options.renew { Renewal::Always } else { Renewal::Refuse };
    let protector = Protector { store, redundancy: options.redundancy, renewal, runner };
    for (reason, pair) in pairs.collect_vec() {
        report(match reason {
            None => protector.protect(&pair),
            Some(reason) => {
                let ignored = vec![Ignored { path: pair.file.clone(), reason: reason.into() }];
                Outcome { path: Some(pair.file), ignored, ..Outcome::default() }
            }
        });
    }
}

/// Brings the parity of every file under `roots` up to date, and goes on after a failure.
///
/// It protects new files, renews the parity of edited ones, records a changed time, and has parity
/// follow a file that was moved. `report` gets an outcome for each of those, for each file that is
/// gone, and for each failure. A file whose length and time are as recorded is not read and its parity
/// is not replaced, so rot is never taken for an edit; only [`verify`] finds it.
pub fn protect_tree(
    roots: &[PathBuf],
    options: &TreeOptions,
    runner: &mut Runner,
    mut report: impl FnMut(Outcome),
) -> Tally {
    let mut tally = Tally::default();
    if let Err(error) = update::update(roots, options, runner, (&mut tally, &mut report)) {
        report(Outcome::of_error(error));
    }
    tally
}

/// Work that was cancelled may have skipped a check, so its verdict counts only if it wrote.
fn run(runner: &Runner, work: impl FnOnce() -> Result<Outcome>) -> Outcome {
    let outcome = runner.ensure_wanted().and_then(|()| work()).unwrap_or_else(Outcome::of_error);
    match runner.ensure_wanted() {
        Err(cancelled) if outcome.done.is_none() => Outcome::of_error(cancelled),
        _ => outcome,
    }
}
