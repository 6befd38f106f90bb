//! GF(2^8) by byte shuffles: c·x is the sum of two 16-entry look-ups, one for each nibble of x.

use super::pair::{self, ByteMaps};
use crate::Gf256;
use crate::field::Logarithms;
use crate::field::basis::Basis;
use crate::kernel::arithmetic::{Arithmetic, Engine, LaneArithmetic};
use crate::kernel::costs::{self, Costs};
use crate::kernel::simd::Simd;
use crate::kernel::tuning::Tuning;

/// Byte-wise instructions.
pub trait Shuffle: Simd {
    /// For bytes, and for 16-bit symbols.
    const COSTS: [Costs; 2] = [costs::SHUFFLE, costs::SHUFFLE_PAIRS];

    fn splat16(self, pair: u16) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Repeats `table` in every 16 bytes.
    fn broadcast(self, table: [u8; 16]) -> Self::Vector;
    /// Looks each index up in a broadcast table. It is below 16, or 128 or more to give zero.
    fn look_up(self, table: Self::Vector, indices: Self::Vector) -> Self::Vector;
    /// The low and the high nibble of each byte.
    fn nibbles(self, a: Self::Vector) -> [Self::Vector; 2];
    /// `a` in the bytes where `test` has `bit` set, and zero elsewhere. `bit` is not the top one.
    fn where_set(self, test: Self::Vector, bit: u8, a: Self::Vector) -> Self::Vector;

    /// Adds two look-ups to `sum`.
    #[inline(always)]
    fn add_look_ups(
        self,
        sum: Self::Vector,
        tables: [Self::Vector; 2],
        indices: [Self::Vector; 2],
    ) -> Self::Vector {
        self.xor3(sum, self.look_up(tables[0], indices[0]), self.look_up(tables[1], indices[1]))
    }

    /// Swaps the odd bytes of the first vector with the even bytes of the second.
    fn transpose_bytes(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];

    /// The same for blocks of 32 bytes, if a vector has more than one.
    #[inline(always)]
    fn transpose_blocks(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2] {
        const { assert!(size_of::<Self::Vector>() <= 32) };
        pair
    }

    #[inline(always)]
    fn splat8(self, byte: u8) -> Self::Vector {
        self.splat16(u16::from(byte) * 0x0101)
    }
}

/// A linear map of bytes: the images of every low nibble, and of every high nibble.
pub type Map = [[u8; 16]; 2];

/// The map that sends 2ʲ to `images[j]`.
pub const fn map(images: [u8; 8]) -> Map {
    let (mut map, mut nibble) = ([[0; 16]; 2], 1usize);
    while nibble < 16 {
        let (bit, rest) = (nibble.trailing_zeros() as usize, nibble & (nibble - 1));
        map[0][nibble] = map[0][rest] ^ images[bit];
        map[1][nibble] = map[1][rest] ^ images[4 + bit];
        nibble += 1;
    }
    map
}

#[repr(C, align(32))]
pub struct Tables {
    /// Multiplication by each constant.
    times: [Map; 256],
    /// Multiplication by x, x², x³ and x⁴.
    shifts: [Map; 4],
    /// From a symbol to its polynomial in x, unless they are the same.
    to_polynomial: Option<Map>,
}

impl Tables {
    pub const fn new(basis: &Basis, logs: Logarithms<'_>) -> Self {
        let (mut times, mut c) = ([[[0; 16]; 2]; 256], 0);
        while c < 256 {
            times[c] = map(super::images(logs, c as u16));
            c += 1;
        }
        let (mut shifts, mut elements, mut j) = ([times[0]; 4], [0; 8], 0);
        while j < 8 {
            shifts[j / 2] = times[basis.symbol(2 << (j / 2)) as usize];
            elements[j] = basis.polynomial(1 << j) as u8;
            j += 1;
        }
        Self {
            times,
            shifts,
            to_polynomial: if basis.is_standard() { None } else { Some(map(elements)) },
        }
    }
}

/// Whether it has few and narrow registers, as SSSE3 does. Such a backend gets fewer instances of each
/// loop, which keeps every program smaller.
const fn is_least<S: Simd>() -> bool {
    S::REGISTERS * size_of::<S::Vector>() <= 256
}

/// The engine.
#[derive(Clone, Copy)]
pub struct Nibbles<S>(pub S);

#[derive(Clone, Copy)]
pub struct NibbleArithmetic<'a, S> {
    simd: S,
    tables: &'a super::ByteTables,
}

impl<S: Shuffle> Engine<Gf256> for Nibbles<S> {
    type Arithmetic<'a> = NibbleArithmetic<'a, S>;

    #[inline(always)]
    fn bind(self, field: &Gf256) -> NibbleArithmetic<'_, S> {
        NibbleArithmetic { simd: self.0, tables: &field.tables().simd }
    }
}

impl<S: Shuffle> Arithmetic for NibbleArithmetic<'_, S> {
    type Simd = S;
    type Prepared = Map;
    type Factor = [S::Vector; 2];
    type Operand = [S::Vector; 2];
    type Sum = S::Vector;

    const TUNING: Tuning = Tuning {
        binary: true,
        byte_vectors: true,
        max_rows: if is_least::<S>() || S::REGISTERS == 32 { 4 } else { 6 },
        column_rows: if is_least::<S>() { 2 } else { 4 },
        max_strip: S::REGISTERS / 8,
        // With 16 registers, 2x2 blocks take a wider strip at the price of a few spills. Many inputs that
        // share an offset in their pages would otherwise evict each other within one line.
        sums: if S::REGISTERS == 32 { [16, 12, 8] } else { [10, 8, 4] },
        paired_rows: 0,
        max_radix: if is_least::<S>() { 4 } else { 8 },
        fixed_phases: false,
        costs: S::COSTS[0],
    };

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> Map {
        self.tables.nibble.times[usize::from(c as u8)]
    }

    #[inline(always)]
    fn factor(self, &[low, high]: &Map) -> Self::Factor {
        [self.simd.broadcast(low), self.simd.broadcast(high)]
    }

    #[inline(always)]
    fn operand(self, x: S::Vector) -> Self::Operand {
        self.simd.nibbles(x)
    }

    #[inline(always)]
    fn mul_add(self, sum: S::Vector, x: &Self::Operand, c: Self::Factor) -> S::Vector {
        self.simd.add_look_ups(sum, c, *x)
    }

    #[inline(always)]
    fn add_multiple(self, a: S::Vector, x: &Self::Operand, c: Self::Factor) -> S::Vector {
        self.mul_add(a, x, c)
    }

    #[inline(always)]
    fn add_to_sum(self, sum: S::Vector, x: S::Vector) -> S::Vector {
        self.add(sum, x)
    }

    #[inline(always)]
    fn finish(self, sum: S::Vector) -> S::Vector {
        sum
    }
}

impl<S: Shuffle> LaneArithmetic for NibbleArithmetic<'_, S> {
    /// Shift and add, for each nibble of the polynomial `b` apart.
    #[inline(always)]
    fn mul_lanes(self, a: S::Vector, mut b: S::Vector) -> S::Vector {
        let Tables { shifts, to_polynomial, .. } = &self.tables.nibble;
        if let Some(map) = to_polynomial {
            b = self.mul(&self.operand(b), self.factor(map));
        }
        let (s, operand, [_, b_high]) = (self.simd, self.operand(a), self.simd.nibbles(b));
        let (mut low, mut high) = (s.where_set(b, 1, a), s.where_set(b_high, 1, a));
        for shift in 1..4 {
            let shifted = self.mul(&operand, self.factor(&shifts[shift - 1]));
            low = s.xor(low, s.where_set(b, 1 << shift, shifted));
            high = s.xor(high, s.where_set(b_high, 1 << shift, shifted));
        }
        self.mul_add(low, &self.operand(high), self.factor(&shifts[3]))
    }

    #[inline(always)]
    fn invert_lanes(self, a: S::Vector) -> S::Vector {
        self.tables.tower.invert(self.simd, a)
    }
}

impl<S: Shuffle> ByteMaps for NibbleArithmetic<'_, S> {
    const IS_SLOW: bool = true;
    const PAIR_TUNING: Tuning = Tuning {
        binary: true,
        byte_vectors: false,
        max_rows: 4,
        column_rows: 1,
        max_strip: S::REGISTERS / 16,
        sums: [S::REGISTERS / 4; 3],
        paired_rows: 0,
        max_radix: 4,
        fixed_phases: S::REGISTERS == 16,
        costs: S::COSTS[1],
    };

    #[inline(always)]
    fn tables(tables: &super::PairTables) -> &pair::Tables<Map> {
        &tables.nibble
    }
}
