//! Checking raw shards that lie on different servers. Each server [prints](print) a [line](line) for each of
//! its shards, and whoever [gathers](gather) all those can [judge] every volume.

mod gather;
mod judge;
mod line;
mod print;

pub use gather::sketched;
pub use print::sketch;
