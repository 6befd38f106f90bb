//! `cargo xtask features`: lints each set of features, and looks for vector code without `simd`.

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{LIBRARIES, build_dir};

/// Parts of the names of vector types and of the crate that wraps them.
const VECTOR_NAMES: [&str; 6] = ["__m128", "__m256", "__m512", "x16_t", "x4_t", "pulp"];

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
    ensure!(!has_vector_code(sh, "std")?, "gf-kernels holds vector code without `simd`");
    ensure!(has_vector_code(sh, "std,simd")?, "the search finds no vector code even with `simd`");
    Ok(())
}

/// Searches the MIR, which unlike assembly holds the generic functions too, and nothing that the
/// compiler vectorised by itself.
fn has_vector_code(sh: &Shell, features: &str) -> Result<bool> {
    let mir = sh.create_dir(build_dir(sh, "mir"))?.join(features.replace(',', "-"));
    cmd!(sh, "cargo rustc -q -p gf-kernels --lib --profile check --no-default-features")
        .args(["--features", features, "--"])
        .arg(format!("--emit=mir={}", mir.display()))
        .run()?;
    let mir = sh.read_file(mir)?;
    Ok(VECTOR_NAMES.iter().any(|name| mir.contains(name)))
}
