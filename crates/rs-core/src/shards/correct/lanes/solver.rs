//! [`welch::solve`](crate::welch::solve) for many columns at once.
//!
//! Every lane takes the same steps, so a choice becomes a masked swap, and polynomials have a fixed
//! length. Cutting them at the bound is harmless: a `led` pair that long has failed, and a `spare` one
//! can never again change the other.

use alloc::vec::Vec;

use gf_kernels::{Field, Matrix};

use super::rows::Rows;
use crate::Error;
use crate::grs::Grs;
use crate::poly::{div, powers};

/// For GF(2^8), where degrees fit in a byte, and subtraction is addition.
pub struct LaneSolver<S> {
    /// The coefficients that a polynomial has: one more than the bound.
    terms: usize,
    /// Each check's point x, and 1/g.
    checks: Vec<(S, S)>,
    /// 1, x, x², … for each check.
    powers: Vec<S>,

    /// The first and second pair of each lane, and room to build a third. Coefficient i of a pair is a
    /// row of E's and then a row of N's.
    pairs: [Rows<S>; 3],
    /// A row of y, and each pair's E and N at the current check.
    values: Rows<S>,
    /// Each lane's deg E in its `led` pair. The `spare` pair's degree is the checks so far less that.
    pub degrees: Vec<u8>,
    /// Whether the lane's first pair is its `led` one, as 0 or 1.
    led_first: Vec<u8>,
    /// Whether the lane's pairs are to change places, as 0 or 1.
    swap: Vec<u8>,
}

impl<S: Copy + Default + Eq + From<u8> + Into<u32> + TryFrom<u32>> LaneSolver<S> {
    /// The code must have two checks or more.
    pub fn new<F: Field<Symbol = S>>(field: &F, code: &Grs<S>) -> Self {
        let (points, weights) = (&code.points[code.k..], &code.weights[code.k..]);
        let terms = points.len() / 2 + 1;
        Self {
            terms,
            checks: points
                .iter()
                .zip(weights)
                .map(|(&x, &g)| (x, div(field, 1.into(), g)))
                .collect(),
            powers: points.iter().flat_map(|&x| powers(field, x).take(terms)).collect(),
            pairs: Default::default(),
            values: Rows::default(),
            degrees: Vec::new(),
            led_first: Vec::new(),
            swap: Vec::new(),
        }
    }

    /// After [`solve`](Self::solve): the rows E₀, N₀, E₁, N₁, … of each lane's `led` pair.
    pub fn solution(&mut self) -> &mut [S] {
        &mut self.pairs[0]
    }

    /// The `residuals` have a row of `width` lanes for each check.
    pub fn solve<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        residuals: &[S],
        width: usize,
    ) -> Result<(), Error> {
        let (first, later) = residuals.split_at(width);
        self.start(field, first)?;
        for (residuals, step) in later.chunks(width).zip(1..=u8::MAX) {
            self.advance(field, step, residuals)?;
        }
        self.swap.iter_mut().zip(&self.led_first).for_each(|(swap, &first)| *swap = first ^ 1);
        let [first, second, _] = &mut self.pairs;
        swap_rows(&self.swap, first, second);
        Ok(())
    }

    /// The first check, at x₀, needs no division. One pair is (1, y). The other is (x − x₀, 0), which then
    /// leads, or (0, x − x₀) if y is zero.
    fn start<F: Field<Symbol = S>>(&mut self, field: &F, residuals: &[S]) -> Result<(), Error> {
        let (width, (x, scale)) = (residuals.len(), self.checks[0]);
        let [first, second, _] = self.pairs.each_mut().map(|pair| {
            let rows = pair.reset(2 * self.terms * width);
            rows.fill(S::default());
            rows
        });
        second[..width].fill(1.into());
        field.mul_slice(scale, residuals, &mut second[width..2 * width])?;

        self.degrees.clear();
        self.degrees.extend(residuals.iter().map(|&y| u8::from(y != S::default())));
        self.led_first.clone_from(&self.degrees);
        self.swap.resize(width, 0);
        let (constant, linear) = first[..4 * width].split_at_mut(2 * width);
        let (of_e, of_n) = linear.split_at_mut(width);
        for ((e, n), &leads) in of_e.iter_mut().zip(of_n).zip(&self.led_first) {
            (*e, *n) = (leads.into(), (leads ^ 1).into());
        }
        Ok(field.mul_slice(x, linear, constant)?)
    }

    /// Takes in the check that follows `step` others.
    fn advance<F: Field<Symbol = S>>(
        &mut self,
        field: &F,
        step: u8,
        residuals: &[S],
    ) -> Result<(), Error> {
        let (width, terms, (x, scale)) =
            (residuals.len(), self.terms, self.checks[usize::from(step)]);
        let [pivot, other, next] = &mut self.pairs;
        // The two degrees add up to `step`, so they stay near half of it if errors are many.
        let higher = self.degrees.iter().fold(0, |max, &d| d.max(step - d).max(max));
        let lower = self.degrees.iter().fold(0, |max, &d| d.min(step - d).max(max));
        let used = terms.min(usize::from(higher) + 1);
        let live = 2 * used * width;

        let (y, values) = self.values.reset(5 * width).split_at_mut(width);
        let (at_pivot, at_other) = values.split_at_mut(2 * width);
        let evaluation =
            Matrix::new(field, 1, used, &self.powers[usize::from(step) * terms..][..used])?;
        field.mul_slice(scale, residuals, y)?;
        for (pair, at) in [(&*pivot, &mut *at_pivot), (&*other, &mut *at_other)] {
            evaluation.apply(pair[..live].chunks(2 * width), [&mut *at])?;
            let (locator, numerator) = at.split_at_mut(width);
            field.mul_add_lanes(y, locator, numerator)?;
        }
        let (of_pivot, of_other) = (&mut at_pivot[width..], &mut at_other[width..]);
        let lanes = (&mut self.degrees[..], &mut self.led_first[..], &mut self.swap[..]);
        choose_pivots(step, (of_pivot, of_other), lanes);
        swap_rows(&self.swap, of_pivot, of_other);
        swap_rows(&self.swap, &mut pivot[..live], &mut other[..live]);

        // A pivot that has something to cancel is the lower pair. Between equals it is `led`, whose N is
        // shorter than its E, so it never has more than `step` + 1 rows.
        let rows = (2 * usize::from(lower) + 2).min(usize::from(step) + 1);
        field.invert_lanes(of_pivot);
        field.mul_lanes(of_other, of_pivot)?;
        for (from, to) in pivot[..live].chunks(width).zip(other.chunks_mut(width)).take(rows) {
            field.mul_add_lanes(of_pivot, from, to)?;
        }
        // The pivot times (x − this point).
        let grown = 2 * terms.min(used + 1) * width;
        next[..2 * width].fill(S::default());
        next[2 * width..grown].copy_from_slice(&pivot[..grown - 2 * width]);
        field.mul_add_slice(x, &pivot[..live], &mut next[..live])?;
        core::mem::swap(pivot, next);
        Ok(())
    }
}

/// Marks the lanes whose pairs must change places for the first to be the pivot, given the discrepancies
/// after `step` points.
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
