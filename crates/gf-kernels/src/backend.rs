//! The choice of instruction set.

use core::fmt;
use core::hash::{Hash, Hasher};

use crate::kernel::{Kernels, LaneKernels};
use crate::{Gf256, PrimeField, scalar, simd};

/// An instruction set that this processor can run. One that it lacks cannot be made.
///
/// Every backend gives the same bytes. A field that a backend does not speed up runs on scalar code.
///
/// ```
/// use gf_kernels::{Backend, Field, Gf256};
///
/// for backend in Backend::available() {
///     let field = Gf256::default().with_backend(backend);
///     let mut symbols = [3, 4];
///     field.scale_slice(2, &mut symbols);
///     assert_eq!(symbols, [6, 8], "on {backend}");
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Backend(&'static Entry);

/// One backend's kernels. They may be called only if `detected` returns true.
pub(crate) struct Entry {
    pub name: &'static str,
    pub detected: fn() -> bool,
    pub gf256: &'static dyn Kernels<Gf256>,
    pub gf256_lanes: Option<&'static dyn LaneKernels<Gf256>>,
    /// For primes below 2³¹.
    pub prime: &'static dyn Kernels<PrimeField>,
}

impl Backend {
    pub(crate) const SCALAR: Self = Self(&scalar::ENTRY);

    /// The fastest backend on this processor.
    pub fn detect() -> Self {
        Self::available().next().unwrap_or(Self::SCALAR)
    }

    /// Every backend that this processor can run, fastest first. The last is always `scalar`.
    pub fn available() -> impl Iterator<Item = Self> {
        simd::ENTRIES.iter().filter(|entry| (entry.detected)()).map(Self).chain([Self::SCALAR])
    }

    /// The backend of this [`name`](Self::name), if this processor can run it.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().find(|backend| backend.name() == name)
    }

    /// One of `scalar`, `ssse3`, `avx2`, `avx512`, `avx2-gfni`, `avx512-gfni` and `neon`. Later
    /// releases may add names.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub(crate) fn entry(self) -> &'static Entry {
        self.0
    }
}

impl PartialEq for Backend {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Backend {}

impl Hash for Backend {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Backend").field(&self.name()).finish()
    }
}
