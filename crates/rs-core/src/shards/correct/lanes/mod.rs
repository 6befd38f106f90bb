//! [Berlekamp-Welch](crate::welch) on many columns of GF(2^8) at once, one column a lane.

mod rows;
mod solver;

use alloc::vec::Vec;

use gf_kernels::{Field, Product};

pub use self::rows::Rows;
use self::solver::LaneSolver;
use crate::Error;
use crate::grs::Grs;
use crate::poly::powers;

/// The count of errors in a column that cannot be decoded. It is above every bound.
const FAILED: u8 = u8::MAX;

/// What turns a solution into the values of its errors.
struct Forney<F: Field> {
    /// From E's odd coefficients to E′ at every point. In characteristic 2 the others drop out, so with a
    /// bound of two or less E′ is the constant E₁, and this is `None`.
    slope: Option<Product<F>>,
    /// From N's coefficients to g·N at the sources and g·N′ at the checks.
    numerator: Product<F>,
}

impl<F: Field> Forney<F> {
    fn new(field: &F, code: &Grs<F::Symbol>, bound: usize) -> Result<Self, Error> {
        let (n, odd_terms) = (code.points.len(), bound.div_ceil(2));
        let (mut slope, mut numerator) = (Vec::new(), Vec::new());
        for (position, (&x, &weight)) in code.points.iter().zip(&code.weights).enumerate() {
            let even_powers = || powers(field, field.mul(x, x));
            slope.extend(even_powers().take(odd_terms));
            if position < code.k {
                numerator.extend(powers(field, x).take(bound));
            } else {
                numerator.extend(even_powers().flat_map(|power| [0.into(), power]).take(bound));
            }
            field.scale_slice(weight, &mut numerator[position * bound..]);
        }
        Ok(Self {
            slope: (odd_terms > 1)
                .then(|| Product::new(field, n, odd_terms, &slope))
                .transpose()?,
            numerator: Product::new(field, n, bound, &numerator)?,
        })
    }

    /// Writes g·N/E′ at the sources and g·N′/E′ at the checks, a row of `width` lanes for each, to
    /// `shares`. It may overwrite the `solution`'s N, and `scratch`, which is as long as `shares`.
    fn shares(
        &self,
        solution: &mut [F::Symbol],
        width: usize,
        shares: &mut [F::Symbol],
        scratch: &mut [F::Symbol],
    ) -> Result<(), Error> {
        let (field, bound) = (self.numerator.field(), self.numerator.columns());
        if self.slope.is_none() {
            let reciprocal = &mut scratch[..width];
            reciprocal.copy_from_slice(&solution[2 * width..3 * width]);
            field.invert_lanes(reciprocal);
            for coefficient in solution.chunks_mut(width).skip(1).step_by(2).take(bound) {
                field.mul_lanes(reciprocal, coefficient)?;
            }
        }
        let rows = || solution.chunks(width);
        self.numerator.apply(rows().skip(1).step_by(2).take(bound), shares.chunks_mut(width))?;
        if let Some(slope) = &self.slope {
            slope.apply(rows().skip(2).step_by(4), scratch.chunks_mut(width))?;
            field.invert_lanes(scratch);
            field.mul_lanes(scratch, shares)?;
        }
        Ok(())
    }
}

/// For a code with two checks or more.
pub struct LaneDecoder<F: Field> {
    k: usize,
    solver: LaneSolver<F::Symbol>,
    /// From a polynomial's coefficients to its value at every point.
    value: Product<F>,
    /// `None` if errors are only marked.
    forney: Option<Forney<F>>,

    /// A row for each position: what the error is, if E has a root there.
    candidates: Rows<F::Symbol>,
}

impl<F: Field> LaneDecoder<F> {
    /// Without `values`, it only marks each error, as a one.
    pub fn new(field: &F, code: &Grs<F::Symbol>, values: bool) -> Result<Self, Error> {
        let (k, n) = (code.k, code.points.len());
        let bound = (n - k) / 2;
        let mut value = Vec::with_capacity(n * (bound + 1));
        code.points.iter().for_each(|&x| value.extend(powers(field, x).take(bound + 1)));
        Ok(Self {
            k,
            solver: LaneSolver::new(field, code),
            value: Product::new(field, n, bound + 1, &value)?,
            forney: values.then(|| Forney::new(field, code, bound)).transpose()?,
            candidates: Rows::default(),
        })
    }

    /// Takes a row of `residuals` for each check. Writes a row of `errors` for each position, and the
    /// number of errors in each lane to `counts`: more than half the checks if the lane fails.
    pub fn decode(
        &mut self,
        residuals: &[F::Symbol],
        errors: &mut [F::Symbol],
        counts: &mut [u8],
    ) -> Result<(), Error> {
        let (field, zero, width) = (self.value.field(), F::Symbol::default(), counts.len());
        self.solver.solve(field, residuals, width)?;
        if let Some(forney) = &self.forney {
            let candidates = self.candidates.reset(errors.len());
            forney.shares(self.solver.solution(), width, candidates, errors)?;
            field.mul_add_slice(1.into(), residuals, &mut candidates[self.k * width..])?;
        }
        let locator = self.solver.solution().chunks(width).step_by(2);
        self.value.apply(locator, errors.chunks_mut(width))?;

        // `errors` now holds E's values. Each zero is a root, which is counted and replaced by its error.
        // Any other value is replaced by zero.
        counts.fill(0);
        for (position, values) in errors.chunks_mut(width).enumerate() {
            let lanes = values.iter_mut().zip(&mut *counts);
            let replace = |(value, roots): (&mut F::Symbol, &mut u8), error| {
                *roots = roots.wrapping_add((*value == zero).into());
                *value = if *value == zero { error } else { zero };
            };
            if self.forney.is_some() {
                let candidates = &self.candidates[position * width..];
                lanes.zip(candidates).for_each(|(lane, &error)| replace(lane, error));
            } else {
                lanes.for_each(|lane| replace(lane, 1.into()));
            }
        }

        // E must have as many roots as its degree.
        for (count, &degree) in counts.iter_mut().zip(&self.solver.degrees) {
            *count = if *count == degree { degree } else { FAILED };
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
