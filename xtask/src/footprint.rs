//! `cargo xtask footprint`: what a program that encodes and recovers pays for the library.
//!
//! Programs from `xtask/programs` each get a clean release build as a project of their own.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, TempDir, cmd};

/// The most that a stripped program may gain, in bytes.
const SIZE_TARGET: f64 = 600e3;
/// The most that its build may take, over the CPU time of the same with reed-solomon-erasure.
const TIME_TARGET: f64 = 4.0;
/// The most that one compiled shape may add to the program, and to the CPU time of its build.
const SHAPE_TARGET: Footprint = Footprint { bytes: 100e3, cpu_seconds: 10.0 };
/// A usual shape, and one of the largest.
const SHAPES: [(usize, usize); 2] = [(10, 4), (32, 32)];

struct Footprint {
    bytes: f64,
    cpu_seconds: f64,
}

/// A missed target does not change the exit code, as in `cargo xtask bench`.
pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    let library = sh.current_dir().join("crates/rs-core");
    let bare = Project::new(sh, "")?.build("bare", "")?;
    let project = Project::new(sh, &format!("rs-core = {{ path = '{}' }}", library.display()))?;
    let ours = project.build("ours", "")?;
    // With the library built, the program's own cost stands clear of the noise in the library's.
    let without = project.build("ours", "")?;
    let shapes = SHAPES.map(|(k, m)| {
        project.build("compiled", &format!("const K: usize = {k}; const M: usize = {m};"))
    });
    let peer = Project::new(sh, "reed-solomon-erasure = '6'")?.build("peer", "")?;

    println!("\n{:22}{:>10}{:>16}", "", "adds", "CPU to build");
    for (name, Footprint { bytes, cpu_seconds }) in
        [("rs-core", &ours), ("reed-solomon-erasure", &peer)]
    {
        println!("{name:22}{:7.0} KB{cpu_seconds:14.1} s", (bytes - bare.bytes) / 1e3);
    }
    let verdict = |met| if met { "met" } else { "MISSED" };
    let (added, ratio) = (ours.bytes - bare.bytes, ours.cpu_seconds / peer.cpu_seconds);
    println!("\nTargets");
    let (status, kilobytes, most) = (verdict(added <= SIZE_TARGET), added / 1e3, SIZE_TARGET / 1e3);
    println!("  {status:8}{kilobytes:6.0}  <= {most:<5} KB added to a stripped program");
    let status = verdict(ratio <= TIME_TARGET);
    println!("  {status:8}{ratio:6.2}  <= {TIME_TARGET:<5} times reed-solomon-erasure's build");
    for ((k, m), with) in SHAPES.into_iter().zip(shapes) {
        let with = with?;
        let (added, most) = ((with.bytes - without.bytes) / 1e3, SHAPE_TARGET.bytes / 1e3);
        println!(
            "  {:8}{added:6.0}  <= {most:<5} KB more with {k}+{m} compiled",
            verdict(added <= most)
        );
        let (added, most) = (with.cpu_seconds - without.cpu_seconds, SHAPE_TARGET.cpu_seconds);
        println!(
            "  {:8}{added:6.1}  <= {most:<5} s of CPU more to build that",
            verdict(added <= most)
        );
    }
    Ok(())
}

/// A package outside the workspace, with one dependency.
struct Project<'a> {
    sh: &'a Shell,
    folder: TempDir,
}

impl<'a> Project<'a> {
    fn new(sh: &'a Shell, dependency: &str) -> Result<Self> {
        let folder = sh.create_temp_dir()?;
        // The versions of the compiler and of the dependencies are ours.
        sh.copy_file("rust-toolchain.toml", folder.path())?;
        sh.copy_file("Cargo.lock", folder.path())?;
        let package = "[package]\nname = 'program'\nedition = '2024'";
        let profile = "[profile.release]\nstrip = true";
        let manifest = format!("{package}\n{profile}\n[dependencies]\n{dependency}");
        sh.write_file(folder.path().join("Cargo.toml"), manifest)?;
        Ok(Self { sh, folder })
    }

    /// Builds a program, with any `constants` after it, and whatever else is not built yet.
    fn build(&self, program: &str, constants: &str) -> Result<Footprint> {
        let sh = self.sh;
        let source = sh.read_file(format!("xtask/programs/{program}.rs"))?;
        let _project = sh.push_dir(self.folder.path());
        sh.write_file("src/main.rs", source + constants)?;
        cmd!(sh, "cargo fetch -q").run()?;
        let script = "cargo build -q --release --target-dir target && times";
        let times = cmd!(sh, "sh -c {script}").read()?;

        let binary = self.folder.path().join("target/release/program");
        ensure!(sh.cmd(&binary).read()? == "1", "{program} did not get its data back");
        let cpu_seconds = cpu_seconds(&times).with_context(|| format!("cannot read {times:?}"))?;
        Ok(Footprint { bytes: binary.metadata()?.len() as f64, cpu_seconds })
    }
}

/// Sums what the shell's `times` prints: user and system times, each such as `1m2.5s`.
fn cpu_seconds(times: &str) -> Option<f64> {
    let seconds = |time: &str| {
        let (minutes, seconds) = time.strip_suffix('s')?.split_once('m')?;
        Some(60.0 * minutes.parse::<f64>().ok()? + seconds.parse::<f64>().ok()?)
    };
    times.split_whitespace().map(seconds).sum()
}

#[cfg(test)]
mod tests {
    #[test]
    fn user_and_system_times_are_summed() {
        assert_eq!(super::cpu_seconds("0m0.00s 0m0.25s\n1m2.500000s 0m3.0s"), Some(65.75));
    }
}
