//! GF(2^8) by byte shuffles: c·x is the sum of two 16-entry look-ups, one for each nibble of x.

use crate::Gf256;
use crate::field::carryless;
use crate::kernel::arithmetic::{Arithmetic, Costs, Engine, LaneArithmetic, Simd, Traits};

/// Byte-wise instructions.
pub trait Shuffle: Simd {
    /// Whether one instruction takes the XOR of three vectors.
    const XOR3: bool = false;

    fn splat8(self, byte: u8) -> Self::Vector;
    /// Repeats `table` in every 16 bytes.
    fn broadcast(self, table: [u8; 16]) -> Self::Vector;
    /// Looks each index, which is below 16, up in a broadcast table.
    fn look_up(self, table: Self::Vector, indices: Self::Vector) -> Self::Vector;
    /// The low and the high nibble of each byte.
    fn nibbles(self, a: Self::Vector) -> [Self::Vector; 2];
    fn add8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a` in the bytes where `test` has its top bit set, and zero elsewhere.
    fn where_negative(self, test: Self::Vector, a: Self::Vector) -> Self::Vector;
    /// `a` in the bytes where `x` equals `y`, and zero elsewhere.
    fn where_equal(self, x: Self::Vector, y: Self::Vector, a: Self::Vector) -> Self::Vector;
}

/// For each constant, its products with every low nibble and with every high nibble.
#[repr(align(32))]
pub struct Tables([[[u8; 16]; 2]; 256]);

impl Tables {
    pub const fn new(polynomial: u32) -> Self {
        let mut tables = [[[0; 16]; 2]; 256];
        let mut i = 0;
        while i < 256 * 16 {
            let (c, nibble) = (i / 16, i % 16);
            tables[c][0][nibble] = carryless::mul(c as u32, nibble as u32, polynomial) as u8;
            tables[c][1][nibble] = carryless::mul(c as u32, 16 * nibble as u32, polynomial) as u8;
            i += 1;
        }
        Self(tables)
    }
}

/// The engine.
#[derive(Clone, Copy)]
pub struct Nibbles<S>(pub S);

#[derive(Clone, Copy)]
pub struct NibbleArithmetic<'a, S> {
    simd: S,
    field: &'a Gf256,
}

impl<S: Shuffle> Engine<Gf256> for Nibbles<S> {
    type Arithmetic<'a> = NibbleArithmetic<'a, S>;

    #[inline(always)]
    fn bind(self, field: &Gf256) -> NibbleArithmetic<'_, S> {
        NibbleArithmetic { simd: self.0, field }
    }
}

impl<S: Shuffle> Arithmetic for NibbleArithmetic<'_, S> {
    type Symbol = u8;
    type Simd = S;
    type Prepared = [[u8; 16]; 2];
    type Factor = [S::Vector; 2];
    type Operand = [S::Vector; 2];
    type Sum = S::Vector;

    const TRAITS: Traits = Traits {
        binary: true,
        max_rows: 4,
        strip: if S::REGISTERS == 32 { [4, 2, 2] } else { [2, 1, 1] },
        pairs: false,
        costs: if S::XOR3 {
            Costs { operand: 4, mul_add: 4, store: 3, butterfly: 7 }
        } else {
            Costs { operand: 4, mul_add: 4, store: 2, butterfly: 8 }
        },
    };

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn prepare(self, c: u8) -> Self::Prepared {
        self.field.tables().simd.nibble.0[usize::from(c)]
    }

    #[inline(always)]
    fn factor(self, [low, high]: Self::Prepared) -> Self::Factor {
        [self.simd.broadcast(low), self.simd.broadcast(high)]
    }

    #[inline(always)]
    fn operand(self, x: S::Vector) -> Self::Operand {
        self.simd.nibbles(x)
    }

    #[inline(always)]
    fn mul_add(self, sum: S::Vector, x: &Self::Operand, c: Self::Factor) -> S::Vector {
        let s = self.simd;
        s.xor(s.xor(sum, s.look_up(c[0], x[0])), s.look_up(c[1], x[1]))
    }

    #[inline(always)]
    fn finish(self, sum: S::Vector) -> S::Vector {
        sum
    }
}

impl<S: Shuffle> LaneArithmetic for NibbleArithmetic<'_, S> {
    /// Shift and add, from the top bit of `b` down.
    #[inline(always)]
    fn mul_lanes(self, a: S::Vector, mut b: S::Vector) -> S::Vector {
        let s = self.simd;
        let polynomial = s.splat8(self.field.tables().polynomial as u8);
        let mut product = s.where_negative(b, a);
        for _ in 1..8 {
            b = s.add8(b, b);
            let doubled = s.xor(s.add8(product, product), s.where_negative(product, polynomial));
            product = s.xor(doubled, s.where_negative(b, a));
        }
        product
    }

    /// A 256-entry look-up, as sixteen look-ups of sixteen.
    #[inline(always)]
    fn invert_lanes(self, a: S::Vector) -> S::Vector {
        let s = self.simd;
        let [low, high] = s.nibbles(a);
        let (rows, _) = self.field.tables().inverse.as_chunks::<16>();
        let mut inverse = s.splat8(0);
        for row in 0..16 {
            let found = s.look_up(s.broadcast(rows[usize::from(row)]), low);
            inverse = s.or(inverse, s.where_equal(high, s.splat8(row), found));
        }
        inverse
    }
}
