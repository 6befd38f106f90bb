//! Times the `rsec` command on files. `cargo xtask bench --files` builds both and runs this.

mod parity;
mod scratch;
mod shards;

use std::{path::PathBuf, process::ExitCode};

use anyhow::{Context, Result};
use benches::{
    machine::Machine,
    race::{Entrant, Rounds},
    record::Measured,
    suites::Setup,
    table,
    target::{Goal, Target},
};
use clap::{Parser, value_parser};
use scratch::Scratch;
use testkit::Random;

const RSEC: &str = "rsec";
const PAR2: &str = "par2";

/// Times rsec split and join beside a copy and a hash, and protect, verify and repair beside
/// par2cmdline-turbo.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench --files")]
struct Args {
    /// Where to work. It should be memory-backed, with room for six times the file.
    #[arg(long, value_name = "DIR", default_value = "/dev/shm")]
    folder: PathBuf,
    /// The size of the file
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = value_parser!(u32).range(1..))]
    megabytes: u32,
    /// How often each contestant runs
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u32).range(1..))]
    rounds: u32,
    /// Only the cells whose names contain this
    #[arg(long, value_name = "TEXT", default_value = "")]
    cell: String,
    /// The par2cmdline-turbo program [default: the one that pip installed, or else par2]
    #[arg(long, value_name = "PATH")]
    par2: Option<PathBuf>,
    /// Leave out par2
    #[arg(long)]
    no_par2: bool,
}

/// Does a job once, checks its result and clears up. Returns the seconds that the job alone took.
type Job = fn(&Scratch) -> Result<f64>;

/// A name, a note and a job.
type Contestant = (&'static str, &'static str, Job);

struct Cell {
    name: &'static str,
    ours: Job,
    rival: Contestant,
    /// The target for our time over the rival's.
    most: f64,
}

fn main() -> ExitCode {
    run(&Args::parse()).map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(args: &Args) -> Result<()> {
    let scratch = Scratch::new(args)?;
    // The par2 that it was forked from is several times slower, and would flatter us.
    let par2 =
        scratch.run(&scratch.par2, "-V").ok().filter(|it| it.contains("turbo") && !args.no_par2);
    let mut machine = Machine::describe(&Setup::new(None), false);
    let skipped =
        if args.no_par2 { "skipped" } else { "skipped: pip install par2cmdline-turbo==1.4.0" };
    let version = par2.as_deref().map_or(skipped, str::trim);
    machine.peers = [(PAR2.into(), version.into())].into();
    machine.print();
    println!(
        "\n{} MB in {}, one thread; shards at 10+4, parity at 5%",
        args.megabytes,
        args.folder.display()
    );

    shards::prepare(&scratch)?;
    parity::prepare(&scratch, par2.is_some())?;
    let (mut results, mut targets) = (Vec::new(), Vec::new());
    let cells = shards::CELLS.into_iter().chain(parity::CELLS);
    for Cell { name, ours, rival, most } in cells.filter(|cell| cell.name.contains(&args.cell)) {
        let mut contestants = vec![(RSEC, "", ours)];
        contestants.extend((rival.0 != PAR2 || par2.is_some()).then_some(rival));
        let rounds: Result<Vec<_>> =
            (0..args.rounds).map(|number| round(&scratch, &contestants, number)).collect();
        let cell = Measured::new("files", name, Some(scratch.len), &rounds?);
        table::print_cell(&cell);
        results.push(cell);
        targets.push(Target::new(
            &format!("{name} over {}", rival.0),
            Goal::Time(most),
            &[rival.0],
            [name],
        ));
    }
    println!("\nTargets");
    table::print_targets(&Vec::from_iter(targets.iter().map(|target| target.judge(&results))));
    Ok(())
}

/// Runs each contestant once, in random order.
fn round(scratch: &Scratch, contestants: &[Contestant], number: u32) -> Result<Rounds> {
    let count = contestants.len();
    let mut seconds = vec![Vec::new(); count];
    for at in Random::new(number.into()).distinct(count, count) {
        let (name, _, job) = contestants[at];
        scratch.warm_memory()?;
        seconds[at].push(job(scratch).context(name.to_owned())?);
    }
    let entrant =
        |&(name, note, _): &(&str, &str, _)| Entrant { name: name.into(), note: note.into() };
    Ok(Rounds { entrants: contestants.iter().map(entrant).collect(), seconds })
}
