//! The vector backends: field arithmetic written over small instruction traits, and one file an
//! instruction set that implements those traits.

#[cfg(target_arch = "x86_64")]
mod affine;
#[cfg(not(target_arch = "wasm32"))]
mod montgomery;
#[cfg(target_arch = "aarch64")]
mod neon;
mod nibble;
#[cfg(not(target_arch = "wasm32"))]
mod opaque;
mod pair;
#[cfg(not(target_arch = "wasm32"))]
mod shoup;
#[cfg(target_arch = "wasm32")]
mod simd128;
mod tower;
mod unrolled;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "aarch64")]
pub use neon::{BINARY, ENTRIES, GF256, PRIME, compiled, ranked};
#[cfg(target_arch = "wasm32")]
pub use simd128::{BINARY, ENTRIES, GF256, PRIME, compiled};
#[cfg(target_arch = "x86_64")]
pub use x86::{BINARY, ENTRIES, GF256, PRIME, compiled};

use crate::field::Logarithms;
use crate::field::basis::Basis;

/// The vector backends' constants for one representation of GF(2^8).
pub struct ByteTables {
    nibble: nibble::Tables,
    tower: tower::Tables,
    #[cfg(target_arch = "x86_64")]
    affine: affine::Tables,
}

impl ByteTables {
    pub const fn new(_polynomial: u32, basis: &Basis, logs: Logarithms<'_>) -> Self {
        Self {
            nibble: nibble::Tables::new(basis, logs),
            tower: tower::Tables::new(logs),
            #[cfg(target_arch = "x86_64")]
            affine: affine::Tables::new(_polynomial, basis, logs),
        }
    }
}

/// The same for one field of up to 16 bits.
pub struct PairTables {
    nibble: pair::Tables<nibble::Map>,
    #[cfg(target_arch = "x86_64")]
    affine: pair::Tables<affine::Map>,
}

impl PairTables {
    pub fn new(logs: Logarithms<'_>) -> Self {
        let tower = pair::Tower::new(logs);
        Self {
            nibble: pair::Tables::new(logs, &tower, nibble::map),
            #[cfg(target_arch = "x86_64")]
            affine: pair::Tables::new(logs, &tower, affine::map),
        }
    }
}

/// The products of `c` with the eight bits of a byte.
const fn images(logs: Logarithms<'_>, c: u16) -> [u8; 8] {
    let (mut images, mut j) = ([0; 8], 0);
    while j < 8 {
        images[j] = logs.mul(c, 1 << j) as u8;
        j += 1;
    }
    images
}

/// The index of the entry that is this far from the fastest. The entries are in that order on every processor.
#[cfg(not(target_arch = "aarch64"))]
pub fn ranked(rank: usize) -> usize {
    rank
}
