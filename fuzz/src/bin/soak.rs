//! Runs [`fuzz::stripe`] and [`fuzz::word_decoders`] on seeded input for a given time, or [`fuzz::sketches`]
//! for a given number of damaged stripes, on one thread.

use std::panic::catch_unwind;
use std::process::ExitCode;
use std::time::Instant;

use rs_core::Backend;

fn main() -> ExitCode {
    let mut args = std::env::args().skip(1).peekable();
    let is_sketches = args.next_if_eq("sketches").is_some();
    let (mode, usual, unit) =
        if is_sketches { ("sketches ", 10_000_000, "stripes") } else { ("", 60, "s") };
    let numbers: Result<Vec<u32>, _> = args.map(|arg| arg.parse()).collect();
    let (limit, seed, first) = match numbers.as_deref() {
        Ok([]) => (usual, 1, 0),
        Ok(&[limit]) => (limit, 1, 0),
        Ok(&[limit, seed]) => (limit, seed, 0),
        Ok(&[limit, seed, first]) => (limit, seed, first),
        _ => {
            eprintln!("usage: cargo xtask soak [SECONDS] [SEED] [FIRST_TRIAL]");
            eprintln!("       cargo xtask soak sketches [STRIPES] [SEED] [FIRST_TRIAL]");
            return ExitCode::from(2);
        }
    };
    let backends: Vec<_> = Backend::available().map(|backend| backend.name()).collect();
    println!("seed {seed}, {limit} {unit}, backends: {}", backends.join(" "));

    let trial = |input: &[u8]| {
        if is_sketches {
            return fuzz::sketches(input);
        }
        fuzz::stripe(input);
        fuzz::word_decoders(input);
        1
    };
    let (start, mut stripes) = (Instant::now(), 0);
    for number in first..=u32::MAX {
        let Ok(count) = catch_unwind(|| trial(&fuzz::seeded_input(seed, number))) else {
            eprintln!("to repeat this trial alone: cargo xtask soak {mode}0 {seed} {number}");
            return ExitCode::FAILURE;
        };
        stripes += count;
        let spent = if is_sketches { stripes } else { start.elapsed().as_secs() };
        if spent >= limit.into() {
            break;
        }
    }
    let rest = if is_sketches { ", no damage missed" } else { " and as many words, no wrong byte" };
    println!("{stripes} stripes{rest}");
    ExitCode::SUCCESS
}
