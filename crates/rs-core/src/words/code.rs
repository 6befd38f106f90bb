//! What both single-word codes are underneath: a generalized Reed-Solomon code, encoded by Lagrange's
//! formula and decoded by Berlekamp-Welch.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::Field;
use gf_kernels::prime::is_prime;

use super::cauchy::Predictor;
use super::decoded::{Decoded, mend};
use super::long::Long;
use crate::grs::Grs;
use crate::poly::{self, Points, Ring, is_zero};
use crate::welch::{self, Errors, Problem, Solution};
use crate::{Error, memory};

/// No field has more points.
const MAX_LENGTH: usize = u32::MAX as usize;

/// Refuses a shape unless 1 ≤ k ≤ n, and some field has n points.
pub fn check_shape(n: usize, k: usize) -> Result<(), Error> {
    if !(1..=n).contains(&k) {
        return Err(Error::MessageSize { n, k });
    }
    if u32::try_from(n).is_err() {
        return Err(Error::CodeTooLong { n, limit: MAX_LENGTH });
    }
    Ok(())
}

/// Refuses `symbols` unless there are `len`.
pub fn check_count<S>(symbols: &[S], len: usize) -> Result<(), Error> {
    match symbols.len() {
        found if found == len => Ok(()),
        found => Err(Error::SymbolCount { expected: len, found }),
    }
}

/// Refuses `symbols` unless they are `len` elements of the field.
pub fn check_symbols<F: Field>(field: &F, symbols: &[F::Symbol], len: usize) -> Result<(), Error> {
    check_count(symbols, len)?;
    match field.first_outside(symbols) {
        Some(index) => {
            Err(Error::NotInField { index, value: symbols[index].into(), order: field.order() })
        }
        None => Ok(()),
    }
}

#[derive(Clone)]
pub struct WordCode<F: Field> {
    pub field: F,
    form: Form<F::Symbol>,
}

#[derive(Clone)]
enum Form<S> {
    /// With the ratio of points that are a geometric progression over GF(p).
    Listed(Grs<S>, Predictor<S>, Option<S>),
    Long(Long<S>),
}

/// Where a word is wrong.
struct Located<'e, S> {
    solution: Solution<S>,
    /// The positions of its locator's roots, ascending: the errors, and the sources that are erased.
    roots: Vec<usize>,
    /// The checks that are erased.
    checks: &'e [usize],
}

impl<F: Field> WordCode<F> {
    /// Takes the points' `ratio` if they are a [progression](crate::progression).
    pub fn new(field: F, grs: Grs<F::Symbol>, ratio: Option<F::Symbol>) -> Result<Self, Error> {
        let predictor = Predictor::new(&field, &grs, ratio)?;
        let is_geometric =
            |&ratio: &_| matches!(grs.points[..], [a, b, ..] if b == field.mul(a, ratio));
        let ratio = ratio.filter(|_| is_prime::<F>()).filter(is_geometric);
        Ok(Self { field, form: Form::Listed(grs, predictor, ratio) })
    }

    /// The field must be prime.
    pub fn long(field: F, code: Long<F::Symbol>) -> Self {
        Self { field, form: Form::Long(code) }
    }

    #[inline]
    pub fn as_long(&self) -> Option<&Long<F::Symbol>> {
        match &self.form {
            Form::Long(code) => Some(code),
            Form::Listed(..) => None,
        }
    }

    /// The points and weights of a code that is not long.
    pub fn grs(&self) -> &Grs<F::Symbol> {
        self.listed().0
    }

    fn listed(&self) -> (&Grs<F::Symbol>, &Predictor<F::Symbol>) {
        match &self.form {
            Form::Listed(grs, predictor, _) => (grs, predictor),
            Form::Long(_) => unreachable!("a long code lists nothing"),
        }
    }

    pub fn n(&self) -> usize {
        self.as_long().map_or_else(|| self.grs().points.len(), |code| code.n)
    }

    pub fn k(&self) -> usize {
        self.as_long().map_or_else(|| self.grs().k, |code| code.k)
    }

    pub fn points(&self) -> Points<'_, F::Symbol> {
        match &self.form {
            Form::Listed(Grs { points, .. }, _, Some(ratio)) => {
                Points::geometric([points[0], *ratio], points.len(), Some(points))
            }
            Form::Listed(grs, ..) => grs.as_points(),
            Form::Long(code) => code.points(&self.field),
        }
    }

    /// The weight of a source.
    pub fn weight(&self, position: usize) -> Result<F::Symbol, Error> {
        if const { is_prime::<F>() }
            && let Some(code) = self.as_long()
        {
            return code.weight(&self.field, position);
        }
        Ok(self.grs().weights[position])
    }

    pub fn check_weights(&self) -> Result<Cow<'_, [F::Symbol]>, Error> {
        if const { is_prime::<F>() }
            && let Some(code) = self.as_long()
        {
            return code.check_weights(&self.field).map(Cow::Owned);
        }
        Ok(Cow::Borrowed(&self.grs().weights[self.k()..]))
    }

    pub fn encode(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        check_symbols(&self.field, message, self.k())?;
        let mut word = memory::with_capacity(self.n())?;
        word.extend_from_slice(message);
        word.resize(self.n(), 0.into());
        self.predict(message, &mut word[self.k()..])?;
        Ok(word)
    }

    pub fn encode_in_place(&self, word: &mut [F::Symbol]) -> Result<(), Error> {
        check_count(word, self.n())?;
        let (message, checks) = word.split_at_mut(self.k());
        check_symbols(&self.field, message, self.k())?;
        self.predict(message, checks)
    }

    fn predict(&self, message: &[F::Symbol], checks: &mut [F::Symbol]) -> Result<(), Error> {
        let field = &self.field;
        if const { is_prime::<F>() }
            && let Some(code) = self.as_long()
        {
            // With zeros for checks, the residuals are minus the predictions.
            let (ring, weights) = (&mut Ring::default(), code.check_weights(field)?);
            let syndromes = code.syndromes(ring, field, message)?;
            checks.copy_from_slice(&code.minus_ys(ring, field, &syndromes)?);
            return Ok(field.mul_lanes(&weights, checks)?);
        }
        let (grs, predictor) = self.listed();
        predictor.predict(field, grs, message, checks)
    }

    pub fn check_codeword(&self, word: &[F::Symbol]) -> Result<(), Error> {
        check_symbols(&self.field, word, self.n())?;
        let is_codeword = is_zero(&self.discrepancies(&mut Ring::default(), word)?);
        if is_codeword { Ok(()) } else { Err(Error::NotACodeword) }
    }

    pub fn decode(
        &self,
        received: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Decoded<F::Symbol>, Error> {
        Decoded::by(self, received, |word| self.correct(word, erasures))
    }

    pub fn correct(&self, word: &mut [F::Symbol], erasures: &[usize]) -> Result<Vec<usize>, Error> {
        mend(self, word, erasures, |word, erasures| {
            let ring = &mut Ring::default();
            let discrepancies = self.discrepancies(ring, word)?;
            if is_zero(&discrepancies) {
                return Ok(Some(Vec::new()));
            } else if const { is_prime::<F>() }
                && let Some(code) = self.as_long()
            {
                return self.long_errata(ring, code, &discrepancies, erasures);
            }
            self.errata(ring, &discrepancies, erasures)
        })
    }

    /// n − k symbols that are all zero for a codeword: a long code's syndromes, and any other's residuals.
    fn discrepancies(&self, ring: &mut Ring, word: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        if const { is_prime::<F>() }
            && let Some(code) = self.as_long()
        {
            return code.syndromes(ring, &self.field, word);
        }
        let (message, checks) = word.split_at(self.k());
        let mut residuals = memory::zeros(checks.len())?;
        self.predict(message, &mut residuals)?;
        residuals.iter_mut().zip(checks).for_each(|(r, &check)| *r = self.field.sub(check, *r));
        Ok(residuals)
    }

    /// The errors, and what is wrong at the `erasures`, which ascend.
    fn errata(
        &self,
        ring: &mut Ring,
        residuals: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Option<Errors<F::Symbol>>, Error> {
        let (field, grs, points) = (&self.field, self.grs(), self.points());
        let minus_ys = welch::minus_ys(field, grs, residuals)?;
        let Some(Located { solution, mut roots, checks }) =
            self.locate(ring, minus_ys, erasures)?
        else {
            return Ok(None);
        };
        let mut shares = solution.shares(ring, field, points, grs.k, &roots)?;
        if !checks.is_empty() {
            // At an erased check E is not zero, so the sources' share is N/E itself.
            let fraction = [&solution.numerator[..], &solution.locator];
            memory::append(&mut shares, &poly::ratios(ring, field, fraction, points, checks)?)?;
            memory::append(&mut roots, checks)?;
        }
        welch::errors(field, grs, residuals, roots, shares).map(Some)
    }

    /// The same for a long code.
    fn long_errata(
        &self,
        ring: &mut Ring,
        code: &Long<F::Symbol>,
        syndromes: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Option<Errors<F::Symbol>>, Error> {
        let (field, minus_ys) = (&self.field, code.minus_ys(ring, &self.field, syndromes)?);
        // The largest products are over, and what the ring keeps for them is a good part of the memory.
        *ring = Ring::default();
        let Some(Located { solution, mut roots, checks }) =
            self.locate(ring, minus_ys, erasures)?
        else {
            return Ok(None);
        };
        drop(solution.numerator);
        let locator = self.with_roots(ring, solution.locator, checks)?;
        memory::append(&mut roots, checks)?;
        roots.sort_unstable();
        let errors = code.errors(ring, field, [&locator, syndromes], &roots)?;
        memory::collect(roots.into_iter().zip(errors)).map(Some)
    }

    /// Solves the key equation for the −y of [`welch`] at each check, and finds the locator's roots.
    fn locate<'e>(
        &self,
        ring: &mut Ring,
        mut minus_ys: Vec<F::Symbol>,
        erasures: &'e [usize],
    ) -> Result<Option<Located<'e, F::Symbol>>, Error> {
        let (field, all, k) = (&self.field, self.points(), self.k());
        let (sources, checks) = erasures.split_at(erasures.partition_point(|&i| i < k));
        let (points, mut known) = (all.slice(field, k..self.n()), Vec::new());
        if !sources.is_empty() {
            known = poly::from_roots(ring, field, &all.pick(field, sources)?)?;
            let [values] = points.evaluate(ring, field, [&known])?;
            field.mul_lanes(&values, &mut minus_ys)?;
        }
        let erased = &memory::collect(checks.iter().map(|i| i - k))?;
        let problem = Problem { points, minus_ys, erased, shift: sources.len() };
        let Some(mut solution) = welch::interpolate(ring, field, problem)? else { return Ok(None) };
        let Some(mut roots) = all.roots(ring, field, &solution.locator)? else { return Ok(None) };
        if roots.iter().any(|root| erasures.binary_search(root).is_ok()) {
            return Ok(None);
        }
        if !sources.is_empty() {
            solution.locator = poly::mul(ring, field, &solution.locator, &known)?;
            memory::append(&mut roots, sources)?;
            roots.sort_unstable();
        }
        Ok(Some(Located { solution, roots, checks }))
    }

    /// `poly`, with a further root at each of the `positions`.
    fn with_roots(
        &self,
        ring: &mut Ring,
        poly: Vec<F::Symbol>,
        positions: &[usize],
    ) -> Result<Vec<F::Symbol>, Error> {
        let field = &self.field;
        let factor = poly::from_roots(ring, field, &self.points().pick(field, positions)?)?;
        poly::mul(ring, field, &poly, &factor)
    }

    /// Starts the `Debug` output of the public type called `name`.
    pub fn debug<'a, 'b>(
        &self,
        f: &'a mut fmt::Formatter<'b>,
        name: &str,
    ) -> fmt::DebugStruct<'a, 'b> {
        let mut debug = f.debug_struct(name);
        debug.field("field", &self.field).field("n", &self.n()).field("k", &self.k());
        debug
    }
}
