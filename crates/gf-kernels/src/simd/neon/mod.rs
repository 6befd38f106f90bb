//! The aarch64 backends. The module is compiled only for targets that always have NEON.

mod prime;
mod processor;
mod vector;

use self::vector::Neon;
use super::montgomery::{Montgomery, slots};
use super::nibble::Nibbles;
use super::pair::Pairs;
use super::shoup::Shoup;
use crate::backend::{Entry, Slot};
use crate::compiled::Source;
use crate::kernel::prime::PrimeSlot;
use crate::kernel::product::unrolled::{Kernel, kernel};
use crate::{BinaryField, Gf256};

cpufeatures::new!(has_sha3, "sha3");

// SAFETY: this module is compiled only with `target_feature = "neon"`.
const NEON: Neon<false> = unsafe { Neon::new_unchecked() };
// SAFETY: so it has NEON. It leaves this file only inside slots and kernels at the index of the entry that tests
// for SHA3, and a `Backend` holds that index only once the entry has passed its test.
const SHA3: Neon<true> = unsafe { Neon::new_unchecked() };

pub const ENTRIES: [Entry; 2] = [
    Entry { name: "neon-sha3", detected: has_sha3::get },
    Entry { name: "neon", detected: || true },
];
pub const GF256: [Slot<Gf256>; 2] =
    [Slot::with_lanes(&Nibbles(SHA3)), Slot::with_lanes(&Nibbles(NEON))];
pub const BINARY: [Slot<BinaryField>; 2] =
    [Slot::with_lanes(&Pairs(Nibbles(SHA3))), Slot::with_lanes(&Pairs(Nibbles(NEON)))];
/// GF(p) has no use for XOR.
pub const PRIME: [[PrimeSlot; 2]; 2] = [PRIME_SLOTS; 2];
const PRIME_SLOTS: [PrimeSlot; 2] = slots(&(Shoup(NEON), Montgomery(NEON)));

/// The index of the entry that is this far from the fastest on this processor.
pub fn ranked(rank: usize) -> usize {
    if has_sha3::get() && processor::has_slow_eor3() { 1 - rank } else { rank }
}

/// The loop of a compiled map, for the backend at this index of the entries.
pub fn compiled<S: Source>(backend: usize) -> Option<&'static Kernel> {
    match backend {
        0 => kernel!(S, Nibbles<Neon<true>>, Nibbles(SHA3)),
        1 => kernel!(S, Nibbles<Neon<false>>, Nibbles(NEON)),
        _ => None,
    }
}
