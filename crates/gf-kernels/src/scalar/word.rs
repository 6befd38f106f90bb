//! GF(p) and GF(2^r), one symbol at a time.

use core::marker::PhantomData;

use super::{Integers, Scalar};
use crate::kernel::arithmetic::{Arithmetic, Costs, Engine, Traits};
use crate::{BinaryField, Field, PrimeField};

const ONE_AT_A_TIME: Traits = Traits {
    binary: false,
    max_rows: 4,
    max_strip: 1,
    sums: [6; 3],
    paired_rows: 0,
    costs: Costs { operand: 4, mul_add: 5, store: 2, butterfly: 10, row: [2; 3] },
};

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
    type Symbol = u32;
    type Simd = Integers<u32, 1>;
    type Prepared = u32;
    type Factor = u64;
    type Operand = u64;
    type Sum = u128;

    const TRAITS: Traits = ONE_AT_A_TIME;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> u32 {
        c
    }

    #[inline(always)]
    fn factor(self, c: u32) -> u64 {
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

#[derive(Clone, Copy)]
pub struct Logarithms<'a>(&'a BinaryField);

impl Engine<BinaryField> for Scalar {
    type Arithmetic<'a> = Logarithms<'a>;

    #[inline(always)]
    fn bind(self, field: &BinaryField) -> Logarithms<'_> {
        Logarithms(field)
    }
}

impl Arithmetic for Logarithms<'_> {
    type Symbol = u16;
    type Simd = Integers<u16, 1>;
    /// The logarithm plus one, or zero for zero.
    type Prepared = u32;
    type Factor = Option<usize>;
    type Operand = Option<usize>;
    type Sum = u16;

    const TRAITS: Traits = Traits { binary: true, ..ONE_AT_A_TIME };

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn prepare(self, c: u16) -> u32 {
        self.0.log(c).map_or(0, |log| log as u32 + 1)
    }

    #[inline(always)]
    fn factor(self, prepared: u32) -> Option<usize> {
        (prepared as usize).checked_sub(1)
    }

    #[inline(always)]
    fn operand(self, [x]: [u16; 1]) -> Option<usize> {
        self.0.log(x)
    }

    #[inline(always)]
    fn mul_add(self, sum: u16, x: &Option<usize>, c: Option<usize>) -> u16 {
        sum ^ self.0.mul_logs(*x, c)
    }

    #[inline(always)]
    fn finish(self, sum: u16) -> [u16; 1] {
        [sum]
    }

    #[inline(always)]
    fn is_reduced(self, vectors: &[[u16; 1]]) -> bool {
        vectors.iter().all(|&[x]| self.0.contains(x))
    }

    #[inline(always)]
    fn reduce(self, vectors: &mut [[u16; 1]]) {
        for [x] in vectors {
            *x = self.0.add(*x, 0);
        }
    }
}
