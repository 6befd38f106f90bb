//! The Peterson-Gorenstein-Zierler decoder, which works on syndromes by linear algebra.
//!
//! Errors eᵢ at the points xᵢ give the syndromes Sⱼ = Σ yᵢ·xᵢʲ, where yᵢ = eᵢ·xᵢ^first. So for any
//! polynomial Λ, the sum Σₗ Λₗ·Sⱼ₊ₗ is the syndrome that the errors yᵢ·Λ(xᵢ) would give: Λ hides those at
//! its roots.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;
use gf_kernels::elimination::eliminate;

use crate::poly::{self, Points, Ring, div, is_zero};
use crate::welch::Errors;
use crate::{Error, memory};

/// The most syndromes. The matrix has a quarter of their square in entries.
pub const MAX_CHECKS: usize = 4096;

/// The errors and erased values that explain the `syndromes`, or `None` if none within the bound do.
pub fn decode<F: Field>(
    field: &F,
    points: Points<'_, F::Symbol>,
    first: u32,
    syndromes: &[F::Symbol],
    erasures: &[usize],
) -> Result<Option<Errors<F::Symbol>>, Error> {
    let ring = &mut Ring::default();
    let erased = poly::from_roots(ring, field, &points.pick(field, erasures)?)?;
    let visible = hide(field, &erased, syndromes)?;
    let locator = locator(field, &visible)?;
    if !is_zero(&hide(field, &locator, &visible)?) {
        return Ok(None);
    }

    let locator = poly::mul(ring, field, &locator, &erased)?;
    let Some(positions) = points.roots(ring, field, &locator)? else { return Ok(None) };

    let scaled = forney(ring, field, points, [&locator, syndromes], &positions)?;
    let error = |(x, y)| div(field, y, field.pow(x, first.into()));
    let errors = points.pick(field, &positions)?.into_iter().zip(scaled).map(error);
    Ok(Some(positions.into_iter().zip(errors).collect()))
}

/// The yᵢ at the `positions` of all the roots of a locator, by Forney's formula: the locator without one
/// root hides all errors but that one.
pub fn forney<F: Field>(
    ring: &mut Ring,
    field: &F,
    points: Points<'_, F::Symbol>,
    [locator, syndromes]: [&[F::Symbol]; 2],
    positions: &[usize],
) -> Result<Vec<F::Symbol>, Error> {
    let count = positions.len();
    let series = memory::collect(syndromes[..count].iter().rev().copied())?;
    let evaluator = poly::mul_window(ring, field, &series, locator, count..2 * count)?;
    drop(series);
    poly::ratios(ring, field, [&evaluator, &poly::derivative(field, locator)?], points, positions)
}

/// The syndromes without the errors at the roots of `locator`. Each root uses one up.
fn hide<F: Field>(
    field: &F,
    locator: &[F::Symbol],
    syndromes: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let mut left = vec![F::Symbol::default(); syndromes.len() + 1 - locator.len()];
    for (shift, &c) in locator.iter().enumerate() {
        field.mul_add_slice(c, &syndromes[shift..][..left.len()], &mut left)?;
    }
    Ok(left)
}

/// The monic polynomial that hides every error, provided that there are at most t = ⌊syndromes / 2⌋.
///
/// The t × (t + 1) matrix of the Sᵢ₊ⱼ then has one independent column for each error, and they come
/// first. So elimination stops at its rank, on a column that is a combination of those before it.
fn locator<F: Field>(field: &F, syndromes: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
    let t = syndromes.len() / 2;
    let mut rows: Vec<Vec<F::Symbol>> = syndromes.windows(t + 1).take(t).map(Vec::from).collect();
    let mut rank = 0;
    while let Some(found) = (rank..t).find(|&row| rows[row][rank] != 0.into()) {
        rows.swap(rank, found);
        let (before, rest) = rows.split_at_mut(rank);
        let (pivot, after) = rest.split_at_mut(1);
        let others = before.iter_mut().chain(after).map(|row| (row[rank], &mut row[rank..]));
        eliminate(field, (pivot[0][rank], &mut pivot[0][rank..]), others)?;
        rank += 1;
    }
    Ok(rows[..rank].iter().map(|row| field.neg(row[rank])).chain([1.into()]).collect())
}
