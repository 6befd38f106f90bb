//! A binary field's arithmetic through its tables of logarithms.

use super::basis::Basis;
use super::carryless;

/// The logarithms of a binary field, to the base of an element that generates it.
#[derive(Clone, Copy, Debug)]
pub struct Logarithms<'a> {
    /// One for each symbol. That of zero is 0.
    log: &'a [u16],
    /// Two periods, so that a sum of logarithms needs no reduction.
    exp: &'a [u16],
}

impl<'a> Logarithms<'a> {
    /// Fills `log` with 2^r entries and `exp` with twice 2^r − 1, for an irreducible polynomial of
    /// degree r.
    pub(crate) const fn fill(polynomial: u32, basis: &Basis, log: &mut [u16], exp: &mut [u16]) {
        let (period, generator) = (log.len() - 1, carryless::generator(polynomial));
        let (mut of_byte, mut byte) = ([[0; 2]; 256], 0);
        while byte < 256 && byte <= period {
            of_byte[byte][0] = basis.symbol(byte as u32) as u16;
            if period > 255 {
                of_byte[byte][1] = basis.symbol((byte as u32) << 8) as u16;
            }
            byte += 1;
        }
        let (mut power, mut i) = (1, 0);
        while i < period {
            let symbol = of_byte[power as usize % 256][0] ^ of_byte[power as usize / 256][1];
            log[symbol as usize] = i as u16;
            (exp[i], exp[i + period]) = (symbol, symbol);
            power = carryless::mul(power, generator, polynomial);
            i += 1;
        }
    }

    #[inline]
    pub(crate) const fn new(log: &'a [u16], exp: &'a [u16]) -> Self {
        Self { log, exp }
    }

    /// The number of non-zero elements.
    #[inline]
    pub const fn period(self) -> usize {
        self.log.len() - 1
    }

    /// The logarithm of an element of the field, and 0 for zero.
    #[inline]
    pub const fn log(self, a: u16) -> usize {
        self.log[a as usize] as usize
    }

    /// The generator to a power below twice the period.
    #[inline]
    pub const fn exp(self, power: usize) -> u16 {
        self.exp[power]
    }

    /// a · b.
    #[inline]
    pub const fn mul(self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.exp(self.log(a) + self.log(b)) }
    }

    /// a / b, or zero if b is.
    #[inline]
    pub const fn div(self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 { 0 } else { self.exp(self.log(a) + self.period() - self.log(b)) }
    }

    /// `base`, which is not zero, to a power.
    pub const fn pow(self, base: u16, exponent: u16) -> u16 {
        self.exp(self.log(base) * exponent as usize % self.period())
    }
}
