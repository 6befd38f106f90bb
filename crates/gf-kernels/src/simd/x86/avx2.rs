//! AVX2: 32 bytes.

use core::arch::x86_64::{__m256i, _MM_HINT_T0};

use crate::kernel::simd::Simd;
use crate::simd::nibble::Shuffle;
use crate::simd::opaque::opaque;
use crate::simd::shoup::WideLanes;

pulp::simd_type! {
    pub struct Avx2 {
        pub sse: "sse",
        pub avx: "avx",
        pub avx2: "avx2",
    }
}

impl Simd for Avx2 {
    type Vector = __m256i;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        Self::vectorize(self, f)
    }

    #[inline(always)]
    fn xor(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_xor_si256(a, b)
    }

    #[inline(always)]
    fn or(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_or_si256(a, b)
    }

    #[inline(always)]
    fn is_zero(self, a: __m256i) -> bool {
        self.avx._mm256_testz_si256(a, a) != 0
    }

    #[inline(always)]
    fn opaque(self, vector: __m256i) -> __m256i {
        opaque!("avx", ymm_reg, vector: __m256i)
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
}

impl Shuffle for Avx2 {
    #[inline(always)]
    fn splat16(self, pair: u16) -> __m256i {
        self.avx._mm256_set1_epi16(pair.cast_signed())
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_and_si256(a, b)
    }

    #[inline(always)]
    fn transpose_bytes(self, [a, b]: [__m256i; 2]) -> [__m256i; 2] {
        let change =
            self.and(self.xor(self.avx2._mm256_srli_epi16::<8>(a), b), self.splat16(0x00FF));
        [self.xor(a, self.avx2._mm256_slli_epi16::<8>(change)), self.xor(b, change)]
    }

    #[inline(always)]
    fn broadcast(self, table: [u8; 16]) -> __m256i {
        self.avx2._mm256_broadcastsi128_si256(bytemuck::cast(table))
    }

    #[inline(always)]
    fn look_up(self, table: __m256i, indices: __m256i) -> __m256i {
        self.avx2._mm256_shuffle_epi8(table, indices)
    }

    #[inline(always)]
    fn nibbles(self, a: __m256i) -> [__m256i; 2] {
        let (mask, high) = (self.splat8(15), self.avx2._mm256_srli_epi16::<4>(a));
        [self.avx2._mm256_and_si256(a, mask), self.avx2._mm256_and_si256(high, mask)]
    }

    #[inline(always)]
    fn where_set(self, test: __m256i, bit: u8, a: __m256i) -> __m256i {
        self.avx2._mm256_sign_epi8(a, self.avx2._mm256_and_si256(test, self.splat8(bit)))
    }
}

impl WideLanes for Avx2 {
    #[inline(always)]
    fn splat32(self, word: u32) -> __m256i {
        self.avx._mm256_set1_epi32(word.cast_signed())
    }

    #[inline(always)]
    fn splat64(self, word: u64) -> __m256i {
        self.avx._mm256_set1_epi64x(word.cast_signed())
    }

    #[inline(always)]
    fn add32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_add_epi32(a, b)
    }

    #[inline(always)]
    fn sub32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_sub_epi32(a, b)
    }

    #[inline(always)]
    fn min32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_min_epu32(a, b)
    }

    #[inline(always)]
    fn max32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_max_epu32(a, b)
    }

    #[inline(always)]
    fn mul32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_mullo_epi32(a, b)
    }

    #[inline(always)]
    fn add64(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_add_epi64(a, b)
    }

    #[inline(always)]
    fn widening_mul(self, a: __m256i, splat: __m256i) -> [__m256i; 2] {
        let odd = self.avx2._mm256_srli_epi64::<32>(a);
        [self.avx2._mm256_mul_epu32(a, splat), self.avx2._mm256_mul_epu32(odd, splat)]
    }

    #[inline(always)]
    fn low(self, [a, b]: [__m256i; 2]) -> __m256i {
        self.avx2._mm256_blend_epi32::<0xAA>(a, self.avx2._mm256_slli_epi64::<32>(b))
    }

    #[inline(always)]
    fn high(self, [a, b]: [__m256i; 2]) -> __m256i {
        self.avx2._mm256_blend_epi32::<0xAA>(self.avx2._mm256_srli_epi64::<32>(a), b)
    }
}
