//! `cargo xtask neon`: models the cycles a byte of the NEON loops, for those who have no ARM processor.
//!
//! qemu runs a program and logs each instruction of the kernels as it is executed. llvm-mca then times that
//! sequence on its model of a processor. The model has no caches or mispredicted branches, and the code outside
//! the kernels is left out.

use std::{
    collections::HashMap,
    fs::File,
    io::{BufRead, BufReader},
    ops::Range,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::{
    asm::KERNEL,
    tools::{Toolchain, require},
    workspace::build_dir,
};

const TARGET: &str = "aarch64-unknown-linux-gnu";
const LINKER: &str = "aarch64-linux-gnu-gcc";
const QEMU: &str = "qemu-aarch64";
const MCA: &str = "llvm-mca-19";
const OBJDUMP: &str = "llvm-objdump-19";

const BACKENDS: [&str; 2] = ["neon", "neon-sha3"];
/// llvm-mca's name for each model that is tried by default.
const PROCESSORS: [&str; 4] = ["neoverse-n1", "neoverse-n2", "neoverse-v1", "neoverse-v2"];
/// llvm-mca would time `eor3` on these too, though they lack it.
const WITHOUT_SHA3: [&str; 1] = ["neoverse-n1"];
/// The function that the program calls before and after each case.
const MARK: &str = "mark";

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    require(sh, MCA, "apt-get install llvm-19")?;
    require(sh, QEMU, "apt-get install qemu-user")?;
    require(sh, LINKER, "apt-get install gcc-aarch64-linux-gnu")?;
    let asked = Vec::from_iter(args.iter().map(String::as_str));
    let processors = if asked.is_empty() { &PROCESSORS[..] } else { &asked };

    let program = build(sh)?;
    let disassembly = cmd!(sh, "{OBJDUMP} -d --no-show-raw-insn --mattr=+sha3 {program}").read()?;
    let kernels = Kernels::parse(&disassembly)?;
    for backend in BACKENDS {
        let has_backend = |name: &&&str| backend == BACKENDS[0] || !WITHOUT_SHA3.contains(name);
        let processors = Vec::from_iter(processors.iter().filter(has_backend));
        let names: String = processors.iter().map(|name| format!("{name:>13}")).collect();
        println!("\nFor each byte of data, on {backend}: instructions, and modelled cycles");
        println!("{:38}{names}", "");
        for Case { name, bytes, trace } in trace(sh, &program, backend, &kernels)? {
            print!("{name:28}{:10.3}", trace.len() as f64 / bytes);
            for processor in &processors {
                print!("{:13.3}", cycles(sh, processor, &trace)? / bytes);
            }
            println!();
        }
    }
    Ok(())
}

/// Builds the program as a project of its own, at fixed addresses.
fn build(sh: &Shell) -> Result<PathBuf> {
    let (dir, library) = (build_dir(sh, "neon"), sh.current_dir().join("crates/rs-core"));
    let manifest = format!(
        "[package]\nname = 'program'\nedition = '2024'\n[workspace]\n\
         [dependencies]\nrs-core = {{ path = '{}' }}",
        library.display()
    );
    sh.write_file(dir.join("Cargo.toml"), manifest)?;
    sh.write_file(dir.join("src/main.rs"), sh.read_file("xtask/programs/neon.rs")?)?;
    sh.copy_file("Cargo.lock", &dir)?;
    let cargo = Toolchain::for_target(sh, TARGET)?.cargo(sh);
    let cargo =
        cargo.args(["rustc", "-q", "--release", "--target", TARGET, "--target-dir"]).arg(&dir);
    let cargo = cargo.arg("--manifest-path").arg(dir.join("Cargo.toml"));
    let cargo = cargo.args(["--", "-Crelocation-model=static", "-Ctarget-feature=+crt-static"]);
    cargo.arg(format!("-Clinker={LINKER}")).quiet().run()?;
    Ok(dir.join(TARGET).join("release/program"))
}

/// The code of the kernels, and of [`MARK`].
struct Kernels {
    ranges: Vec<Range<u64>>,
    /// By address, in a form that llvm-mca reads.
    instructions: HashMap<u64, String>,
    mark: u64,
}

impl Kernels {
    fn parse(disassembly: &str) -> Result<Self> {
        let (mut ranges, mut instructions, mut mark) = (Vec::new(), HashMap::new(), None);
        for function in disassembly.split("\n\n") {
            let Some((header, body)) = function.split_once(">:\n") else { continue };
            let (start, name) = header.trim().split_once(" <").context("a function has no name")?;
            let start = u64::from_str_radix(start, 16)?;
            if name == MARK {
                mark = Some(start);
                ranges.push(start..start + 4);
            } else if name.contains(KERNEL) {
                let lines = body.lines().filter_map(|line| line.split_once(':'));
                let mut end = start;
                for (address, text) in lines {
                    end = u64::from_str_radix(address.trim(), 16)?;
                    instructions.insert(end, without_addresses(text));
                }
                ranges.push(start..end + 4);
            }
        }
        Ok(Self { ranges, instructions, mark: mark.context("the program has no mark")? })
    }
}

/// llvm-mca follows no branch, so any target will do. It would charge a call a hundred cycles.
fn without_addresses(instruction: &str) -> String {
    let text = instruction.split("//").next().unwrap_or_default().trim();
    match text.split_once(" <").and_then(|(text, _)| text.rsplit_once("0x")) {
        _ if text.starts_with("bl") => "b .".into(),
        Some((before, _)) => format!("{before}."),
        None => text.into(),
    }
}

struct Case<'a> {
    name: String,
    bytes: f64,
    trace: Vec<&'a str>,
}

fn trace<'a>(
    sh: &Shell,
    program: &Path,
    backend: &str,
    kernels: &'a Kernels,
) -> Result<Vec<Case<'a>>> {
    let folder = sh.create_temp_dir()?;
    let log = folder.path().join("log");
    let ranges = kernels
        .ranges
        .iter()
        .map(|range| format!("{:#x}+{:#x}", range.start, range.end - range.start));
    let filter = Vec::from_iter(ranges).join(",");
    // qemu 8.1 renamed the option.
    let renamed = cmd!(sh, "{QEMU} -h").read()?.contains("-one-insn-per-tb");
    let step = if renamed { "-one-insn-per-tb" } else { "-singlestep" };
    let printed = cmd!(
        sh,
        "{QEMU} -cpu max {step} -d exec,nochain -dfilter {filter} -D {log} {program} {backend}"
    )
    .read()?;

    // The stretches between marks are the set-up and a case in turn.
    let mut stretches = vec![Vec::new()];
    for line in BufReader::new(File::open(&log)?).lines() {
        let line = line?;
        let address =
            line.split('/').nth(1).and_then(|address| u64::from_str_radix(address, 16).ok());
        match address.with_context(|| format!("cannot read qemu's {line:?}"))? {
            address if address == kernels.mark => stretches.push(Vec::new()),
            address => stretches
                .last_mut()
                .into_iter()
                .for_each(|stretch| stretch.push(&kernels.instructions[&address][..])),
        }
    }
    ensure!(stretches.len() == 2 * printed.lines().count() + 1, "the marks do not match the cases");
    let case = |(line, trace): (&str, Vec<&'a str>)| {
        let (bytes, name) = line.split_once(' ').context("a case has no name")?;
        ensure!(!trace.is_empty(), "{name} ran no kernel");
        Ok(Case { name: name.into(), bytes: bytes.parse()?, trace })
    };
    printed.lines().zip(stretches.into_iter().skip(1).step_by(2)).map(case).collect()
}

fn cycles(sh: &Shell, processor: &str, trace: &[&str]) -> Result<f64> {
    let views = ["-instruction-info=false", "-resource-pressure=false"];
    let mca =
        cmd!(sh, "{MCA} -mtriple=aarch64 -mcpu={processor} -mattr=+sha3 -iterations=1 {views...}");
    let output = mca.stdin(trace.join("\n") + "\n").ignore_status().output()?;
    let report = String::from_utf8_lossy(&output.stdout);
    let total = report.lines().find_map(|line| line.strip_prefix("Total Cycles:"));
    Ok(total
        .with_context(|| format!("{MCA} failed: {}", String::from_utf8_lossy(&output.stderr)))?
        .trim()
        .parse()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_kernels_are_read_and_they_lose_their_addresses() {
        let disassembly = "program: file format elf64\n\n\
            0000000000400000 <mark>:\n  400000:\tret\n\n\
            0000000000400004 <other>:\n  400004:\tret\n\n\
            0000000000400008 <_ZN9vectorize>:\n\
            \x20 400008:\ttbnz\tw8, #0x1, 0x400010 <_ZN9vectorize+0x8>\n\
            \x20 40000c:\tmov\tw8, #0x40  // =64\n\
            \x20 400010:\tbl\t0x400004 <other>";
        let Kernels { ranges, instructions, mark } = Kernels::parse(disassembly).unwrap();
        assert_eq!((mark, ranges), (0x40_0000, vec![0x40_0000..0x40_0004, 0x40_0008..0x40_0014]));
        let texts = [0x40_0008, 0x40_000C, 0x40_0010].map(|address| &instructions[&address][..]);
        assert_eq!(texts, ["tbnz\tw8, #0x1, .", "mov\tw8, #0x40", "b ."]);
    }
}
