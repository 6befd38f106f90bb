//! GF(2^r) for r from 2 to 16.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use super::basis::Basis;
use super::{Field, Logarithms, Sealed, carryless};
use crate::backend::Kit;
use crate::kernel::{Kernels, LaneKernels};
use crate::scalar::Scalar;
use crate::{Backend, Error, simd};

/// Primitive polynomials of degree 2 to 16. Stored parity depends on them, so they never change.
const DEFAULT_POLYNOMIALS: [u32; 15] = [
    0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003,
    0x1100B,
];

/// GF(2^r) for r from 2 to 16, with `u16` symbols.
///
/// Building one fills 6·2^r bytes of tables, and 11 KiB for the vector backends. Clones share them.
///
/// ```
/// use gf_kernels::{BinaryField, Field};
///
/// let field = BinaryField::new(4, 0x13)?;
/// assert_eq!(field.mul(2, 8), 3);
/// assert!(BinaryField::new(4, 0x11).is_err());
/// # Ok::<(), gf_kernels::Error>(())
/// ```
#[derive(Clone)]
pub struct BinaryField {
    polynomial: u32,
    /// The number of non-zero elements, which is also the mask of a symbol's bits.
    units: u16,
    /// The symbol for x.
    alpha: u16,
    tables: Arc<Tables>,
    backend: Backend,
    kit: &'static Kit<Self>,
}

struct Tables {
    log: Vec<u16>,
    exp: Vec<u16>,
    simd: simd::PairTables,
}

#[cfg_attr(debug_assertions, inline(never))]
#[cfg_attr(not(debug_assertions), inline)]
fn kit() -> &'static Kit<BinaryField> {
    &Kit { vector: &simd::BINARY, scalar: &Scalar }
}

impl BinaryField {
    /// The field of 2^`bits` elements modulo `polynomial`, written with its leading term.
    ///
    /// # Errors
    ///
    /// [`Error::UnsupportedBits`], [`Error::PolynomialDegree`] and [`Error::ReduciblePolynomial`].
    #[inline]
    pub fn new(bits: u32, polynomial: u32) -> Result<Self, Error> {
        check_bits(bits)?;
        Self::build(bits, polynomial, &Basis::STANDARD, kit())
    }

    /// The field modulo `polynomial` in which a symbol stands for the sum of the elements of `basis`
    /// that its bits select. They are written as for [`new`](Self::new), and the first must be 1.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new), with one bit for each element, and [`Error::NotABasis`].
    #[inline]
    pub fn with_basis(polynomial: u32, basis: &[u16]) -> Result<Self, Error> {
        let bits = u32::try_from(basis.len()).unwrap_or(u32::MAX);
        check_bits(bits)?;
        Self::build(bits, polynomial, &Basis::new(basis)?, kit())
    }

    fn build(
        bits: u32,
        polynomial: u32,
        basis: &Basis,
        kit: &'static Kit<Self>,
    ) -> Result<Self, Error> {
        carryless::check(bits, polynomial)?;
        let (units, alpha) = (u16::MAX >> (16 - bits), basis.symbol(2) as u16);
        let (mut log, mut exp) = (vec![0; 1 << bits], vec![0; 2 * usize::from(units)]);
        Logarithms::fill(polynomial, basis, &mut log, &mut exp);
        let simd = simd::PairTables::new(Logarithms::new(&log, &exp));
        let tables = Arc::new(Tables { log, exp, simd });
        Ok(Self { polynomial, units, alpha, tables, backend: Backend::detect(), kit })
    }

    /// The field of 2^`bits` elements modulo a primitive polynomial. For 2 to 16 bits those are 0x7,
    /// 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003 and
    /// 0x1100B.
    ///
    /// # Errors
    ///
    /// [`Error::UnsupportedBits`].
    #[inline]
    pub fn with_bits(bits: u32) -> Result<Self, Error> {
        check_bits(bits)?;
        Self::new(bits, DEFAULT_POLYNOMIALS[bits as usize - 2])
    }

    /// The width r of a symbol.
    pub fn bits(&self) -> u32 {
        self.polynomial.ilog2()
    }

    /// The polynomial, with its leading term.
    pub fn polynomial(&self) -> u32 {
        self.polynomial
    }

    #[inline]
    pub(crate) fn logarithms(&self) -> Logarithms<'_> {
        Logarithms::new(&self.tables.log, &self.tables.exp)
    }

    #[inline]
    #[allow(dead_code, reason = "only the vector backends need it")]
    pub(crate) fn simd_tables(&self) -> &simd::PairTables {
        &self.tables.simd
    }
}

fn check_bits(bits: u32) -> Result<(), Error> {
    if (2..=16).contains(&bits) { Ok(()) } else { Err(Error::UnsupportedBits { bits }) }
}

impl fmt::Debug for BinaryField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BinaryField({}, {:#x})", self.bits(), self.polynomial)
    }
}

impl Sealed for BinaryField {
    #[inline]
    fn kernels(&self) -> &'static dyn Kernels<Self> {
        self.kit.kernels(self.backend)
    }

    /// The vector code takes a symbol as two of GF(2^8).
    #[inline]
    fn lane_kernels(&self) -> Option<&'static dyn LaneKernels<Self>> {
        self.kit.lane_kernels(self.backend).filter(|_| self.units == u16::MAX)
    }

    #[inline]
    fn binary_logarithms(&self) -> Option<Logarithms<'_>> {
        Some(self.logarithms())
    }
}

impl Field for BinaryField {
    type Symbol = u16;

    #[inline]
    fn order(&self) -> u64 {
        u64::from(self.units) + 1
    }

    #[inline]
    fn characteristic(&self) -> u32 {
        2
    }

    fn alpha(&self) -> u16 {
        self.alpha
    }

    fn backend(&self) -> Backend {
        self.backend
    }

    fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    #[inline]
    fn add(&self, a: u16, b: u16) -> u16 {
        (a ^ b) & self.units
    }

    #[inline]
    fn sub(&self, a: u16, b: u16) -> u16 {
        self.add(a, b)
    }

    #[inline]
    fn mul(&self, a: u16, b: u16) -> u16 {
        self.logarithms().mul(a & self.units, b & self.units)
    }

    #[inline]
    fn inv(&self, a: u16) -> Option<u16> {
        (a & self.units != 0).then(|| self.logarithms().div(1, a & self.units))
    }
}
