//! NEON: 16 bytes, with or without SHA3's three-way XOR.

use core::arch::aarch64::{uint8x16_t, veor3q_u8};
use core::arch::asm;

use bytemuck::cast;
use pulp::core_arch::aarch64;

use crate::kernel::costs::{self, Costs};
use crate::kernel::simd::Simd;
use crate::simd::nibble::Shuffle;
use crate::simd::opaque::opaque;
use crate::simd::shoup::WideLanes;

/// A proof that the processor has NEON, and the SHA3 instructions too if `SHA3` is set.
#[derive(Clone, Copy)]
pub struct Neon<const SHA3: bool> {
    pub(super) neon: aarch64::Neon,
}

impl<const SHA3: bool> Neon<SHA3> {
    /// # Safety
    ///
    /// The value may be used only on a processor that has those instructions.
    pub const unsafe fn new_unchecked() -> Self {
        // SAFETY: the caller vouches for NEON.
        Self { neon: unsafe { aarch64::Neon::new_unchecked() } }
    }
}

impl<const SHA3: bool> Simd for Neon<SHA3> {
    type Vector = uint8x16_t;
    const REGISTERS: usize = 32;

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        /// NEON is on everywhere; this only keeps each loop in a function of its own.
        #[inline(never)]
        fn plain<R>(f: impl FnOnce() -> R) -> R {
            f()
        }
        #[target_feature(enable = "sha3")]
        #[inline(never)]
        fn with_sha3<R>(f: impl FnOnce() -> R) -> R {
            f()
        }
        // SAFETY: the token proves the feature.
        if const { SHA3 } { unsafe { with_sha3(f) } } else { plain(f) }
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
    fn xor3(self, sum: uint8x16_t, a: uint8x16_t, b: uint8x16_t) -> uint8x16_t {
        // SAFETY: the token proves the feature.
        if const { SHA3 } { unsafe { veor3q_u8(sum, a, b) } } else { self.xor(self.xor(sum, a), b) }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        // SAFETY: a prefetch never faults, and changes nothing that a program can see.
        unsafe {
            asm!("prfm pldl1keep, [{}]", in(reg) address.addr(), options(nomem, nostack, preserves_flags))
        };
    }

    #[inline(always)]
    fn opaque(self, vector: uint8x16_t) -> uint8x16_t {
        opaque!("neon", vreg, vector: uint8x16_t)
    }

    #[inline(always)]
    fn is_zero(self, a: uint8x16_t) -> bool {
        // One pairwise step is quicker than a maximum across the lanes.
        cast::<_, [u64; 2]>(self.neon.vpmaxq_u32(cast(a), cast(a)))[0] == 0
    }
}

impl<const SHA3: bool> Shuffle for Neon<SHA3> {
    const COSTS: [Costs; 2] = match SHA3 {
        true => [costs::NEON_SHA3, costs::NEON_SHA3_PAIRS],
        false => [costs::SHUFFLE, costs::SHUFFLE_PAIRS],
    };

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
    fn add_look_ups(
        self,
        sum: uint8x16_t,
        tables: [uint8x16_t; 2],
        indices: [uint8x16_t; 2],
    ) -> uint8x16_t {
        if const { SHA3 } {
            // SAFETY: the token proves the feature.
            return unsafe { add_look_ups(sum, tables, indices) };
        }
        self.xor3(sum, self.look_up(tables[0], indices[0]), self.look_up(tables[1], indices[1]))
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

/// The three instructions stay together. The compiler would otherwise start all of a strip's look-ups at once, and
/// spill the sums to make room for their results.
#[target_feature(enable = "sha3")]
#[inline]
fn add_look_ups(sum: uint8x16_t, tables: [uint8x16_t; 2], indices: [uint8x16_t; 2]) -> uint8x16_t {
    let result;
    // SAFETY: the instructions touch only these registers, and the feature is enabled.
    unsafe {
        asm!(
            "tbl {low:v}.16b, {{{0:v}.16b}}, {1:v}.16b",
            "tbl {high:v}.16b, {{{2:v}.16b}}, {3:v}.16b",
            "eor3 {result:v}.16b, {4:v}.16b, {low:v}.16b, {high:v}.16b",
            in(vreg) tables[0],
            in(vreg) indices[0],
            in(vreg) tables[1],
            in(vreg) indices[1],
            in(vreg) sum,
            low = out(vreg) _,
            high = out(vreg) _,
            result = lateout(vreg) result,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    result
}

impl WideLanes for Neon<false> {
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
