//! [Berlekamp-Welch](crate::welch) on many columns at once, one column a lane.
//!
//! Every lane takes the same steps, so a choice becomes a masked swap, and polynomials have a fixed
//! length. Cutting them at the bound is harmless: a `led` pair that long has failed, and a `spare` one
//! can never again change the other.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::{Field, Matrix, Product};

use crate::Error;
use crate::grs::Grs;
use crate::poly::{div, powers};

/// Columns are set aside for this decoder in runs of the widest vector.
pub const CHUNK: usize = 64;
/// A batch's values at all the points take about this many symbols.
const BATCH_SYMBOLS: usize = 8 << 10;
/// Narrower batches would spend their time on calls.
const MIN_BATCH: usize = 512;

/// What turns a solution into the values of its errors.
struct Forney<F: Field> {
    /// From E's odd coefficients to E′ at every point. In characteristic 2 the others drop out.
    slope: Product<F>,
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
            slope: Product::new(field, n, odd_terms, &slope)?,
            numerator: Product::new(field, n, bound, &numerator)?,
        })
    }
}

/// For GF(2^8), where degrees and counts fit in a byte, and subtraction is addition.
pub struct LaneDecoder<F: Field> {
    k: usize,
    bound: usize,
    /// Each check's point x, and 1/g.
    checks: Vec<(F::Symbol, F::Symbol)>,
    /// From a polynomial's coefficients to its value at every point.
    value: Product<F>,
    /// `None` if errors are only marked.
    forney: Option<Forney<F>>,

    /// The batch's residuals, a row for each check.
    residuals: Vec<F::Symbol>,
    /// Two pairs, and room to build a third. Coefficient i of a pair is a row of E's then a row of N's.
    pairs: [Vec<F::Symbol>; 3],
    /// Three tables with a row for each position. The first ends up holding the errors.
    tables: [Vec<F::Symbol>; 3],
    /// Each lane's deg E in its `led` pair.
    degrees: Vec<u8>,
    /// Whether the lane's first pair is its `led` one, and whether to swap them, as 0 or 1.
    led_first: Vec<u8>,
    swap: Vec<u8>,
    zeros: Vec<F::Symbol>,
}

impl<F: Field> LaneDecoder<F> {
    /// Without `values`, it only marks each error, as a one.
    pub fn new(field: &F, code: &Grs<F::Symbol>, values: bool) -> Result<Self, Error> {
        let (k, n) = (code.k, code.points.len());
        let bound = (n - k) / 2;
        let mut value = Vec::with_capacity(n * (bound + 1));
        code.points.iter().for_each(|&x| value.extend(powers(field, x).take(bound + 1)));
        let check = |i: usize| (code.points[i], div(field, 1.into(), code.weights[i]));
        Ok(Self {
            k,
            bound,
            checks: (k..n).map(check).collect(),
            value: Product::new(field, n, bound + 1, &value)?,
            forney: (values && bound > 0).then(|| Forney::new(field, code, bound)).transpose()?,
            residuals: Vec::new(),
            pairs: Default::default(),
            tables: Default::default(),
            degrees: Vec::new(),
            led_first: Vec::new(),
            swap: Vec::new(),
            zeros: vec![0.into(); (BATCH_SYMBOLS / n).next_multiple_of(CHUNK).max(MIN_BATCH)],
        })
    }

    /// Decodes the `runs` of a tile, whose `residuals` have a row for each check. Calls `found` with a
    /// position, a column, a run of errors from there, and as many zeros.
    pub fn decode_runs(
        &mut self,
        residuals: &[F::Symbol],
        tile: &Range<usize>,
        runs: &[Range<usize>],
        mut found: impl FnMut(usize, usize, &[F::Symbol], &[F::Symbol]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for batch in batches(runs, self.zeros.len()) {
            self.residuals.clear();
            for row in residuals.chunks(tile.len()) {
                batch.iter().for_each(|run| self.residuals.extend_from_slice(&row[run.clone()]));
            }
            let width = batch.iter().map(Range::len).sum();
            if let Some(lane) = self.decode(width)? {
                let at = batch.into_iter().flatten().nth(lane).unwrap_or_default();
                return Err(Error::Uncorrectable { column: tile.start + at });
            }
            for (position, mut errors) in self.tables[0].chunks(width).enumerate() {
                for run in &batch {
                    let (part, rest) = errors.split_at(run.len());
                    found(position, tile.start + run.start, part, &self.zeros[..run.len()])?;
                    errors = rest;
                }
            }
        }
        Ok(())
    }

    /// Decodes `width` lanes of `residuals` into the first table, or gives the first lane that fails.
    fn decode(&mut self, width: usize) -> Result<Option<usize>, Error> {
        self.interpolate(width)?;
        let (field, zero) = (self.value.field(), F::Symbol::default());
        let size = self.value.rows() * width;
        let [errors, locators, slopes] = &mut self.tables;
        errors.resize(size, zero);
        locators.resize(size, zero);
        let coefficients = |of: usize| self.pairs[0].chunks(width).skip(of).step_by(2);
        self.value.apply(coefficients(0), locators.chunks_mut(width))?;

        if let Some(Forney { slope, numerator }) = &self.forney {
            slopes.resize(size, zero);
            slope.apply(coefficients(0).skip(1).step_by(2), slopes.chunks_mut(width))?;
            numerator.apply(coefficients(1).take(self.bound), errors.chunks_mut(width))?;
            field.invert_lanes(slopes);
            field.mul_lanes(slopes, errors)?;
            field.mul_add_slice(1.into(), &self.residuals, &mut errors[self.k * width..])?;
        }

        // E must have as many roots as its degree. A lane that is past the bound fails in any case.
        let (roots, marks_only) = (&mut self.swap, self.forney.is_none());
        roots.fill(0);
        for (errors, locators) in errors.chunks_mut(width).zip(locators.chunks(width)) {
            for ((error, &e), roots) in errors.iter_mut().zip(locators).zip(&mut *roots) {
                let value = if marks_only { 1.into() } else { *error };
                *error = if e == zero { value } else { zero };
                *roots = roots.wrapping_add((e == zero).into());
            }
        }
        let bound = self.bound as u8;
        if *roots == self.degrees && self.degrees.iter().fold(0, |max, &d| d.max(max)) <= bound {
            return Ok(None);
        }
        Ok(roots
            .iter()
            .zip(&self.degrees)
            .position(|(&roots, &degree)| roots != degree || degree > bound))
    }

    /// Leaves each lane's `led` pair in the first place.
    fn interpolate(&mut self, width: usize) -> Result<(), Error> {
        let (field, zero, terms) = (self.value.field(), F::Symbol::default(), self.bound + 1);
        let [pivot, other, next] = &mut self.pairs;
        for pair in [&mut *pivot, &mut *other, &mut *next] {
            pair.clear();
            pair.resize(2 * terms * width, zero);
        }
        pivot[..width].fill(1.into());
        other[width..2 * width].fill(1.into());
        for (lanes, start) in
            [(&mut self.degrees, 0), (&mut self.led_first, 1), (&mut self.swap, 0)]
        {
            lanes.clear();
            lanes.resize(width, start);
        }
        let work = &mut self.tables[2];
        work.resize(work.len().max(5 * width), zero);
        let (y, work) = work.split_at_mut(width);
        let (at_pivot, at_other) = work[..4 * width].split_at_mut(2 * width);

        for (step, (&(x, scale), residuals)) in
            self.checks.iter().zip(self.residuals.chunks(width)).enumerate()
        {
            // The two pairs' degrees add up to `step`, so they stay near half of it if errors are many.
            let degree = self.degrees.iter().fold(0, |max, &d| d.max(step as u8 - d).max(max));
            let used = terms.min(usize::from(degree) + 1);
            let live = 2 * used * width;
            let powers = &self.value.coefficients()[(self.k + step) * terms..][..used];
            let evaluation = Matrix::new(field, 1, used, powers)?;
            field.mul_slice(scale, residuals, y)?;
            for (pair, at) in [(&*pivot, &mut *at_pivot), (&*other, &mut *at_other)] {
                evaluation.apply(pair[..live].chunks(2 * width), [&mut *at])?;
                let (locator, numerator) = at.split_at_mut(width);
                field.mul_add_lanes(y, locator, numerator)?;
            }
            let (of_pivot, of_other) = (&mut at_pivot[width..], &mut at_other[width..]);
            let lanes = (&mut self.degrees[..], &mut self.led_first[..], &mut self.swap[..]);
            choose_pivots(step as u8, (of_pivot, of_other), lanes);
            swap_rows(&self.swap, of_pivot, of_other);
            swap_rows(&self.swap, &mut pivot[..live], &mut other[..live]);

            field.invert_lanes(of_pivot);
            field.mul_lanes(of_other, of_pivot)?;
            for (from, to) in pivot[..live].chunks(width).zip(other.chunks_mut(width)) {
                field.mul_add_lanes(of_pivot, from, to)?;
            }
            // The pivot times (x − this point).
            let grown = 2 * terms.min(used + 1) * width;
            next[..2 * width].fill(zero);
            next[2 * width..grown].copy_from_slice(&pivot[..grown - 2 * width]);
            field.mul_add_slice(x, &pivot[..live], &mut next[..live])?;
            core::mem::swap(pivot, next);
        }
        self.swap.iter_mut().zip(&self.led_first).for_each(|(swap, &first)| *swap = first ^ 1);
        swap_rows(&self.swap, pivot, other);
        Ok(())
    }
}

/// Marks the lanes whose pairs must change places for the first to be the pivot, given the discrepancies
/// after `step` points. The `spare` pair's degree is `step` less the `led` pair's.
fn choose_pivots<S: Copy + Eq + Default>(
    step: u8,
    (of_first, of_second): (&[S], &[S]),
    (degrees, led_first, swap): (&mut [u8], &mut [u8], &mut [u8]),
) {
    let lanes = degrees.iter_mut().zip(led_first).zip(swap);
    for (((degree, led_first), swap), (&a, &b)) in lanes.zip(of_first.iter().zip(of_second)) {
        let (a, b) = (u8::from(a != S::default()), u8::from(b != S::default()));
        let crossed = (a ^ b) & (*led_first ^ 1);
        let (led_misses, spare_misses) = (a ^ crossed, b ^ crossed);
        let led_pivots = led_misses & (u8::from(*degree <= step / 2) | (spare_misses ^ 1));
        *swap = *led_first ^ led_pivots;
        *led_first = led_pivots;
        *degree = degree.wrapping_add(led_pivots);
    }
}

/// Swaps the marked lanes of every row.
fn swap_rows<S: Copy + Default + Into<u32> + TryFrom<u32>>(marks: &[u8], a: &mut [S], b: &mut [S]) {
    for (a, b) in a.chunks_mut(marks.len()).zip(b.chunks_mut(marks.len())) {
        for ((a, b), &mark) in a.iter_mut().zip(b).zip(marks) {
            // Bit operations, since the compiler turns a conditional swap into a branch for each lane.
            let (x, y): (u32, u32) = ((*a).into(), (*b).into());
            let flip = (x ^ y) & u32::from(mark).wrapping_neg();
            *a = S::try_from(x ^ flip).unwrap_or_default();
            *b = S::try_from(y ^ flip).unwrap_or_default();
        }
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
