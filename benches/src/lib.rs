//! Paired benchmarks of this project against other libraries. `README.md` gives the method.
//!
//! A [suite](suites) is a list of cells and of [targets](target) over them. A cell sets up a
//! [race], which the [runner] times in several processes and sums up as a [record].

pub mod baseline;
pub mod chart;
pub mod losses;
pub mod machine;
pub mod peers;
mod pool;
pub mod race;
pub mod record;
pub mod runner;
pub mod shape;
pub mod stripe;
pub mod suites;
pub mod table;
pub mod target;
mod xor;
