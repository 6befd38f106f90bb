//! The paired benchmarks' command line. `cargo xtask bench` builds and runs it.

use std::{
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use benches::{
    baseline, chart,
    machine::Machine,
    record::{Measured, Record},
    runner::{self, Effort},
    shape::Shape,
    suites::{self, Cell, Setup, Suite},
    table,
};
use clap::{Parser, builder::PossibleValue};
use rs_core::Backend;

const QUICK: Effort = Effort { passes: 1, ..USUAL };
const USUAL: Effort =
    Effort { passes: 3, budget: Duration::from_millis(60), patience: Duration::from_secs(1) };
const FULL: Effort =
    Effort { passes: 7, budget: Duration::from_millis(150), patience: Duration::from_secs(20) };

/// Measures this project against other libraries, and against its speed targets.
#[derive(Parser)]
#[command(
    bin_name = "cargo xtask bench",
    after_help = "In place of the above:\n  \
    --criterion [ARGS]  Run only the criterion benchmarks\n  \
    --files [ARGS]      Time the rsec command on files\n  \
    --wasm              Time the simd128 backend under Node"
)]
struct Args {
    /// The suites to run [default: all]
    #[arg(value_parser = suites::ALL.map(|suite| PossibleValue::new(suite.name).help(suite.about)))]
    suites: Vec<String>,
    /// Run only the cells whose names contain TEXT; may be repeated
    #[arg(long, value_name = "TEXT")]
    cell: Vec<String>,
    /// Measure this shape in place of the usual ones, at every length if none is given; may be repeated
    #[arg(long, value_name = "K+M[xBYTES]", value_parser = Shape::parse_many)]
    shape: Vec<Shapes>,
    /// Make one pass over each cell, not three
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// Make seven longer passes
    #[arg(long)]
    full: bool,
    /// Print every cell of every suite, with each ratio's lowest and highest pass
    #[arg(long, short)]
    verbose: bool,
    /// Use this backend, and hold the peers that allow it to the same instructions
    #[arg(long, value_name = "NAME", value_parser = backend)]
    backend: Option<Backend>,
    /// Allocate shards as a long-running program would, not as a new one
    #[arg(long)]
    used_heap: bool,
    /// Keep the results as target/bench/NAME.json
    #[arg(long, value_name = "NAME", value_parser = saved_path)]
    save: Option<PathBuf>,
    /// Exit with 1 if a cell is slower, beyond noise, than in the run saved as NAME
    #[arg(long, value_name = "NAME", value_parser = saved_path)]
    against: Option<PathBuf>,
    /// Write the results, the processor and the versions to FILE
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Draw the encode grid as SVG in FILE
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[arg(long, hide = true, num_args = 2)]
    worker: Vec<String>,
}

/// What one `--shape` stands for. Under its own name, clap takes it for a single value.
type Shapes = Vec<Shape>;

fn backend(name: &str) -> Result<Backend> {
    let names = Backend::available().map(|backend| backend.name()).collect::<Vec<_>>();
    Backend::named(name).with_context(|| format!("this processor has {}", names.join(", ")))
}

fn saved_path(name: &str) -> Result<PathBuf> {
    let plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
    ensure!(plain, "a name is made of letters, digits, '-', '_' and '.'");
    let target = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target");
    Ok(target.join("bench").join(format!("{name}.json")))
}

/// The suites asked for, each with the cells asked for.
type Selection = Vec<(&'static Suite, Vec<Cell>)>;

impl Args {
    fn effort(&self) -> Effort {
        match (self.quick, self.full) {
            (true, _) => QUICK,
            (_, true) => FULL,
            _ => USUAL,
        }
    }

    /// Whether some cells of the chosen suites were left out or replaced.
    fn picks_cells(&self) -> bool {
        !self.cell.is_empty() || !self.shape.is_empty()
    }

    /// Whether a suite's table is printed.
    fn shows(&self, suite: &Suite) -> bool {
        let asked = self.verbose || self.picks_cells() || !self.suites.is_empty();
        asked || suite.name == suites::HEADLINE
    }

    fn selection(&self) -> Selection {
        let named = |suite: &&Suite| {
            self.suites.is_empty() || self.suites.iter().any(|name| name == suite.name)
        };
        let matches = |cell: &Cell| {
            let on_backend = cell.backend.zip(self.backend).is_none_or(|(own, asked)| own == asked);
            on_backend
                && (self.cell.is_empty() || self.cell.iter().any(|text| cell.name.contains(text)))
        };
        let cells = |suite: &Suite| {
            let mut shapes = self.shape.concat();
            shapes.retain(|&shape| suite.takes(shape));
            if shapes.is_empty() && !self.shape.is_empty() {
                return Vec::new();
            }
            (suite.cells)(&shapes).into_iter().filter(matches).collect()
        };
        let mut selection: Selection =
            suites::ALL.into_iter().filter(named).map(|suite| (suite, cells(suite))).collect();
        selection.retain(|(_, cells)| !cells.is_empty());
        selection
    }
}

fn find<'a>(selection: &'a Selection, suite: &str, name: &str) -> Option<&'a Cell> {
    let (_, cells) = selection.iter().find(|(candidate, _)| candidate.name == suite)?;
    cells.iter().find(|cell| cell.name == name)
}

fn main() -> ExitCode {
    run(&Args::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(args: &Args) -> Result<ExitCode> {
    let selection = args.selection();
    ensure!(
        !selection.is_empty(),
        "no cell of the chosen suites matches; only `wide` takes over 256 shards, at even lengths"
    );
    let setup = Setup::new(args.backend);
    if let [suite, name] = &args.worker[..] {
        let cell = find(&selection, suite, name).context("no such cell")?;
        runner::work(cell, &setup, args.effort(), args.used_heap)?;
        return Ok(ExitCode::SUCCESS);
    }

    let machine = Machine::describe(&setup, args.used_heap);
    let saved = args.against.as_deref().map(Record::read).transpose()?;
    if let Some(saved) = &saved {
        baseline::comparable(&saved.machine, &machine)?;
        if !saved.cells.iter().any(|cell| find(&selection, &cell.suite, &cell.name).is_some()) {
            bail!("the saved run has none of the chosen cells");
        }
    }

    let record = measure(machine, &selection, &setup, args)?;
    for path in args.save.iter().chain(&args.json) {
        write(path, &serde_json::to_string_pretty(&record)?)?;
    }
    if let Some(path) = &args.chart {
        write(path, &chart::draw(&record)?)?;
    }
    match saved {
        Some(saved) => compare(&saved.cells, &record.cells, &selection, args.effort()),
        None => Ok(ExitCode::SUCCESS),
    }
}

fn measure(machine: Machine, selection: &Selection, setup: &Setup, args: &Args) -> Result<Record> {
    machine.print();
    println!("\nA ratio is the first contestant's speed over the other's, from paired rounds.");
    let mut record = Record { machine, cells: Vec::new(), targets: Vec::new() };
    for (suite, cells) in selection {
        let shown = args.shows(suite);
        println!("{}{}: {}", if shown { "\n" } else { "" }, suite.name, suite.about);
        let results = runner::measure(suite.name, &Vec::from_iter(cells), args.effort())?;
        if args.verbose {
            results.iter().for_each(table::print_cell);
        } else if shown {
            table::print_cells(&results);
        }
        let targets = (suite.targets)(setup.backend);
        let judged = targets.iter().filter(|target| target.concerns(&results));
        record.targets.extend(judged.map(|target| target.judge(&results)));
        record.cells.extend(results);
    }
    if !record.targets.is_empty() {
        println!("\nTargets");
        table::print_targets(&record.targets);
    }
    Ok(record)
}

fn compare(
    saved: &[Measured],
    now: &[Measured],
    selection: &Selection,
    effort: Effort,
) -> Result<ExitCode> {
    println!("\nAgainst the saved run");
    let (mut compared, mut regressions) = (0, 0);
    for result in now {
        let Measured { suite, name, .. } = result;
        let Some(before) = baseline::counterpart(saved, result) else {
            println!("  skipped    {suite} {name}: not in the saved run");
            continue;
        };
        compared += 1;
        if baseline::regressed(before, result) {
            // Among a hundred cells, one is often unlucky once.
            let cell = find(selection, suite, name).context("no such cell")?;
            let again = &runner::measure(suite, &[cell], effort)?[0];
            if baseline::regressed(before, again) {
                let factor = again.subject().seconds.median / before.subject().seconds.median;
                println!("  REGRESSED  {suite} {name}: {factor:.2} times the time");
                regressions += 1;
            }
        }
    }
    println!("  {regressions} of {compared} cells regressed");
    Ok(ExitCode::from(u8::from(regressions > 0)))
}

fn write(path: &Path, text: &str) -> Result<()> {
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| fs::write(path, text));
    written.with_context(|| format!("cannot write {}", path.display()))
}
