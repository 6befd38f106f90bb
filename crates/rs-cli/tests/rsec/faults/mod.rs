//! Failing disks, odd file systems, kills and overlapping runs, all brought about on purpose.

mod cache;
mod disks;
pub mod inject;
mod mixed;
mod nightly;
mod overlap;
pub mod systems;
