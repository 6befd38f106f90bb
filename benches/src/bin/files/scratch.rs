//! The folder that the jobs run in, and the programs that they run.

use std::{
    env,
    fs::{self, File},
    io::Write,
    path::{self, Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use blake3::{Hash, Hasher};
use tempfile::TempDir;
use testkit::Random;

use crate::{Args, PAR2, RSEC};

const MEGABYTE: usize = 1_000_000;

/// pip's `par2` is a Python script that starts the program, so the program is looked for in its package.
fn find_par2(args: &Args) -> PathBuf {
    let in_package = || {
        let script = "import par2; print(par2.__path__[0])";
        let output = Command::new("python3").args(["-c", script]).output().ok()?;
        let package = String::from_utf8(output.stdout).ok().filter(|_| output.status.success())?;
        Some(Path::new(package.trim()).join("binaries").join(PAR2))
    };
    let given = args.par2.as_ref().and_then(|given| path::absolute(given).ok());
    given.or_else(in_package).unwrap_or(PAR2.into())
}

pub fn hash(path: &Path) -> Result<Hash> {
    Ok(Hasher::new().update_reader(File::open(path)?)?.finalize())
}

/// A temporary folder that holds `file`, of random bytes.
pub struct Scratch {
    folder: TempDir,
    pub rsec: PathBuf,
    pub par2: PathBuf,
    pub len: usize,
    hash: Hash,
}

impl Scratch {
    pub fn new(args: &Args) -> Result<Self> {
        let folder = TempDir::new_in(&args.folder).with_context(|| {
            format!("cannot work in {}; name another with --folder", args.folder.display())
        })?;
        let path = folder.path().join("file");
        let (mut file, mut random) = (File::create(&path)?, Random::new(1));
        (0..args.megabytes).try_for_each(|_| file.write_all(&random.bytes(MEGABYTE)))?;
        let rsec = env::current_exe()?.with_file_name(format!("{RSEC}{}", env::consts::EXE_SUFFIX));
        let par2 = find_par2(args);
        Ok(Self { folder, rsec, par2, len: args.megabytes as usize * MEGABYTE, hash: hash(&path)? })
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A virtual machine may hand idle memory back to its host, and the first write to that is
    /// several times slower. Using it just before a job keeps that lottery out of the timing.
    pub fn warm_memory(&self) -> Result<()> {
        let (mut ballast, zeros) = (tempfile::tempfile_in(&self.folder)?, vec![0; MEGABYTE]);
        Ok((0..2 * self.len / MEGABYTE).try_for_each(|_| ballast.write_all(&zeros))?)
    }

    /// Runs a program in the folder, and returns what it printed.
    pub fn run(&self, program: impl AsRef<Path>, args: &str) -> Result<String> {
        let name = program.as_ref().display();
        let mut command = Command::new(program.as_ref());
        let output = command.args(args.split(' ')).current_dir(self.folder.path()).output();
        let output = output.with_context(|| format!("cannot run {name}"))?;
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        ensure!(output.status.success(), "{name} {args}: {}\n{text}", output.status);
        Ok(text)
    }

    pub fn time(&self, program: impl AsRef<Path>, args: &str) -> Result<f64> {
        let start = Instant::now();
        self.run(program, args)?;
        Ok(start.elapsed().as_secs_f64())
    }

    pub fn check(&self, name: &str) -> Result<()> {
        ensure!(hash(&self.path(name))? == self.hash, "{name} differs from the original");
        Ok(())
    }

    pub fn check_and_remove(&self, name: &str) -> Result<()> {
        self.check(name)?;
        Ok(fs::remove_file(self.path(name))?)
    }
}
