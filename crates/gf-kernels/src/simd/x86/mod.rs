//! The x86-64 backends.
//!
//! cpufeatures does the detecting, because it also checks that the system saves the wide registers.

mod avx2;
mod avx512;
mod gfni;
mod ssse3;

use self::avx2::Avx2;
use self::avx512::Avx512;
use self::gfni::{Gfni256, Gfni512};
use self::ssse3::Ssse3;
use super::affine::Affine;
use super::nibble::Nibbles;
use super::shoup::Shoup;
use crate::backend::Entry;
use crate::scalar::Scalar;

cpufeatures::new!(has_ssse3, "ssse3");
cpufeatures::new!(has_avx2, "avx", "avx2");
// The compiler takes AVX-512 to include FMA and F16C.
cpufeatures::new!(has_avx512, "avx", "avx2", "fma", "f16c", "avx512f", "avx512bw");
cpufeatures::new!(has_gfni, "gfni");

// SAFETY: these tokens leave this file only inside an entry whose `detected` tests for all their
// features, and a `Backend` is made only from an entry that passed that test.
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
pub static ENTRIES: [Entry; 5] = [
    Entry {
        name: "avx512-gfni",
        detected: || has_avx512::get() && has_gfni::get(),
        gf256: &Affine(GFNI512),
        gf256_lanes: Some(&Affine(GFNI512)),
        prime: &Shoup(AVX512),
    },
    Entry {
        name: "avx2-gfni",
        detected: || has_avx2::get() && has_gfni::get(),
        gf256: &Affine(GFNI256),
        gf256_lanes: Some(&Affine(GFNI256)),
        prime: &Shoup(AVX2),
    },
    Entry {
        name: "avx512",
        detected: has_avx512::get,
        gf256: &Nibbles(AVX512),
        gf256_lanes: Some(&Nibbles(AVX512)),
        prime: &Shoup(AVX512),
    },
    Entry {
        name: "avx2",
        detected: has_avx2::get,
        gf256: &Nibbles(AVX2),
        gf256_lanes: Some(&Nibbles(AVX2)),
        prime: &Shoup(AVX2),
    },
    Entry {
        name: "ssse3",
        detected: has_ssse3::get,
        gf256: &Nibbles(SSSE3),
        gf256_lanes: Some(&Nibbles(SSSE3)),
        prime: &Scalar,
    },
];
