//! `cargo xtask examples`: runs every example. Each checks its own result.

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{RUST_LIBRARIES, build_dir, sample};

pub fn run(sh: &Shell) -> Result<()> {
    // Selecting what `cargo test --workspace` does shares its build.
    cmd!(sh, "cargo build -q --workspace --examples").run()?;
    let dir = build_dir(sh, "debug/examples");
    let (empty, full) = (dir.join("empty.input"), dir.join("sample.input"));
    sh.write_file(&empty, "")?;
    sh.write_file(&full, sample())?;

    for library in RUST_LIBRARIES {
        let sources = sh.read_dir(format!("crates/{library}/examples"))?;
        ensure!(!sources.is_empty(), "{library} has no example");
        for source in sources {
            let name = source.file_stem().context("an example has no name")?;
            let example = || sh.cmd(dir.join(name));
            println!("example {}", name.display());
            if name == "repair_file" {
                example().arg(&empty).run()?;
                example().arg(&full).run()?;
            } else {
                example().run()?;
            }
        }
    }
    Ok(())
}
