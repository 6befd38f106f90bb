//! Runs the built `rsec` on real files.

#![allow(clippy::disallowed_methods)]

mod arrival;
mod damage;
mod doubts;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod faults;
mod format;
mod harness;
#[cfg(unix)]
mod nothing_lost;
mod protect;
mod raw;
mod round_trip;
mod salvage;
mod server;
mod sketches;
mod tree;
