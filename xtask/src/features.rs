//! `cargo xtask features`: lints each set of features, and looks for vector code without `simd`.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{LIBRARIES, build_dir};

/// What source code has to say to reach a vector instruction.
const VECTOR_WORDS: [&str; 3] = ["arch::", "pulp::", "target_feature("];

pub fn run(sh: &Shell) -> Result<()> {
    for library in LIBRARIES {
        let tree = cmd!(sh, "cargo tree -p {library} --all-features -e normal --depth 0 --format");
        let all = tree.arg("{f}").read()?;
        let names: Vec<&str> = all.split(',').filter(|&name| name != "default").collect();
        for set in 0..1 << names.len() {
            let chosen = names.iter().enumerate().filter(|(bit, _)| set >> bit & 1 == 1);
            let features = chosen.map(|(_, &name)| name).collect::<Vec<_>>().join(",");
            cmd!(sh, "cargo clippy -q -p {library} --no-default-features --features={features}")
                .args(["--", "-D", "warnings"])
                .run()?;
        }
    }

    let tree = "tree -p rs-core -e normal --target all --no-default-features --features std,rayon";
    let tree = sh.cmd("cargo").args(tree.split(' ')).read()?;
    ensure!(!tree.contains("pulp"), "rs-core turns on vector code without `simd`:\n{tree}");
    let found = vector_sources(sh, "std")?;
    ensure!(found.is_empty(), "vector code is compiled without `simd`: {}", found.join(", "));
    let found = vector_sources(sh, "std,simd")?;
    ensure!(!found.is_empty(), "the search finds no vector code even with `simd`");
    Ok(())
}

/// The files with vector code among those that the compiler reads for gf-kernels. A search of the
/// assembly would also find what the compiler vectorised by itself.
fn vector_sources(sh: &Shell, features: &str) -> Result<Vec<String>> {
    let list = sh.create_dir(build_dir(sh, "features"))?.join(features.replace(',', "-"));
    cmd!(sh, "cargo rustc -q -p gf-kernels --lib --profile check --no-default-features")
        .args(["--features", features, "--"])
        .arg(format!("--emit=dep-info={}", list.display()))
        .run()?;
    let mut found = Vec::new();
    for file in sh.read_file(list)?.lines().filter_map(|line| line.strip_suffix(':')) {
        let source = sh.read_file(file)?;
        if VECTOR_WORDS.iter().any(|word| source.contains(word)) {
            found.push(file.to_owned());
        }
    }
    Ok(found)
}
