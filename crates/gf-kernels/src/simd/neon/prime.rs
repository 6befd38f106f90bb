//! What NEON adds for GF(p)'s transforms, lanes and packing.

use core::arch::aarch64::uint8x16_t;

use bytemuck::{cast, cast_slice, pod_read_unaligned};

use super::Neon;
use crate::kernel::prime::bits::BitLanes;
use crate::simd::montgomery::PrimeLanes;
use crate::simd::shoup::WideLanes;

impl BitLanes for Neon<false> {
    #[inline(always)]
    fn pick(self, a: uint8x16_t, indices: uint8x16_t) -> uint8x16_t {
        self.neon.vqtbl1q_u8(a, indices)
    }

    #[inline(always)]
    fn shift_left(self, a: uint8x16_t, counts: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vshlq_u32(cast(a), cast(counts)))
    }

    #[inline(always)]
    fn shift_right(self, a: uint8x16_t, counts: uint8x16_t) -> uint8x16_t {
        self.shift_left(a, self.sub32(self.splat32(0), counts))
    }
}

impl PrimeLanes for Neon<false> {
    #[inline(always)]
    fn widening_mul_lanes(self, a: uint8x16_t, b: uint8x16_t) -> [uint8x16_t; 2] {
        self.widening_mul(a, b)
    }

    #[inline(always)]
    fn multiples(
        self,
        wide: [uint8x16_t; 2],
        inverse: uint8x16_t,
        p: uint8x16_t,
    ) -> [uint8x16_t; 2] {
        self.widening_mul(self.mul32(self.low(wide), inverse), p)
    }

    #[inline(always)]
    fn sub_or_wrap(self, a: uint8x16_t, b: uint8x16_t, p: uint8x16_t) -> uint8x16_t {
        let borrows = cast(self.neon.vcltq_u32(cast(a), cast(b)));
        self.add32(self.sub32(a, b), self.neon.vandq_u8(borrows, p))
    }

    #[inline(always)]
    fn zip32(self, [a, b]: [uint8x16_t; 2]) -> [uint8x16_t; 2] {
        let (a, b) = (cast(a), cast(b));
        [cast(self.neon.vzip1q_u32(a, b)), cast(self.neon.vzip2q_u32(a, b))]
    }

    #[inline(always)]
    fn unzip32(self, pair: [uint8x16_t; 2]) -> [uint8x16_t; 2] {
        [self.low(pair), self.high(pair)]
    }

    #[inline(always)]
    fn repeat32<const N: usize>(self, words: &[u32; N]) -> uint8x16_t {
        match N {
            2 => self.splat64(pod_read_unaligned(cast_slice(words))),
            _ => pod_read_unaligned(cast_slice(words)),
        }
    }
}
