//! WebAssembly's SIMD: 16 bytes. A module cannot ask its host for it, so this is compiled only when
//! the build enables it.

use core::arch::wasm32::*;

use bytemuck::cast;

use super::nibble::{Nibbles, Shuffle};
use super::pair::Pairs;
use crate::backend::{Entry, Slot};
use crate::compiled::Source;
use crate::kernel::prime::PrimeSlot;
use crate::kernel::product::unrolled::{Kernel, kernel};
use crate::kernel::simd::Simd;
use crate::{BinaryField, Gf256};

#[derive(Clone, Copy)]
struct Simd128;

pub const ENTRIES: [Entry; 1] = [Entry { name: "simd128", detected: || true }];
pub const GF256: [Slot<Gf256>; 1] = [Slot::with_lanes(&Nibbles(Simd128))];
pub const BINARY: [Slot<BinaryField>; 1] = [Slot::with_lanes(&Pairs(Nibbles(Simd128)))];
pub const PRIME: [[PrimeSlot; 2]; 0] = [];

/// The loop of a compiled map, for the backend at this index of the entries.
pub fn compiled<S: Source>(backend: usize) -> Option<&'static Kernel> {
    match backend {
        0 => kernel!(S, Nibbles<Simd128>, Nibbles(Simd128)),
        _ => None,
    }
}

impl Simd for Simd128 {
    type Vector = v128;
    /// The host assigns the registers, and on x86 it has no more than this.
    const REGISTERS: usize = 16;

    /// The instructions are on everywhere; this only keeps each loop in a function of its own.
    #[inline(never)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        f()
    }

    #[inline(always)]
    fn xor(self, a: v128, b: v128) -> v128 {
        v128_xor(a, b)
    }

    #[inline(always)]
    fn or(self, a: v128, b: v128) -> v128 {
        v128_or(a, b)
    }

    #[inline(always)]
    fn is_zero(self, a: v128) -> bool {
        !v128_any_true(a)
    }
}

impl Shuffle for Simd128 {
    #[inline(always)]
    fn splat16(self, pair: u16) -> v128 {
        u16x8_splat(pair)
    }

    #[inline(always)]
    fn and(self, a: v128, b: v128) -> v128 {
        v128_and(a, b)
    }

    /// Shifts, because a host on x86 takes several instructions for an arbitrary shuffle of two vectors.
    #[inline(always)]
    fn transpose_bytes(self, [a, b]: [v128; 2]) -> [v128; 2] {
        let change = v128_and(v128_xor(u16x8_shr(a, 8), b), u16x8_splat(0x00FF));
        [v128_xor(a, u16x8_shl(change, 8)), v128_xor(b, change)]
    }

    #[inline(always)]
    fn broadcast(self, table: [u8; 16]) -> v128 {
        cast(table)
    }

    #[inline(always)]
    fn look_up(self, table: v128, indices: v128) -> v128 {
        u8x16_swizzle(table, indices)
    }

    #[inline(always)]
    fn nibbles(self, a: v128) -> [v128; 2] {
        let mask = self.splat8(15);
        [v128_and(a, mask), v128_and(u16x8_shr(a, 4), mask)]
    }

    #[inline(always)]
    fn where_set(self, test: v128, bit: u8, a: v128) -> v128 {
        let bit = self.splat8(bit);
        v128_and(u8x16_eq(v128_and(test, bit), bit), a)
    }
}
