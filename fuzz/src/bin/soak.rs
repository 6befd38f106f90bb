//! Runs [`fuzz::stripe`] and [`fuzz::word_decoders`] on seeded input for a given time, on one thread.

use std::panic::catch_unwind;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use rs_core::Backend;

fn main() -> ExitCode {
    let numbers: Result<Vec<u32>, _> = std::env::args().skip(1).map(|arg| arg.parse()).collect();
    let (seconds, seed, first) = match numbers.as_deref() {
        Ok([]) => (60, 1, 0),
        Ok(&[seconds]) => (seconds, 1, 0),
        Ok(&[seconds, seed]) => (seconds, seed, 0),
        Ok(&[seconds, seed, first]) => (seconds, seed, first),
        _ => {
            eprintln!("usage: cargo xtask soak [SECONDS] [SEED] [FIRST_STRIPE]");
            return ExitCode::from(2);
        }
    };
    let backends: Vec<_> = Backend::available().map(|backend| backend.name()).collect();
    println!("seed {seed}, {seconds} s, backends: {}", backends.join(" "));

    let (start, mut stripes) = (Instant::now(), 0u64);
    for number in first..=u32::MAX {
        let input = fuzz::seeded_input(seed, number);
        if catch_unwind(|| [fuzz::stripe, fuzz::word_decoders].map(|trial| trial(&input))).is_err()
        {
            eprintln!("to repeat this stripe and word alone: cargo xtask soak 0 {seed} {number}");
            return ExitCode::FAILURE;
        }
        stripes += 1;
        if start.elapsed() >= Duration::from_secs(seconds.into()) {
            break;
        }
    }
    println!("{stripes} stripes and as many words, no wrong byte");
    ExitCode::SUCCESS
}
