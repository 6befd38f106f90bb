//! The one step of rational interpolation, which meets one more equation.

use alloc::vec::Vec;

use gf_kernels::Field;
use gf_kernels::prime::is_prime;

use crate::Error;
use crate::poly::{self, div};

/// A solution (E, N) of the equations so far.
pub struct Pair<S> {
    /// The discrepancy at each check of the block, and then E₀, N₀, E₁, N₁, … Adding a multiple of
    /// another pair is then one call.
    pub row: Vec<S>,
    /// The checks in the block.
    checks: usize,
    /// That of N, or that of E plus the problem's shift if that is more.
    pub degree: usize,
}

impl<S: Copy + Default + Eq> Pair<S> {
    pub fn new(
        discrepancies: impl Iterator<Item = S>,
        constants: [S; 2],
        degree: usize,
        capacity: usize,
    ) -> Self {
        let mut row = Vec::with_capacity(capacity);
        row.extend(discrepancies);
        let checks = row.len();
        row.extend(constants);
        Self { row, checks, degree }
    }

    /// E and N, which may end in zeros.
    pub fn polynomials(&self) -> [Vec<S>; 2] {
        let (terms, _) = self.row[self.checks..].as_chunks::<2>();
        [0, 1].map(|of| terms.iter().map(|term| term[of]).collect())
    }

    /// Moves on to the next block of checks.
    pub fn start(&mut self, discrepancies: Vec<S>) {
        let old = core::mem::replace(&mut self.checks, discrepancies.len());
        self.row.splice(..old, discrepancies);
    }

    /// Makes both pairs meet the equation at the first of the block's remaining `points`. Of those that
    /// miss it, the lower in degree cancels the other's discrepancy, and then takes a root there.
    #[inline]
    pub fn meet<F: Field<Symbol = S>>(
        field: &F,
        [led, spare]: [&mut Self; 2],
        points: &[S],
        scratch: &mut Vec<S>,
    ) -> Result<(), Error> {
        let step = led.checks - points.len();
        let (pivot, other) = match [&led, &spare].map(|pair| pair.row[step] != S::default()) {
            [false, false] => return Ok(()),
            [true, misses] if !misses || led.degree <= spare.degree => (led, spare),
            _ => (spare, led),
        };
        if other.row[step] != S::default() {
            pivot.cancel(field, other, step)?;
        }
        pivot.mul_by_root(field, points, scratch)
    }

    /// Cancels `other`'s discrepancy at this `step` of the block with this pair's, which is not zero.
    fn cancel<F: Field<Symbol = S>>(
        &self,
        field: &F,
        other: &mut Self,
        step: usize,
    ) -> Result<(), Error> {
        if other.row.len() < self.row.len() {
            other.row.resize(self.row.len(), S::default());
        }
        let (mut factor, mut live) = (field.neg(other.row[step]), 0);
        if const { is_prime::<F>() } {
            // An inversion takes longer than scaling the whole of a short row.
            live = step;
            field.scale_slice(self.row[step], &mut other.row[live..]);
        } else {
            factor = div(field, factor, self.row[step]);
        }
        Ok(field.mul_add_slice(factor, &self.row[live..], &mut other.row[live..self.row.len()])?)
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
        scratch.resize(checks + 2, S::default());
        poly::differences(field, points, x, &mut scratch[checks - points.len()..checks]);
        scratch.extend_from_slice(terms);
        // Earlier discrepancies are spent, but a few more products cost less than a part of a vector.
        let live = checks.saturating_sub(points.len().next_multiple_of(64 / size_of::<S>()));
        field.mul_lanes(&discrepancies[live..], &mut scratch[live..checks])?;
        field.mul_add_slice(field.neg(x), terms, &mut scratch[checks..self.row.len()])?;
        core::mem::swap(&mut self.row, scratch);
        self.degree += 1;
        Ok(())
    }
}
