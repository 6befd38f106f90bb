//! GF(p) for any prime below 2^32.

use alloc::vec::Vec;
use core::fmt;

use super::{Field, Sealed};
use crate::error::same_length;
use crate::kernel::Kernels;
use crate::kernel::prime::residues::Modulus;
use crate::kernel::prime::{Lanewise, PrimeKernels, PrimeSlot};
use crate::scalar::Scalar;
use crate::{Backend, Error, simd};

/// GF(p) for a prime p below 2^32 chosen at run time, with `u32` symbols in plain form.
///
/// All run on the vector backends. Those below 2^31 are faster: a matrix product, by about twice.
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
    modulus: Modulus,
    /// ⌊(2⁶⁴ − 1) / p⌋, for Barrett reduction.
    reciprocal: u64,
    backend: Backend,
    kit: &'static Kit,
}

/// As [`crate::backend::Kit`], with a slot for the primes below 2³¹ and one for the rest.
struct Kit {
    vector: &'static [[PrimeSlot; 2]],
    scalar: PrimeSlot,
}

/// Up to this many symbols, one inversion is quicker than a vector of them.
const FEW_INVERSES: usize = 32;
/// Up to this many, calling a kernel takes longer than their products do.
const FEW_LANES: usize = 8;

#[cfg_attr(debug_assertions, inline(never))]
#[cfg_attr(not(debug_assertions), inline)]
fn kit() -> &'static Kit {
    &const { Kit { vector: &simd::PRIME, scalar: PrimeSlot::new(&Scalar) } }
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
        Ok(Self::of(p, Backend::detect(), kit()))
    }

    fn of(p: u32, backend: Backend, kit: &'static Kit) -> Self {
        Self { modulus: Modulus::new(p), reciprocal: u64::MAX / u64::from(p), backend, kit }
    }

    /// Another prime on the same backend, with no test that it is one.
    pub(crate) fn with_modulus(&self, p: u32) -> Self {
        Self::of(p, self.backend, self.kit)
    }

    #[inline]
    pub(crate) fn modulus(&self) -> Modulus {
        self.modulus
    }

    #[inline]
    fn slot(&self) -> &'static PrimeSlot {
        let slots = self.kit.vector.get(self.backend.index());
        slots.map_or(&self.kit.scalar, |slots| &slots[self.modulus.p as usize >> 31])
    }

    /// For p = 2 they give wrong results.
    #[inline]
    pub(crate) fn prime_kernels(&self) -> &'static dyn PrimeKernels {
        self.slot().others
    }

    #[inline]
    pub(crate) fn odd_kernels(&self) -> Option<&'static dyn PrimeKernels> {
        (self.modulus.p != 2).then(|| self.prime_kernels())
    }

    /// `None` where one symbol at a time is quicker for `len` of them.
    #[inline]
    pub(crate) fn lane_kernels_for(&self, len: usize) -> Option<&'static dyn PrimeKernels> {
        self.odd_kernels().filter(|_| len > FEW_LANES)
    }

    /// ⌊x / p⌋ and x mod p, for any x. The estimated quotient is short by one at most.
    #[inline]
    pub(crate) fn divide(&self, x: u64) -> (u64, u32) {
        let p = u64::from(self.modulus.p);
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
        u64::from(if a < self.modulus.p { a } else { a % self.modulus.p })
    }
}

impl fmt::Debug for PrimeField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrimeField({}, {})", self.modulus.p, self.backend)
    }
}

impl Sealed for PrimeField {
    #[inline]
    fn kernels(&self) -> &'static dyn Kernels<Self> {
        self.slot().products
    }
}

impl Field for PrimeField {
    type Symbol = u32;

    #[inline]
    fn order(&self) -> u64 {
        self.modulus.p.into()
    }

    #[inline]
    fn characteristic(&self) -> u32 {
        self.modulus.p
    }

    fn alpha(&self) -> u32 {
        let units = self.modulus.p - 1;
        let cofactors: Vec<u64> = prime_factors(units).map(|q| u64::from(units / q)).collect();
        (2..self.modulus.p).find(|&g| cofactors.iter().all(|&e| self.pow(g, e) != 1)).unwrap_or(1)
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

    fn mul_lanes(&self, src: &[Self::Symbol], dst: &mut [Self::Symbol]) -> Result<(), Error> {
        same_length(src.len(), dst.len())?;
        match self.lane_kernels_for(dst.len()) {
            Some(kernels) => kernels.lanewise(self.modulus, Lanewise::Mul(src), dst),
            None => dst.iter_mut().zip(src).for_each(|(d, &s)| *d = self.mul(*d, s)),
        }
        Ok(())
    }

    fn mul_add_lanes(
        &self,
        a: &[Self::Symbol],
        b: &[Self::Symbol],
        dst: &mut [Self::Symbol],
    ) -> Result<(), Error> {
        same_length(a.len(), b.len())?;
        same_length(a.len(), dst.len())?;
        match self.lane_kernels_for(dst.len()) {
            Some(kernels) => kernels.lanewise(self.modulus, Lanewise::MulAdd(a, b), dst),
            None => dst
                .iter_mut()
                .zip(a)
                .zip(b)
                .for_each(|((d, &a), &b)| *d = self.add(*d, self.mul(a, b))),
        }
        Ok(())
    }

    /// Montgomery's trick: three products a symbol, and one inversion a batch.
    fn invert_lanes(&self, dst: &mut [u32]) {
        let has_vectors = |kernels: &&dyn PrimeKernels| kernels.lanes() > 1;
        if let Some(kernels) = self.odd_kernels().filter(has_vectors)
            && dst.len() > FEW_INVERSES
        {
            return kernels.invert(self.modulus, dst);
        }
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
