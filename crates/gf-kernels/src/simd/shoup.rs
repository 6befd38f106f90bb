//! GF(p) for p < 2³¹, on 32-bit lanes. Data stays in plain form; only constants are prepared.
//!
//! A lone product takes Shoup's method. A sum of products is kept in 64 bits, and takes one Montgomery
//! reduction at its end.

use bytemuck::Zeroable;

use crate::PrimeField;
use crate::kernel::arithmetic::{Arithmetic, Engine};
use crate::kernel::costs;
use crate::kernel::form::Form;
use crate::kernel::prime::residues::{Modulus, unlikely};
use crate::kernel::simd::Simd;
use crate::kernel::tuning::Tuning;

/// Instructions on unsigned 32-bit and 64-bit lanes. Arithmetic wraps.
pub trait WideLanes: Simd {
    fn splat32(self, word: u32) -> Self::Vector;
    fn splat64(self, word: u64) -> Self::Vector;
    fn add32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn add64(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The 64-bit products of each lane of `a` with a splat, in an order that `low` and `high` undo.
    fn widening_mul(self, a: Self::Vector, splat: Self::Vector) -> [Self::Vector; 2];
    fn low(self, wide: [Self::Vector; 2]) -> Self::Vector;
    fn high(self, wide: [Self::Vector; 2]) -> Self::Vector;
}

/// The engine.
#[derive(Clone, Copy)]
pub struct Shoup<S>(pub S);

#[derive(Clone, Copy)]
pub struct ShoupArithmetic<'a, S> {
    simd: S,
    field: &'a PrimeField,
    p: u32,
    /// 1/p modulo 2³². For p = 2 it is 2³¹, with which `finish` gives the sum's lowest bit.
    inverse: u32,
}

impl<S: WideLanes> Engine<PrimeField> for Shoup<S> {
    type Arithmetic<'a> = ShoupArithmetic<'a, S>;

    #[inline(always)]
    fn bind(self, field: &PrimeField) -> ShoupArithmetic<'_, S> {
        let Modulus { p, inverse, .. } = field.modulus();
        ShoupArithmetic { simd: self.0, field, p, inverse: if p == 2 { 1 << 31 } else { inverse } }
    }
}

/// From [0, 2p) to [0, p). Below p the difference wraps past 2³¹, so the minimum is x.
#[inline(always)]
pub fn reduce_once<S: WideLanes>(s: S, x: S::Vector, p: S::Vector) -> S::Vector {
    s.min32(x, s.sub32(x, p))
}

/// x·c mod p for any x, where `ratio` is ⌊c·2³² / p⌋. The estimated quotient is short by one at most, so
/// the remainder is below 2p < 2³² and the low halves determine it.
#[inline(always)]
fn mul<S: WideLanes>(s: S, x: S::Vector, [c, ratio]: [S::Vector; 2], p: S::Vector) -> S::Vector {
    remainder(s, x, c, s.high(s.widening_mul(x, ratio)), p)
}

/// The same, given that quotient.
#[inline(always)]
pub fn remainder<S: WideLanes>(
    s: S,
    x: S::Vector,
    c: S::Vector,
    quotient: S::Vector,
    p: S::Vector,
) -> S::Vector {
    reduce_once(s, s.sub32(s.mul32(x, c), s.mul32(quotient, p)), p)
}

impl<S: WideLanes> Arithmetic for ShoupArithmetic<'_, S> {
    type Simd = S;
    /// The reduced constant c, ⌊c·2³² / p⌋, and c in Montgomery's form.
    type Prepared = [u32; 3];
    type Factor = [S::Vector; 3];
    type Operand = S::Vector;
    /// 64-bit lanes, below p·2³² once folded.
    type Sum = [S::Vector; 2];

    const TUNING: Tuning = Tuning {
        binary: false,
        byte_vectors: false,
        max_rows: 4,
        column_rows: 1,
        max_strip: S::REGISTERS / 16,
        sums: [8; 3],
        paired_rows: 4,
        max_radix: 0,
        fixed_phases: false,
        costs: costs::SHOUP,
    };

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> [u32; 3] {
        let c = self.field.reduce(c.into());
        let (ratio, shifted) = self.field.divide(u64::from(c) << 32);
        [c, ratio as u32, if self.p == 2 { c } else { shifted }]
    }

    #[inline(always)]
    fn factor(self, &[c, ratio, shifted]: &[u32; 3]) -> Self::Factor {
        [self.simd.splat32(c), self.simd.splat32(ratio), self.simd.splat32(shifted)]
    }

    #[inline(always)]
    fn operand(self, x: S::Vector) -> S::Vector {
        x
    }

    /// Each term is below p² < p·2³¹, so a folded sum and two terms stay below 2p·2³² ≤ 2⁶⁴.
    #[inline(always)]
    fn mul_add(self, sum: Self::Sum, x: &S::Vector, [.., c]: Self::Factor) -> Self::Sum {
        let terms = self.simd.widening_mul(*x, c);
        [self.simd.add64(sum[0], terms[0]), self.simd.add64(sum[1], terms[1])]
    }

    /// Takes p from each high half that has reached it. The low halves lose nothing.
    #[inline(always)]
    fn fold(self, sum: Self::Sum) -> Self::Sum {
        let (s, p) = (self.simd, self.simd.splat64(u64::from(self.p) << 32));
        [s.min32(sum[0], s.sub32(sum[0], p)), s.min32(sum[1], s.sub32(sum[1], p))]
    }

    /// Divides by 2³², by taking away the multiple of p that has the same low half. Both high halves
    /// are below p, so their difference is in (−p, p).
    #[inline(always)]
    fn finish(self, sum: Self::Sum) -> S::Vector {
        let (s, p) = (self.simd, self.simd.splat32(self.p));
        let multiple = s.widening_mul(s.mul32(s.low(sum), s.splat32(self.inverse)), p);
        let difference = s.sub32(s.high(sum), s.high(multiple));
        s.min32(difference, s.add32(difference, p))
    }

    #[inline(always)]
    fn mul(self, x: &S::Vector, [c, ratio, _]: Self::Factor) -> S::Vector {
        mul(self.simd, *x, [c, ratio], self.simd.splat32(self.p))
    }

    #[inline(always)]
    fn add(self, a: S::Vector, b: S::Vector) -> S::Vector {
        reduce_once(self.simd, self.simd.add32(a, b), self.simd.splat32(self.p))
    }

    #[inline(always)]
    fn sub(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.add(a, self.simd.sub32(self.simd.splat32(self.p), b))
    }

    #[inline(always)]
    fn is_reduced(self, vectors: &[S::Vector]) -> bool {
        let (s, limit) = (self.simd, self.simd.splat32(self.p - 1));
        let mut largest = S::Vector::zeroed();
        for &x in vectors {
            largest = s.max32(largest, x);
        }
        s.is_zero(s.xor(s.max32(largest, limit), limit))
    }

    #[inline(always)]
    fn reduce(self, _: Form, vectors: &mut [S::Vector]) {
        if !self.is_reduced(vectors) {
            unlikely();
            for x in vectors {
                *x = self.mul(x, self.factor(&self.prepare(1)));
            }
        }
    }
}
