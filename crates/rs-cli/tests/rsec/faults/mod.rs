//! Failing disks, odd file systems, kills and overlapping runs, all brought about on purpose.

pub mod inject;
mod overlap;
