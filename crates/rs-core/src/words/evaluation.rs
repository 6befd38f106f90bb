//! The code as Reed and Solomon defined it: a polynomial's values at chosen points.

use alloc::borrow::Cow;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::Field;
use gf_kernels::prime::{self, is_prime};

use super::Decoded;
use super::code::{WordCode, check_shape, check_symbols};
use super::transform::Transform;
use crate::grs::{Cosets, Grs};
use crate::poly::{self, Points, Ring, div};
use crate::{Error, memory, progression};

/// Up to this many points, their order and structure gain nothing.
const SHORT: usize = 256;

/// A constant c, and the coefficients of a polynomial in x/c.
type Dilated<S> = (S, Vec<S>);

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
/// Every element of the field can be a point. A code holds a few symbols for each, and any call gives
/// [`Error::OutOfMemory`] if it cannot allocate what it needs. For the longest words use a
/// [`CyclicCode`](crate::CyclicCode), which holds nothing. With e errors and erasures, the times are:
///
/// | Field | Points | Encoding | Decoding |
/// |---|---|---|---|
/// | GF(p) | c, c·ρ, c·ρ², …, or the n-th roots of unity in any order, times any c | O(n log n) | O(n log n + e log² e) |
/// | GF(p) | An arithmetic progression, such as 1 to n | O(n log n) | O(n log n + n log² e) |
/// | GF(p) | Any others | O(n log² n) | O(n log² n) |
/// | Binary | Any | O(n²), a few seconds at most | The same |
///
/// Over GF(p), [`new`](Self::new) and the methods on coefficients take O(n log² n) at most. In a binary
/// field, the points c, c·ω, c·ω², … for an ω of order n take a fast transform wherever that is cheaper.
#[derive(Clone)]
pub struct EvaluationCode<F: Field> {
    code: WordCode<F>,
    /// Present in a binary field, if the points are the first point times the powers of its root.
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
        check_shape(n, k)?;
        let ratio = progression::check_distinct(&field, points)?;
        let grs = if let Some(ratio) = ratio {
            Grs::new(k, memory::copy(points)?, progression::weights(&field, points, ratio, k)?)
        } else {
            let mut cosets = None;
            if const { is_prime::<F>() } && n > SHORT {
                cosets = Cosets::of(prime::field(&field), prime::words(points))?.map(Arc::new);
            }
            Grs::on_cosets(&field, memory::copy(points)?, k, cosets)?
        };
        let transform = ratio
            .filter(|_| !is_prime::<F>())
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
        &self.code.grs().points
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
                transform.forward(field, poly::dilate(field, coefficients, self.points()[0])?)
            }
            None => {
                let [values] =
                    self.code.points().evaluate(&mut Ring::default(), field, [coefficients])?;
                Ok(values)
            }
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
        let (field, Grs { k, points, weights, .. }) = (self.field(), self.code.grs());
        check_symbols(field, codeword, self.n())?;
        let Some((leader, all)) = self.inverse_transform(codeword)? else {
            self.code.check_codeword(codeword)?;
            let mut terms = memory::copy(&weights[..*k])?;
            field.invert_lanes(&mut terms);
            field.mul_lanes(&codeword[..*k], &mut terms)?;
            return poly::lagrange_sum(&mut Ring::default(), field, &terms, &points[..*k]);
        };
        if !poly::is_zero(&all[*k..]) {
            return Err(Error::NotACodeword);
        }
        poly::dilate(field, &all[..*k], div(field, 1.into(), leader))
    }

    /// If the points are c times the n-th roots of unity, c and the n coefficients of the polynomial that
    /// has these `values` at those roots.
    fn inverse_transform(&self, values: &[F::Symbol]) -> Result<Option<Dilated<F::Symbol>>, Error> {
        let (field, n, Grs { points, cosets, .. }) = (self.field(), self.n(), self.code.grs());
        if let Some(transform) = &self.transform {
            return Ok(Some((points[0], transform.inverse(field, values.to_vec())?)));
        } else if !is_prime::<F>() || n <= 8 {
            return Ok(None);
        }
        let symbol = |x| field.symbol(x).unwrap_or_default();
        let ratio = div(field, points[1], points[0]);
        let (leader, root, values) = match cosets {
            Some(coset) if coset.size == n && coset.span() == n => {
                (symbol(coset.leaders[0]), symbol(coset.root), Cow::Owned(coset.arrange(values)?))
            }
            _ if self.code.points().is_geometric() && field.pow(ratio, n as u64) == 1.into() => {
                (points[0], ratio, Cow::Borrowed(values))
            }
            _ => return Ok(None),
        };
        let inverses = Points::geometric([1.into(), div(field, 1.into(), root)], n, None);
        let [mut all] = inverses.evaluate(&mut Ring::default(), field, [&values])?;
        field.scale_slice(div(field, 1.into(), poly::integer(field, n)), &mut all);
        Ok(Some((leader, all)))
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
        let (field, ring) = (self.field(), &mut Ring::default());
        let e = poly::from_roots(
            ring,
            field,
            &self.code.points().pick(field, decoded.error_positions())?,
        )?;
        let q = poly::mul(ring, field, &p, &e)?;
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
