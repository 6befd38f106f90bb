//! What a backup program does with this crate: keep a tree's parity on another disk, and scrub it.
//!
//! It makes a small tree in a temporary folder, has one file rot and another move, and checks that
//! both are dealt with.

#![allow(clippy::disallowed_methods, reason = "this plays the user and the disk")]

use std::error::Error;
use std::fs::{self, File};
use std::ops::ControlFlow;
use std::path::Path;

use rs_files::{Event, Outcome, RepairOptions, Runner, Scope, Search, Status, TreeOptions, shown};

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let (tree, mirror) = (scratch.path().join("photos"), scratch.path().join("parity"));
    fs::create_dir(&tree)?;
    fs::create_dir(&mirror)?;
    let content: Vec<u8> = (0..200_000u32).flat_map(u32::to_le_bytes).collect();
    fs::write(tree.join("beach.raw"), &content)?;
    fs::write(tree.join("scan1.raw"), &content[1000..])?;

    // Returning `Break` would cancel the work.
    let runner = &mut Runner::new().with_monitor(|event| {
        if let Event::Waiting { folder, .. } = event {
            eprintln!("waiting for another run in {}", shown(folder));
        }
        ControlFlow::Continue(())
    });
    let roots = [tree.clone()];
    let mut nightly = TreeOptions::default();
    nightly.parity_dir = Some(mirror.clone());
    rs_files::protect_tree(&roots, &nightly, runner, |outcome| log(&outcome));

    rot(&tree.join("beach.raw"))?;
    fs::rename(tree.join("scan1.raw"), tree.join("wedding.raw"))?;
    let tally = rs_files::protect_tree(&roots, &nightly, runner, |outcome| log(&outcome));
    assert_eq!(tally.unchanged, 1, "the nightly run does not read the rotted file");

    let mut monthly = Search::default();
    (monthly.scope, monthly.parity_dir) = (Scope::Tree, Some(mirror));
    for target in rs_files::find(&roots, &monthly, runner)?.targets {
        let outcome = rs_files::repair(&target, &RepairOptions::default(), runner);
        log(&outcome);
        assert!(outcome.status() <= Status::Done);
    }
    assert!(fs::read(tree.join("beach.raw"))? == content);
    Ok(())
}

fn log(outcome: &Outcome) {
    let name = outcome.path.as_deref().and_then(Path::file_name).map(shown).unwrap_or_default();
    match (outcome.error.as_ref().or(outcome.hopeless.as_ref()), outcome.done) {
        (Some(problem), _) => println!("{name}: {problem}"),
        (None, Some(action)) => println!("{name}: {action:?}"),
        (None, None) => println!("{name}: {:?}", outcome.status()),
    }
}

/// Changes some bytes and not the time, as a failing disk does.
fn rot(path: &Path) -> std::io::Result<()> {
    let (mut bytes, time) = (fs::read(path)?, path.metadata()?.modified()?);
    bytes[100_000..110_000].fill(0xEE);
    fs::write(path, bytes)?;
    File::options().write(true).open(path)?.set_modified(time)
}
