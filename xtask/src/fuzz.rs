//! `cargo xtask fuzz`: runs the libFuzzer targets, one at a time.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::{
    tools::{host, require},
    workspace::build_dir,
};

const TARGETS: [&str; 4] = ["shard_file", "parity_file", "shard_api", "word_decoders"];

const USAGE: &str = "usage: cargo xtask fuzz [shard_file | parity_file | shard_api | word_decoders \
                     | all] [SECONDS] [LIBFUZZER_ARGUMENTS...]";

/// The instrumentation that guides libFuzzer. AddressSanitizer is left to `cargo xtask sanitize`:
/// only the kernels are unsafe, and it would slow the whole search.
const RUSTFLAGS: [&str; 6] = [
    "--cfg=fuzzing",
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
];

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    let name = args.first().map_or("all", String::as_str);
    ensure!(name == "all" || TARGETS.contains(&name), USAGE);
    let seconds: u32 = args.get(1).map_or(Ok(600), |text| text.parse()).context(USAGE)?;
    let extra = args.get(2..).unwrap_or_default();
    // No time means no search: libFuzzer runs the files that it is given.
    ensure!(seconds > 0 || !extra.is_empty(), USAGE);
    require(sh, "c++", "apt-get install g++")?;

    let (host, dir) = (host(sh)?, build_dir(sh, "fuzz"));
    for target in TARGETS.into_iter().filter(|&target| name == "all" || name == target) {
        let corpus = sh.create_dir(format!("fuzz/corpus/{target}"))?;
        let findings = sh.create_dir(format!("fuzz/artifacts/{target}"))?;
        cmd!(sh, "cargo run -q --profile soak -p fuzz --bin {target}")
            .arg("--features=libfuzzer,libfuzzer-sys/link_libfuzzer")
            .args(["--target", &host, "--target-dir"])
            .arg(&dir)
            .args(["--", &format!("-max_total_time={seconds}"), "-print_final_stats=1"])
            // A short input runs out before a trial has chosen its damage, so start at full length.
            .args(["-timeout=120", "-len_control=0", "-max_len=1024"])
            .arg(format!("-artifact_prefix={}/", findings.display()))
            .args(extra)
            .args((seconds > 0).then_some(corpus))
            .env("RUSTFLAGS", RUSTFLAGS.join(" "))
            .run()?;
    }
    Ok(())
}
