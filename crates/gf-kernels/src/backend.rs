//! The choice of instruction set.

use core::fmt;
use core::hash::{Hash, Hasher};

use crate::kernel::{Kernels, LaneKernels};
use crate::{Field, simd};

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
pub struct Backend(usize);

/// A vector backend. Its kernels may be called only if `detected` returns true.
pub(crate) struct Entry {
    pub name: &'static str,
    pub detected: fn() -> bool,
}

/// Every backend's kernels for one field. Each field has its own, so that a program links only those of
/// the fields that it uses.
///
/// GF(2^r) and GF(p) get theirs from a function that is inlined in a release build, as are their
/// constructors. Those kernels are then compiled only by a crate that makes such a field, which saves all
/// others two fifths of the time to build this one. A debug build compiles them here, where a profile
/// can turn optimisation on for this crate alone.
pub(crate) struct Kit<F: Field> {
    /// In the order of the entries. A backend with no slot runs on scalar code.
    pub vector: &'static [Slot<F>],
    pub scalar: &'static dyn Kernels<F>,
}

impl<F: Field> Kit<F> {
    #[inline]
    pub fn kernels(&self, backend: Backend) -> &'static dyn Kernels<F> {
        self.vector.get(backend.0).map_or(self.scalar, |slot| slot.kernels)
    }

    #[inline]
    pub fn lane_kernels(&self, backend: Backend) -> Option<&'static dyn LaneKernels<F>> {
        self.vector.get(backend.0)?.lanes
    }
}

/// One backend's kernels for one field.
pub(crate) struct Slot<F: Field> {
    kernels: &'static dyn Kernels<F>,
    lanes: Option<&'static dyn LaneKernels<F>>,
}

#[allow(dead_code, reason = "only the vector backends have slots")]
impl<F: Field> Slot<F> {
    pub const fn with_lanes(kernels: &'static (impl Kernels<F> + LaneKernels<F>)) -> Self {
        Self { kernels, lanes: Some(kernels) }
    }
}

impl Backend {
    /// Any other backend is the index of an entry that was detected.
    pub(crate) const SCALAR: Self = Self(simd::ENTRIES.len());

    /// Its place among the entries.
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0
    }

    /// The fastest backend on this processor.
    pub fn detect() -> Self {
        Self::available().next().unwrap_or(Self::SCALAR)
    }

    /// Every backend that this processor can run, fastest first. The last is always `scalar`.
    pub fn available() -> impl Iterator<Item = Self> {
        let vector = (0..Self::SCALAR.0).map(simd::ranked);
        vector.filter(|&i| (simd::ENTRIES[i].detected)()).map(Self).chain([Self::SCALAR])
    }

    /// The backend of this [`name`](Self::name), if this processor can run it.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().find(|backend| backend.name() == name)
    }

    /// One of `scalar`, `ssse3`, `avx2`, `avx512`, `avx2-gfni`, `avx512-gfni`, `neon`, `neon-sha3` and
    /// `simd128`.
    /// Later releases may add names.
    pub fn name(self) -> &'static str {
        simd::ENTRIES.get(self.0).map_or("scalar", |entry| entry.name)
    }
}

impl PartialEq for Backend {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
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
