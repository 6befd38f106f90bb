//! GF(p) for any prime below 2^32.

use alloc::vec::Vec;
use core::fmt;

use super::{Field, Sealed};
use crate::backend::Kit;
use crate::kernel::Kernels;
use crate::scalar::Scalar;
use crate::{Backend, Error, simd};

/// GF(p) for a prime p below 2^32 chosen at run time, with `u32` symbols in plain form.
///
/// Primes below 2^31 run on the vector backends, and larger ones on scalar code.
///
/// ```
/// use gf_kernels::{Field, PrimeField};
///
/// let field = PrimeField::new(7)?;
/// assert_eq!(field.mul(3, 5), 1);
/// assert!(PrimeField::new(9).is_err());
/// # Ok::<(), gf_kernels::Error>(())
/// ```
#[derive(Clone)]
pub struct PrimeField {
    p: u32,
    /// ⌊(2⁶⁴ − 1) / p⌋, for Barrett reduction.
    reciprocal: u64,
    backend: Backend,
    kit: &'static Kit<Self>,
}

#[cfg_attr(debug_assertions, inline(never))]
#[cfg_attr(not(debug_assertions), inline)]
fn kit() -> &'static Kit<PrimeField> {
    &Kit { vector: &simd::PRIME, scalar: &Scalar }
}

impl PrimeField {
    /// The integers modulo `p`.
    ///
    /// # Errors
    ///
    /// [`Error::NotPrime`].
    #[inline]
    pub fn new(p: u32) -> Result<Self, Error> {
        if prime_factors(p).next() != Some(p) {
            return Err(Error::NotPrime { modulus: p });
        }
        Ok(Self { p, reciprocal: u64::MAX / u64::from(p), backend: Backend::detect(), kit: kit() })
    }

    /// ⌊x / p⌋ and x mod p, for any x. The estimated quotient is short by one at most.
    #[inline]
    pub(crate) fn divide(&self, x: u64) -> (u64, u32) {
        let p = u64::from(self.p);
        let quotient = ((u128::from(x) * u128::from(self.reciprocal)) >> 64) as u64;
        let rest = x - quotient * p;
        (quotient + u64::from(rest >= p), rest.min(rest.wrapping_sub(p)) as u32)
    }

    #[inline]
    pub(crate) fn reduce(&self, x: u64) -> u32 {
        self.divide(x).1
    }

    /// The remainder of `a`. Symbols are nearly always reduced already, so the branch is free.
    #[inline]
    fn residue(&self, a: u32) -> u64 {
        u64::from(if a < self.p { a } else { a % self.p })
    }
}

impl fmt::Debug for PrimeField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrimeField({}, {})", self.p, self.backend)
    }
}

impl Sealed for PrimeField {
    #[inline]
    fn kernels(&self) -> &'static dyn Kernels<Self> {
        // The vector arithmetic holds values up to 2p in 32 bits.
        let backend = if self.p < 1 << 31 { self.backend } else { Backend::SCALAR };
        self.kit.kernels(backend)
    }
}

impl Field for PrimeField {
    type Symbol = u32;

    #[inline]
    fn order(&self) -> u64 {
        self.p.into()
    }

    #[inline]
    fn characteristic(&self) -> u32 {
        self.p
    }

    fn alpha(&self) -> u32 {
        let units = self.p - 1;
        let cofactors: Vec<u64> = prime_factors(units).map(|q| u64::from(units / q)).collect();
        (2..self.p).find(|&g| cofactors.iter().all(|&e| self.pow(g, e) != 1)).unwrap_or(1)
    }

    fn backend(&self) -> Backend {
        self.backend
    }

    fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    #[inline]
    fn add(&self, a: u32, b: u32) -> u32 {
        let sum = self.residue(a) + self.residue(b);
        sum.min(sum.wrapping_sub(self.order())) as u32
    }

    #[inline]
    fn sub(&self, a: u32, b: u32) -> u32 {
        let difference = self.residue(a).wrapping_sub(self.residue(b));
        difference.min(difference.wrapping_add(self.order())) as u32
    }

    #[inline]
    fn mul(&self, a: u32, b: u32) -> u32 {
        self.reduce(u64::from(a) * u64::from(b))
    }

    fn inv(&self, a: u32) -> Option<u32> {
        (self.residue(a) != 0).then(|| self.pow(a, self.order() - 2))
    }

    /// Montgomery's trick: three products a symbol, and one inversion a batch.
    fn invert_lanes(&self, dst: &mut [u32]) {
        let mut prefixes = [0; 256];
        for batch in dst.chunks_mut(prefixes.len()) {
            let mut product = 1;
            for (symbol, prefix) in batch.iter_mut().zip(&mut prefixes) {
                *symbol = self.residue(*symbol) as u32;
                *prefix = product;
                product = self.mul(product, (*symbol).max(1));
            }
            let mut inverse = self.pow(product, self.order() - 2);
            for (symbol, &prefix) in batch.iter_mut().zip(&prefixes).rev() {
                if *symbol != 0 {
                    (*symbol, inverse) = (self.mul(inverse, prefix), self.mul(inverse, *symbol));
                }
            }
        }
    }
}

/// The distinct prime factors of `n`, ascending.
fn prime_factors(mut n: u32) -> impl Iterator<Item = u32> {
    let mut factor = 1;
    core::iter::from_fn(move || {
        if n < 2 {
            return None;
        }
        factor = (factor + 1..=n.isqrt()).find(|&d| n.is_multiple_of(d)).unwrap_or(n);
        while n.is_multiple_of(factor) {
            n /= factor;
        }
        Some(factor)
    })
}
