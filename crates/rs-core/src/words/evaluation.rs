//! The code as Reed and Solomon defined it: a polynomial's values at chosen points.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::Field;

use super::Decoded;
use super::code::{MAX_LENGTH, WordCode, check_shape, check_symbols};
use super::transform::Transform;
use crate::grs::Grs;
use crate::progression;
use crate::{Error, poly};

/// The most points that need not be a progression. Their weights take n·k steps.
const MAX_IRREGULAR: usize = 1 << 16;

/// A code whose words are the values of a polynomial of degree below k at n distinct points.
///
/// The message is either the first k values ([`encode`](Self::encode)) or the coefficients
/// ([`encode_coefficients`](Self::encode_coefficients)). Polynomials have their constant term first.
///
/// ```
/// use rs_core::{EvaluationCode, PrimeField};
///
/// let code = EvaluationCode::new(PrimeField::new(7)?, &[1, 2, 3, 4, 5], 3)?;
/// assert_eq!(code.encode(&[3, 0, 6])?, [3, 0, 6, 0, 3]);
///
/// let decoded = code.decode(&[3, 1, 6, 0, 3], &[])?;
/// assert_eq!(decoded.message(), [3, 0, 6]);
/// assert_eq!(decoded.error_positions(), [1]);
/// assert_eq!(code.coefficients(decoded.codeword())?, [1, 1, 1]);
/// # Ok::<(), rs_core::Error>(())
/// ```
///
/// # Limits and cost
///
/// There can be 2²⁰ points in arithmetic or geometric progression, and 2¹⁶ otherwise. Memory is O(n), and
/// no method takes more than O(n²) time.
///
/// If the points are c, c·ω, c·ω², … for an ω of order n, and n has no prime factor above 257, then both
/// encodings, [`coefficients`](Self::coefficients) and the decoding of an undamaged word use a fast
/// transform wherever that is cheaper. It takes n times the sum of n's prime factors.
#[derive(Clone)]
pub struct EvaluationCode<F: Field> {
    code: WordCode<F>,
    /// Present if the points are the first point times the powers of its root.
    transform: Option<Transform<F::Symbol>>,
}

impl<F: Field> EvaluationCode<F> {
    /// The code with `k` message symbols and one symbol for each of the `points`.
    ///
    /// # Errors
    ///
    /// [`Error::MessageSize`] unless 1 ≤ k ≤ n, [`Error::CodeTooLong`], and [`Error::NotInField`] or
    /// [`Error::RepeatedPoint`] for a bad point.
    pub fn new(field: F, points: &[F::Symbol], k: usize) -> Result<Self, Error> {
        let n = points.len();
        check_shape(n, k, MAX_LENGTH)?;
        check_symbols(&field, points, n)?;
        let mut sorted = points.to_vec();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::RepeatedPoint { point: pair[0].into() });
        }

        let ratio = progression::ratio(&field, points);
        let grs = if let Some(ratio) = ratio {
            let weights = progression::weights(&field, points, ratio, k)?;
            Grs { k, points: points.to_vec(), weights }
        } else {
            check_shape(n, k, MAX_IRREGULAR)?;
            Grs::evaluation(&field, points.to_vec(), k)?
        };
        let transform = ratio
            .and_then(|ratio| Transform::new(&field, ratio, n))
            .filter(|transform| points[1] == field.mul(points[0], transform.root()))
            .filter(|transform| transform.cost() <= 2 * k);
        Ok(Self { code: WordCode::new(field, grs, ratio)?, transform })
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

    /// The points, in the order of a word's symbols.
    pub fn points(&self) -> &[F::Symbol] {
        &self.code.grs.points
    }

    /// The codeword that starts with `message`.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are k symbols, and [`Error::NotInField`].
    pub fn encode(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        self.code.encode(message)
    }

    /// The values of the polynomial with these `coefficients`, constant term first.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are k coefficients, and [`Error::NotInField`].
    pub fn encode_coefficients(&self, coefficients: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        let field = self.field();
        check_symbols(field, coefficients, self.k())?;
        match &self.transform {
            Some(transform) => {
                transform.forward(field, poly::dilate(field, coefficients, self.points()[0]))
            }
            None => Ok(poly::evaluate_all(field, coefficients, self.points())?),
        }
    }

    /// The k coefficients of a codeword's polynomial: the inverse of
    /// [`encode_coefficients`](Self::encode_coefficients).
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless there are n symbols, [`Error::NotInField`] and
    /// [`Error::NotACodeword`]. Decode a word that may be damaged first.
    pub fn coefficients(&self, codeword: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        let (field, Grs { k, points, weights }) = (self.field(), &self.code.grs);
        let Some(transform) = &self.transform else {
            self.code.check_codeword(codeword)?;
            let mut terms = weights[..*k].to_vec();
            field.invert_lanes(&mut terms);
            field.mul_lanes(&codeword[..*k], &mut terms)?;
            return Ok(poly::lagrange_sum(field, &terms, &points[..*k])?);
        };
        check_symbols(field, codeword, self.n())?;
        let all = transform.inverse(field, codeword.to_vec())?;
        if !poly::is_zero(&all[*k..]) {
            return Err(Error::NotACodeword);
        }
        Ok(poly::dilate(field, &all[..*k], poly::div(field, 1.into(), points[0])))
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

    /// Decodes, and shows the polynomials of the textbook equation Q(xᵢ) = Rᵢ·E(xᵢ), which holds at every
    /// point that is not erased. Of its solutions, this is the one with the least degree.
    ///
    /// ```
    /// # use rs_core::{EvaluationCode, PrimeField};
    /// let code = EvaluationCode::new(PrimeField::new(7)?, &[1, 2, 3, 4, 5], 3)?;
    /// let solution = code.key_equation(&[3, 1, 6, 0, 3], &[])?;
    /// assert_eq!(solution.e, [5, 1]); // x − 2
    /// assert_eq!(solution.q, [5, 6, 6, 1]);
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode).
    pub fn key_equation(
        &self,
        received: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<KeyEquation<F::Symbol>, Error> {
        let decoded = self.decode(received, erasures)?;
        let p = self.coefficients(decoded.codeword())?;
        let (mut e, mut q) = (vec![1.into()], p.clone());
        for &i in decoded.error_positions() {
            poly::mul_by_root(self.field(), &mut e, self.points()[i])?;
            poly::mul_by_root(self.field(), &mut q, self.points()[i])?;
        }
        Ok(KeyEquation { e, q, p })
    }
}

impl<F: Field> fmt::Debug for EvaluationCode<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.code.debug(f, "EvaluationCode").finish_non_exhaustive()
    }
}

/// The solution of Berlekamp and Welch's equation for one word. Constant terms come first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyEquation<S> {
    /// The error locator E: monic, with one root at the point of each error.
    pub e: Vec<S>,
    /// Q = P·E, as k + deg E coefficients.
    pub q: Vec<S>,
    /// The codeword's polynomial P, as k coefficients.
    pub p: Vec<S>,
}
