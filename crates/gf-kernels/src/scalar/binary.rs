//! GF(2^r) by logarithms, one symbol at a time.

use core::marker::PhantomData;

use super::{Integers, ONE_AT_A_TIME, Scalar};
use crate::BinaryField;
use crate::field::Logarithms;
use crate::kernel::arithmetic::{Arithmetic, Engine};
use crate::kernel::form::{Form, Packing, halves};
use crate::kernel::tuning::Tuning;

#[derive(Clone, Copy)]
pub struct LogArithmetic<'a>(Logarithms<'a>);

impl Engine<BinaryField> for Scalar {
    type Arithmetic<'a> = LogArithmetic<'a>;

    #[inline(always)]
    fn bind(self, field: &BinaryField) -> LogArithmetic<'_> {
        LogArithmetic(field.logarithms())
    }
}

/// The offsets of the low and the high byte of the symbol at `at`.
#[inline(always)]
fn offsets(form: Form, at: usize) -> [usize; 2] {
    let [first, second] = halves(form, at, 1);
    if form == Some(Packing::BigEndian) { [second, first] } else { [first, second] }
}

impl Arithmetic for LogArithmetic<'_> {
    type Simd = Integers<u16, 1>;
    /// The logarithm plus one, or zero for zero.
    type Prepared = u32;
    /// The logarithm, if there is one.
    type Factor = Option<usize>;
    type Operand = Option<usize>;
    type Sum = u16;

    const TUNING: Tuning = Tuning { binary: true, ..ONE_AT_A_TIME };
    const CONTIGUOUS: bool = false;

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> u32 {
        self.operand([c as u16]).map_or(0, |log| log as u32 + 1)
    }

    #[inline(always)]
    fn factor(self, &prepared: &u32) -> Option<usize> {
        (prepared as usize).checked_sub(1)
    }

    #[inline(always)]
    fn operand(self, [x]: [u16; 1]) -> Option<usize> {
        let x = x & self.0.period() as u16;
        (x != 0).then(|| self.0.log(x))
    }

    #[inline(always)]
    fn mul_add(self, sum: u16, x: &Option<usize>, c: Option<usize>) -> u16 {
        sum ^ x.zip(c).map_or(0, |(x, c)| self.0.exp(x + c))
    }

    #[inline(always)]
    fn finish(self, sum: u16) -> [u16; 1] {
        [sum]
    }

    #[inline(always)]
    fn is_reduced(self, vectors: &[[u16; 1]]) -> bool {
        vectors.iter().all(|&[x]| usize::from(x) <= self.0.period())
    }

    #[inline(always)]
    fn is_unpacked(self, form: Form) -> bool {
        form.is_none()
    }

    #[inline(always)]
    fn reduce(self, _: Form, vectors: &mut [[u16; 1]]) {
        for [x] in vectors {
            *x &= self.0.period() as u16;
        }
    }

    #[inline(always)]
    unsafe fn read(self, form: Form, row: *const u8, at: usize) -> [u16; 1] {
        let [low, high] = offsets(form, at);
        // SAFETY: these are the two bytes from `at`, or lie within its block of a split row.
        [u16::from_le_bytes(unsafe { [row.add(low).read(), row.add(high).read()] })]
    }

    #[inline(always)]
    unsafe fn write(self, form: Form, row: *mut u8, at: usize, [symbol]: [u16; 1]) {
        for (offset, byte) in offsets(form, at).into_iter().zip(symbol.to_le_bytes()) {
            // SAFETY: it is one of the two bytes from `at`, or lies within its block of a split row.
            unsafe { row.add(offset).write(byte) };
        }
    }
}
