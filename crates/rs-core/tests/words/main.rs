//! The single-word codes, against the oracle and other implementations' codewords.

mod ccsds;
mod cyclic;
mod decoding;
mod evaluation;
mod long;
#[cfg(not(target_family = "wasm"))]
mod memory;
mod packing;
mod planner;
mod refusals;
mod support;
mod vectors;
