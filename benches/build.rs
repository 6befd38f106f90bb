//! Records the compiler and its flags, which a benchmark's results must name.

use std::{env, error::Error, process::Command};

fn main() -> Result<(), Box<dyn Error>> {
    let rustc = Command::new(env::var("RUSTC")?).arg("--version").output()?;
    let flags = env::var("CARGO_ENCODED_RUSTFLAGS")?.replace('\x1f', " ");
    println!("cargo::rustc-env=BUILD_RUSTC={}", String::from_utf8(rustc.stdout)?.trim());
    println!("cargo::rustc-env=BUILD_RUSTFLAGS={flags}");
    println!("cargo::rerun-if-changed=build.rs");
    Ok(())
}
