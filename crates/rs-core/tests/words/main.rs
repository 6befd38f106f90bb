//! The single-word codes, against the oracle and other implementations' codewords.

mod cyclic;
mod decoding;
mod evaluation;
mod packing;
mod planner;
mod refusals;
mod support;
mod vectors;
