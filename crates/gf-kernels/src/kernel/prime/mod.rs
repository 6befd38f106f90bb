//! The loops that only GF(p) has, each written once over [`Residues`], and the object-safe trait that a
//! backend exports them through. They need an odd p.
//!
//! R is 2³², and a constant c is in *Montgomery's form* when it is held as c·R mod p. Data stays in plain
//! form.

#[allow(dead_code, reason = "only the vector backends use it")]
pub mod bits;
pub mod butterfly;
mod lanes;
pub mod residues;

use core::panic::RefUnwindSafe;

pub use self::lanes::Lanewise;
use self::residues::{Modulus, Residues};
use super::Kernels;
use crate::PrimeField;

/// One backend's kernels, for the primes on one side of 2³¹.
#[derive(Clone, Copy)]
pub struct PrimeSlot {
    pub products: &'static dyn Kernels<PrimeField>,
    pub others: &'static dyn PrimeKernels,
}

impl PrimeSlot {
    pub const fn new(engine: &'static (impl Kernels<PrimeField> + PrimeKernels)) -> Self {
        Self { products: engine, others: engine }
    }
}

/// A backend's token: it makes the arithmetic once p is known.
pub trait PrimeEngine: Copy + Sync + RefUnwindSafe {
    type Residues: Residues;

    fn residues(self, modulus: Modulus) -> Self::Residues;

    /// See [`PrimeKernels::pack`].
    fn pack(self, _bits: u32, _bytes: &[u8], _symbols: &mut [u32]) -> usize {
        0
    }

    /// See [`PrimeKernels::unpack`].
    fn unpack(self, _bits: u32, _symbols: &[u32], _bytes: &mut [u8]) -> usize {
        0
    }
}

/// What a backend does in GF(p) beside products. Each works on the length that its slices have in common.
pub trait PrimeKernels: Sync + RefUnwindSafe {
    /// The symbols in a vector.
    fn lanes(&self) -> usize;

    /// Returns false if a comparison finds a difference.
    ///
    /// # Safety
    ///
    /// See [`butterfly::Job`].
    unsafe fn butterflies(&self, modulus: Modulus, job: &butterfly::Job<'_>) -> bool;

    /// The layers of a transform that lie within eight vectors. See [`butterfly::leaves`].
    fn leaves(&self, modulus: Modulus, forward: bool, table: &[u32], node: usize, data: &mut [u32]);

    fn lanewise(&self, modulus: Modulus, operation: Lanewise<'_>, dst: &mut [u32]);

    /// Zero stays zero.
    fn invert(&self, modulus: Modulus, dst: &mut [u32]);

    /// Multiplies each product by its point's difference from each root, over R. A difference of zero
    /// counts as one. Points and roots are reduced.
    fn mul_differences(&self, modulus: Modulus, points: &[u32], roots: &[u32], dst: &mut [u32]);

    /// Cuts the start of `bytes` into symbols of 8 to 32 `bits`, most significant bit first. Returns how
    /// many it wrote, which is a multiple of 8, and may be none.
    fn pack(&self, bits: u32, bytes: &[u8], symbols: &mut [u32]) -> usize;

    /// The inverse, for symbols that are no wider. It may overwrite `bytes` past those of the symbols
    /// that it counts.
    fn unpack(&self, bits: u32, symbols: &[u32], bytes: &mut [u8]) -> usize;
}

impl<E: PrimeEngine> PrimeKernels for E {
    fn lanes(&self) -> usize {
        E::Residues::LANES
    }

    unsafe fn butterflies(&self, modulus: Modulus, job: &butterfly::Job<'_>) -> bool {
        // SAFETY: the caller vouches for the job.
        unsafe { butterfly::run(self.residues(modulus), job) }
    }

    fn leaves(
        &self,
        modulus: Modulus,
        forward: bool,
        table: &[u32],
        node: usize,
        data: &mut [u32],
    ) {
        match forward {
            true => butterfly::leaves::<_, true>(self.residues(modulus), table, node, data),
            false => butterfly::leaves::<_, false>(self.residues(modulus), table, node, data),
        }
    }

    fn lanewise(&self, modulus: Modulus, operation: Lanewise<'_>, dst: &mut [u32]) {
        lanes::run(self.residues(modulus), operation, dst);
    }

    fn invert(&self, modulus: Modulus, dst: &mut [u32]) {
        lanes::invert(self.residues(modulus), dst);
    }

    fn mul_differences(&self, modulus: Modulus, points: &[u32], roots: &[u32], dst: &mut [u32]) {
        lanes::mul_differences(self.residues(modulus), points, roots, dst);
    }

    fn pack(&self, bits: u32, bytes: &[u8], symbols: &mut [u32]) -> usize {
        PrimeEngine::pack(*self, bits, bytes, symbols)
    }

    fn unpack(&self, bits: u32, symbols: &[u32], bytes: &mut [u8]) -> usize {
        PrimeEngine::unpack(*self, bits, symbols, bytes)
    }
}
