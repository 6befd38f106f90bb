//! GF(2^8).

use alloc::sync::Arc;
use core::fmt;

use super::basis::Basis;
use super::{Field, Logarithms, Sealed, carryless};
use crate::backend::Kit;
use crate::kernel::{Kernels, LaneKernels};
use crate::scalar::Scalar;
use crate::{Backend, Error, simd};

pub const DEFAULT_POLYNOMIAL: u32 = 0x11D;
static DEFAULT_TABLES: Tables = Tables::new(DEFAULT_POLYNOMIAL, &Basis::STANDARD);
static KIT: Kit<Gf256> = Kit { vector: &simd::GF256, scalar: &Scalar };

/// GF(2^8), with `u8` symbols. The default polynomial is 0x11D, which storage systems use.
///
/// ```
/// use gf_kernels::{Field, Gf256};
///
/// assert_eq!(Gf256::default().mul(2, 128), 0x1D);
/// assert_eq!(Gf256::new(0x11B)?.mul(2, 128), 0x1B);
/// # Ok::<(), gf_kernels::Error>(())
/// ```
#[derive(Clone)]
pub struct Gf256 {
    /// `None` for the default polynomial and basis, whose tables the compiler builds.
    custom: Option<Arc<Tables>>,
    backend: Backend,
}

/// The stand-in logarithm of zero. Any sum that includes it indexes the zeros at the end of `products`.
const LOG_ZERO: u16 = 511;

pub(crate) struct Tables {
    polynomial: u32,
    /// `None` for the standard basis.
    pub basis: Option<Basis>,
    log: [u16; 256],
    exp: [u16; 510],
    /// `log` and `exp` in a form that multiplies by zero with no branch.
    factors: [u16; 256],
    products: [u8; 1024],
    /// Zero maps to zero.
    inverse: [u8; 256],
    #[allow(dead_code, reason = "empty and unread in a build without vector code")]
    pub simd: simd::ByteTables,
}

impl Tables {
    const fn new(polynomial: u32, basis: &Basis) -> Self {
        let (mut log, mut exp) = ([0; 256], [0; 510]);
        Logarithms::fill(polynomial, basis, &mut log, &mut exp);
        let logs = Logarithms::new(&log, &exp);
        let (mut factors, mut products, mut inverse, mut i) = (log, [0; 1024], [0; 256], 0);
        factors[0] = LOG_ZERO;
        while i < exp.len() {
            products[i] = exp[i] as u8;
            inverse[exp[i] as usize] = logs.div(1, exp[i]) as u8;
            i += 1;
        }
        let simd = simd::ByteTables::new(polynomial, basis, logs);
        let basis = if basis.is_standard() { None } else { Some(*basis) };
        Self { polynomial, basis, log, exp, factors, products, inverse, simd }
    }
}

impl Gf256 {
    pub(crate) const DEFAULT_LOGARITHMS: Logarithms<'static> =
        Logarithms::new(&DEFAULT_TABLES.log, &DEFAULT_TABLES.exp);

    /// The field modulo `polynomial`, written with its leading term: 0x11D is x⁸ + x⁴ + x³ + x² + 1.
    ///
    /// # Errors
    ///
    /// [`Error::PolynomialDegree`] unless the degree is 8, and [`Error::ReduciblePolynomial`].
    pub fn new(polynomial: u32) -> Result<Self, Error> {
        Self::with_basis(polynomial, &[1, 2, 4, 8, 16, 32, 64, 128])
    }

    /// The same field, in which a symbol stands for the sum of the elements of `basis` that its bits
    /// select. They are written as for [`new`](Self::new), and the first must be 1.
    ///
    /// # Errors
    ///
    /// Those of [`new`](Self::new), and [`Error::NotABasis`].
    pub fn with_basis(polynomial: u32, basis: &[u8; 8]) -> Result<Self, Error> {
        carryless::check(8, polynomial)?;
        let basis = Basis::new(basis)?;
        let is_default = polynomial == DEFAULT_POLYNOMIAL && basis.is_standard();
        let custom = (!is_default).then(|| Arc::new(Tables::new(polynomial, &basis)));
        Ok(Self { custom, backend: Backend::detect() })
    }

    /// The polynomial, with its leading term.
    pub fn polynomial(&self) -> u32 {
        self.tables().polynomial
    }

    /// The default field, for its tables.
    #[inline]
    #[allow(dead_code, reason = "only the vector backends need it")]
    pub(crate) fn portable() -> &'static Self {
        static FIELD: Gf256 = Gf256 { custom: None, backend: Backend::SCALAR };
        &FIELD
    }

    #[inline]
    pub(crate) fn tables(&self) -> &Tables {
        self.custom.as_deref().unwrap_or(&DEFAULT_TABLES)
    }
}

impl Default for Gf256 {
    fn default() -> Self {
        Self { custom: None, backend: Backend::detect() }
    }
}

impl fmt::Debug for Gf256 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gf256({:#x}, {})", self.polynomial(), self.backend)
    }
}

impl Sealed for Gf256 {
    #[inline]
    fn kernels(&self) -> &'static dyn Kernels<Self> {
        KIT.kernels(self.backend)
    }

    #[inline]
    fn lane_kernels(&self) -> Option<&'static dyn LaneKernels<Self>> {
        KIT.lane_kernels(self.backend)
    }

    #[inline]
    fn binary_logarithms(&self) -> Option<Logarithms<'_>> {
        Some(Logarithms::new(&self.tables().log, &self.tables().exp))
    }
}

impl Field for Gf256 {
    type Symbol = u8;

    #[inline]
    fn order(&self) -> u64 {
        256
    }

    #[inline]
    fn characteristic(&self) -> u32 {
        2
    }

    fn alpha(&self) -> u8 {
        self.tables().basis.as_ref().map_or(2, |basis| basis.symbol(2) as u8)
    }

    #[inline]
    fn backend(&self) -> Backend {
        self.backend
    }

    fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    #[inline]
    fn add(&self, a: u8, b: u8) -> u8 {
        a ^ b
    }

    #[inline]
    fn sub(&self, a: u8, b: u8) -> u8 {
        a ^ b
    }

    #[inline]
    fn mul(&self, a: u8, b: u8) -> u8 {
        let Tables { factors, products, .. } = self.tables();
        products[usize::from(factors[usize::from(a)] + factors[usize::from(b)]) % products.len()]
    }

    #[inline]
    fn inv(&self, a: u8) -> Option<u8> {
        (a != 0).then(|| self.tables().inverse[usize::from(a)])
    }
}
