//! Folders in which users' files, their parity, kept copies and shards all lie together.
//!
//! [`roles`] tells those apart, and [`listing`] walks a tree and its mirror. A [`census`] compares
//! the files with their parity and finds the [`moves`], and [`update`] acts on it.

pub mod census;
mod exclude;
mod listing;
mod moves;
pub mod roles;
pub mod update;

pub use exclude::Exclusions;
