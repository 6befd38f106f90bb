//! Times the `rsec` command on files. `cargo xtask bench --files` builds both and runs this.

use std::{
    env,
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use benches::{
    machine::Machine,
    race::{Entrant, Rounds},
    record::Measured,
    suites::Setup,
    table,
    target::{Goal, Target},
};
use blake3::{Hash, Hasher};
use clap::{Parser, value_parser};
use tempfile::TempDir;
use testkit::Random;

const MEGABYTE: usize = 1_000_000;
const K: usize = 10;
const M: usize = 4;
/// par2's source blocks. It creates more slowly with more (its default is 2,000), and scans more
/// slowly with fewer.
const PAR2_BLOCKS: usize = 100;
const PAR2_RECOVERY_BLOCKS: usize = PAR2_BLOCKS * M / K;
const RSEC: &str = "rsec";
const FLOOR: &str = "cp + BLAKE3";
const PAR2: &str = "par2";

/// Times rsec split and join at 10+4, beside a copy and a hash of the file, and beside par2.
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
    /// Leave out par2, which takes most of the time
    #[arg(long)]
    no_par2: bool,
}

/// Does a job once, checks its result and clears up. Returns the seconds that the job alone took.
type Job = fn(&Scratch) -> Result<f64>;

/// A cell's name, our job, and the nearest thing that par2 does.
const CELLS: [(&str, Job, (&str, Job)); 3] = [
    ("split", split, ("create: writes only parity", par2_create)),
    ("join", |scratch| join(scratch, 0), ("verify: writes nothing", par2_verify)),
    ("join-4-lost", |scratch| join(scratch, M), ("repair of the last 40%", par2_repair)),
];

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
    let par2 = scratch.run(PAR2, "-V").ok().filter(|_| !args.no_par2);
    let mut machine = Machine::describe(&Setup::new(None), false);
    let skipped = if args.no_par2 { "skipped" } else { "skipped: apt-get install par2" };
    let version = par2.as_deref().map_or(skipped, str::trim);
    machine.peers = [(PAR2.into(), version.into())].into();
    machine.print();
    println!("\n{} MB in {}, {K}+{M}, one thread", args.megabytes, args.folder.display());

    scratch.run(&scratch.rsec, &split_into("shards"))?;
    if par2.is_some() {
        scratch.run(PAR2, &scratch.par2_create("kept.par2"))?;
    }
    let mut results = Vec::new();
    for (name, ours, (note, theirs)) in CELLS {
        let mut contestants = vec![(RSEC, "", ours), (FLOOR, "", copy_and_hash as Job)];
        contestants.extend(par2.is_some().then_some((PAR2, note, theirs)));
        let rounds: Result<Vec<_>> =
            (0..args.rounds).map(|number| round(&scratch, &contestants, number)).collect();
        let cell = Measured::new("files", name, Some(scratch.len), &rounds?);
        table::print_cell(&cell);
        results.push(cell);
    }
    println!("\nTargets");
    let targets = CELLS.map(|(name, ..)| {
        Target::new(&format!("{name} over {FLOOR}"), Goal::Time(2.0), &[FLOOR], [name])
    });
    table::print_targets(&targets.map(|target| target.judge(&results)));
    Ok(())
}

/// Runs each contestant once, in random order.
fn round(scratch: &Scratch, contestants: &[(&str, &str, Job)], number: u32) -> Result<Rounds> {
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

fn copy_and_hash(scratch: &Scratch) -> Result<f64> {
    let copying = scratch.time("cp", "file copy")?;
    let start = Instant::now();
    scratch.check("file")?;
    let hashing = start.elapsed().as_secs_f64();
    scratch.check_and_remove("copy")?;
    Ok(copying + hashing)
}

fn split_into(folder: &str) -> String {
    format!("split file -k {K} -m {M} -o {folder}")
}

fn split(scratch: &Scratch) -> Result<f64> {
    let seconds = scratch.time(&scratch.rsec, &split_into("new"))?;
    // This fails unless the parity agrees as well.
    scratch.run(&scratch.rsec, "verify new")?;
    scratch.run(&scratch.rsec, "join new -o joined")?;
    scratch.check_and_remove("joined")?;
    fs::remove_dir_all(scratch.path("new"))?;
    Ok(seconds)
}

/// Joins without the first `lost` data shards.
fn join(scratch: &Scratch, lost: usize) -> Result<f64> {
    let shards: String = (lost..K + M).map(|at| format!(" shards/file.{at:03}.rsec")).collect();
    let seconds = scratch.time(&scratch.rsec, &format!("join -o joined{shards}"))?;
    scratch.check_and_remove("joined")?;
    Ok(seconds)
}

fn par2_create(scratch: &Scratch) -> Result<f64> {
    let seconds = scratch.time(PAR2, &scratch.par2_create("new.par2"))?;
    for ending in ["par2".to_owned(), format!("vol00+{PAR2_RECOVERY_BLOCKS}.par2")] {
        let new = scratch.path(format!("new.{ending}"));
        let kept = scratch.path(format!("kept.{ending}"));
        // The repair cell shows that the kept files are good.
        ensure!(hash(&new)? == hash(&kept)?, "two runs wrote different files");
        fs::remove_file(new)?;
    }
    Ok(seconds)
}

fn par2_verify(scratch: &Scratch) -> Result<f64> {
    scratch.time(PAR2, "verify -qq -t1 kept.par2")
}

/// Cutting the file short spares par2 its slow search for blocks that have moved.
fn par2_repair(scratch: &Scratch) -> Result<f64> {
    let file = File::options().write(true).open(scratch.path("file"))?;
    file.set_len((scratch.len / K * (K - M)) as u64)?;
    let seconds = scratch.time(PAR2, "repair -qq -t1 kept.par2")?;
    scratch.check("file")?;
    fs::remove_file(scratch.path("file.1"))?;
    Ok(seconds)
}

fn hash(path: &Path) -> Result<Hash> {
    Ok(Hasher::new().update_reader(File::open(path)?)?.finalize())
}

/// A temporary folder that holds `file`, of random bytes.
struct Scratch {
    folder: TempDir,
    rsec: PathBuf,
    len: usize,
    hash: Hash,
}

impl Scratch {
    fn new(args: &Args) -> Result<Self> {
        let folder = TempDir::new_in(&args.folder).with_context(|| {
            format!("cannot work in {}; name another with --folder", args.folder.display())
        })?;
        let path = folder.path().join("file");
        let (mut file, mut random) = (File::create(&path)?, Random::new(1));
        (0..args.megabytes).try_for_each(|_| file.write_all(&random.bytes(MEGABYTE)))?;
        let rsec = env::current_exe()?.with_file_name(format!("{RSEC}{}", env::consts::EXE_SUFFIX));
        Ok(Self { folder, rsec, len: args.megabytes as usize * MEGABYTE, hash: hash(&path)? })
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A virtual machine may hand idle memory back to its host, and the first write to that is
    /// several times slower. Using it just before a job keeps that lottery out of the timing.
    fn warm_memory(&self) -> Result<()> {
        let (mut ballast, zeros) = (tempfile::tempfile_in(&self.folder)?, vec![0; MEGABYTE]);
        Ok((0..2 * self.len / MEGABYTE).try_for_each(|_| ballast.write_all(&zeros))?)
    }

    fn par2_create(&self, name: &str) -> String {
        format!(
            "create -qq -t1 -n1 -s{} -c{PAR2_RECOVERY_BLOCKS} {name} file",
            self.len / PAR2_BLOCKS
        )
    }

    /// Runs a program in the folder, and returns what it printed.
    fn run(&self, program: impl AsRef<Path>, args: &str) -> Result<String> {
        let name = program.as_ref().display();
        let mut command = Command::new(program.as_ref());
        let output = command.args(args.split(' ')).current_dir(self.folder.path()).output();
        let output = output.with_context(|| format!("cannot run {name}"))?;
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        ensure!(output.status.success(), "{name} {args}: {}\n{text}", output.status);
        Ok(text)
    }

    fn time(&self, program: impl AsRef<Path>, args: &str) -> Result<f64> {
        let start = Instant::now();
        self.run(program, args)?;
        Ok(start.elapsed().as_secs_f64())
    }

    fn check(&self, name: &str) -> Result<()> {
        ensure!(hash(&self.path(name))? == self.hash, "{name} differs from the original");
        Ok(())
    }

    fn check_and_remove(&self, name: &str) -> Result<()> {
        self.check(name)?;
        Ok(fs::remove_file(self.path(name))?)
    }
}
