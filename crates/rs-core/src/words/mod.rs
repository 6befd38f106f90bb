//! The classical codes, one *word* at a time: n symbols side by side, sent as a codeword and received
//! perhaps with errors. In a stripe, the same thing is called a column.

mod cauchy;
mod ccsds;
mod code;
mod cyclic;
mod decoded;
mod evaluation;
mod long;
mod packer;
mod packing;
mod pgz;
mod planner;
mod toeplitz;
mod transform;

pub use ccsds::Ccsds;
pub use cyclic::{CyclicCode, Roots};
pub use decoded::Decoded;
pub use evaluation::{EvaluationCode, KeyEquation};
pub use packer::Packer;
pub use packing::{pack, unpack};
pub use planner::{WordPlan, bits_for};
