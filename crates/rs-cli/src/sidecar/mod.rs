//! A parity file beside a file that stays as it is. `docs/protect.md` is the manual.
//!
//! `format` says where every byte lies, and `plan` chooses among its shapes. `pass` reads stripes
//! through `weave`, and `stripe` encodes or mends one in memory. `protect` and `scrub` are the commands.

mod args;
mod budget;
mod check;
mod code;
mod findings;
mod format;
mod marks;
mod pair;
mod pass;
mod plan;
mod protect;
mod replace;
mod restore;
mod scrub;
mod shift;
mod stripe;
mod survival;
mod suspects;
mod times;
mod tree_hash;
mod weave;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;

pub use self::args::{Options, Protect};
use self::budget::Budget;
use self::findings::Findings;
use self::pair::Pair;
use self::scrub::Run;
use crate::all::Round;
use crate::args::{Mode, Scrub};
use crate::durable::folder_of;
use crate::report::{Report, Status, json};

pub fn protect(args: &Protect, as_json: bool) -> Status {
    // `protect *` lists the parity files of an earlier run too.
    let pairs: Vec<_> = args.files.iter().map(|file| Pair::of_file(file)).collect();
    let mut seen: HashSet<PathBuf> = pairs.iter().map(|pair| pair.parity.clone()).collect();
    let pairs = pairs.into_iter().filter(|pair| seen.insert(pair.file.clone()));
    let budget = args.limits.budget();
    let work = |pair: &Pair| protect::protect(pair, args, budget);
    gravest(each(pairs, budget, false, work).map(|(_, report)| report), as_json)
}

/// The protected files that `verify` or `repair` was given. `None` if it was given anything else.
pub fn named(args: &Scrub) -> Option<Vec<Pair>> {
    let source = &args.source;
    let is_for_sets = args.all || args.raw.raw || source.set.is_some() || source.name.is_some();
    if is_for_sets { None } else { Pair::all_named(&source.paths) }
}

/// What is wrong with the options, if no protected file was [`named`].
pub fn stray_option(args: &Scrub) -> Option<&'static str> {
    match (args.protected.salvage, args.force && !args.raw.raw, args.all) {
        (true, ..) => Some(
            "--salvage takes a file that has a parity file; for shards, use rsec join --salvage",
        ),
        (_, true, true) => {
            Some("--force undoes edits, so it does not go with --all; name the files")
        }
        (_, true, false) => Some("--force takes --raw, or a file that has a parity file"),
        _ => None,
    }
}

pub fn scrub(pairs: Vec<Pair>, args: &Scrub, mode: Mode, as_json: bool) -> Status {
    let misuse = match (mode, args.protected.salvage) {
        (Mode::Verify, true) => Some("--salvage goes with repair; verify writes nothing"),
        (Mode::Repair, true) if pairs.len() > 1 => Some("--salvage takes one file"),
        _ if args.protected.output.as_deref().is_some_and(crate::args::is_standard_stream) => {
            Some("--salvage writes out of order, so its output must be a file")
        }
        _ => None,
    };
    if let Some(misuse) = misuse {
        return gravest([Report::failure(Status::Error, misuse.into())].into_iter(), as_json);
    }
    let run = Run { args, mode, budget: args.protected.limits.budget(), is_talkative: !as_json };
    let reports = each(pairs, run.budget, mode == Mode::Repair, |pair| run.scrub(pair));
    gravest(reports.map(|(_, report)| report), as_json)
}

/// The parity files that `--all` has come upon.
#[derive(Default)]
pub struct Inventory(Vec<PathBuf>);

impl Inventory {
    pub fn offer(&mut self, path: &Path) {
        if Pair::of_parity(path).is_some_and(|pair| pair.is_likely()) {
            self.0.push(path.to_owned());
        }
    }

    pub fn scrub(self, round: &mut Round) {
        let (args, mode) = (round.args, round.mode);
        let name = |pair: &Pair| pair.file.file_name().unwrap_or_default().to_owned();
        let is_chosen = |pair: &Pair| {
            args.source.set.is_none()
                && args.source.name.as_ref().is_none_or(|it| *it == name(pair))
        };
        let pairs = self.0.iter().filter_map(|path| Pair::of_parity(path)).filter(is_chosen);
        let run = Run { args, mode, budget: args.protected.limits.budget(), is_talkative: false };
        for (pair, report) in each(pairs, run.budget, mode == Mode::Repair, |pair| run.scrub(pair))
        {
            round.report(folder_of(&pair.file), &name(&pair), "", report);
        }
    }
}

/// Does the pairs one at a time, each with all the threads.
fn each(
    pairs: impl IntoIterator<Item = Pair>,
    budget: Budget,
    is_repair: bool,
    work: impl Fn(&Pair) -> Result<Findings> + Sync,
) -> impl Iterator<Item = (Pair, Report)> {
    let mut pool = None;
    pairs.into_iter().map(move |pair| {
        let found = match pool.get_or_insert_with(|| budget::pool(budget.threads())) {
            Ok(pool) => pool.install(|| work(&pair)),
            Err(error) => Err(anyhow::anyhow!("{error:#}")),
        };
        let mut report =
            found.map_or_else(|error| Err(error).into(), |it| it.into_report(is_repair));
        report.json["path"] = json::path(&pair.file);
        (pair, report)
    })
}

/// Prints each report as it comes.
fn gravest(reports: impl Iterator<Item = Report>, as_json: bool) -> Status {
    reports.map(|report| report.print(as_json, &mut io::stdout())).max().unwrap_or(Status::Intact)
}
