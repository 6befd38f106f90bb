//! [Berlekamp-Welch](crate::welch) on many columns of GF(2^8) at once, one column a lane.

mod rows;
mod solver;

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::{Field, Product};

use self::rows::Rows;
use self::solver::LaneSolver;
use crate::Error;
use crate::grs::Grs;
use crate::poly::powers;

/// Columns are set aside for this decoder in runs of the widest vector.
pub const CHUNK: usize = 64;
/// A batch's values at all the points take about this many symbols.
const BATCH_SYMBOLS: usize = 8 << 10;
/// Narrower batches would spend their time on calls.
const MIN_BATCH: usize = 512;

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
    bound: usize,
    solver: LaneSolver<F::Symbol>,
    /// From a polynomial's coefficients to its value at every point.
    value: Product<F>,
    /// `None` if errors are only marked.
    forney: Option<Forney<F>>,

    /// The batch's residuals, a row for each check.
    residuals: Rows<F::Symbol>,
    /// A row for each position: E's value there, and in the end the error.
    errors: Rows<F::Symbol>,
    /// A row for each position: what the error is, if E has a root there.
    candidates: Rows<F::Symbol>,
    /// How many roots each lane's E has among the points.
    roots: Vec<u8>,
    zeros: Vec<F::Symbol>,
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
            bound,
            solver: LaneSolver::new(field, code),
            value: Product::new(field, n, bound + 1, &value)?,
            forney: values.then(|| Forney::new(field, code, bound)).transpose()?,
            residuals: Rows::default(),
            errors: Rows::default(),
            candidates: Rows::default(),
            roots: Vec::new(),
            zeros: vec![0.into(); (BATCH_SYMBOLS / n).next_multiple_of(CHUNK).max(MIN_BATCH)],
        })
    }

    /// Decodes the `runs` of a tile, whose `residuals` have a row for each check. Calls `found` with a
    /// position, a column, a run of errors from there, and as many zeros. Returns the most errors in a
    /// column.
    pub fn decode_runs(
        &mut self,
        residuals: &[F::Symbol],
        tile: &Range<usize>,
        runs: &[Range<usize>],
        mut found: impl FnMut(usize, usize, &[F::Symbol], &[F::Symbol]) -> Result<(), Error>,
    ) -> Result<usize, Error> {
        let mut worst = 0;
        for batch in batches(runs, self.zeros.len()) {
            let width: usize = batch.iter().map(Range::len).sum();
            let mut rest = self.residuals.reset(residuals.len() / tile.len() * width);
            for row in residuals.chunks(tile.len()) {
                for run in &batch {
                    let part;
                    (part, rest) = rest.split_at_mut(run.len());
                    part.copy_from_slice(&row[run.clone()]);
                }
            }
            if let Some(lane) = self.decode(width)? {
                let at = batch.into_iter().flatten().nth(lane).unwrap_or_default();
                return Err(Error::Uncorrectable { column: tile.start + at });
            }
            worst = self.roots.iter().copied().fold(worst, u8::max);
            for (position, mut errors) in self.errors.chunks(width).enumerate() {
                for run in &batch {
                    let (part, rest) = errors.split_at(run.len());
                    found(position, tile.start + run.start, part, &self.zeros[..run.len()])?;
                    errors = rest;
                }
            }
        }
        Ok(worst.into())
    }

    /// Decodes `width` lanes of `residuals` into `errors`, or gives the first lane that fails.
    fn decode(&mut self, width: usize) -> Result<Option<usize>, Error> {
        let (field, zero) = (self.value.field(), F::Symbol::default());
        self.solver.solve(field, &self.residuals, width)?;
        let errors = self.errors.reset(self.value.rows() * width);
        if let Some(forney) = &self.forney {
            let candidates = self.candidates.reset(errors.len());
            forney.shares(self.solver.solution(), width, candidates, errors)?;
            field.mul_add_slice(1.into(), &self.residuals, &mut candidates[self.k * width..])?;
        }
        self.value
            .apply(self.solver.solution().chunks(width).step_by(2), errors.chunks_mut(width))?;

        // Where E is zero, the lane has one more root, and an error. Elsewhere the error is zero.
        self.roots.clear();
        self.roots.resize(width, 0);
        for (position, values) in errors.chunks_mut(width).enumerate() {
            let lanes = values.iter_mut().zip(&mut self.roots[..]);
            let note = |(value, roots): (&mut F::Symbol, &mut u8), error| {
                *roots = roots.wrapping_add((*value == zero).into());
                *value = if *value == zero { error } else { zero };
            };
            if self.forney.is_some() {
                let candidates = &self.candidates[position * width..];
                lanes.zip(candidates).for_each(|(lane, &error)| note(lane, error));
            } else {
                lanes.for_each(|lane| note(lane, 1.into()));
            }
        }

        // A lane is decoded if its E has as many roots as its degree, which is within the bound.
        let (bound, degrees) = (self.bound as u8, &self.solver.degrees);
        if self.roots == *degrees && degrees.iter().copied().fold(0, u8::max) <= bound {
            return Ok(None);
        }
        let mut lanes = self.roots.iter().zip(degrees);
        Ok(lanes.position(|(&roots, &degree)| roots != degree || degree > bound))
    }
}

/// Cuts and groups `runs` into batches of at most `width` columns.
fn batches(runs: &[Range<usize>], width: usize) -> Vec<Vec<Range<usize>>> {
    let mut batches: Vec<Vec<Range<usize>>> = Vec::new();
    let mut room = 0;
    for mut run in runs.iter().cloned() {
        while !run.is_empty() {
            if room == 0 {
                batches.push(Vec::new());
                room = width;
            }
            let part = run.start..run.end.min(run.start + room);
            (run.start, room) = (part.end, room - part.len());
            batches.last_mut().into_iter().for_each(|batch| batch.push(part.clone()));
        }
    }
    batches
}

#[cfg(test)]
mod tests;
