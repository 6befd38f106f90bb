//! `cargo xtask package`: packages the published crates and uses them from outside the checkout.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::{
    install_c::exports,
    tools::require,
    workspace::{
        C_LIBRARIES, PUBLISHED, RUST_LIBRARIES, UNOPTIMISED, VERSION, build_dir, sample, select,
    },
};

pub fn run(sh: &Shell) -> Result<()> {
    let outside = sh.create_temp_dir()?;
    let outside = outside.path();
    let (config, url) = (&packages(sh, outside)?, repository(sh)?);
    let main_job = sh.read_file(unpacked(outside, "rs-core").join("examples/repair_file.rs"))?;
    let lock = sh.read_file("Cargo.lock")?;
    let enter_project = |name: &str, source: &str| {
        let project = sh.push_dir(sh.create_dir(outside.join(name))?);
        let package = format!("[package]\nname = 'from-{name}'\nedition = '2024'");
        sh.write_file("Cargo.toml", format!("{package}\n[dependencies]\nrs-core = {source}"))?;
        // The versions are ours, so that a release elsewhere cannot fail this check.
        sh.write_file("Cargo.lock", &lock)?;
        sh.write_file("src/main.rs", &main_job)?;
        anyhow::Ok(project)
    };
    let _shared_build = sh.push_env("CARGO_TARGET_DIR", outside.join("target"));

    // Git has the same sources as the packages, so it is enough that cargo finds them all.
    let _from_git = enter_project("git", &format!("{{ git = '{url}' }}"))?;
    cmd!(sh, "cargo check -q {UNOPTIMISED...}").run()?;

    let _from_packages = enter_project("packages", &format!("'{VERSION}'"))?;
    sh.write_file("sample", sample())?;
    cmd!(sh, "cargo run -q {UNOPTIMISED...} {config...} -- sample").run()?;
    cmd!(sh, "cargo install -q --debug --locked --root . {UNOPTIMISED...} {config...} --path")
        .arg(unpacked(outside, "rs-cli"))
        .run()?;
    use_rsec(sh)?;
    use_c_libraries(sh, outside, config)
}

/// Builds the two C libraries from their packages, and runs the example that one of them carries.
fn use_c_libraries(sh: &Shell, outside: &Path, config: &[String]) -> Result<()> {
    require(sh, "cc", "apt-get install gcc")?;
    for package in C_LIBRARIES {
        let _package = sh.push_dir(unpacked(outside, package));
        cmd!(sh, "cargo build -q {UNOPTIMISED...} {config...}").run()?;
    }
    let (_package, built) = (sh.push_dir(unpacked(outside, "rs-c")), outside.join("target/debug"));
    cmd!(sh, "cc -I include examples/repair.c {built}/librs_c.a -lm -o {built}/repair").run()?;
    sh.cmd(built.join("repair")).run()?;
    let stand_in = exports(sh, &built.join("librs_isal.so"))?;
    ensure!(stand_in.contains(&"ec_encode_data".into()), "the stand-in has only {stand_in:?}");
    Ok(())
}

fn unpacked(outside: &Path, package: &str) -> PathBuf {
    outside.join(format!("{package}-{VERSION}"))
}

/// Makes the `.crate` files and unpacks them, to stand in for a registry's copies. Returns the
/// settings that point cargo at them.
fn packages(sh: &Shell, outside: &Path) -> Result<Vec<String>> {
    let published = select(&PUBLISHED);
    // Building them outside the checkout is all that `cargo package` would verify.
    cmd!(sh, "cargo package --locked --allow-dirty --no-verify {published...}").run()?;
    for package in PUBLISHED {
        let archive = build_dir(sh, "package").join(format!("{package}-{VERSION}.crate"));
        cmd!(sh, "tar -xzf {archive} -C {outside}").run()?;
        check_contents(sh, &unpacked(outside, package))
            .with_context(|| format!("the package of {package} is incomplete"))?;
    }
    let path = |package| unpacked(outside, package).display().to_string();
    let patch = |name| format!("--config=patch.crates-io.{name}.path='{}'", path(name));
    Ok(RUST_LIBRARIES.map(patch).into())
}

fn check_contents(sh: &Shell, package: &Path) -> Result<()> {
    for file in ["LICENSE-APACHE", "LICENSE-MIT", "README.md"] {
        ensure!(sh.read_file(package.join(file))? == sh.read_file(file)?, "{file} differs");
    }
    let manifest = sh.read_file(package.join("Cargo.toml"))?;
    for key in ["description", "license", "readme", "keywords", "categories", "rust-version"] {
        let value = manifest.lines().find_map(|line| line.strip_prefix(&format!("{key} = ")));
        ensure!(value.is_some_and(|value| value != "false"), "it has no {key}");
    }
    Ok(())
}

/// Commits the working tree to a new repository, and returns its URL. `HEAD` may be behind the tree,
/// or a shallow clone.
fn repository(sh: &Shell) -> Result<String> {
    let dir = build_dir(sh, "package").join("snapshot.git");
    sh.remove_path(&dir)?;
    cmd!(sh, "git init -q --bare {dir}").run()?;
    let git = || cmd!(sh, "git --git-dir {dir} --work-tree . -c user.name=xtask -c user.email=");
    git().args(["add", "--all"]).run()?;
    git().args(["commit", "-q", "--no-gpg-sign", "--message=Snapshot"]).run()?;
    Ok(format!("file://{}", dir.display()))
}

/// Encodes `sample` with the installed `rsec`, loses a shard, and gets the file back.
fn use_rsec(sh: &Shell) -> Result<()> {
    let rsec = sh.current_dir().join("bin/rsec");
    cmd!(sh, "{rsec} split sample --output shards").run()?;
    sh.remove_path(sh.read_dir("shards")?.first().context("rsec wrote no shard")?)?;
    cmd!(sh, "{rsec} join shards --output joined").run()?;
    ensure!(sh.read_file("joined")? == sample(), "rsec gave back another file");
    Ok(())
}
