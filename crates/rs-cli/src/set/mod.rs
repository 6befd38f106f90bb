//! The commands on our own, self-describing shard files.
//!
//! [`discover`] sorts the files on offer into a set, [`scan`] walks that set a [`stripe`] at a
//! time, and each command decides what becomes of the mended stripes.

mod discover;
mod identify;
mod join;
mod naming;
mod publish;
mod repair;
mod scan;
mod split;
mod stripe;

use anyhow::Result;

use crate::args::Source;
use crate::report::Findings;
pub use join::join;
pub use repair::repair;
pub use split::split;

pub fn verify(source: &Source) -> Result<Findings> {
    scan::check(&mut discover::discover(source)?)
}
