//! The shard codec through its public API, against the naive oracle and other libraries' stripes.

mod arguments;
mod codec;
mod compiled;
mod containers;
mod correction;
mod encoding;
mod groups;
mod known_faults;
mod local_correction;
mod margin;
mod matrices;
#[cfg(not(target_family = "wasm"))]
mod memory;
mod points;
mod ranges;
mod reach;
mod recovery;
mod repair;
mod salvage;
mod short;
mod sketches;
mod support;
#[cfg(feature = "rayon")]
mod threads;
mod unsteady;
mod wide;
mod wide_correction;
