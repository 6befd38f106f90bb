//! The commands on our own, self-describing shard files.
//!
//! [`discover`] sorts the files on offer into a set, [`survey`] walks that set a [`stripe`] at a
//! time, and each command decides what becomes of the mended stripes.

mod discover;
mod group;
mod identify;
mod inventory;
mod join;
mod naming;
mod offer;
mod publish;
mod repair;
mod split;
mod stray;
mod stripe;
mod survey;

use anyhow::Result;

use crate::args::Source;
use crate::report::Findings;
pub use inventory::Inventory;
pub use join::join;
pub use naming::shortened;
pub use split::split;

pub fn verify(source: &Source) -> Result<Findings> {
    survey::check(&discover::discover(&source.into())?)
}

pub fn repair(source: &Source) -> Result<Findings> {
    repair::repair(&source.into())
}
