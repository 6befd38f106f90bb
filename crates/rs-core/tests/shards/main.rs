//! The shard codec through its public API, against the naive oracle and other libraries' stripes.

mod arguments;
mod containers;
mod correction;
mod encoding;
mod groups;
mod known_faults;
mod matrices;
mod memory;
mod reach;
mod recovery;
mod repair;
mod short;
mod support;
#[cfg(feature = "rayon")]
mod threads;
mod wide;
