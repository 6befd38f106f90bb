//! Reed-Solomon codes for storage: fast erasure coding that also finds and mends silent corruption.
//!
//! [`ReedSolomon`] works on *stripes*: k data shards and m parity shards of one length, in buffers that
//! the caller owns. The symbols at one offset are a *column*, and each column is one codeword.
//!
//! ```
//! use rs_core::ReedSolomon;
//!
//! let code = ReedSolomon::new(4, 3)?;
//! let mut shards: Vec<Vec<u8>> = (0..7).map(|i| vec![i; 1000]).collect();
//! let (data, parity) = shards.split_at_mut(4);
//! code.encode(data, parity)?;
//!
//! shards[0].fill(0xFF); // lost, and we know it
//! shards[2][500] ^= 1; // corrupt, and we do not
//! let report = code.correct(&mut shards, &[0])?;
//! assert_eq!(report.corrupt_shards(), [2]);
//! assert_eq!((shards[0][500], shards[2][500]), (0, 2));
//! # Ok::<(), rs_core::Error>(())
//! ```
//!
//! Where the shape is a constant, [`compiled!`] makes the same codec with a faster encoder.
//!
//! [`WideCode`] does the same for up to 65,536 shards, and [`Codec`] is the interface to both. Where the
//! shards are on different machines, a [`Sketcher`] checks them from 64 bytes of each.
//!
//! [`EvaluationCode`] and [`CyclicCode`] are the classical codes, which work on one word at a time.
//! [`Ccsds`] is one of
//! them by name. [`pack`] and [`Packer`] turn bytes into their symbols, and [`WordPlan`] and [`StripePlan`] choose a code's shape.
//!
//! Nothing here runs in constant time.
//!
//! # Features
//!
//! - `std` (default): streams over `Read` and `Write`. Without it the crate needs only `alloc`.
//! - `simd` (default): the vector backends.
//! - `rayon`: a call made inside a rayon pool spreads a large stripe over that pool. Outside a pool,
//!   calls stay on their own thread.
//!
//!   Any crate in a build can turn this feature on. A call that waits for its pieces runs the pool's other
//!   tasks meanwhile, so one made in a `par_iter` while holding a thread-local `RefCell` or a lock can
//!   re-enter it, and panic or deadlock. [`ReedSolomon::with_threads`] opts a codec out.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod borrow;
mod buffer;
mod check;
mod code;
#[doc(hidden)]
pub mod compiled;
mod error;
mod format;
mod grs;
mod map;
mod memory;
mod parallel;
mod poly;
mod progression;
mod shards;
#[cfg(feature = "std")]
mod stream;
mod walsh;
mod welch;
mod words;

pub use code::{Layout, WideLayout};
pub use error::Error;
pub use gf_kernels::{self, Backend, BinaryField, Field, Gf256, PrimeField};
#[doc(hidden)]
pub use shards::AnyCodec as __AnyCodec;
pub use shards::{
    Accumulator, Codec, Damage, Progressive, Reach, RecoveryPlan, ReedSolomon, RepairPlan, Report,
    Sketcher, StripePlan, Verdict, WideCode,
};
#[cfg(feature = "std")]
pub use stream::{StreamDamage, StreamError, StreamReport};
pub use words::{
    Ccsds, CyclicCode, Decoded, EvaluationCode, KeyEquation, Packer, Roots, WordPlan, pack, unpack,
};

/// Runs the README's example.
#[cfg(doctest)]
#[doc = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("CARGO_PKG_README")))]
struct Readme;
