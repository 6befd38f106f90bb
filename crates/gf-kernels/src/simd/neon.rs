//! NEON: 16 bytes. The module is compiled only for targets that always have it.

use core::arch::aarch64::uint8x16_t;

use bytemuck::cast;

use super::montgomery::{Montgomery, slots};
use super::nibble::{Nibbles, Shuffle};
use super::pair::Pairs;
use super::shoup::{Shoup, WideLanes};
use crate::backend::{Entry, Slot};
use crate::compiled::Source;
use crate::kernel::prime::PrimeSlot;
use crate::kernel::product::unrolled::{Kernel, kernel};
use crate::kernel::simd::{Simd, opaque};
use crate::{BinaryField, Gf256};

pulp::simd_type! {
    pub struct Neon {
        pub neon: "neon",
    }
}

// SAFETY: this module is compiled only with `target_feature = "neon"`.
const NEON: Neon = unsafe { Neon::new_unchecked() };

pub const ENTRIES: [Entry; 1] = [Entry { name: "neon", detected: || true }];
pub const GF256: [Slot<Gf256>; 1] = [Slot::with_lanes(&Nibbles(NEON))];
pub const BINARY: [Slot<BinaryField>; 1] = [Slot::with_lanes(&Pairs(Nibbles(NEON)))];
pub const PRIME: [[PrimeSlot; 2]; 1] = [slots(&(Shoup(NEON), Montgomery(NEON)))];

/// The loop of a compiled map, for the backend at this index of the entries.
pub fn compiled<S: Source>(backend: usize) -> Option<&'static Kernel> {
    match backend {
        0 => kernel!(S, Nibbles<Neon>, Nibbles(NEON)),
        _ => None,
    }
}

impl Simd for Neon {
    type Vector = uint8x16_t;
    const REGISTERS: usize = 32;

    /// The instructions are on everywhere; this only keeps each loop in a function of its own.
    #[inline(never)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        f()
    }

    #[inline(always)]
    fn xor(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        self.neon.veorq_u8(a, b)
    }

    #[inline(always)]
    fn or(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        self.neon.vorrq_u8(a, b)
    }

    #[inline(always)]
    fn opaque(self, vector: uint8x16_t) -> uint8x16_t {
        opaque!("neon", vreg, vector: uint8x16_t)
    }

    #[inline(always)]
    fn is_zero(self, a: uint8x16_t) -> bool {
        self.neon.vmaxvq_u32(cast(a)) == 0
    }
}

impl Shuffle for Neon {
    #[inline(always)]
    fn splat16(self, pair: u16) -> uint8x16_t {
        cast(self.neon.vdupq_n_u16(pair))
    }

    #[inline(always)]
    fn and(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        self.neon.vandq_u8(a, b)
    }

    #[inline(always)]
    fn transpose_bytes(self, [a, b]: [uint8x16_t; 2]) -> [uint8x16_t; 2] {
        [self.neon.vtrn1q_u8(a, b), self.neon.vtrn2q_u8(a, b)]
    }

    #[inline(always)]
    fn broadcast(self, table: [u8; 16]) -> uint8x16_t {
        cast(table)
    }

    #[inline(always)]
    fn look_up(self, table: uint8x16_t, indices: uint8x16_t) -> uint8x16_t {
        self.neon.vqtbl1q_u8(table, indices)
    }

    #[inline(always)]
    fn nibbles(self, a: uint8x16_t) -> [uint8x16_t; 2] {
        [self.neon.vandq_u8(a, self.splat8(15)), self.neon.vshrq_n_u8::<4>(a)]
    }

    #[inline(always)]
    fn where_set(self, test: uint8x16_t, bit: u8, a: uint8x16_t) -> uint8x16_t {
        self.neon.vandq_u8(self.neon.vtstq_u8(test, self.splat8(bit)), a)
    }
}

impl WideLanes for Neon {
    #[inline(always)]
    fn splat32(self, word: u32) -> uint8x16_t {
        cast(self.neon.vdupq_n_u32(word))
    }

    #[inline(always)]
    fn splat64(self, word: u64) -> uint8x16_t {
        cast(self.neon.vdupq_n_u64(word))
    }

    #[inline(always)]
    fn add32(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vaddq_u32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub32(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vsubq_u32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn min32(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vminq_u32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn max32(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vmaxq_u32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn mul32(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vmulq_u32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn add64(self, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        cast(self.neon.vaddq_u64(cast(a), cast(b)))
    }

    #[inline(always)]
    fn widening_mul(self, a: uint8x16_t, splat: uint8x16_t) -> [uint8x16_t; 2] {
        let (a, splat) = (cast(a), cast(splat));
        let low = self.neon.vmull_u32(self.neon.vget_low_u32(a), self.neon.vget_low_u32(splat));
        [cast(low), cast(self.neon.vmull_high_u32(a, splat))]
    }

    #[inline(always)]
    fn low(self, [a, b]: [uint8x16_t; 2]) -> uint8x16_t {
        cast(self.neon.vuzp1q_u32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn high(self, [a, b]: [uint8x16_t; 2]) -> uint8x16_t {
        cast(self.neon.vuzp2q_u32(cast(a), cast(b)))
    }
}
