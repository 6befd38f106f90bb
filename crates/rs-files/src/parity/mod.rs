//! A parity file for a file that stays as it is. `docs/protect.md` is the manual.
//!
//! `format` says where every byte lies, and `plan` chooses among its shapes. `pass` reads stripes
//! through `weave`, and `stripe` encodes or mends one in memory. `protect`, `repair`, `join` and
//! `orphan` decide what becomes of the files.

mod budget;
mod check;
mod code;
mod decode;
mod encode;
pub mod format;
mod join;
mod marks;
mod opened;
mod orphan;
mod outcome;
mod pair;
mod pass;
mod plan;
mod previous;
mod protect;
mod repair;
mod shift;
mod store;
mod stripe;
mod survival;
mod suspects;
mod target;
mod times;
mod tree_hash;
mod weave;
mod wipes;

pub use orphan::{prune, relocate};
pub use outcome::settle;
pub use pair::{Pair, first_header, is_parity_file, open_parity, read_header};
pub use protect::{Protector, Renewal};
pub use store::Store;
pub use target::{FileTarget, hash_of, is_damaged_copy};
