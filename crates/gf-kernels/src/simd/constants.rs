//! Arithmetic for building the vector backends' tables at compile time.

pub use crate::field::carryless::{generator, mul};

/// `base` to the power `exponent`, modulo `polynomial`.
pub const fn pow(base: u32, exponent: u32, polynomial: u32) -> u32 {
    let (mut power, mut i) = (1, 0);
    while i < exponent {
        power = mul(power, base, polynomial);
        i += 1;
    }
    power
}

/// `first`, `first·ratio`, `first·ratio²`, … modulo `polynomial`.
pub const fn powers<const N: usize>(first: u32, ratio: u32, polynomial: u32) -> [u32; N] {
    let (mut powers, mut j) = ([first; N], 1);
    while j < N {
        powers[j] = mul(powers[j - 1], ratio, polynomial);
        j += 1;
    }
    powers
}

/// The sum of the `terms` that the bits of `selection` pick.
pub const fn select(terms: &[u32], selection: u32) -> u32 {
    let (mut sum, mut j) = (0, 0);
    while j < terms.len() {
        sum ^= terms[j] * ((selection >> j) & 1);
        j += 1;
    }
    sum
}
