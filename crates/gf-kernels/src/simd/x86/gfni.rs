//! GFNI, on top of AVX2 and of AVX-512. pulp has a token for it, but no methods.

use core::arch::x86_64::{self as x86, __m256i, __m512i};

use super::{Avx2, Avx512};
use crate::simd::affine::Gfni;
use crate::simd::shoup::WideLanes;

pulp::simd_type! {
    pub struct Gfni256 {
        pub sse: "sse",
        pub avx: "avx",
        pub avx2: "avx2",
        pub gfni: "gfni",
    }
}

pulp::simd_type! {
    pub struct Gfni512 {
        pub sse: "sse",
        pub avx512f: "avx512f",
        pub avx512bw: "avx512bw",
        pub gfni: "gfni",
    }
}

impl Gfni for Gfni256 {
    type Base = Avx2;

    #[inline(always)]
    fn base(self) -> Avx2 {
        Avx2 { sse: self.sse, avx: self.avx, avx2: self.avx2 }
    }

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        Self::vectorize(self, f)
    }

    #[inline(always)]
    fn splat64(self, matrix: u64) -> __m256i {
        self.base().splat64(matrix)
    }

    #[inline(always)]
    fn affine(self, x: __m256i, matrix: __m256i) -> __m256i {
        // SAFETY: the token proves GFNI and this vector width.
        unsafe { x86::_mm256_gf2p8affine_epi64_epi8::<0>(x, matrix) }
    }

    #[inline(always)]
    fn affine_inverse(self, x: __m256i, matrix: __m256i) -> __m256i {
        // SAFETY: the token proves GFNI and this vector width.
        unsafe { x86::_mm256_gf2p8affineinv_epi64_epi8::<0>(x, matrix) }
    }

    #[inline(always)]
    fn mul(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: the token proves GFNI and this vector width.
        unsafe { x86::_mm256_gf2p8mul_epi8(a, b) }
    }
}

impl Gfni for Gfni512 {
    type Base = Avx512;

    #[inline(always)]
    fn base(self) -> Avx512 {
        Avx512 { sse: self.sse, avx512f: self.avx512f, avx512bw: self.avx512bw }
    }

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        Self::vectorize(self, f)
    }

    #[inline(always)]
    fn splat64(self, matrix: u64) -> __m512i {
        self.base().splat64(matrix)
    }

    #[inline(always)]
    fn affine(self, x: __m512i, matrix: __m512i) -> __m512i {
        // SAFETY: the token proves GFNI and this vector width.
        unsafe { x86::_mm512_gf2p8affine_epi64_epi8::<0>(x, matrix) }
    }

    #[inline(always)]
    fn affine_inverse(self, x: __m512i, matrix: __m512i) -> __m512i {
        // SAFETY: the token proves GFNI and this vector width.
        unsafe { x86::_mm512_gf2p8affineinv_epi64_epi8::<0>(x, matrix) }
    }

    #[inline(always)]
    fn mul(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: the token proves GFNI and this vector width.
        unsafe { x86::_mm512_gf2p8mul_epi8(a, b) }
    }
}
