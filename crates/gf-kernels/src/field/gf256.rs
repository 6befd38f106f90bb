//! GF(2^8).

use alloc::sync::Arc;
use core::fmt;

use super::{Field, Sealed, carryless};
use crate::kernel::{Kernels, LaneKernels};
use crate::{Backend, Error, simd};

const DEFAULT_POLYNOMIAL: u32 = 0x11D;
static DEFAULT_TABLES: Tables = Tables::new(DEFAULT_POLYNOMIAL);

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
    /// `None` for the default polynomial, whose tables the compiler builds.
    custom: Option<Arc<Tables>>,
    backend: Backend,
}

/// The stand-in logarithm of zero. Any sum that includes it indexes the zeros at the end of `exp`.
const LOG_ZERO: u16 = 511;

pub(crate) struct Tables {
    pub polynomial: u32,
    log: [u16; 256],
    exp: [u8; 1024],
    /// Zero maps to zero.
    inverse: [u8; 256],
    #[allow(dead_code, reason = "empty and unread in a build without vector code")]
    pub simd: simd::Tables,
}

impl Tables {
    const fn new(polynomial: u32) -> Self {
        let generator = carryless::generator(polynomial);
        let (mut log, mut exp, mut inverse) = ([LOG_ZERO; 256], [0; 1024], [0; 256]);
        let (mut power, mut i) = (1, 0);
        while i < 255 {
            log[power as usize] = i as u16;
            exp[i] = power as u8;
            exp[i + 255] = power as u8;
            power = carryless::mul(power, generator, polynomial);
            i += 1;
        }
        while i > 0 {
            inverse[exp[i] as usize] = exp[255 - i];
            i -= 1;
        }
        Self { polynomial, log, exp, inverse, simd: simd::Tables::new(polynomial) }
    }
}

impl Gf256 {
    /// The field modulo `polynomial`, written with its leading term: 0x11D is x⁸ + x⁴ + x³ + x² + 1.
    ///
    /// # Errors
    ///
    /// [`Error::PolynomialDegree`] unless the degree is 8, and [`Error::ReduciblePolynomial`].
    pub fn new(polynomial: u32) -> Result<Self, Error> {
        carryless::check(8, polynomial)?;
        let custom = (polynomial != DEFAULT_POLYNOMIAL).then(|| Arc::new(Tables::new(polynomial)));
        Ok(Self { custom, backend: Backend::detect() })
    }

    /// The polynomial, with its leading term.
    pub fn polynomial(&self) -> u32 {
        self.tables().polynomial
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
        self.backend.entry().gf256
    }

    #[inline]
    fn lane_kernels(&self) -> Option<&'static dyn LaneKernels<Self>> {
        self.backend.entry().gf256_lanes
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
        2
    }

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
        let Tables { log, exp, .. } = self.tables();
        exp[usize::from(log[usize::from(a)] + log[usize::from(b)]) % exp.len()]
    }

    #[inline]
    fn inv(&self, a: u8) -> Option<u8> {
        (a != 0).then(|| self.tables().inverse[usize::from(a)])
    }
}
