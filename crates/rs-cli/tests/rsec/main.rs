//! Runs the built `rsec` on real files.

mod arrival;
mod damage;
mod format;
mod harness;
#[cfg(unix)]
mod nothing_lost;
mod raw;
mod round_trip;
