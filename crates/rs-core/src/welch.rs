//! The Berlekamp-Welch decoder, for one column over any field, in O(n·r) for r checks.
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
use crate::poly::{self, div, is_zero};

/// The checks that interpolation takes on at once. Keeping a check's discrepancy up to date costs a
/// product of vector by vector at each step, so those of later blocks are worked out when they are due.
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

    /// N(x) − E(x)·y at each of the `points`.
    fn discrepancies<F: Field<Symbol = S>>(
        &self,
        field: &F,
        (points, minus_ys): (&[S], &[S]),
    ) -> Result<Vec<S>, Error> {
        let [locator, mut values] =
            poly::evaluate_each(field, [&self.locator, &self.numerator], points)?;
        field.mul_add_lanes(&locator, minus_ys, &mut values)?;
        Ok(values)
    }
}

/// The solution of least degree, if that is at most half the checks.
///
/// Two pairs span all solutions: `led`, in which deg E > deg N, and `spare`, in which it is not. Each
/// point raises the degree of one of them, the lower if it can.
pub fn solve<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    residuals: &[F::Symbol],
) -> Result<Option<Solution<F::Symbol>>, Error> {
    let mut minus_ys: Vec<_> = code.weights[code.k..].iter().map(|&g| field.neg(g)).collect();
    field.invert_lanes(&mut minus_ys);
    field.mul_lanes(residuals, &mut minus_ys)?;
    let mut blocks = code.points[code.k..].chunks(BLOCK).zip(minus_ys.chunks(BLOCK));

    let (zero, one, first) = (0.into(), 1.into(), residuals.len().min(BLOCK));
    let mut led = Pair::new(&minus_ys[..first], [one, zero], residuals.len());
    let mut spare = Pair::new(&vec![one; first], [zero, one], residuals.len());
    let mut scratch = Vec::with_capacity(residuals.len() + 2);
    let mut block = blocks.next();
    while let Some((points, _)) = block {
        let mut may_be_done = true;
        for (step, &x) in points.iter().enumerate() {
            // Once `led` meets all the equations that are left, no later step would change it.
            if may_be_done && is_zero(&led.row[step..points.len()]) {
                let solution = led.solution();
                if meets(field, &solution, blocks.clone())? {
                    return Ok(Some(solution));
                }
                may_be_done = false;
            }
            let lower = led.degree() <= spare.degree();
            let (pivot, other) = if led.row[step] != zero && (lower || spare.row[step] == zero) {
                (&mut led, &mut spare)
            } else {
                (&mut spare, &mut led)
            };
            pivot.cancel(field, other, step)?;
            pivot.mul_by_root(field, x, &points[step + 1..], &mut scratch)?;
            if led.degree() > residuals.len() / 2 {
                return Ok(None);
            }
        }
        block = blocks.next();
        if let Some(block) = block {
            led.start(field, block)?;
            spare.start(field, block)?;
        }
    }
    Ok(Some(led.solution()))
}

fn meets<'a, F: Field>(
    field: &F,
    solution: &Solution<F::Symbol>,
    blocks: impl Iterator<Item = (&'a [F::Symbol], &'a [F::Symbol])>,
) -> Result<bool, Error> {
    for block in blocks {
        if !is_zero(&solution.discrepancies(field, block)?) {
            return Ok(false);
        }
    }
    Ok(true)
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
    fn new(discrepancies: &[S], constants: [S; 2], all_checks: usize) -> Self {
        let mut row = Vec::with_capacity(discrepancies.len() + all_checks + 4);
        row.extend_from_slice(discrepancies);
        row.extend(constants);
        Self { row, checks: discrepancies.len() }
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
    fn start<F: Field<Symbol = S>>(&mut self, field: &F, block: (&[S], &[S])) -> Result<(), Error> {
        let discrepancies = self.solution().discrepancies(field, block)?;
        let old = core::mem::replace(&mut self.checks, discrepancies.len());
        self.row.splice(..old, discrepancies);
        Ok(())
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

    /// Cancels this pair's own discrepancy with a root at `x`. The block's `later` points follow x.
    fn mul_by_root<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        x: S,
        later: &[S],
        scratch: &mut Vec<S>,
    ) -> Result<(), Error> {
        scratch.clear();
        scratch.extend(later.iter().map(|&point| field.sub(point, x)));
        field.mul_lanes(scratch, &mut self.row[self.checks - later.len()..self.checks])?;

        scratch.clear();
        scratch.extend_from_slice(&self.row[self.checks..]);
        self.row.truncate(self.checks);
        self.row.extend([S::default(); 2]);
        self.row.extend_from_slice(scratch);
        let terms = &mut self.row[self.checks..][..scratch.len()];
        Ok(field.mul_add_slice(field.neg(x), scratch, terms)?)
    }
}
