//! Failing disks, odd file systems, kills and overlapping runs, all brought about on purpose.

mod disks;
pub mod inject;
mod mixed;
mod overlap;
mod systems;
