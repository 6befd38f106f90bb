//! AVX-512 F and BW: 64 bytes, with masks for short slices.

use core::arch::x86_64::{
    __m512i, _MM_HINT_T0, _MM_PERM_CCAA, _MM_PERM_DDBB, _mm_sfence, _mm512_stream_si512,
};

use crate::kernel::arithmetic::Simd;
use crate::simd::nibble::Shuffle;
use crate::simd::shoup::Words;

pulp::simd_type! {
    pub struct Avx512 {
        pub sse: "sse",
        pub avx512f: "avx512f",
        pub avx512bw: "avx512bw",
    }
}

/// A mask of the first `len` bytes, for `len` below 64, and never of more than `len`.
#[inline(always)]
fn first(len: usize) -> u64 {
    (1 << (len % 64)) - 1
}

impl Simd for Avx512 {
    type Vector = __m512i;
    const REGISTERS: usize = 32;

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
    fn prefetch(self, address: *const u8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut __m512i, vector: __m512i) {
        // SAFETY: the caller's promise, and the token proves the instruction.
        unsafe { _mm512_stream_si512(to, vector) }
    }

    #[inline(always)]
    fn fence(self) {
        // SAFETY: the token proves SSE.
        unsafe { _mm_sfence() }
    }

    #[inline(always)]
    fn load_short(self, bytes: &[u8]) -> __m512i {
        // SAFETY: the mask covers only bytes of the slice, and no other byte is touched.
        unsafe { self.avx512bw._mm512_maskz_loadu_epi8(first(bytes.len()), bytes.as_ptr().cast()) }
    }

    #[inline(always)]
    fn store_short(self, bytes: &mut [u8], vector: __m512i) {
        let mask = first(bytes.len());
        // SAFETY: the mask covers only bytes of the slice, and no other byte is touched.
        unsafe { self.avx512bw._mm512_mask_storeu_epi8(bytes.as_mut_ptr().cast(), mask, vector) }
    }
}

impl Shuffle for Avx512 {
    const XOR3: bool = true;

    #[inline(always)]
    fn splat8(self, byte: u8) -> __m512i {
        self.avx512f._mm512_set1_epi8(byte.cast_signed())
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

impl Words for Avx512 {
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
