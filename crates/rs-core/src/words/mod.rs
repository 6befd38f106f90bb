//! The classical codes, one word at a time.

mod cauchy;
mod code;
mod cyclic;
mod decoded;
mod evaluation;
mod packing;
mod pgz;
mod planner;
mod transform;

pub use cyclic::{CyclicCode, Roots};
pub use decoded::Decoded;
pub use evaluation::{EvaluationCode, KeyEquation};
pub use packing::{pack, unpack};
pub use planner::{StripePlan, WordPlan};
