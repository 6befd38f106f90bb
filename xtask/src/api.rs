//! `cargo xtask api`: compares the libraries' public items with the listings in `api/`.
//!
//! A listed item is a promise, so no command here takes one off its list.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use xshell::{Shell, cmd};

use crate::workspace::{RUST_LIBRARIES, build_dir};

pub fn run(sh: &Shell) -> Result<()> {
    let mut same = true;
    for Listings { listed, current, .. } in compatible_listings(sh)? {
        let added = current.lines().filter(|line| listed.lines().all(|old| old != *line));
        added.for_each(|line| println!("+{line}"));
        same &= listed.lines().eq(current.lines());
    }
    ensure!(same, "the public API has grown; if that is meant, run `cargo xtask write-api`");
    Ok(())
}

/// `cargo xtask write-api`.
pub fn write(sh: &Shell, args: &[String]) -> Result<()> {
    crate::no_arguments(args)?;
    for Listings { library, current, .. } in compatible_listings(sh)? {
        sh.write_file(path(library), current + "\n")?;
    }
    Ok(())
}

struct Listings {
    library: &'static str,
    listed: String,
    current: String,
}

/// Fails if a program written against any of the listings in `api/` might no longer build.
fn compatible_listings(sh: &Shell) -> Result<Vec<Listings>> {
    let (mut all, mut broken) = (Vec::new(), Vec::new());
    for library in RUST_LIBRARIES {
        let (listed, current) = (sh.read_file(path(library))?, listing(sh, library)?);
        broken.extend(breaks(&listed, &current));
        all.push(Listings { library, listed, current });
    }
    ensure!(
        broken.is_empty(),
        "released items must stay as they are:\n{}\n\
         Only an item that was never released may go; delete its line in api/ by hand.",
        broken.join("\n")
    );
    Ok(all)
}

/// The listed items that are gone or changed, and the variants and fields added to a type that
/// callers may match in full.
fn breaks(listed: &str, current: &str) -> Vec<String> {
    let [old, new] = [listed, current].map(|text| BTreeSet::from_iter(text.lines().map(essence)));
    let gone = listed.lines().filter(|line| !new.contains(&essence(line)));
    let is_exhaustive = |parent: &str| {
        let mut declarations = old.iter().filter_map(|line| line.strip_prefix("pub "));
        declarations.any(|rest| {
            let name = rest.trim_start_matches("enum ").trim_start_matches("struct ");
            name.split('<').next() == Some(parent)
        })
    };
    let intruders = current.lines().filter(|line| {
        !old.contains(&essence(line)) && parent_of_member(line).is_some_and(is_exhaustive)
    });
    let gone = gone.map(|line| format!("  dropped or changed: {line}"));
    gone.chain(intruders.map(|line| format!("  added to an exhaustive type: {line}"))).collect()
}

/// The type or variant that a line's variant or field belongs to, if the line is one.
fn parent_of_member(line: &str) -> Option<&str> {
    let item = line.trim_start_matches("#[non_exhaustive] ").strip_prefix("pub ")?;
    let path = item.split([' ', '(']).next()?;
    Some(path.trim_end_matches(':').rsplit_once("::")?.0)
}

/// A line without what no caller can see: the names of parameters, and the private modules in which
/// our types are defined.
fn essence(line: &str) -> String {
    let mut kept = String::new();
    let mut rest = line;
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let (token, after) = rest.split_at(word.max(first.len_utf8()));
        let in_our_crate =
            ["gf_kernels::", "rs_core::", "rs_files::"].iter().any(|it| kept.ends_with(it));
        let in_parameters = kept.ends_with('(') || kept.ends_with(", ");
        let lower = first.is_lowercase() || first == '_';
        // In the item's own path, which comes before any type, a module is public.
        let in_type =
            kept.contains(['(', '<', '=']) || kept.contains(": ") || kept.starts_with("impl");
        rest = match (after.strip_prefix("::"), after.strip_prefix(": ")) {
            (Some(rest), _) if lower && in_our_crate && in_type => rest,
            (_, Some(rest)) if lower && in_parameters => rest,
            _ => {
                kept.push_str(token);
                after
            }
        };
    }
    kept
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

#[cfg(test)]
mod tests {
    use super::*;

    const LISTED: &str = "\
pub enum rs_core::Closed
pub rs_core::Closed::Old
pub rs_core::Closed::Old::len: usize
#[non_exhaustive] pub enum rs_core::Open
pub fn rs_core::Code::new(k: usize, on: gf_kernels::backend::Backend) -> Self
";

    fn breaks_after(from: &str, to: &str) -> usize {
        assert!(LISTED.contains(from));
        breaks(LISTED, &LISTED.replace(from, to)).len()
    }

    #[test]
    fn dropping_or_changing_an_item_is_a_break() {
        assert_eq!(breaks_after("pub rs_core::Closed::Old::len: usize\n", ""), 1);
        assert_eq!(breaks_after("k: usize", "k: u32"), 1);
        assert_eq!(breaks_after("Code::new", "Code::make"), 1);
        assert_eq!(breaks_after("fn rs_core::Code", "fn rs_core::codes::Code"), 1);
        assert_eq!(breaks_after("pub enum rs_core::Closed", "pub struct rs_core::Closed"), 1);
    }

    #[test]
    fn names_that_no_caller_sees_may_change() {
        assert_eq!(breaks_after("(k: usize, on:", "(data: usize, backend:"), 0);
        assert_eq!(breaks_after("::backend::", "::simd::choice::"), 0);
    }

    #[test]
    fn only_an_open_type_may_gain_a_member() {
        let with = |line: &str| breaks(LISTED, &format!("{LISTED}{line}")).len();
        assert_eq!(with("pub rs_core::Open::New"), 0);
        assert_eq!(with("pub fn rs_core::Closed::name(self) -> &str"), 0);
        assert_eq!(with("pub rs_core::Closed::New(u8)"), 1);
        assert_eq!(with("pub rs_core::Closed::Old::extra: u8"), 1);
    }
}
