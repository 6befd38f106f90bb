//! The code as standards define it: the multiples of a generator polynomial.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::Field;

use super::code::{MAX_LENGTH, WordCode, check_shape, check_symbols};
use super::{Decoded, pgz};
use crate::Error;
use crate::grs::Grs;
use crate::poly::{self, div, is_zero, powers};
use crate::progression;

/// The roots of a [`CyclicCode`]'s generator: α^(step·(first + j)) for j from 0 to n − k − 1.
///
/// α is [`Field::alpha`]. QR codes and DVB have `first: 0, step: 1`, and CCSDS has `first: 112, step: 11`.
/// They are libfec's `fcr` and `prim`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Roots {
    /// The exponent of the first root, in steps.
    pub first: u32,
    /// The exponent from one root to the next.
    pub step: u32,
}

/// A cyclic or shortened code: its words, read as polynomials, vanish at n − k consecutive [`Roots`].
///
/// Words, messages and the generator all have their highest power first, as they are transmitted. The
/// code is cyclic when n is the order of α^step, and shortened when n is less.
///
/// ```
/// use rs_core::{CyclicCode, Gf256, Roots};
///
/// let dvb = CyclicCode::new(Gf256::default(), 204, 188, Roots { first: 0, step: 1 })?;
/// let mut word = dvb.encode(&[0x47; 188])?;
/// word[3] ^= 0xFF; // wrong, and we do not know it
/// word[10..20].fill(0); // lost, and we do
///
/// let decoded = dvb.decode(&word, &Vec::from_iter(10..20))?;
/// assert_eq!(decoded.message(), [0x47; 188]);
/// assert_eq!(decoded.error_positions(), [3]);
/// # Ok::<(), rs_core::Error>(())
/// ```
///
/// # Limits and cost
///
/// n is at most 2²⁰. Building a code takes O(n) memory, and encoding or decoding a word O(n·(n − k)) time.
#[derive(Clone)]
pub struct CyclicCode<F: Field> {
    /// The point of position i is β^(n − 1 − i).
    code: WordCode<F>,
    roots: Roots,
    /// β = α^step.
    beta: F::Symbol,
}

impl<F: Field> CyclicCode<F> {
    /// The code with `n` symbols in a word, of which `k` are the message.
    ///
    /// # Errors
    ///
    /// [`Error::MessageSize`] unless 1 ≤ k ≤ n, [`Error::CodeTooLong`], and [`Error::RootOrder`] if
    /// α^step has an order below n.
    pub fn new(field: F, n: usize, k: usize, roots: Roots) -> Result<Self, Error> {
        check_shape(n, k, MAX_LENGTH)?;
        let beta = field.pow(field.alpha(), roots.step.into());
        if let Some(before) = powers(&field, beta).take(n).skip(1).position(|x| x == 1.into()) {
            return Err(Error::RootOrder { step: roots.step, order: before + 1, n });
        }
        let points = descending_powers(&field, beta, n);
        let ratio = div(&field, 1.into(), beta);

        // Σ cᵢ·xᵢ^(first + j) = 0 for each root makes cᵢ = vᵢ·f(xᵢ) with deg f < k, where 1/vᵢ is
        // xᵢ^first times the product of xᵢ's differences from all the other points.
        let mut multipliers = descending_powers(&field, field.pow(beta, roots.first.into()), n);
        field.mul_lanes(&progression::weights(&field, &points, ratio, n)?, &mut multipliers)?;
        field.invert_lanes(&mut multipliers);
        let mut weights = progression::weights(&field, &points, ratio, k)?;
        field.mul_lanes(&multipliers, &mut weights)?;

        let code = WordCode::new(field, Grs { k, points, weights }, Some(ratio))?;
        Ok(Self { code, roots, beta })
    }

    /// The field, with its backend.
    pub fn field(&self) -> &F {
        &self.code.field
    }

    /// The number of symbols in a word.
    pub fn n(&self) -> usize {
        self.code.n()
    }

    /// The number of symbols in a message.
    pub fn k(&self) -> usize {
        self.code.k()
    }

    /// The roots that the code was built with.
    pub fn roots(&self) -> Roots {
        self.roots
    }

    /// The n − k + 1 coefficients of the generator, from its leading 1 down.
    pub fn generator_polynomial(&self) -> Vec<F::Symbol> {
        // It is the codeword of the message 0, …, 0, 1.
        [1.into()].into_iter().chain(self.checks_of_unit(self.k() - 1)).collect()
    }

    /// The k rows of the generator matrix [I | P], each made when it is asked for. A message times this
    /// matrix is what [`encode`](Self::encode) returns.
    pub fn generator_matrix(&self) -> impl ExactSizeIterator<Item = Vec<F::Symbol>> {
        (0..self.k()).map(|position| {
            let unit = (0..self.k()).map(|i| u8::from(i == position).into());
            unit.chain(self.checks_of_unit(position)).collect()
        })
    }

    /// The n − k rows of the parity-check matrix, each made when it is asked for. Row j holds the powers
    /// of root j, from n − 1 down, so this matrix times a word is its [`syndromes`](Self::syndromes).
    pub fn parity_check_matrix(&self) -> impl ExactSizeIterator<Item = Vec<F::Symbol>> {
        let row = |root| descending_powers(self.field(), root, self.n());
        self.generator_roots().into_iter().map(row)
    }

    /// The values of `word` at the n − k roots. They are all zero for a codeword, and only then.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are n symbols, and [`Error::NotInField`].
    pub fn syndromes(&self, word: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        check_symbols(self.field(), word, self.n())?;
        let ascending: Vec<_> = word.iter().rev().copied().collect();
        Ok(poly::evaluate_all(self.field(), &ascending, &self.generator_roots())?)
    }

    /// The codeword that starts with `message`.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are k symbols, and [`Error::NotInField`].
    pub fn encode(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        self.code.encode(message)
    }

    /// The codeword that is `message` times the generator.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are k symbols, and [`Error::NotInField`].
    pub fn encode_product(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        check_symbols(self.field(), message, self.k())?;
        Ok(poly::mul(self.field(), message, &self.generator_polynomial())?)
    }

    /// A codeword divided by the generator: the inverse of [`encode_product`](Self::encode_product).
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are n symbols, [`Error::NotInField`] and
    /// [`Error::NotACodeword`]. Decode a word that may be damaged first.
    pub fn quotient(&self, codeword: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        let (field, generator) = (self.field(), self.generator_polynomial());
        check_symbols(field, codeword, self.n())?;
        let mut word = codeword.to_vec();
        for i in 0..self.k() {
            let multiple = field.neg(word[i]);
            field.mul_add_slice(
                multiple,
                &generator[1..],
                &mut word[i + 1..i + generator.len()],
            )?;
        }
        if is_zero(&word.split_off(self.k())) { Ok(word) } else { Err(Error::NotACodeword) }
    }

    /// The codeword within 2·errors + erasures ≤ n − k of `received`, by Berlekamp-Welch.
    ///
    /// `erasures` are positions in the word, in any order, whose symbols are ignored. Any other symbol
    /// outside the field counts as one error.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyErrors`] if there is no such codeword. [`Error::SymbolCount`] unless there are n
    /// symbols. [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`] and [`Error::TooManyMissing`] for
    /// the erasures.
    pub fn decode(
        &self,
        received: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Decoded<F::Symbol>, Error> {
        self.code.decode(received, erasures)
    }

    /// The same result as [`decode`](Self::decode), from the syndromes, by Peterson-Gorenstein-Zierler.
    /// It is slower: the time grows as (n − k)³, and the memory as (n − k)².
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode), and [`Error::TooManyChecks`] if n − k is over 4,096.
    pub fn decode_pgz(
        &self,
        received: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Decoded<F::Symbol>, Error> {
        let checks = self.n() - self.k();
        if checks > pgz::MAX_CHECKS {
            return Err(Error::TooManyChecks { checks, limit: pgz::MAX_CHECKS });
        }
        Decoded::by(&self.code, received, erasures, |word, erasures| {
            let (points, syndromes) = (&self.code.grs.points, self.syndromes(word)?);
            pgz::decode(self.field(), points, self.roots.first, &syndromes, erasures)
        })
    }

    fn generator_roots(&self) -> Vec<F::Symbol> {
        let field = self.field();
        let mut roots = vec![field.pow(self.beta, self.roots.first.into()); self.n() - self.k()];
        let steps = roots.iter_mut().zip(powers(field, self.beta));
        steps.for_each(|(root, step)| *root = field.mul(*root, step));
        roots
    }

    /// The check symbols of the message that is 1 at `position` and 0 elsewhere, by Lagrange's formula.
    fn checks_of_unit(&self, position: usize) -> impl Iterator<Item = F::Symbol> {
        let (field, Grs { k, points, weights }) = (self.field(), &self.code.grs);
        let (source, weight) = (points[position], weights[position]);
        let below = |&x| field.mul(weight, field.sub(x, source));
        let mut inverses: Vec<_> = points[*k..].iter().map(below).collect();
        field.invert_lanes(&mut inverses);
        inverses.into_iter().zip(&weights[*k..]).map(|(inverse, &above)| field.mul(above, inverse))
    }
}

impl<F: Field> fmt::Debug for CyclicCode<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.debug(f, "CyclicCode").field("roots", &self.roots).finish()
    }
}

/// xⁿ⁻¹, …, x, 1.
fn descending_powers<F: Field>(field: &F, x: F::Symbol, n: usize) -> Vec<F::Symbol> {
    let mut powers: Vec<_> = powers(field, x).take(n).collect();
    powers.reverse();
    powers
}
