//! GF(p) for every odd p below 2³², on 32-bit lanes, by Montgomery's reduction.
//!
//! Below 2³¹ a lane has room for 2p. Sums can then stay loose, and a constant multiplies by
//! [Shoup's method](super::shoup), which is a quarter shorter.

use super::shoup::{self, Shoup, ShoupArithmetic, WideLanes};
use crate::PrimeField;
use crate::kernel::arithmetic::{Arithmetic, Engine};
use crate::kernel::costs;
use crate::kernel::form::Form;
use crate::kernel::prime::bits::{self, BitLanes};
use crate::kernel::prime::residues::{Modulus, Residues};
use crate::kernel::prime::{PrimeEngine, PrimeSlot};
use crate::kernel::tuning::Tuning;

/// The further instructions that these kernels need.
pub trait PrimeLanes: WideLanes + BitLanes {
    /// `widening_mul` by a vector whose lanes differ.
    fn widening_mul_lanes(self, a: Self::Vector, b: Self::Vector) -> [Self::Vector; 2];
    /// The multiples of `p` that have the same low halves as `wide`. `inverse` is 1/p modulo 2³².
    fn multiples(
        self,
        wide: [Self::Vector; 2],
        inverse: Self::Vector,
        p: Self::Vector,
    ) -> [Self::Vector; 2];
    /// `high`, where `even` has a bit for each even lane. Told that mask, the compiler would turn a shuffle
    /// within lanes into one across them, which costs a butterfly a tenth more.
    #[inline(always)]
    fn high_by(self, wide: [Self::Vector; 2], _even: u16) -> Self::Vector {
        self.high(wide)
    }
    /// a − b, plus `p` where that borrows.
    fn sub_or_wrap(self, a: Self::Vector, b: Self::Vector, p: Self::Vector) -> Self::Vector;
    /// See [`Residues::zip`].
    fn zip32(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];
    fn unzip32(self, pair: [Self::Vector; 2]) -> [Self::Vector; 2];
    /// See [`Residues::repeat`].
    fn repeat32<const N: usize>(self, words: &[u32; N]) -> Self::Vector;
}

/// A backend's slots for the primes below 2³¹, and for the rest.
pub const fn slots<S: PrimeLanes>(
    (small, large): &'static (Shoup<S>, Montgomery<S>),
) -> [PrimeSlot; 2] {
    [PrimeSlot::new(small), PrimeSlot::new(large)]
}

/// The engine for primes above 2³¹.
#[derive(Clone, Copy)]
pub struct Montgomery<S>(pub S);

/// `LARGE` unless p is below 2³¹.
#[derive(Clone, Copy)]
pub struct Modular<S, const LARGE: bool> {
    simd: S,
    modulus: Modulus,
    /// For [`PrimeLanes::high_by`].
    even: u16,
}

macro_rules! prime_engine {
    ($engine:ident, $large:literal) => {
        impl<S: PrimeLanes> PrimeEngine for $engine<S> {
            type Residues = Modular<S, $large>;

            #[inline(always)]
            fn residues(self, modulus: Modulus) -> Self::Residues {
                Modular { simd: self.0, modulus, even: core::hint::black_box(0x5555) }
            }

            fn pack(self, bits: u32, bytes: &[u8], symbols: &mut [u32]) -> usize {
                bits::pack(self.0, bits, bytes, symbols)
            }

            fn unpack(self, bits: u32, symbols: &[u32], bytes: &mut [u8]) -> usize {
                bits::unpack(self.0, bits, symbols, bytes)
            }
        }
    };
}
prime_engine!(Shoup, false);
prime_engine!(Montgomery, true);

impl<S: PrimeLanes, const LARGE: bool> Modular<S, LARGE> {
    #[inline(always)]
    fn p(self) -> S::Vector {
        self.simd.splat32(self.modulus.p)
    }

    /// As [`Modulus::mul`] does, for products below p·2³².
    #[inline(always)]
    fn divide_by_r(self, wide: [S::Vector; 2]) -> S::Vector {
        let s = self.simd;
        let multiples = s.multiples(wide, s.splat32(self.modulus.inverse), self.p());
        self.sub(s.high_by(wide, self.even), s.high_by(multiples, self.even))
    }
}

impl<S: PrimeLanes, const LARGE: bool> Residues for Modular<S, LARGE> {
    type Simd = S;
    /// Shoup's pair c and ⌊c·2³² / p⌋, or else Montgomery's form twice.
    type Factor = [u32; 2];

    #[inline(always)]
    fn simd(self) -> S {
        self.simd
    }

    #[inline(always)]
    fn modulus(self) -> Modulus {
        self.modulus
    }

    #[inline(always)]
    fn splat(self, word: u32) -> S::Vector {
        self.simd.splat32(word)
    }

    /// c·2³² is ratio·p plus Montgomery's form. Its low half gives the ratio, and then its high half c.
    #[inline(always)]
    fn factor(self, form: u32) -> Self::Factor {
        if LARGE {
            return [form; 2];
        }
        let ratio = form.wrapping_mul(self.modulus.inverse).wrapping_neg();
        let c = (u64::from(ratio) * u64::from(self.modulus.p) + u64::from(form)) >> 32;
        [c as u32, ratio]
    }

    #[inline(always)]
    fn scale(self, x: S::Vector, [c, ratio]: Self::Factor) -> S::Vector {
        let s = self.simd;
        if LARGE {
            return self.divide_by_r(s.widening_mul(x, self.splat(c)));
        }
        let quotient = s.high_by(s.widening_mul(x, self.splat(ratio)), self.even);
        shoup::remainder(s, x, self.splat(c), quotient, self.p())
    }

    #[inline(always)]
    fn mul(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.divide_by_r(self.simd.widening_mul_lanes(a, b))
    }

    #[inline(always)]
    fn add(self, a: S::Vector, b: S::Vector) -> S::Vector {
        let s = self.simd;
        match LARGE {
            true => s.sub_or_wrap(a, s.sub32(self.p(), b), self.p()),
            false => shoup::reduce_once(s, s.add32(a, b), self.p()),
        }
    }

    /// Below 2³¹, a negative difference wraps past any that is not, and adding p brings it back.
    #[inline(always)]
    fn sub(self, a: S::Vector, b: S::Vector) -> S::Vector {
        let (s, difference) = (self.simd, self.simd.sub32(a, b));
        match LARGE {
            true => s.sub_or_wrap(a, b, self.p()),
            false => s.min32(difference, s.add32(difference, self.p())),
        }
    }

    #[inline(always)]
    fn loose_add(self, a: S::Vector, b: S::Vector) -> S::Vector {
        if LARGE { self.add(a, b) } else { self.simd.add32(a, b) }
    }

    #[inline(always)]
    fn loose_sub(self, a: S::Vector, b: S::Vector) -> S::Vector {
        let s = self.simd;
        if LARGE { self.sub(a, b) } else { s.add32(s.sub32(a, b), self.p()) }
    }

    #[inline(always)]
    fn max(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.simd.max32(a, b)
    }

    #[inline(always)]
    fn where_nonzero(self, test: S::Vector, a: S::Vector) -> S::Vector {
        self.simd.mul32(self.simd.min32(test, self.splat(1)), a)
    }

    #[inline(always)]
    fn zip(self, pair: [S::Vector; 2]) -> [S::Vector; 2] {
        self.simd.zip32(pair)
    }

    #[inline(always)]
    fn unzip(self, pair: [S::Vector; 2]) -> [S::Vector; 2] {
        self.simd.unzip32(pair)
    }

    #[inline(always)]
    fn repeat<const N: usize>(self, words: &[u32; N]) -> S::Vector {
        self.simd.repeat32(words)
    }
}

impl<S: PrimeLanes> Engine<PrimeField> for Montgomery<S> {
    type Arithmetic<'a> = LargeArithmetic<S>;

    #[inline(always)]
    fn bind(self, field: &PrimeField) -> LargeArithmetic<S> {
        LargeArithmetic(self.residues(field.modulus()))
    }
}

/// Products for primes above 2³¹. Two terms could overflow 64 bits, so each is reduced.
#[derive(Clone, Copy)]
pub struct LargeArithmetic<S>(Modular<S, true>);

impl<S: PrimeLanes> Arithmetic for LargeArithmetic<S> {
    type Simd = S;
    /// In Montgomery's form.
    type Prepared = u32;
    type Factor = S::Vector;
    type Operand = S::Vector;
    type Sum = S::Vector;

    const TUNING: Tuning = Tuning {
        max_strip: 1,
        paired_rows: 0,
        costs: costs::MONTGOMERY,
        ..ShoupArithmetic::<S>::TUNING
    };

    #[inline(always)]
    fn simd(self) -> S {
        self.0.simd
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> u32 {
        self.0.modulus.mul(c, self.0.modulus.square)
    }

    #[inline(always)]
    fn factor(self, &form: &u32) -> S::Vector {
        self.0.splat(form)
    }

    #[inline(always)]
    fn operand(self, x: S::Vector) -> S::Vector {
        x
    }

    #[inline(always)]
    fn mul_add(self, sum: S::Vector, x: &S::Vector, c: S::Vector) -> S::Vector {
        self.0.add(sum, self.mul(x, c))
    }

    #[inline(always)]
    fn finish(self, sum: S::Vector) -> S::Vector {
        sum
    }

    #[inline(always)]
    fn mul(self, x: &S::Vector, c: S::Vector) -> S::Vector {
        self.0.divide_by_r(self.0.simd.widening_mul(*x, c))
    }

    #[inline(always)]
    fn add(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.0.add(a, b)
    }

    #[inline(always)]
    fn sub(self, a: S::Vector, b: S::Vector) -> S::Vector {
        self.0.sub(a, b)
    }

    #[inline(always)]
    fn is_reduced(self, vectors: &[S::Vector]) -> bool {
        self.0.is_reduced(vectors)
    }

    #[inline(always)]
    fn reduce(self, _: Form, vectors: &mut [S::Vector]) {
        self.0.reduce(vectors);
    }
}
