//! Linear maps as lists of steps, for a planner that knows their structure.
//!
//! A step is a product, some butterflies or a clearing, on numbered [`Row`]s: inputs, outputs and
//! scratch. [`Steps`] checks each as it is added, so that running the list is safe. The executor runs it
//! on one tile of columns after another, which keeps the scratch in cache.
//!
//! This is how `rs-core` drives the kernels. It is no part of the stable interface.

mod executor;
mod list;
mod operator;
mod prime;
mod product;
mod shear;
mod storage;
mod summary;
mod tile;
mod workspace;

pub use self::list::{Blocks, Butterflies, Chain, MAX_COLUMNS, Row, Steps};
pub use self::operator::{Hints, Operator, add_multiples, matches, matrix_matches};
pub use self::prime::{MAX_PRIME_RADIX, PrimeButterflies};
pub use self::product::add_product;
pub use self::storage::{Packed, Storage};
pub use self::summary::{Summary, Work};
pub use self::workspace::Workspace;
use crate::Field;
pub use crate::field::Logarithms;
pub use crate::kernel::Profile;
pub use crate::kernel::butterfly::{
    MAX_CHAIN_ROWS, MAX_CHAIN_SOURCES, MAX_DERIVATIVE_RADIX, MAX_RADIX,
};
pub use crate::kernel::costs::{Costs, OVERHEADS, Overheads};
pub use crate::kernel::form::Packing;
use crate::product::prepared::{cheapest, cost};

/// The facts about a field's backend that planning needs.
#[inline]
pub fn profile<F: Field>(field: &F) -> &'static Profile {
    field.kernels().profile()
}

/// The field's logarithms, if it is binary.
#[inline]
pub fn logarithms<F: Field>(field: &F) -> Option<Logarithms<'_>> {
    field.binary_logarithms()
}

/// The vector instructions that a product takes for one vector of each row, if the matrix has the block
/// forms up to a side of `block`.
pub fn product_cost(profile: &Profile, rows: usize, columns: usize, block: usize) -> u64 {
    cost(&profile.tuning, cheapest(&profile.tuning, rows, columns, |shape| shape.block <= block))
}
