//! GF(p), one symbol at a time.

use core::marker::PhantomData;

use super::{Integers, ONE_AT_A_TIME, Scalar};
use crate::kernel::arithmetic::{Arithmetic, Engine};
use crate::kernel::prime::PrimeEngine;
use crate::kernel::prime::residues::{Modulus, Residues};
use crate::kernel::tuning::Tuning;
use crate::{Field, PrimeField};

#[derive(Clone, Copy)]
pub struct Barrett<'a> {
    field: &'a PrimeField,
    /// 2⁶⁴ mod p.
    wrap: u64,
}

impl Engine<PrimeField> for Scalar {
    type Arithmetic<'a> = Barrett<'a>;

    #[inline(always)]
    fn bind(self, field: &PrimeField) -> Barrett<'_> {
        Barrett { field, wrap: field.add(field.reduce(u64::MAX), 1).into() }
    }
}

impl Arithmetic for Barrett<'_> {
    type Simd = Integers<u32, 1>;
    /// The constant, and then its Montgomery form for butterflies.
    type Prepared = [u32; 2];
    type Factor = u64;
    type Operand = u64;
    type Sum = u128;

    const TUNING: Tuning = ONE_AT_A_TIME;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> [u32; 2] {
        let modulus = self.field.modulus();
        [c, Modulus::mul(modulus, c, modulus.square)]
    }

    #[inline(always)]
    fn factor(self, &[c, _]: &[u32; 2]) -> u64 {
        c.into()
    }

    #[inline(always)]
    fn operand(self, [x]: [u32; 1]) -> u64 {
        x.into()
    }

    #[inline(always)]
    fn mul_add(self, sum: u128, x: &u64, c: u64) -> u128 {
        sum + u128::from(x * c)
    }

    /// The high word counts carries, one a term at most, so it is below 2³² and nothing overflows.
    #[inline(always)]
    fn finish(self, sum: u128) -> [u32; 1] {
        let low = u64::from(self.field.reduce(sum as u64));
        [self.field.reduce((sum >> 64) as u64 * self.wrap + low)]
    }

    #[inline(always)]
    fn mul(self, x: &u64, c: u64) -> [u32; 1] {
        [self.field.reduce(x * c)]
    }

    #[inline(always)]
    fn add(self, [a]: [u32; 1], [b]: [u32; 1]) -> [u32; 1] {
        [self.field.add(a, b)]
    }

    #[inline(always)]
    fn sub(self, [a]: [u32; 1], [b]: [u32; 1]) -> [u32; 1] {
        [self.field.sub(a, b)]
    }

    // `reduce` is left empty, since every operation above takes unreduced symbols.
    #[inline(always)]
    fn is_reduced(self, vectors: &[[u32; 1]]) -> bool {
        vectors.iter().all(|&[x]| self.field.contains(x))
    }
}

impl PrimeEngine for Scalar {
    type Residues = Modulus;

    #[inline(always)]
    fn residues(self, modulus: Modulus) -> Modulus {
        modulus
    }
}

impl Residues for Modulus {
    type Simd = Integers<u32, 1>;
    type Factor = u32;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn modulus(self) -> Modulus {
        self
    }

    #[inline(always)]
    fn splat(self, word: u32) -> [u32; 1] {
        [word]
    }

    #[inline(always)]
    fn factor(self, c: u32) -> u32 {
        c
    }

    #[inline(always)]
    fn scale(self, [x]: [u32; 1], c: u32) -> [u32; 1] {
        [Modulus::mul(self, x, c)]
    }

    #[inline(always)]
    fn mul(self, a: [u32; 1], [b]: [u32; 1]) -> [u32; 1] {
        self.scale(a, b)
    }

    #[inline(always)]
    fn add(self, [a]: [u32; 1], [b]: [u32; 1]) -> [u32; 1] {
        [Modulus::sub(self, a, self.p.wrapping_sub(b))]
    }

    #[inline(always)]
    fn sub(self, [a]: [u32; 1], [b]: [u32; 1]) -> [u32; 1] {
        [Modulus::sub(self, a, b)]
    }

    #[inline(always)]
    fn max(self, a: [u32; 1], b: [u32; 1]) -> [u32; 1] {
        a.max(b)
    }

    #[inline(always)]
    fn where_nonzero(self, [test]: [u32; 1], [a]: [u32; 1]) -> [u32; 1] {
        [test.min(1) * a]
    }

    #[inline(always)]
    fn zip(self, pair: [[u32; 1]; 2]) -> [[u32; 1]; 2] {
        pair
    }

    #[inline(always)]
    fn unzip(self, pair: [[u32; 1]; 2]) -> [[u32; 1]; 2] {
        pair
    }

    #[inline(always)]
    fn repeat<const N: usize>(self, words: &[u32; N]) -> [u32; 1] {
        [words[0]]
    }
}
