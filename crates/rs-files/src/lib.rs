//! Protects, scrubs and repairs files with Reed-Solomon codes. The `rsec` command is a thin shell
//! over this crate, and its manual describes what each call does to the files.
//!
//! | To | Call |
//! |---|---|
//! | Write a file as k + m shard files | [`split`] |
//! | Write a little parity for some files, or keep that of a whole tree up to date | [`protect`], [`protect_tree`] |
//! | Find sets of shards, other systems' raw shards and protected files | [`find`] |
//! | Check one of those, mend it in place, or write out the file that it holds | [`verify`], [`repair`], [`join`] |
//! | Check raw shards that lie on different servers | [`sketch()`] on each, and then [`find`] under [`Scope::Sketches`] |
//!
//! ```
//! use rs_files::{ProtectOptions, Runner, Search, Status};
//!
//! # let folder = tempfile::tempdir()?;
//! # let files = [folder.path().join("photos.tar")];
//! # std::fs::write(&files[0], [7; 10_000])?;
//! let runner = &mut Runner::new();
//! rs_files::protect(&files, &ProtectOptions::default(), runner, |outcome| {
//!     assert_eq!(outcome.status(), Status::Done);
//! });
//! for target in rs_files::find(&files, &Search::default(), runner)?.targets {
//!     assert_eq!(rs_files::verify(&target, runner).status(), Status::Intact);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What is never lost
//!
//! No call destroys bytes that it cannot make again, unless an option says so. A file is written
//! under a temporary name, synced and then renamed, so a kill or a power cut leaves the old file or
//! the new one. A repair keeps the file that it replaces, and new parity keeps the parity before it.
//!
//! The crate prints nothing. Every result is an [`Outcome`], and a [`Runner`] takes a callback that
//! follows the progress and can cancel the work.

#![forbid(unsafe_code)]
#![deny(clippy::disallowed_methods)]

// From the lowest layer to the highest. `tests/layers.rs` holds each to those before it.
mod escape;

mod problem;

mod options;
mod outcome;
mod runner;

mod disk;

mod placement;
mod scan;
mod target;

mod parity;
mod raw;
mod set;

mod tree;

mod commands;
mod find;

pub use commands::{join, protect, protect_tree, repair, split, verify};
pub use disk::replace::Canceller;
pub use escape::shown;
pub use find::{Found, find};
pub use options::{
    Input, JoinOptions, Output, ProtectOptions, RawOptions, Redundancy, RepairOptions, Scope,
    Search, SketchOptions, SplitOptions, TreeOptions,
};
pub use outcome::{
    Action, Content, FileState, Ignored, Outcome, Protection, Ranges, Shards, Status, Subject,
    Survival, Tally, Written,
};
pub use problem::{Problem, Remedy};
pub use raw::sketch;
pub use rs_core::Layout;
pub use runner::{Event, Phase, Runner};
pub use target::{Kind, Target};

/// For this workspace's own crates: the parsers, which the fuzz targets call, and the escaping of
/// text. None of it is a promise.
#[doc(hidden)]
pub mod internal {
    pub use crate::escape::{hex, is_control};
    pub use crate::parity::format as parity_format;
    pub use crate::set::format as shard_format;
}
