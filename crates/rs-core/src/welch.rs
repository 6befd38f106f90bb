//! The Berlekamp-Welch decoder, for one column over any field, in O(n·e) for e errors.
//!
//! It works on *residuals*: each check symbol minus what the k source symbols predict for it. With e the
//! errors, and the weights g of [`grs`](crate::grs), the residual at check t, divided by gₜ, is
//!
//! ```text
//! yₜ = eₜ/gₜ − Σₛ (eₛ/gₛ) / (xₜ − xₛ)
//! ```
//!
//! The sum is a rational function N/E, where E has a root at each wrong position and deg N < deg E. So
//! E(xₜ)·yₜ = N(xₜ) at every check, which rational interpolation solves one point at a time. This is the
//! textbook equation Q(xᵢ) = Rᵢ·E(xᵢ) with the sources' interpolant taken away. The point 0 is not special.

use alloc::vec::Vec;
use core::iter::repeat_n;
use core::ops::Range;

use gf_kernels::Field;

use crate::Error;
use crate::grs::Grs;
use crate::poly::{self, div, is_zero};

/// The checks that interpolation takes on at once. Keeping a check's discrepancy up to date costs a
/// product of vector by vector at each step, so the others are worked out when they are due.
const BLOCK: usize = 256;

/// The positions, ascending, and the values of a column's errors: received minus sent.
pub type Errors<S> = Vec<(usize, S)>;

/// The errors that explain the `residuals` of `code`'s checks, or `None` if that takes more than half as
/// many errors as checks.
pub fn decode<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Errors<F::Symbol>>, Error> {
    let Some(solution) = solve(field, code, residuals)? else { return Ok(None) };
    let roots = poly::roots_among(field, &solution.locator, &code.points)?;
    roots.map(|roots| solution.errors(field, code, residuals, roots)).transpose()
}

/// E and N, which have the same length.
pub struct Solution<S> {
    pub locator: Vec<S>,
    numerator: Vec<S>,
}

impl<S: Copy + Default + Eq> Solution<S> {
    /// The errors at the `roots`: the positions, ascending, of as many roots of E as its degree.
    pub fn errors<F: Field<Symbol = S>>(
        &self,
        field: &F,
        code: &Grs<S>,
        residuals: &[S],
        roots: Vec<usize>,
    ) -> Result<Errors<S>, Error> {
        // At a source, the error is the residue of N/E. At a check both vanish, and l'Hôpital's rule gives
        // the share of the residual that the sources explain.
        let points: Vec<_> = roots.iter().map(|&i| code.points[i]).collect();
        let (sources, checks) = points.split_at(roots.partition_point(|&i| i < code.k));
        let slope = poly::derivative(field, &self.locator);
        let mut shares = poly::ratios(field, &self.numerator, &slope, sources)?;
        if !checks.is_empty() {
            let above = poly::derivative(field, &self.numerator);
            shares.extend(poly::ratios(field, &above, &slope, checks)?);
        }
        let error = |(i, share): (usize, _)| {
            let residual = i.checked_sub(code.k).map_or(S::default(), |check| residuals[check]);
            (i, field.sub(residual, field.mul(code.weights[i], share)))
        };
        Ok(roots.into_iter().zip(shares).map(error).collect())
    }
}

/// The solution of least degree, if that is at most half the checks.
///
/// Two pairs span all solutions of the equations so far: `led`, in which deg E > deg N, and `spare`, in
/// which it is not. Each further equation raises the degree of one of them, the lower if it can. Taking
/// only equations that `led` misses keeps `spare` from outgrowing it, so e errors take 2e steps at most.
pub fn solve<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Solution<F::Symbol>>, Error> {
    let mut left = Equations::new(field, code, residuals)?;
    let (zero, one, mut block) = (0.into(), 1.into(), residuals.len().min(BLOCK));
    let capacity = block + residuals.len() + 4;
    let mut led = Pair::new(left.minus_ys[..block].iter().copied(), [one, zero], capacity);
    let mut spare = Pair::new(repeat_n(one, block), [zero, one], capacity);
    let mut scratch = Vec::with_capacity(capacity);
    loop {
        let mut step = 0;
        while let Some(miss) = (step..block).find(|&i| led.row[i] != zero) {
            left.swap(step, miss);
            led.row.swap(step, miss);
            spare.row.swap(step, miss);
            let (pivot, other) = if led.degree() <= spare.degree() || spare.row[step] == zero {
                (&mut led, &mut spare)
            } else {
                (&mut spare, &mut led)
            };
            pivot.cancel(field, other, step)?;
            pivot.mul_by_root(field, &left.points[step..block], &mut scratch)?;
            if led.degree() > residuals.len() / 2 {
                return Ok(None);
            }
            step += 1;
        }
        let solution = led.solution();
        if block == left.points.len() {
            return Ok(Some(solution));
        }
        left.points.drain(..step);
        left.minus_ys.drain(..step);
        let discrepancies = left.next_block(field, &solution)?;
        if is_zero(&discrepancies) {
            return Ok(Some(solution));
        }
        block = discrepancies.len();
        led.start(discrepancies);
        spare.start(left.discrepancies(field, &spare.solution(), 0..block)?);
    }
}

/// The equations E(x)·y = N(x) that have not been taken in, in any order.
struct Equations<S> {
    points: Vec<S>,
    minus_ys: Vec<S>,
}

impl<S: Copy + Default + Eq> Equations<S> {
    fn new<F: Field<Symbol = S>>(field: &F, code: &Grs<S>, residuals: &[S]) -> Result<Self, Error> {
        let mut minus_ys = code.weights[code.k..].to_vec();
        minus_ys.iter_mut().for_each(|g| *g = field.neg(*g));
        field.invert_lanes(&mut minus_ys);
        field.mul_lanes(residuals, &mut minus_ys)?;
        Ok(Self { points: code.points[code.k..].to_vec(), minus_ys })
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.points.swap(a, b);
        self.minus_ys.swap(a, b);
    }

    /// N(x) − E(x)·y for each equation in `range`.
    fn discrepancies<F: Field<Symbol = S>>(
        &self,
        field: &F,
        Solution { locator, numerator }: &Solution<S>,
        range: Range<usize>,
    ) -> Result<Vec<S>, Error> {
        let [of_e, mut values] =
            poly::evaluate_each(field, [locator, numerator], &self.points[range.clone()])?;
        field.mul_add_lanes(&of_e, &self.minus_ys[range], &mut values)?;
        Ok(values)
    }

    /// Moves equations that the `solution` misses to the front, until they fill a block or there are no
    /// more. Returns its discrepancies in the first block.
    fn next_block<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        solution: &Solution<S>,
    ) -> Result<Vec<S>, Error> {
        let (all, mut misses) = (self.points.len(), Vec::with_capacity(2 * BLOCK));
        for start in (0..all).step_by(BLOCK) {
            let values = self.discrepancies(field, solution, start..all.min(start + BLOCK))?;
            for (i, value) in (start..).zip(values).filter(|(_, value)| *value != S::default()) {
                self.swap(misses.len(), i);
                misses.push(value);
            }
            if misses.len() >= BLOCK {
                break;
            }
        }
        misses.resize(all.min(BLOCK), S::default());
        Ok(misses)
    }
}

/// A solution of the equations so far.
struct Pair<S> {
    /// The discrepancy at each check of the block, and then E₀, N₀, E₁, N₁, … Adding a multiple of
    /// another pair is then one call.
    row: Vec<S>,
    /// The checks in the block.
    checks: usize,
}

impl<S: Copy + Default + Eq> Pair<S> {
    fn new(discrepancies: impl Iterator<Item = S>, constants: [S; 2], capacity: usize) -> Self {
        let mut row = Vec::with_capacity(capacity);
        row.extend(discrepancies);
        let checks = row.len();
        row.extend(constants);
        Self { row, checks }
    }

    fn degree(&self) -> usize {
        (self.row.len() - self.checks) / 2 - 1
    }

    fn solution(&self) -> Solution<S> {
        let (terms, _) = self.row[self.checks..].as_chunks::<2>();
        let [locator, numerator] = [0, 1].map(|of| terms.iter().map(|term| term[of]).collect());
        Solution { locator, numerator }
    }

    /// Moves on to the next block of checks.
    fn start(&mut self, discrepancies: Vec<S>) {
        let old = core::mem::replace(&mut self.checks, discrepancies.len());
        self.row.splice(..old, discrepancies);
    }

    /// Cancels `other`'s discrepancy at this `step` of the block with this pair's, which is not zero.
    fn cancel<F: Field<Symbol = S>>(
        &self,
        field: &F,
        other: &mut Self,
        step: usize,
    ) -> Result<(), Error> {
        // A longer pivot is chosen only when the other pair has nothing to cancel.
        if other.row[step] == S::default() {
            return Ok(());
        }
        let factor = field.neg(div(field, other.row[step], self.row[step]));
        Ok(field.mul_add_slice(factor, &self.row, &mut other.row[..self.row.len()])?)
    }

    /// Cancels this pair's own discrepancy with a root at the first of the block's remaining `points`.
    fn mul_by_root<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        points: &[S],
        scratch: &mut Vec<S>,
    ) -> Result<(), Error> {
        let (x, checks) = (points[0], self.checks);
        let (discrepancies, terms) = self.row.split_at(checks);
        // The new row starts as each point less x, and the terms moved up by one degree.
        scratch.clear();
        scratch.resize(checks - points.len(), S::default());
        scratch.extend(points.iter().map(|&point| field.sub(point, x)));
        scratch.extend([S::default(); 2]);
        scratch.extend_from_slice(terms);
        // Earlier discrepancies are spent, but a few more products cost less than a part of a vector.
        let live = checks.saturating_sub(points.len().next_multiple_of(64));
        field.mul_lanes(&discrepancies[live..], &mut scratch[live..checks])?;
        field.mul_add_slice(field.neg(x), terms, &mut scratch[checks..self.row.len()])?;
        core::mem::swap(&mut self.row, scratch);
        Ok(())
    }
}
