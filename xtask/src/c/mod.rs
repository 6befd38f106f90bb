//! `cargo xtask c`: installs the two C libraries, and uses them as C and Python programs would.

mod header;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use self::header::Interface;
use crate::{
    install_c::{self, SHARED, STAND_IN, STATIC, exports},
    tools::require,
    workspace::build_dir,
};

pub const EXAMPLE: &str = "crates/rs-c/examples/repair.c";
const STRICT: [&str; 4] = ["-Wall", "-Wextra", "-pedantic", "-Werror"];

/// Debian's own Python, which alone sees Debian's packages.
const PYTHON: &str = "/usr/bin/python3";

pub fn run(sh: &Shell) -> Result<()> {
    for (tool, package) in
        [("cc", "gcc"), ("c++", "g++"), ("pkg-config", "pkg-config"), (PYTHON, "python3-pyeclib")]
    {
        require(sh, tool, &format!("apt-get install {package}"))?;
    }
    install_c::require_tools(sh)?;
    // With the examples, this shares the build of `cargo test --workspace`.
    cmd!(sh, "cargo build -q --workspace --lib --examples").run()?;
    let prefix = build_dir(sh, "c");
    sh.remove_path(&prefix)?;
    install_c::lay_out(sh, &build_dir(sh, "debug"), &prefix)?;
    let _found = sh.push_env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"));

    header(sh, &prefix)?;
    example(sh, &prefix)?;
    documented_python(sh, &prefix)?;
    stand_in(sh, &prefix.join(STAND_IN))
}

/// The header, the Rust source and both libraries must have the same functions, of the same types.
fn header(sh: &Shell, prefix: &Path) -> Result<()> {
    let mut rust = Interface::default();
    for source in sh.read_dir("crates/rs-c/src")? {
        rust.add(&sh.read_file(&source)?).with_context(|| format!("in {}", source.display()))?;
    }
    let header = prefix.join("include/rs_core.h");
    let compile = cmd!(sh, "cc -std=c11 {STRICT...} -fsyntax-only -include {header} -x c -");
    compile.stdin(&rust.checks).run().context("the header and the Rust source disagree")?;

    let mut declared = header::declared(&cmd!(sh, "cc -E -P {header}").read()?);
    declared.sort_unstable();
    rust.names.sort_unstable();
    same_names("the header", &declared, &rust.names)?;
    rust.names.retain(|name| name.starts_with("rs_core_"));
    same_names(SHARED, &exports(sh, &prefix.join(SHARED))?, &rust.names)?;
    same_names(STATIC, &exports(sh, &prefix.join(STATIC))?, &rust.names)
}

fn same_names(place: &str, found: &[String], expected: &[String]) -> Result<()> {
    let only = |a: &[String], b: &[String]| {
        Vec::from_iter(a.iter().filter(|name| !b.contains(name)).cloned())
    };
    let (extra, absent) = (only(found, expected), only(expected, found));
    ensure!(extra.is_empty() && absent.is_empty(), "{place} adds {extra:?} and lacks {absent:?}");
    Ok(())
}

/// Builds and runs the example in each language, with each library.
fn example(sh: &Shell, prefix: &Path) -> Result<()> {
    let shared = cmd!(sh, "pkg-config --cflags --libs rs-core").read()?;
    let archive = cmd!(sh, "pkg-config --cflags --libs --static rs-core").read()?;
    let archive = archive.replace("-lrs_core", "-l:librs_core.a");
    let program = prefix.join("repair");
    for (compiler, language, standard) in [("cc", "c", "c99"), ("c++", "c++", "c++11")] {
        // The static program gets no search path, so it cannot be using the shared library.
        for (flags, search) in [(&shared, prefix.join("lib")), (&archive, PathBuf::new())] {
            cmd!(sh, "{compiler} -std={standard} {STRICT...} -o {program} -x {language} {EXAMPLE}")
                .args(flags.split_whitespace())
                .run()?;
            sh.cmd(&program).env("LD_LIBRARY_PATH", search).run()?;
        }
    }
    Ok(())
}

fn documented_python(sh: &Shell, prefix: &Path) -> Result<()> {
    let page = sh.read_file("docs/c.md")?;
    let lines = page.split_once("```python\n").and_then(|(_, rest)| rest.split_once("```"));
    let (lines, _) = lines.context("docs/c.md has no Python")?;
    Ok(cmd!(sh, "{PYTHON} -").stdin(lines).env("LD_LIBRARY_PATH", prefix.join("lib")).run()?)
}

/// Holds the stand-in against ISA-L: function by function, and under a real client.
fn stand_in(sh: &Shell, ours: &Path) -> Result<()> {
    // Selecting the workspace shares the build of `cargo test --workspace`.
    cmd!(sh, "cargo test --workspace --test stand_in").env("STAND_IN", ours).run()?;

    let theirs = match sh.var_os("ISAL_DIR") {
        Some(prefix) => Path::new(&prefix).join("lib"),
        None => cmd!(sh, "pkg-config --variable=libdir libisal").read()?.into(),
    };
    let fragments = |folder: &Path| {
        let library = folder.join("libisal.so.2");
        let client = cmd!(sh, "{PYTHON} crates/rs-isal/tests/swift.py {library}");
        let digests = client.env("LD_LIBRARY_PATH", folder).read();
        digests.context("pyeclib failed; it comes from `apt-get install python3-pyeclib`")
    };
    let written = fragments(ours.parent().context("the stand-in has no folder")?)?;
    ensure!(!written.is_empty() && written == fragments(&theirs)?, "pyeclib's fragments differ");
    println!("pyeclib wrote the same fragments for {} objects", written.lines().count());

    let script = "import ctypes; ctypes.CDLL('libisal.so.2').crc32_ieee";
    let preloaded = cmd!(sh, "{PYTHON} -c {script}").env("LD_PRELOAD", ours);
    preloaded.env("LD_LIBRARY_PATH", theirs).run().context("preloading hides the rest of ISA-L")
}
