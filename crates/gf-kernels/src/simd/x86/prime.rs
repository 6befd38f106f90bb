//! What AVX2 and AVX-512 add for GF(p)'s transforms, lanes and packing.

use core::arch::x86_64::{__m256i, __m512i, _MM_PERM_DDBB};

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use super::avx2::Avx2;
use super::avx512::Avx512;
use crate::kernel::prime::bits::BitLanes;
use crate::simd::montgomery::PrimeLanes;
use crate::simd::shoup::WideLanes;

impl BitLanes for Avx2 {
    #[inline(always)]
    fn pick(self, a: __m256i, indices: __m256i) -> __m256i {
        self.avx2._mm256_shuffle_epi8(a, indices)
    }

    #[inline(always)]
    fn shift_left(self, a: __m256i, counts: __m256i) -> __m256i {
        self.avx2._mm256_sllv_epi32(a, counts)
    }

    #[inline(always)]
    fn shift_right(self, a: __m256i, counts: __m256i) -> __m256i {
        self.avx2._mm256_srlv_epi32(a, counts)
    }
}

impl PrimeLanes for Avx2 {
    #[inline(always)]
    fn widening_mul_lanes(self, a: __m256i, b: __m256i) -> [__m256i; 2] {
        let f = self.avx2;
        let odd = f._mm256_mul_epu32(f._mm256_srli_epi64::<32>(a), f._mm256_srli_epi64::<32>(b));
        [f._mm256_mul_epu32(a, b), odd]
    }

    #[inline(always)]
    fn multiples(self, [even, odd]: [__m256i; 2], inverse: __m256i, p: __m256i) -> [__m256i; 2] {
        let f = self.avx2;
        let [even, odd] = [f._mm256_mul_epu32(even, inverse), f._mm256_mul_epu32(odd, inverse)];
        [f._mm256_mul_epu32(even, p), f._mm256_mul_epu32(odd, p)]
    }

    #[inline(always)]
    fn sub_or_wrap(self, a: __m256i, b: __m256i, p: __m256i) -> __m256i {
        let no_borrow = self.avx2._mm256_cmpeq_epi32(self.max32(a, b), a);
        self.add32(self.sub32(a, b), self.avx2._mm256_andnot_si256(no_borrow, p))
    }

    #[inline(always)]
    fn zip32(self, [a, b]: [__m256i; 2]) -> [__m256i; 2] {
        let f = self.avx2;
        let (low, high) = (f._mm256_unpacklo_epi32(a, b), f._mm256_unpackhi_epi32(a, b));
        [
            f._mm256_permute2x128_si256::<0x20>(low, high),
            f._mm256_permute2x128_si256::<0x31>(low, high),
        ]
    }

    #[inline(always)]
    fn unzip32(self, [a, b]: [__m256i; 2]) -> [__m256i; 2] {
        let low = cast(self.avx2._mm256_permute2x128_si256::<0x20>(a, b));
        let high = cast(self.avx2._mm256_permute2x128_si256::<0x31>(a, b));
        let even = self.avx._mm256_shuffle_ps::<0x88>(low, high);
        [cast(even), cast(self.avx._mm256_shuffle_ps::<0xDD>(low, high))]
    }

    #[inline(always)]
    fn repeat32<const N: usize>(self, words: &[u32; N]) -> __m256i {
        let bytes = cast_slice(words);
        match N {
            2 => self.splat64(pod_read_unaligned(bytes)),
            4 => self.avx2._mm256_broadcastsi128_si256(pod_read_unaligned(bytes)),
            _ => pod_read_unaligned(bytes),
        }
    }
}

impl BitLanes for Avx512 {
    #[inline(always)]
    fn pick(self, a: __m512i, indices: __m512i) -> __m512i {
        self.avx512bw._mm512_shuffle_epi8(a, indices)
    }

    #[inline(always)]
    fn shift_left(self, a: __m512i, counts: __m512i) -> __m512i {
        self.avx512f._mm512_sllv_epi32(a, counts)
    }

    #[inline(always)]
    fn shift_right(self, a: __m512i, counts: __m512i) -> __m512i {
        self.avx512f._mm512_srlv_epi32(a, counts)
    }
}

impl Avx512 {
    /// Two vectors of the 32 lanes of `pair`, in the order of `indices`.
    #[inline(always)]
    fn permute(self, [a, b]: [__m512i; 2], indices: [[u32; 16]; 2]) -> [__m512i; 2] {
        let (f, [first, second]) = (self.avx512f, cast(indices));
        [f._mm512_permutex2var_epi32(a, first, b), f._mm512_permutex2var_epi32(a, second, b)]
    }
}

impl PrimeLanes for Avx512 {
    #[inline(always)]
    fn widening_mul_lanes(self, a: __m512i, b: __m512i) -> [__m512i; 2] {
        let f = self.avx512f;
        let odd = f._mm512_mul_epu32(f._mm512_srli_epi64::<32>(a), f._mm512_srli_epi64::<32>(b));
        [f._mm512_mul_epu32(a, b), odd]
    }

    #[inline(always)]
    fn multiples(self, [even, odd]: [__m512i; 2], inverse: __m512i, p: __m512i) -> [__m512i; 2] {
        let f = self.avx512f;
        let [even, odd] = [f._mm512_mul_epu32(even, inverse), f._mm512_mul_epu32(odd, inverse)];
        [f._mm512_mul_epu32(even, p), f._mm512_mul_epu32(odd, p)]
    }

    #[inline(always)]
    fn high_by(self, [a, b]: [__m512i; 2], even: u16) -> __m512i {
        self.avx512f._mm512_mask_shuffle_epi32::<_MM_PERM_DDBB>(b, even, a)
    }

    #[inline(always)]
    fn sub_or_wrap(self, a: __m512i, b: __m512i, p: __m512i) -> __m512i {
        let (f, difference) = (self.avx512f, self.sub32(a, b));
        f._mm512_mask_add_epi32(difference, f._mm512_cmplt_epu32_mask(a, b), difference, p)
    }

    #[inline(always)]
    fn zip32(self, pair: [__m512i; 2]) -> [__m512i; 2] {
        let first = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
        let second = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
        self.permute(pair, [first, second])
    }

    #[inline(always)]
    fn unzip32(self, pair: [__m512i; 2]) -> [__m512i; 2] {
        let even = [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30];
        let odd = [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31];
        self.permute(pair, [even, odd])
    }

    #[inline(always)]
    fn repeat32<const N: usize>(self, words: &[u32; N]) -> __m512i {
        let bytes = cast_slice(words);
        match N {
            2 => self.splat64(pod_read_unaligned(bytes)),
            4 => self.avx512f._mm512_broadcast_i32x4(pod_read_unaligned(bytes)),
            8 => self.avx512f._mm512_broadcast_i64x4(pod_read_unaligned(bytes)),
            _ => pod_read_unaligned(bytes),
        }
    }
}
