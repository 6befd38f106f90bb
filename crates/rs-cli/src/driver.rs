//! Turns a command line into calls of `rs-files`, and has each outcome printed.

use std::io;
use std::path::Path;

use rs_files::{
    Input, JoinOptions, Kind, Output, Problem, ProtectOptions, RawOptions, RepairOptions, Runner,
    Scope, Search, SplitOptions, Status, TreeOptions, shown,
};

use crate::args::{Cli, Command, Join, Limits, Protect, Scrub, Source, Split};
use crate::manual;
use crate::progress::Progress;
use crate::report::{Printer, ScrubSummary, TreeSummary, advice};
use crate::sketch::Sketch;

/// Why a command was not carried out.
struct Refusal(String);

impl From<Problem> for Refusal {
    fn from(problem: Problem) -> Self {
        Self(advice::message(&problem))
    }
}

fn refuse_if(is_wrong: bool, message: &str) -> Result<(), Refusal> {
    if is_wrong { Err(Refusal(message.into())) } else { Ok(()) }
}

/// Returns the gravest status.
pub fn run(cli: &Cli) -> Status {
    let (limits, output) = match &cli.command {
        Command::Protect(args) => (Some(&args.limits), None),
        Command::Verify(args) | Command::Repair(args) => (Some(&args.limits), args.output.as_ref()),
        Command::Join(args) => (None, Some(&args.output)),
        _ => (None, None),
    };
    let is_repair_by_name = matches!(&cli.command, Command::Repair(args) if !args.all);
    let progress = Progress::new(is_repair_by_name && !cli.json);
    let is_stdout_taken = output.is_some_and(|path| is_standard_stream(path));
    // The lines of sketches are JSON as they are, and a refusal must not go among them.
    let as_json = cli.json && !matches!(cli.command, Command::Sketch(_));
    let printer = &mut Printer::new(as_json, is_stdout_taken, progress.clone());
    let runner = &mut runner(limits, progress);

    #[cfg(unix)]
    if !matches!(cli.command, Command::Verify(_) | Command::Sketch(_))
        && let Err(error) = crate::signals::watch(runner.canceller())
    {
        printer.refusal(&format!("cannot watch for signals: {error}"));
        return printer.finish();
    }
    let result = match &cli.command {
        Command::Split(args) => split(args, runner, printer),
        Command::Join(args) => join(args, runner, printer),
        Command::Protect(args) => protect(args, runner, printer),
        Command::Verify(args) => scrub(args, false, runner, printer),
        Command::Repair(args) => scrub(args, true, runner, printer),
        Command::Sketch(args) => sketch(args, runner, printer),
        Command::Completions { shell } => print(&manual::completions(*shell), printer),
        Command::Man => print(&manual::man_page(), printer),
    };
    if let Err(Refusal(message)) = result {
        printer.refusal(&message);
    }
    printer.finish()
}

fn runner(limits: Option<&Limits>, progress: Progress) -> Runner {
    let mut runner = Runner::new().with_monitor(move |event| progress.show(event));
    if let Some(bytes) = limits.and_then(|limits| limits.memory) {
        runner = runner.with_memory(bytes);
    }
    if let Some(threads) = limits.and_then(|limits| limits.threads) {
        runner = runner.with_threads(threads);
    }
    runner
}

fn print(text: &str, printer: &mut Printer) -> Result<(), Refusal> {
    printer.text(text);
    Ok(())
}

fn split(args: &Split, runner: &mut Runner, printer: &mut Printer) -> Result<(), Refusal> {
    refuse_if(
        is_standard_stream(&args.output),
        "shards cannot go to standard output; name a folder",
    )?;
    let input = if is_standard_stream(&args.file) { Input::Stdin } else { Input::File(&args.file) };
    let mut options = SplitOptions::default();
    options.data_shards = args.data_shards;
    options.parity_shards = args.parity_shards;
    options.overwrite = args.force;
    printer.outcome(&rs_files::split(input, &args.output, &options, runner));
    Ok(())
}

fn join(args: &Join, runner: &mut Runner, printer: &mut Printer) -> Result<(), Refusal> {
    for target in
        rs_files::find(&args.source.paths, &search(&args.source, Scope::Set), runner)?.targets
    {
        write_out(&target, (&args.output, args.force, args.salvage), runner, printer);
    }
    Ok(())
}

fn write_out(
    target: &rs_files::Target,
    (path, overwrite, salvage): (&Path, bool, bool),
    runner: &mut Runner,
    printer: &mut Printer,
) {
    let mut options = JoinOptions::default();
    (options.overwrite, options.salvage) = (overwrite, salvage);
    let stdout = &mut io::stdout();
    let output = if is_standard_stream(path) {
        Output::Stream("standard output", stdout)
    } else {
        Output::File(path)
    };
    printer.outcome(&rs_files::join(target, output, &options, runner));
}

fn protect(args: &Protect, runner: &mut Runner, printer: &mut Printer) -> Result<(), Refusal> {
    if !args.all {
        let mut options = ProtectOptions::default();
        options.redundancy = args.redundancy;
        options.renew = args.force;
        options.parity_dir.clone_from(&args.parity_dir);
        rs_files::protect(&args.paths, &options, runner, |outcome| printer.outcome(&outcome));
        return Ok(());
    }
    refuse_if(args.force, "--all renews the parity of edited files, so it needs no --force")?;
    let mut options = TreeOptions::default();
    options.redundancy = args.redundancy;
    options.parity_dir.clone_from(&args.parity_dir);
    options.exclude.clone_from(&args.exclude);
    (options.prune, options.dry_run) = (args.prune, args.dry_run);
    let mut summary = TreeSummary::new(printer, args.dry_run);
    let tally = rs_files::protect_tree(&args.paths, &options, runner, |it| summary.add(&it));
    summary.finish(tally);
    Ok(())
}

fn sketch(args: &Sketch, runner: &mut Runner, printer: &mut Printer) -> Result<(), Refusal> {
    let print = |line: &str| printer.text(&format!("{line}\n"));
    Ok(rs_files::sketch(&args.paths, args.seed, &args.options(), runner, print)?)
}

/// `verify` and `repair`.
fn scrub(
    args: &Scrub,
    is_repair: bool,
    runner: &mut Runner,
    printer: &mut Printer,
) -> Result<(), Refusal> {
    refuse_if(
        is_repair && args.raw.sketches,
        "--sketches goes with verify; a repair takes the shards",
    )?;
    let undoes_edits = args.force && !args.raw.raw;
    refuse_if(
        args.all && undoes_edits,
        "--force undoes edits, so it does not go with --all; name the files",
    )?;
    for (is_given, flag) in [
        (args.salvage, "--salvage"),
        (args.output.is_some(), "--output"),
        (args.discard, "--discard"),
    ] {
        refuse_if(
            is_given && !is_repair,
            &format!("{flag} goes with repair; verify writes nothing"),
        )?;
    }
    let found = rs_files::find(&args.source.paths, &scrub_search(args)?, runner)?;
    let files = found.targets.iter().filter(|target| target.kind() == Kind::File).count();

    if let Some(output) = &args.output {
        refuse_if(
            files == 0,
            "--output takes a file that has a parity file; for shards, use rsec join, or rsec join --salvage",
        )?;
        refuse_if(found.targets.len() > 1, "--output takes one file")?;
        write_out(&found.targets[0], (output, args.force, args.salvage), runner, printer);
        return Ok(());
    }
    refuse_if(undoes_edits && files == 0, "--force takes --raw, or a file that has a parity file")?;
    let mut options = RepairOptions::default();
    (options.undo_edits, options.discard) = (undoes_edits, args.discard);
    let outcomes = found.targets.iter().map(|target| {
        let outcome = if is_repair {
            rs_files::repair(target, &options, runner)
        } else {
            rs_files::verify(target, runner)
        };
        (target, outcome)
    });
    let are_volumes = args.raw.sketches && found.targets.len() > 1;
    if !args.all && !are_volumes {
        outcomes.for_each(|(_, outcome)| printer.outcome(&outcome));
        return Ok(());
    }

    let mut summary = ScrubSummary::new(printer);
    outcomes.for_each(|(target, outcome)| summary.add(target, &outcome));
    // On a server that holds only shards, the other files are nobody's concern.
    if files > 0 || found.targets.is_empty() || args.list_unprotected {
        summary.unprotected(&found.unprotected, args.list_unprotected);
    }
    let root = shown(&args.source.paths[0]);
    refuse_if(found.targets.is_empty(), &format!("found no sets under {root}"))?;
    summary.finish();
    Ok(())
}

fn search(source: &Source, scope: Scope) -> Search {
    let mut search = Search::default();
    search.scope = scope;
    search.name.clone_from(&source.name);
    search.set.clone_from(&source.set);
    search
}

fn scrub_search(args: &Scrub) -> Result<Search, Refusal> {
    let scope = if args.all { Scope::Tree } else { Scope::Named };
    let mut search = search(&args.source, if args.raw.sketches { Scope::Sketches } else { scope });
    search.parity_dir.clone_from(&args.parity_dir);
    search.exclude.clone_from(&args.exclude);
    let (raw, has_name) = (&args.raw, args.source.name.is_some());
    if raw.raw || raw.sketches {
        refuse_if(has_name && !args.all && !raw.sketches, "with --raw, --name needs --all")?;
        let distrusts = !raw.distrust.is_empty();
        refuse_if(args.all && distrusts && !has_name, "with --all, --distrust needs --name")?;
        let options = search.raw.insert(RawOptions::default());
        (options.data_shards, options.parity_shards) = (raw.data_shards, raw.parity_shards);
        (options.layout, options.joint) = (raw.layout, raw.joint);
        (options.short_data, options.create) = (raw.short_data, raw.create);
        options.distrust.clone_from(&raw.distrust);
        options.accept_doubts = args.force;
    }
    Ok(search)
}

/// Whether a path stands for standard input or output.
fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}
