//! `cargo xtask footprint`: what a program that encodes and recovers pays for the library.
//!
//! Each of three programs in `xtask/programs` gets a clean release build as a project of its own.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

/// The most that a stripped program may gain, in bytes.
const SIZE_TARGET: f64 = 600e3;
/// The most that its build may take, over the CPU time of the same with reed-solomon-erasure.
const TIME_TARGET: f64 = 4.0;

struct Footprint {
    bytes: f64,
    cpu_seconds: f64,
}

/// A missed target does not change the exit code, as in `cargo xtask bench`.
pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    let library = sh.current_dir().join("crates/rs-core");
    let bare = build(sh, "bare", "")?;
    let ours = build(sh, "ours", &format!("rs-core = {{ path = '{}' }}", library.display()))?;
    let peer = build(sh, "peer", "reed-solomon-erasure = '6'")?;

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
    Ok(())
}

fn build(sh: &Shell, program: &str, dependency: &str) -> Result<Footprint> {
    let project = sh.create_temp_dir()?;
    let project = project.path();
    sh.create_dir(project.join("src"))?;
    sh.copy_file(format!("xtask/programs/{program}.rs"), project.join("src/main.rs"))?;
    // The versions of the compiler and of the dependencies are ours.
    sh.copy_file("rust-toolchain.toml", project)?;
    sh.copy_file("Cargo.lock", project)?;

    let _project = sh.push_dir(project);
    let package = format!("[package]\nname = '{program}'\nedition = '2024'");
    let profile = "[profile.release]\nstrip = true";
    sh.write_file("Cargo.toml", format!("{package}\n{profile}\n[dependencies]\n{dependency}"))?;
    cmd!(sh, "cargo fetch -q").run()?;
    let script = "cargo build -q --release --target-dir target && times";
    let times = cmd!(sh, "sh -c {script}").read()?;

    let binary = project.join("target/release").join(program);
    ensure!(sh.cmd(&binary).read()? == "1", "{program} did not get its data back");
    let cpu_seconds = cpu_seconds(&times).with_context(|| format!("cannot read {times:?}"))?;
    Ok(Footprint { bytes: binary.metadata()?.len() as f64, cpu_seconds })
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
