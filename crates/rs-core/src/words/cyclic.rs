//! The code as standards define it: the multiples of a generator polynomial.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use gf_kernels::Field;
use gf_kernels::prime::is_prime;

use super::code::{WordCode, check_shape, check_symbols};
use super::decoded::mend;
use super::long::Long;
use super::{Decoded, pgz};
use crate::grs::Grs;
use crate::poly::{self, Ring, div, geometric, is_zero, powers};
use crate::{Error, memory, progression};

/// A longer code keeps nothing for each position. Up to here, the tables make encoding quicker.
const MAX_LISTED: usize = 1 << 18;
const NO_MEMORY: &str = "memory for a row of the code";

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
/// n can be as large as the order of α^step. With m = n − k:
///
/// - Over GF(p), encoding takes O(n log n) time, and decoding O(n log n + e log² e) for e errors and
///   erasures. Past 2¹⁸ symbols a code holds no tables, and [`encode_in_place`](Self::encode_in_place) and
///   [`correct`](Self::correct) take O(m) memory beside the word. A prime with a large power of two in
///   p − 1, such as 15·2²⁷ + 1 or 3·2³⁰ + 1, takes about half the time and memory of others.
/// - Over a binary field, encoding and decoding take O(n·m), which is a few seconds at most.
///
/// Any call that returns a `Result` gives [`Error::OutOfMemory`] if it cannot allocate what it needs. The
/// generator and the two matrices panic instead. Each of their rows takes O(n).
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
        check_shape(n, k)?;
        let beta = field.pow(field.alpha(), roots.step.into());
        if let Some(order) = order_below(&field, roots.step, n) {
            return Err(Error::RootOrder { step: roots.step, order, n });
        } else if is_prime::<F>() && n > MAX_LISTED {
            let code = WordCode::long(field, Long { n, k, beta, first: roots.first.into() });
            return Ok(Self { code, roots, beta });
        }
        let points = descending_powers(&field, beta, n)?;
        let ratio = div(&field, 1.into(), beta);

        // Σ cᵢ·xᵢ^(first + j) = 0 for each root makes cᵢ = vᵢ·f(xᵢ) with deg f < k, where 1/vᵢ is
        // xᵢ^first times the product of xᵢ's differences from all the other points.
        let mut multipliers = descending_powers(&field, field.pow(beta, roots.first.into()), n)?;
        field.mul_lanes(&progression::weights(&field, &points, ratio, n)?, &mut multipliers)?;
        field.invert_lanes(&mut multipliers);
        let mut weights = progression::weights(&field, &points, ratio, k)?;
        field.mul_lanes(&multipliers, &mut weights)?;

        let code = WordCode::new(field, Grs::new(k, points, weights), Some(ratio))?;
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
        self.generator().expect(NO_MEMORY)
    }

    /// The k rows of the generator matrix [I | P], each made when it is asked for. A message times this
    /// matrix is what [`encode`](Self::encode) returns.
    pub fn generator_matrix(&self) -> impl ExactSizeIterator<Item = Vec<F::Symbol>> {
        (0..self.k()).map(|position| self.unit_codeword(0..self.n(), position).expect(NO_MEMORY))
    }

    /// The n − k rows of the parity-check matrix, each made when it is asked for. Row j holds the powers
    /// of root j, from n − 1 down, so this matrix times a word is its [`syndromes`](Self::syndromes).
    pub fn parity_check_matrix(&self) -> impl ExactSizeIterator<Item = Vec<F::Symbol>> {
        (0..self.n() - self.k()).map(|j| {
            let root = self.field().pow(self.beta, u64::from(self.roots.first) + j as u64);
            descending_powers(self.field(), root, self.n()).expect(NO_MEMORY)
        })
    }

    /// The values of `word` at the n − k roots. They are all zero for a codeword, and only then.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are n symbols, and [`Error::NotInField`].
    pub fn syndromes(&self, word: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        check_symbols(self.field(), word, self.n())?;
        self.syndromes_of(word)
    }

    /// The codeword that starts with `message`.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are k symbols, and [`Error::NotInField`].
    pub fn encode(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        self.code.encode(message)
    }

    /// Overwrites the last n − k symbols of `word` with the checks of its first k, as
    /// [`encode`](Self::encode) would give them.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are n symbols, and [`Error::NotInField`] for one of the first k.
    pub fn encode_in_place(&self, word: &mut [F::Symbol]) -> Result<(), Error> {
        self.code.encode_in_place(word)
    }

    /// The codeword that is `message` times the generator.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are k symbols, and [`Error::NotInField`].
    pub fn encode_product(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        check_symbols(self.field(), message, self.k())?;
        poly::mul(&mut Ring::default(), self.field(), message, &self.generator()?)
    }

    /// A codeword divided by the generator: the inverse of [`encode_product`](Self::encode_product).
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are n symbols, [`Error::NotInField`] and
    /// [`Error::NotACodeword`]. Decode a word that may be damaged first.
    pub fn quotient(&self, codeword: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        let field = self.field();
        check_symbols(field, codeword, self.n())?;
        let generator = self.generator()?;
        if const { is_prime::<F>() } && self.n() > 256 {
            // With the highest power first, the quotient is that of two power series.
            self.code.check_codeword(codeword)?;
            let ring = &mut Ring::default();
            let reciprocal = poly::reciprocal(ring, field, &generator, self.k())?;
            return poly::mul_window(ring, field, codeword, &reciprocal, 0..self.k());
        }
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

    /// [`decode`](Self::decode) in place: mends `word`, and gives the positions of its errors in ascending
    /// order. The `erasures` are filled, and left out of those.
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode). The word has then not changed.
    pub fn correct(&self, word: &mut [F::Symbol], erasures: &[usize]) -> Result<Vec<usize>, Error> {
        self.code.correct(word, erasures)
    }

    /// The same result as [`decode`](Self::decode), from the syndromes, by Peterson-Gorenstein-Zierler.
    /// It is slower: the time grows as (n − k)³, to a few seconds at the limit, and the memory as (n − k)².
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
        let find_errata = |word: &[F::Symbol], erasures: &[usize]| {
            let (points, syndromes) = (self.code.points(), self.syndromes_of(word)?);
            pgz::decode(self.field(), points, self.roots.first, &syndromes, erasures)
        };
        Decoded::by(&self.code, received, |word| mend(&self.code, word, erasures, find_errata))
    }

    fn syndromes_of(&self, word: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        let (field, n, k, first) = (self.field(), self.n(), self.k(), self.roots.first.into());
        if const { is_prime::<F>() } && n > 1024 {
            return Long { n, k, beta: self.beta, first }.syndromes(
                &mut Ring::default(),
                field,
                word,
            );
        }
        let roots = geometric(field, [field.pow(self.beta, first), self.beta], n - k)?;
        poly::evaluate_all(field, &Vec::from_iter(word.iter().rev().copied()), &roots)
    }

    /// The end of the codeword of the message 0, …, 0, 1.
    fn generator(&self) -> Result<Vec<F::Symbol>, Error> {
        self.unit_codeword(self.k() - 1..self.n(), self.k() - 1)
    }

    /// An end `part` of the codeword whose message is 1 at `position` and 0 elsewhere, by Lagrange's formula.
    fn unit_codeword(&self, part: Range<usize>, position: usize) -> Result<Vec<F::Symbol>, Error> {
        let (field, points) = (self.field(), self.code.points());
        let (source, weight) = (points.pick(field, &[position])?[0], self.code.weight(position)?);
        let mut word = memory::zeros(part.len())?;
        word[position - part.start] = 1.into();
        let checks = &mut word[self.k() - part.start..];
        poly::differences(
            field,
            &points.slice(field, self.k()..part.end).to_list(field)?,
            source,
            checks,
        );
        field.scale_slice(weight, checks);
        field.invert_lanes(checks);
        field.mul_lanes(&self.code.check_weights()?, checks)?;
        Ok(word)
    }
}

impl<F: Field> fmt::Debug for CyclicCode<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.debug(f, "CyclicCode").field("roots", &self.roots).finish()
    }
}

/// The order of α^`step`, if it is below `n`.
fn order_below<F: Field>(field: &F, step: u32, n: usize) -> Option<usize> {
    if !is_prime::<F>() {
        let beta = field.pow(field.alpha(), step.into());
        return powers(field, beta).take(n).skip(1).position(|x| x == 1.into()).map(|i| i + 1);
    }
    // α is a primitive root, so this is p − 1 over its greatest common divisor with the step.
    let units = field.characteristic() - 1;
    let (mut divisor, mut rest) = (units, step);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    Some((units / divisor) as usize).filter(|&order| order < n)
}

/// xⁿ⁻¹, …, x, 1.
fn descending_powers<F: Field>(field: &F, x: F::Symbol, n: usize) -> Result<Vec<F::Symbol>, Error> {
    let mut powers = geometric(field, [1.into(), x], n)?;
    powers.reverse();
    Ok(powers)
}
