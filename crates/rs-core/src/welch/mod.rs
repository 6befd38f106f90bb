//! The Berlekamp-Welch decoder, for one column over any field, in O(n·e) for e errors. Over GF(p),
//! [`halving`] takes the same steps on many equations in O(e log² e).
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
//!
//! An erased check is an equation less. An erased source is a root of E that is known: with Γ the product
//! over those, the rest of E solves the same problem for Γ(xₜ)·yₜ, and N's degree may be that much higher.

mod halving;
mod pair;

use alloc::vec::Vec;
use core::iter::repeat_n;
use core::ops::Range;

use gf_kernels::Field;
use gf_kernels::prime::is_prime;

use self::pair::Pair;
use crate::grs::Grs;
use crate::poly::{self, Points, Ring, is_zero};
use crate::{Error, memory};

/// The checks that interpolation takes on at once. Keeping a check's discrepancy up to date costs a
/// product of vector by vector at each step, so the others are worked out when they are due.
const BLOCK: usize = 256;
/// The checks from which halving is quicker, on a geometric progression and on any other points.
const HALVING_FROM: [usize; 2] = [256, 4096];

/// The positions, ascending, and the values of a column's errors: received minus sent.
pub type Errors<S> = Vec<(usize, S)>;

/// The errors that explain the `residuals` of `code`'s checks, or `None` if that takes more than half as
/// many errors as checks.
#[cfg(test)]
pub fn decode<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Errors<F::Symbol>>, Error> {
    let Some(solution) = solve(field, code, residuals)? else { return Ok(None) };
    let roots = code.as_points().roots(&mut Ring::default(), field, &solution.locator)?;
    roots.map(|roots| solution.errors(field, code, residuals, roots)).transpose()
}

/// E, whose last coefficient is not zero, and N.
pub struct Solution<S> {
    pub locator: Vec<S>,
    pub numerator: Vec<S>,
}

impl<S: Copy + Default + Ord + From<u8>> Solution<S> {
    /// The errors at the `roots`: the positions, ascending, of as many roots of E as its degree.
    pub fn errors<F: Field<Symbol = S>>(
        &self,
        field: &F,
        code: &Grs<S>,
        residuals: &[S],
        roots: Vec<usize>,
    ) -> Result<Errors<S>, Error> {
        let shares = self.shares(&mut Ring::default(), field, code.as_points(), code.k, &roots)?;
        errors(field, code, residuals, roots, shares)
    }

    /// For each of those `roots`, the y of its position less its error over its weight. A source, which
    /// is one of the first `k`, has a y of zero.
    ///
    /// At a source, that is the residue of N/E. At a check both vanish, and l'Hôpital's rule gives the share
    /// of y that the sources explain.
    pub fn shares<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        points: Points<'_, S>,
        k: usize,
        roots: &[usize],
    ) -> Result<Vec<S>, Error> {
        let (sources, checks) = roots.split_at(roots.partition_point(|&i| i < k));
        let slope = poly::derivative(field, &self.locator)?;
        let mut shares = poly::ratios(ring, field, [&self.numerator, &slope], points, sources)?;
        if !checks.is_empty() {
            let above = poly::derivative(field, &self.numerator)?;
            memory::append(
                &mut shares,
                &poly::ratios(ring, field, [&above, &slope], points, checks)?,
            )?;
        }
        Ok(shares)
    }
}

/// The error at each of the `positions`, from its [share](Solution::shares).
pub fn errors<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
    positions: Vec<usize>,
    shares: Vec<F::Symbol>,
) -> Result<Errors<F::Symbol>, Error> {
    let error = |(i, share): (usize, _)| {
        let residual = i.checked_sub(code.k).map_or(0.into(), |check| residuals[check]);
        (i, field.sub(residual, field.mul(code.weights[i], share)))
    };
    memory::collect(positions.into_iter().zip(shares).map(error))
}

/// The equations E(x)·y = N(x), where deg N < deg E + `shift`.
pub struct Problem<'a, S> {
    pub points: Points<'a, S>,
    pub minus_ys: Vec<S>,
    /// The equations to leave out, in ascending order.
    pub erased: &'a [usize],
    /// No more than the equations that are left.
    pub shift: usize,
}

impl<S> Problem<'_, S> {
    /// The highest degree of E at which a solution is unique.
    fn limit(&self) -> usize {
        (self.minus_ys.len() - self.erased.len() - self.shift) / 2
    }
}

/// −y for each of the `residuals` of `code`'s checks.
pub fn minus_ys<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let mut minus_ys = memory::collect(code.weights[code.k..].iter().map(|&g| field.neg(g)))?;
    field.invert_lanes(&mut minus_ys);
    field.mul_lanes(residuals, &mut minus_ys)?;
    Ok(minus_ys)
}

/// [`interpolate`] for the `residuals` of `code`'s checks.
pub fn solve<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Solution<F::Symbol>>, Error> {
    let points = code.as_points().slice(field, code.k..code.points.len());
    let problem =
        Problem { points, minus_ys: minus_ys(field, code, residuals)?, erased: &[], shift: 0 };
    interpolate(&mut Ring::default(), field, problem)
}

/// The solution of least degree, if that is within the limit.
///
/// Two pairs span all solutions of the equations so far: `led`, in which deg N < deg E + shift, and `spare`,
/// in which it is not. Each further equation raises the degree of one of them, the lower if it can. Taking
/// only equations that `led` misses keeps `spare` from outgrowing it, so e errors take 2e + shift steps at
/// most.
pub fn interpolate<F: Field>(
    ring: &mut Ring,
    field: &F,
    problem: Problem<'_, F::Symbol>,
) -> Result<Option<Solution<F::Symbol>>, Error> {
    if const { is_prime::<F>() }
        && problem.points.len() > HALVING_FROM[usize::from(!problem.points.is_geometric())]
    {
        return halving::solve(ring, field, problem);
    }
    let (shift, most) = (problem.shift, problem.shift + problem.limit());
    let mut left = Equations::new(field, problem)?;
    let (zero, one, mut block) = (0.into(), 1.into(), left.points.len().min(BLOCK));
    let capacity = block + 2 * most + 4;
    let mut led = Pair::new(left.minus_ys[..block].iter().copied(), [one, zero], shift, capacity);
    let mut spare = Pair::new(repeat_n(one, block), [zero, one], 0, capacity);
    let mut scratch = Vec::with_capacity(capacity);
    loop {
        let mut step = 0;
        while let Some(miss) = (step..block).find(|&i| led.row[i] != zero) {
            left.swap(step, miss);
            led.row.swap(step, miss);
            spare.row.swap(step, miss);
            Pair::meet(field, [&mut led, &mut spare], &left.points[step..block], &mut scratch)?;
            if led.degree > most {
                return Ok(None);
            }
            step += 1;
        }
        let [mut locator, numerator] = led.polynomials();
        locator.truncate(led.degree - shift + 1);
        if block == left.points.len() {
            return Ok(Some(Solution { locator, numerator }));
        }
        left.points.drain(..step);
        left.minus_ys.drain(..step);
        let discrepancies = left.next_block(field, [&locator, &numerator])?;
        if is_zero(&discrepancies) {
            return Ok(Some(Solution { locator, numerator }));
        }
        block = discrepancies.len();
        led.start(discrepancies);
        let [locator, numerator] = spare.polynomials().map(poly::trimmed);
        spare.start(left.discrepancies(field, [&locator, &numerator], 0..block)?);
    }
}

/// The equations E(x)·y = N(x) that have not been taken in, in any order.
struct Equations<S> {
    points: Vec<S>,
    minus_ys: Vec<S>,
}

impl<S: Copy + Default + Eq + From<u8>> Equations<S> {
    fn new<F: Field<Symbol = S>>(field: &F, problem: Problem<'_, S>) -> Result<Self, Error> {
        let (mut points, mut minus_ys) =
            (problem.points.to_list(field)?.into_owned(), problem.minus_ys);
        for &i in problem.erased.iter().rev() {
            points.swap_remove(i);
            minus_ys.swap_remove(i);
        }
        Ok(Self { points, minus_ys })
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.points.swap(a, b);
        self.minus_ys.swap(a, b);
    }

    /// N(x) − E(x)·y for each equation in `range`.
    fn discrepancies<F: Field<Symbol = S>>(
        &self,
        field: &F,
        pair: [&[S]; 2],
        range: Range<usize>,
    ) -> Result<Vec<S>, Error> {
        let [of_e, mut values] = poly::evaluate_each(field, pair, &self.points[range.clone()])?;
        field.mul_add_lanes(&of_e, &self.minus_ys[range], &mut values)?;
        Ok(values)
    }

    /// Moves equations that the `pair` misses to the front, until they fill a block or there are no
    /// more. Returns its discrepancies in the first block.
    fn next_block<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        pair: [&[S]; 2],
    ) -> Result<Vec<S>, Error> {
        let (all, mut misses) = (self.points.len(), Vec::with_capacity(2 * BLOCK));
        for start in (0..all).step_by(BLOCK) {
            let values = self.discrepancies(field, pair, start..all.min(start + BLOCK))?;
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
