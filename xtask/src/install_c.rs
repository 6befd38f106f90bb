//! `cargo xtask install-c PREFIX`: builds the C library and the stand-in for ISA-L, and lays them out.

use std::{
    env,
    path::{Path, PathBuf, absolute},
};

use anyhow::{Context, Result, bail, ensure};
use xshell::{Shell, cmd};

use crate::{
    tools::require,
    workspace::{C_LIBRARIES, VERSION, build_dir, select},
};

/// The soname, which `crates/rs-c/build.rs` sets.
pub const SHARED: &str = "lib/librs_core.so.0";
pub const STATIC: &str = "lib/librs_core.a";
/// In a folder of its own, so that it never shadows ISA-L unasked.
pub const STAND_IN: &str = "lib/rs-isal/libisal.so.2";

pub fn run(sh: &Shell, args: &[String]) -> Result<()> {
    let prefix = match args {
        [prefix] if !prefix.is_empty() && !prefix.starts_with('-') => absolute(prefix)?,
        _ => bail!("usage: cargo xtask install-c PREFIX"),
    };
    require_tools(sh)?;
    cmd!(sh, "cargo build --release --locked").args(select(&C_LIBRARIES)).run()?;
    lay_out(sh, &build_dir(sh, "release"), &prefix)?;
    println!("installed in {}", prefix.display());
    Ok(())
}

pub fn require_tools(sh: &Shell) -> Result<()> {
    ensure!(
        env::consts::OS == "linux",
        "install-c needs Linux; elsewhere, `cargo build --release -p rs-c` builds the libraries"
    );
    ["nm", "ld", "objcopy", "ar"]
        .iter()
        .try_for_each(|tool| require(sh, tool, "apt-get install binutils"))
}

/// Installs the libraries that cargo has put in `built`.
pub fn lay_out(sh: &Shell, built: &Path, prefix: &Path) -> Result<()> {
    let scratch = sh.create_temp_dir()?;
    let (shared, scratch) = (built.join("librs_c.so"), scratch.path());

    let archive = seal(sh, &built.join("librs_c.a"), &exports(sh, &shared)?, scratch)?;
    let description = scratch.join("rs-core.pc");
    let template = sh.read_file("crates/rs-c/rs-core.pc.in")?;
    sh.write_file(&description, template.replace("@VERSION@", VERSION))?;
    let files = [
        (Path::new("crates/rs-c/include/rs_core.h"), "include/rs_core.h", "644"),
        (&shared, SHARED, "755"),
        (&archive, STATIC, "644"),
        (&description, "lib/pkgconfig/rs-core.pc", "644"),
        (&built.join("librs_isal.so"), STAND_IN, "755"),
    ];
    for (from, to, mode) in files {
        // Renaming leaves the old file whole for a program that has it loaded, or if this fails.
        let (partial, to) = (prefix.join(format!("{to}.partial")), prefix.join(to));
        cmd!(sh, "install -D -m {mode} {from} {partial}").quiet().run()?;
        std::fs::rename(&partial, &to).with_context(|| format!("cannot write {}", to.display()))?;
    }
    let (soname, link) = (SHARED.trim_start_matches("lib/"), prefix.join("lib/librs_core.so"));
    Ok(cmd!(sh, "ln -sfn {soname} {link}").quiet().run()?)
}

/// The symbols that a shared or static library offers to a program, in order.
pub fn exports(sh: &Shell, library: &Path) -> Result<Vec<String>> {
    let dynamic = library.extension().is_none_or(|end| end != "a").then_some("--dynamic");
    let list = cmd!(sh, "nm --defined-only --extern-only --portability {dynamic...} {library}");
    let list = list.read()?;
    // An archive's members have headings, which end in a colon.
    let symbols = list.lines().filter(|line| !line.ends_with(':'));
    let mut names = Vec::from_iter(symbols.filter_map(|line| Some(line.split_once(' ')?.0.into())));
    names.sort_unstable();
    Ok(names)
}

/// Makes an archive of one object, whose only global symbols are `keep`. Rust's own archive offers all
/// of its standard library, which clashes with that of any other Rust library in the same program.
fn seal(sh: &Shell, archive: &Path, keep: &[String], scratch: &Path) -> Result<PathBuf> {
    let (object, sealed) = (scratch.join("rs_core.o"), scratch.join("librs_core.a"));
    let each = |flag: &'static str| keep.iter().map(move |symbol| format!("{flag}={symbol}"));
    // A section left in a group could be dropped for another library's, which our code cannot see.
    let link = cmd!(sh, "ld -r --gc-sections --force-group-allocation -o {object}");
    link.args(each("--undefined")).arg(archive).quiet().run()?;
    // The code that was dropped leaves undefined symbols, some of which no C library has.
    let hide = cmd!(sh, "objcopy --strip-unneeded -R .llvmbc -R .llvmcmd");
    hide.args(each("--keep-global-symbol")).arg(&object).quiet().run()?;
    cmd!(sh, "ar rcs {sealed} {object}").quiet().run()?;
    Ok(sealed)
}
