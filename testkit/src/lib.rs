//! What the tests compare the libraries with: a naive oracle, seeded input, and vectors written by
//! other implementations.
//!
//! This crate must never depend on `gf-kernels` or `rs-core`. Each result comes straight from its
//! definition, however slow, so that one mistake cannot sit on both sides of a comparison.

mod code;
mod field;
mod matrix;
mod random;
mod sketch;
pub mod vectors;
mod wide;

pub use code::{Code, subsets};
pub use field::{Oracle, Symbol, narrow, widen};
pub use matrix::Rows;
pub use random::{Random, config};
pub use sketch::sketch;
pub use wide::Wide;
