//! Files as they are on real disks: reading around bad sectors, and writing so that a kill, a power
//! cut or a full disk leaves the old state or the new. Nothing here knows of codes or formats.
//!
//! Every path goes through `std::fs`, which gives long Windows paths the form that they need.

pub mod access;
pub mod batch;
mod cache;
pub mod folders;
pub mod inherit;
pub mod lock;
pub mod medium;
pub mod names;
pub mod output;
pub mod replace;
pub mod stamp;
pub mod walk;
