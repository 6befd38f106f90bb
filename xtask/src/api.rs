//! `cargo xtask api`: compares the libraries' public items with the listings in `api/`.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{LIBRARIES, build_dir};

pub fn run(sh: &Shell) -> Result<()> {
    let mut same = true;
    for library in LIBRARIES {
        let (old, new) = (sh.read_file(path(library))?, listing(sh, library)?);
        for (sign, lines, others) in [('-', &old, &new), ('+', &new, &old)] {
            for line in lines.lines().filter(|line| others.lines().all(|other| other != *line)) {
                println!("{sign}{line}");
            }
        }
        same &= old.lines().eq(new.lines());
    }
    ensure!(same, "the public API has changed; if that is meant, run `cargo xtask write-api`");
    Ok(())
}

/// `cargo xtask write-api`.
pub fn write(sh: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    for library in LIBRARIES {
        sh.write_file(path(library), listing(sh, library)? + "\n")?;
    }
    Ok(())
}

fn path(library: &str) -> String {
    format!("api/{library}.txt")
}

fn listing(sh: &Shell, library: &str) -> Result<String> {
    let dir = build_dir(sh, "api");
    // Rustdoc's JSON is unstable, but the pinned toolchain always writes the same format.
    cmd!(sh, "cargo rustdoc -q -p {library} --lib --all-features --target-dir {dir}")
        .args(["-Zunstable-options", "--output-format=json"])
        .env("RUSTC_BOOTSTRAP", "1")
        .run()?;
    let json = dir.join("doc").join(library.replace('-', "_")).with_extension("json");
    Ok(cmd!(sh, "cargo run -q -p xtask --bin list-api --features list-api {json}").read()?)
}
