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
}

impl<S: Copy + Default> Pair<S> {
    /// How far the pair is from meeting E(x)·y = N(x).
    fn discrepancy<F: Field<Symbol = S>>(&self, field: &F, x: S, y: S) -> S {
        let terms = self.numerator.iter().zip(&self.locator);
        terms.rfold(S::default(), |value, (&n, &e)| {
            field.add(field.mul(value, x), field.sub(n, field.mul(e, y)))
        })
    }

    /// Cancels `other`'s discrepancy with this pair's, then cancels this pair's with a root at `x`.
    fn pivot<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        other: &mut Self,
        ratio: S,
        x: S,
    ) -> Result<(), Error> {
        let polys =
            [(&mut self.locator, &mut other.locator), (&mut self.numerator, &mut other.numerator)];
        for (own, other) in polys {
            // A longer pivot is chosen only when the other pair has nothing to cancel.
            if let Some(other) = other.get_mut(..own.len()) {
                field.mul_add_slice(field.neg(ratio), own, other)?;
            }
            poly::mul_by_root(field, own, x);
        }
        Ok(())
    }
}

/// The errors that explain the `residuals` of `code`'s checks, or `None` if that takes more than half as
/// many errors as checks.
pub fn decode<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Errors<F::Symbol>>, Error> {
    let Some(Pair { locator, numerator }) = interpolate(field, code, residuals)? else {
        return Ok(None);
    };
    let Some(roots) = poly::roots_among(field, &locator, &code.points)? else { return Ok(None) };
    // At a source, the error is the residue of N/E. At a check both vanish, and l'Hôpital's rule gives
    // the share of the residual that the sources explain.
    let (slope, numerator_slope) =
        (poly::derivative(field, &locator), poly::derivative(field, &numerator));
    let error = |i: usize| {
        let (residual, above) = match i.checked_sub(code.k) {
            None => (0.into(), &numerator),
            Some(check) => (residuals[check], &numerator_slope),
        };
        let at = |poly: &[F::Symbol]| poly::evaluate(field, poly, code.points[i]);
        (i, field.sub(residual, field.mul(code.weights[i], div(field, at(above), at(&slope)))))
    };
    Ok(Some(roots.into_iter().map(error).collect()))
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
    let mut led = Pair { locator: constant(1), numerator: constant(0) };
    let mut spare = Pair { locator: constant(0), numerator: constant(1) };
    let mut ys = code.weights[code.k..].to_vec();
    field.invert_lanes(&mut ys);
    field.mul_lanes(residuals, &mut ys)?;

    for (&x, y) in code.points[code.k..].iter().zip(ys) {
        let (of_led, of_spare) = (led.discrepancy(field, x, y), spare.discrepancy(field, x, y));
        let lower = led.locator.len() <= spare.locator.len();
        if of_led != 0.into() && (lower || of_spare == 0.into()) {
            led.pivot(field, &mut spare, div(field, of_spare, of_led), x)?;
        } else {
            spare.pivot(field, &mut led, div(field, of_led, of_spare), x)?;
        }
    }
    Ok((led.locator.len() - 1 <= residuals.len() / 2).then_some(led))
}
