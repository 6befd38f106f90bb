//! The Berlekamp-Welch decoder, for one word over any field, in O(n·r) for r checks.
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

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;
use crate::grs::Grs;
use crate::poly::{self, div};

/// The positions, ascending, and the values of a word's errors: received minus sent.
pub type Errors<S> = Vec<(usize, S)>;

/// A solution of the equations so far. Both polynomials have the same length.
struct Pair<S> {
    locator: Vec<S>,
    numerator: Vec<S>,
    /// N(x) − E(x)·y at each check that is still to come, the next one last.
    discrepancies: Vec<S>,
}

impl<S: Copy> Pair<S> {
    /// Cancels `other`'s discrepancy with this pair's, then cancels this pair's with a root at `x`.
    /// The `distances` are from x to the checks still to come.
    fn pivot<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        other: &mut Self,
        ratio: S,
        x: S,
        distances: &[S],
    ) -> Result<(), Error> {
        let (factor, len) = (field.neg(ratio), self.locator.len());
        // A longer pivot is chosen only when the other pair has nothing to cancel.
        if len <= other.locator.len() {
            field.mul_add_slice(factor, &self.locator, &mut other.locator[..len])?;
            field.mul_add_slice(factor, &self.numerator, &mut other.numerator[..len])?;
            field.mul_add_slice(factor, &self.discrepancies, &mut other.discrepancies)?;
        }
        poly::mul_by_root(field, &mut self.locator, x)?;
        poly::mul_by_root(field, &mut self.numerator, x)?;
        Ok(field.mul_lanes(distances, &mut self.discrepancies)?)
    }
}

/// The errors that explain the `residuals` of `code`'s checks, or `None` if that takes more than half as
/// many errors as checks.
pub fn decode<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Errors<F::Symbol>>, Error> {
    let Some(Pair { locator, numerator, .. }) = interpolate(field, code, residuals)? else {
        return Ok(None);
    };
    let Some(roots) = poly::roots_among(field, &locator, &code.points)? else { return Ok(None) };
    // At a source, the error is the residue of N/E. At a check both vanish, and l'Hôpital's rule gives
    // the share of the residual that the sources explain.
    let points: Vec<_> = roots.iter().map(|&i| code.points[i]).collect();
    let (sources, checks) = points.split_at(roots.partition_point(|&i| i < code.k));
    let slope = poly::derivative(field, &locator);
    let mut shares = poly::ratios(field, &numerator, &slope, sources)?;
    if !checks.is_empty() {
        shares.extend(poly::ratios(field, &poly::derivative(field, &numerator), &slope, checks)?);
    }
    let error = |(i, share): (usize, _)| {
        let residual = i.checked_sub(code.k).map_or(0.into(), |check| residuals[check]);
        (i, field.sub(residual, field.mul(code.weights[i], share)))
    };
    Ok(Some(roots.into_iter().zip(shares).map(error).collect()))
}

/// The solution of least degree, if that is at most half the checks.
///
/// Two pairs span all solutions: `led`, in which deg E > deg N, and `spare`, in which it is not. Each
/// point raises the degree of one of them, the lower if it can.
fn interpolate<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Pair<F::Symbol>>, Error> {
    let constant = |c: u8| {
        let mut poly = Vec::with_capacity(residuals.len() + 1);
        poly.push(F::Symbol::from(c));
        poly
    };
    let pair =
        |e, n, discrepancies| Pair { locator: constant(e), numerator: constant(n), discrepancies };
    let mut minus_ys: Vec<_> = code.weights[code.k..].iter().map(|&g| field.neg(g)).collect();
    field.invert_lanes(&mut minus_ys);
    field.mul_lanes(residuals, &mut minus_ys)?;
    let mut led = pair(1, 0, minus_ys);
    let mut spare = pair(0, 1, vec![1.into(); residuals.len()]);

    let (checks, mut distances) = (&code.points[code.k..], Vec::with_capacity(residuals.len()));
    // Once `led` meets all the equations that are left, no later step would change it.
    while led.discrepancies.iter().any(|&discrepancy| discrepancy != 0.into()) {
        let [of_led, of_spare] =
            [&mut led, &mut spare].map(|pair| pair.discrepancies.pop().unwrap_or_default());
        let left = led.discrepancies.len();
        let x = checks[left];
        distances.clear();
        distances.extend(checks[..left].iter().map(|&check| field.sub(check, x)));
        let lower = led.locator.len() <= spare.locator.len();
        if of_led != 0.into() && (lower || of_spare == 0.into()) {
            led.pivot(field, &mut spare, div(field, of_spare, of_led), x, &distances)?;
        } else {
            spare.pivot(field, &mut led, div(field, of_led, of_spare), x, &distances)?;
        }
    }
    Ok((led.locator.len() - 1 <= residuals.len() / 2).then_some(led))
}
