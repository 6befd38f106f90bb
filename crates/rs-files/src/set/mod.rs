//! Our own, self-describing shard files.
//!
//! [`discover`] sorts the files on offer into a set, [`survey`] walks that set a [`stripe`] at a
//! time, and each operation decides what becomes of the mended stripes.

mod discover;
pub mod format;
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
mod target;

use std::path::{Path, PathBuf};

pub use inventory::Inventory;
pub use split::split;

use self::format::{HEADER_LEN, Header};
use self::offer::Offer;
use self::target::{Origin, SetTarget};
use crate::disk::medium::Medium;
use crate::options::Search;
use crate::target::{Kind, Target};

/// The one set among some files and folders.
pub fn named(paths: Vec<PathBuf>, search: &Search) -> Target {
    Target::new(Kind::Set, SetTarget { offer: Offer::new(paths, search), origin: Origin::Named })
}

/// Whether a file has the name of a shard, whatever it holds.
pub fn has_shard_name(path: &Path) -> bool {
    naming::name_of(path).is_some()
}

/// Whether a file starts as a shard does, whatever its name.
pub fn is_shard(path: &Path) -> bool {
    header_of(path).is_some()
}

/// The index of a shard that has a sound header and its full length.
pub fn whole_shard_index(path: &Path) -> Option<usize> {
    header_of(path).filter(|(it, len)| it.set.shard_len() == *len).map(|(it, _)| it.index)
}

/// The header at the start of a file, and the file's length.
fn header_of(path: &Path) -> Option<(Header, u64)> {
    let (file, mut bytes) = (Medium::open(path).ok()?, [0; HEADER_LEN]);
    file.read_at(0, &mut bytes);
    Some((Header::parse(&bytes).ok()?, file.len()))
}
