//! The x86-64 backends.
//!
//! cpufeatures does the detecting, because it also checks that the system saves the wide registers.

mod avx2;
mod avx512;
mod gfni;
mod prime;
mod ssse3;

use self::avx2::Avx2;
use self::avx512::Avx512;
use self::gfni::{Gfni256, Gfni512};
use self::ssse3::Ssse3;
use super::affine::Affine;
use super::montgomery::{Montgomery, slots};
use super::nibble::Nibbles;
use super::pair::Pairs;
use super::shoup::Shoup;
use crate::backend::{Entry, Slot};
use crate::compiled::Source;
use crate::kernel::prime::PrimeSlot;
use crate::kernel::product::unrolled::{Kernel, kernel};
use crate::scalar::Scalar;
use crate::{BinaryField, Gf256};

cpufeatures::new!(has_ssse3, "ssse3");
cpufeatures::new!(has_avx2, "avx", "avx2");
// The compiler takes AVX-512 to include FMA and F16C.
cpufeatures::new!(has_avx512, "avx", "avx2", "fma", "f16c", "avx512f", "avx512bw");
cpufeatures::new!(has_gfni, "gfni");

// SAFETY: these tokens leave this file only inside slots, each at the index of an entry whose `detected`
// tests for all their features. A `Backend` holds an index only once its entry has passed that test.
const TOKENS: (Ssse3, Avx2, Avx512, Gfni256, Gfni512) = unsafe {
    (
        Ssse3::new_unchecked(),
        Avx2::new_unchecked(),
        Avx512::new_unchecked(),
        Gfni256::new_unchecked(),
        Gfni512::new_unchecked(),
    )
};
const SSSE3: Ssse3 = TOKENS.0;
const AVX2: Avx2 = TOKENS.1;
const AVX512: Avx512 = TOKENS.2;
const GFNI256: Gfni256 = TOKENS.3;
const GFNI512: Gfni512 = TOKENS.4;

/// Fastest first.
pub const ENTRIES: [Entry; 5] = [
    Entry { name: "avx512-gfni", detected: || has_avx512::get() && has_gfni::get() },
    Entry { name: "avx2-gfni", detected: || has_avx2::get() && has_gfni::get() },
    Entry { name: "avx512", detected: has_avx512::get },
    Entry { name: "avx2", detected: has_avx2::get },
    Entry { name: "ssse3", detected: has_ssse3::get },
];

pub const GF256: [Slot<Gf256>; 5] = [
    Slot::with_lanes(&Affine(GFNI512)),
    Slot::with_lanes(&Affine(GFNI256)),
    Slot::with_lanes(&Nibbles(AVX512)),
    Slot::with_lanes(&Nibbles(AVX2)),
    Slot::with_lanes(&Nibbles(SSSE3)),
];

/// The loop of a compiled map, for the backend at this index of the entries.
pub fn compiled<S: Source>(backend: usize) -> Option<&'static Kernel> {
    match backend {
        0 => kernel!(S, Affine<Gfni512>, Affine(GFNI512)),
        1 => kernel!(S, Affine<Gfni256>, Affine(GFNI256)),
        2 => kernel!(S, Nibbles<Avx512>, Nibbles(AVX512)),
        3 => kernel!(S, Nibbles<Avx2>, Nibbles(AVX2)),
        4 => kernel!(S, Nibbles<Ssse3>, Nibbles(SSSE3)),
        _ => None,
    }
}

pub const BINARY: [Slot<BinaryField>; 5] = [
    Slot::with_lanes(&Pairs(Affine(GFNI512))),
    Slot::with_lanes(&Pairs(Affine(GFNI256))),
    Slot::with_lanes(&Pairs(Nibbles(AVX512))),
    Slot::with_lanes(&Pairs(Nibbles(AVX2))),
    Slot::with_lanes(&Pairs(Nibbles(SSSE3))),
];

pub const PRIME: [[PrimeSlot; 2]; 5] = [
    slots(&(Shoup(AVX512), Montgomery(AVX512))),
    slots(&(Shoup(AVX2), Montgomery(AVX2))),
    slots(&(Shoup(AVX512), Montgomery(AVX512))),
    slots(&(Shoup(AVX2), Montgomery(AVX2))),
    [PrimeSlot::new(&Scalar); 2],
];
