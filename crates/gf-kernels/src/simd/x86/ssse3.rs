//! SSSE3: 16 bytes.

use core::arch::x86_64::{__m128i, _MM_HINT_T0};

use crate::kernel::simd::Simd;
use crate::simd::nibble::Shuffle;
use crate::simd::opaque::opaque;

pulp::simd_type! {
    pub struct Ssse3 {
        pub sse: "sse",
        pub sse2: "sse2",
        pub ssse3: "ssse3",
    }
}

impl Simd for Ssse3 {
    type Vector = __m128i;
    const REGISTERS: usize = 16;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        Self::vectorize(self, f)
    }

    #[inline(always)]
    fn xor(self, a: __m128i, b: __m128i) -> __m128i {
        self.sse2._mm_xor_si128(a, b)
    }

    #[inline(always)]
    fn or(self, a: __m128i, b: __m128i) -> __m128i {
        self.sse2._mm_or_si128(a, b)
    }

    #[inline(always)]
    fn is_zero(self, a: __m128i) -> bool {
        self.sse2._mm_movemask_epi8(self.sse2._mm_cmpeq_epi8(a, self.splat8(0))) == 0xFFFF
    }

    #[inline(always)]
    fn opaque(self, vector: __m128i) -> __m128i {
        opaque!("sse2", xmm_reg, vector: __m128i)
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.sse._mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
}

impl Shuffle for Ssse3 {
    #[inline(always)]
    fn splat16(self, pair: u16) -> __m128i {
        self.sse2._mm_set1_epi16(pair.cast_signed())
    }

    #[inline(always)]
    fn and(self, a: __m128i, b: __m128i) -> __m128i {
        self.sse2._mm_and_si128(a, b)
    }

    #[inline(always)]
    fn transpose_bytes(self, [a, b]: [__m128i; 2]) -> [__m128i; 2] {
        let change = self.and(self.xor(self.sse2._mm_srli_epi16::<8>(a), b), self.splat16(0x00FF));
        [self.xor(a, self.sse2._mm_slli_epi16::<8>(change)), self.xor(b, change)]
    }

    #[inline(always)]
    fn broadcast(self, table: [u8; 16]) -> __m128i {
        bytemuck::cast(table)
    }

    #[inline(always)]
    fn look_up(self, table: __m128i, indices: __m128i) -> __m128i {
        self.ssse3._mm_shuffle_epi8(table, indices)
    }

    #[inline(always)]
    fn nibbles(self, a: __m128i) -> [__m128i; 2] {
        let (mask, high) = (self.splat8(15), self.sse2._mm_srli_epi16::<4>(a));
        [self.sse2._mm_and_si128(a, mask), self.sse2._mm_and_si128(high, mask)]
    }

    #[inline(always)]
    fn where_set(self, test: __m128i, bit: u8, a: __m128i) -> __m128i {
        self.ssse3._mm_sign_epi8(a, self.sse2._mm_and_si128(test, self.splat8(bit)))
    }
}
