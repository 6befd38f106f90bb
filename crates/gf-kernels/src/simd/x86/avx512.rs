//! AVX-512 F and BW: 64 bytes, with masks for short slices.

use core::arch::x86_64::{
    __m512i, _MM_HINT_T0, _MM_PERM_CCAA, _MM_PERM_DDBB, _mm_sfence, _mm512_stream_si512,
};

use crate::kernel::costs::{self, Costs};
use crate::kernel::simd::Simd;
use crate::simd::nibble::Shuffle;
use crate::simd::opaque::opaque;
use crate::simd::shoup::WideLanes;

pulp::simd_type! {
    pub struct Avx512 {
        pub sse: "sse",
        pub avx512f: "avx512f",
        pub avx512bw: "avx512bw",
    }
}

/// A mask of the first `len` bytes, for `len` up to 64.
#[inline(always)]
fn first(len: usize) -> u64 {
    !u64::MAX.unbounded_shl(len as u32)
}

impl Simd for Avx512 {
    type Vector = __m512i;
    const REGISTERS: usize = 32;
    const MASKS: bool = true;
    const STREAMS: bool = true;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        Self::vectorize(self, f)
    }

    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_xor_si512(a, b)
    }

    #[inline(always)]
    fn xor3(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_ternarylogic_epi32::<0x96>(sum, a, b)
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_or_si512(a, b)
    }

    #[inline(always)]
    fn is_zero(self, a: __m512i) -> bool {
        self.avx512f._mm512_test_epi32_mask(a, a) == 0
    }

    #[inline(always)]
    fn opaque(self, vector: __m512i) -> __m512i {
        opaque!("avx512f", zmm_reg, vector: __m512i)
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut __m512i, vector: __m512i) {
        // SAFETY: `to` is writable and aligned, and the token proves the instruction.
        unsafe { _mm512_stream_si512(to, vector) }
    }

    #[inline(always)]
    fn fence(self) {
        // SAFETY: the token proves SSE.
        unsafe { _mm_sfence() }
    }

    #[inline(always)]
    unsafe fn load_part(self, from: *const u8, len: usize) -> __m512i {
        // SAFETY: the mask covers only the `len` readable bytes, and no other byte is touched.
        unsafe { self.avx512bw._mm512_maskz_loadu_epi8(first(len), from.cast()) }
    }

    #[inline(always)]
    unsafe fn store_part(self, to: *mut u8, len: usize, vector: __m512i) {
        // SAFETY: the mask covers only the `len` writable bytes, and no other byte is touched.
        unsafe { self.avx512bw._mm512_mask_storeu_epi8(to.cast(), first(len), vector) }
    }
}

impl Shuffle for Avx512 {
    const COSTS: [Costs; 2] = [costs::SHUFFLE_512, costs::SHUFFLE_512_PAIRS];

    #[inline(always)]
    fn splat16(self, pair: u16) -> __m512i {
        self.avx512f._mm512_set1_epi16(pair.cast_signed())
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_and_si512(a, b)
    }

    #[inline(always)]
    fn transpose_bytes(self, [a, b]: [__m512i; 2]) -> [__m512i; 2] {
        // Each is the second argument where the first has a bit set, and the third elsewhere.
        let (f, even) = (self.avx512f, self.splat16(0x00FF));
        [
            f._mm512_ternarylogic_epi32::<0xCA>(even, a, self.avx512bw._mm512_slli_epi16::<8>(b)),
            f._mm512_ternarylogic_epi32::<0xCA>(even, self.avx512bw._mm512_srli_epi16::<8>(a), b),
        ]
    }

    #[inline(always)]
    fn transpose_blocks(self, [a, b]: [__m512i; 2]) -> [__m512i; 2] {
        [
            self.avx512f._mm512_shuffle_i64x2::<0x44>(a, b),
            self.avx512f._mm512_shuffle_i64x2::<0xEE>(a, b),
        ]
    }

    #[inline(always)]
    fn broadcast(self, table: [u8; 16]) -> __m512i {
        self.avx512f._mm512_broadcast_i32x4(bytemuck::cast(table))
    }

    #[inline(always)]
    fn look_up(self, table: __m512i, indices: __m512i) -> __m512i {
        self.avx512bw._mm512_shuffle_epi8(table, indices)
    }

    #[inline(always)]
    fn nibbles(self, a: __m512i) -> [__m512i; 2] {
        let (mask, high) = (self.splat8(15), self.avx512bw._mm512_srli_epi16::<4>(a));
        [self.avx512f._mm512_and_si512(a, mask), self.avx512f._mm512_and_si512(high, mask)]
    }

    #[inline(always)]
    fn where_set(self, test: __m512i, bit: u8, a: __m512i) -> __m512i {
        let mask = self.avx512bw._mm512_test_epi8_mask(test, self.splat8(bit));
        self.avx512bw._mm512_maskz_mov_epi8(mask, a)
    }
}

impl WideLanes for Avx512 {
    #[inline(always)]
    fn splat32(self, word: u32) -> __m512i {
        self.avx512f._mm512_set1_epi32(word.cast_signed())
    }

    #[inline(always)]
    fn splat64(self, word: u64) -> __m512i {
        self.avx512f._mm512_set1_epi64(word.cast_signed())
    }

    #[inline(always)]
    fn add32(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_add_epi32(a, b)
    }

    #[inline(always)]
    fn sub32(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_sub_epi32(a, b)
    }

    #[inline(always)]
    fn min32(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_min_epu32(a, b)
    }

    #[inline(always)]
    fn max32(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_max_epu32(a, b)
    }

    #[inline(always)]
    fn mul32(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_mullo_epi32(a, b)
    }

    #[inline(always)]
    fn add64(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_add_epi64(a, b)
    }

    #[inline(always)]
    fn widening_mul(self, a: __m512i, splat: __m512i) -> [__m512i; 2] {
        let odd = self.avx512f._mm512_srli_epi64::<32>(a);
        [self.avx512f._mm512_mul_epu32(a, splat), self.avx512f._mm512_mul_epu32(odd, splat)]
    }

    #[inline(always)]
    fn low(self, [a, b]: [__m512i; 2]) -> __m512i {
        self.avx512f._mm512_mask_shuffle_epi32::<_MM_PERM_CCAA>(a, 0xAAAA, b)
    }

    #[inline(always)]
    fn high(self, [a, b]: [__m512i; 2]) -> __m512i {
        self.avx512f._mm512_mask_shuffle_epi32::<_MM_PERM_DDBB>(b, 0x5555, a)
    }
}
