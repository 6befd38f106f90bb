//! Makes the fields whose kernels are compiled only where they are used, for `cargo xtask asm`.

use gf_kernels::{BinaryField, Error, PrimeField};

#[inline(never)]
pub fn binary(bits: u32, polynomial: u32) -> Result<BinaryField, Error> {
    BinaryField::new(bits, polynomial)
}

#[inline(never)]
pub fn prime(modulus: u32) -> Result<PrimeField, Error> {
    PrimeField::new(modulus)
}
