//! The [`Field`] trait and its three implementations.

pub(crate) mod basis;
mod binary;
pub(crate) mod carryless;
mod gf256;
mod logarithms;
mod prime;

use core::fmt::{Debug, Display};
use core::hash::Hash;

pub use binary::BinaryField;
#[allow(unused_imports, reason = "only the vector backends need it")]
pub(crate) use gf256::DEFAULT_POLYNOMIAL;
pub use gf256::Gf256;
pub use logarithms::Logarithms;
pub use prime::PrimeField;

use crate::error::same_length;
use crate::kernel::{Kernels, LaneKernels};
use crate::product::scale_one;
use crate::{Backend, Error};

/// Seals [`Field`], and leads from a field to its backend's kernels.
pub trait Sealed: Sized + 'static {
    #[doc(hidden)]
    fn kernels(&self) -> &'static dyn Kernels<Self>
    where
        Self: Field;

    /// `None` where the backend has nothing better than one symbol at a time.
    #[doc(hidden)]
    fn lane_kernels(&self) -> Option<&'static dyn LaneKernels<Self>>
    where
        Self: Field,
    {
        None
    }

    /// `None` for a prime field.
    #[doc(hidden)]
    fn binary_logarithms(&self) -> Option<Logarithms<'_>> {
        None
    }
}

/// A finite field, together with the [`Backend`] that its slice operations run on.
///
/// Symbols are unsigned integers, and 0 and 1 are the field's zero and one. Every operation accepts any
/// integer of the symbol type: a GF(p) symbol of p or more counts as its remainder modulo p, and a
/// GF(2^r) symbol as its low r bits. Results are always inside the field, and the same on every backend.
///
/// The trait is sealed.
pub trait Field: Sealed + Clone + Debug + Send + Sync {
    /// The integer type that holds one element. Its default is zero.
    type Symbol: Copy
        + Default
        + Ord
        + Hash
        + Debug
        + Display
        + From<u8>
        + Into<u32>
        + TryFrom<u32>
        + Send
        + Sync
        + 'static;

    /// The number of elements.
    fn order(&self) -> u64;

    /// The characteristic: 2 for a binary field, p for GF(p).
    fn characteristic(&self) -> u32;

    /// The element α: x in a binary field, and the least primitive root in GF(p).
    ///
    /// It generates a binary field only if the polynomial is primitive: modulo 0x11B its order is 51.
    fn alpha(&self) -> Self::Symbol;

    /// The backend that slice operations run on.
    fn backend(&self) -> Backend;

    /// The same field on another backend.
    #[must_use]
    fn with_backend(self, backend: Backend) -> Self;

    /// a + b.
    fn add(&self, a: Self::Symbol, b: Self::Symbol) -> Self::Symbol;

    /// a − b.
    fn sub(&self, a: Self::Symbol, b: Self::Symbol) -> Self::Symbol;

    /// a · b.
    fn mul(&self, a: Self::Symbol, b: Self::Symbol) -> Self::Symbol;

    /// 1 / a, or `None` for zero.
    fn inv(&self, a: Self::Symbol) -> Option<Self::Symbol>;

    /// −a.
    #[inline]
    fn neg(&self, a: Self::Symbol) -> Self::Symbol {
        self.sub(0.into(), a)
    }

    /// `base` to the power `exponent`. 0⁰ is 1.
    fn pow(&self, mut base: Self::Symbol, mut exponent: u64) -> Self::Symbol {
        let mut power = 1.into();
        while exponent != 0 {
            if exponent & 1 == 1 {
                power = self.mul(power, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        power
    }

    /// The element that `value` stands for, if `value` is below the order.
    #[inline]
    fn symbol(&self, value: u32) -> Option<Self::Symbol> {
        Self::Symbol::try_from(value).ok().filter(|&symbol| self.contains(symbol))
    }

    /// Whether `symbol` is below the order.
    #[inline]
    fn contains(&self, symbol: Self::Symbol) -> bool {
        u64::from(symbol.into()) < self.order()
    }

    /// The position of the first symbol that is not below the order.
    #[inline]
    fn first_outside(&self, symbols: &[Self::Symbol]) -> Option<usize> {
        let fills_its_type = self.order() >> (8 * size_of::<Self::Symbol>()) != 0;
        if fills_its_type || self.kernels().all_reduced(self, symbols) {
            return None;
        }
        symbols.iter().position(|&symbol| !self.contains(symbol))
    }

    /// `dst[i] = c · src[i]`.
    ///
    /// # Errors
    ///
    /// [`Error::UnequalLengths`] if the slices differ in length.
    #[inline]
    fn mul_slice(
        &self,
        c: Self::Symbol,
        src: &[Self::Symbol],
        dst: &mut [Self::Symbol],
    ) -> Result<(), Error> {
        scale_one(self, c, Some(src), dst, false)
    }

    /// `dst[i] += c · src[i]`.
    ///
    /// # Errors
    ///
    /// [`Error::UnequalLengths`] if the slices differ in length.
    #[inline]
    fn mul_add_slice(
        &self,
        c: Self::Symbol,
        src: &[Self::Symbol],
        dst: &mut [Self::Symbol],
    ) -> Result<(), Error> {
        scale_one(self, c, Some(src), dst, true)
    }

    /// `dst[i] *= c`.
    #[inline]
    fn scale_slice(&self, c: Self::Symbol, dst: &mut [Self::Symbol]) {
        let scaled = scale_one(self, c, None, dst, false);
        debug_assert!(scaled.is_ok(), "one slice has one length");
    }

    /// `dst[i] *= src[i]`.
    ///
    /// # Errors
    ///
    /// [`Error::UnequalLengths`] if the slices differ in length.
    fn mul_lanes(&self, src: &[Self::Symbol], dst: &mut [Self::Symbol]) -> Result<(), Error> {
        same_length(src.len(), dst.len())?;
        match self.lane_kernels() {
            Some(lanes) => lanes.mul(self, src, dst),
            None => dst.iter_mut().zip(src).for_each(|(d, &s)| *d = self.mul(*d, s)),
        }
        Ok(())
    }

    /// `dst[i] += a[i] · b[i]`.
    ///
    /// # Errors
    ///
    /// [`Error::UnequalLengths`] if the slices differ in length.
    fn mul_add_lanes(
        &self,
        a: &[Self::Symbol],
        b: &[Self::Symbol],
        dst: &mut [Self::Symbol],
    ) -> Result<(), Error> {
        same_length(a.len(), b.len())?;
        same_length(a.len(), dst.len())?;
        match self.lane_kernels() {
            Some(lanes) => lanes.mul_add(self, a, b, dst),
            None => {
                for ((d, &a), &b) in dst.iter_mut().zip(a).zip(b) {
                    *d = self.add(*d, self.mul(a, b));
                }
            }
        }
        Ok(())
    }

    /// `dst[i] = 1 / dst[i]`. Zero stays zero.
    fn invert_lanes(&self, dst: &mut [Self::Symbol]) {
        match self.lane_kernels() {
            Some(lanes) => lanes.invert(self, dst),
            None => dst.iter_mut().for_each(|d| *d = self.inv(*d).unwrap_or_default()),
        }
    }
}
