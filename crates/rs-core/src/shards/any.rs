//! One type for both codecs, for the C library, which has one handle for both.

use core::fmt;

use gf_kernels::Gf256;

use super::codec::Sealed;
use super::{Codec, ReedSolomon, WideCode};
use crate::code::{AnyCode, ByFormat, Code};
use crate::format::Packed;

/// A [`Codec`] that was either. It is no part of the stable interface.
#[derive(Clone)]
pub struct AnyCodec {
    code: AnyCode,
}

impl AnyCodec {
    /// The same code as `codec`.
    #[inline]
    pub fn narrow(codec: ReedSolomon) -> Self {
        Self { code: ByFormat::Bytes(codec.code) }
    }

    /// The same code as `codec`.
    #[inline]
    pub fn wide(codec: WideCode) -> Self {
        Self { code: codec.code }
    }

    /// As [`ReedSolomon::group_of`].
    #[inline]
    pub fn group_of(&self, index: usize) -> Option<usize> {
        if let ByFormat::Bytes(code) = &self.code { code.group_of(index) } else { None }
    }
}

impl Sealed for AnyCodec {
    type PairFormat = Packed;

    #[inline]
    fn code(codec: &Self) -> ByFormat<&Code<Gf256>, &Code<Packed>> {
        codec.code.as_ref()
    }

    #[inline]
    fn code_mut(codec: &mut Self) -> ByFormat<&mut Code<Gf256>, &mut Code<Packed>> {
        codec.code.as_mut()
    }
}

#[doc(hidden)]
impl Codec for AnyCodec {}

impl fmt::Debug for AnyCodec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyCodec({}+{})", self.data_shards(), self.parity_shards())
    }
}
