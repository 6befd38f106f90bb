//! Prints the public items of a rustdoc JSON file, for `cargo xtask api`.
//!
//! A program of its own, so that no other command waits for its dependencies to compile.

use anyhow::{Context, Result};

/// Auto traits that are unstable or that nearly every type has. `Send` and `Sync` stay listed.
const UNLISTED: [&str; 4] = ["Freeze for", "Unpin for", "UnwindSafe for", "StructuralPartialEq"];

fn main() -> Result<()> {
    let json = std::env::args_os().nth(1).context("usage: list-api RUSTDOC_JSON")?;
    let api = public_api::Builder::from_rustdoc_json(json).omit_blanket_impls(true).build()?;
    for line in api.items().map(ToString::to_string) {
        if !UNLISTED.iter().any(|name| line.contains(name)) {
            println!("{line}");
        }
    }
    Ok(())
}
