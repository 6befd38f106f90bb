//! The Peterson-Gorenstein-Zierler decoder, which works on syndromes by linear algebra.
//!
//! Errors eᵢ at the points xᵢ give the syndromes Sⱼ = Σ yᵢ·xᵢʲ, where yᵢ = eᵢ·xᵢ^first. So for any
//! polynomial Λ, the sum Σₗ Λₗ·Sⱼ₊ₗ is the syndrome that the errors yᵢ·Λ(xᵢ) would give: Λ hides those at
//! its roots.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;
use crate::poly::{self, div, is_zero};
use crate::welch::Errors;

/// The most syndromes. The matrix has a quarter of their square in entries.
pub const MAX_CHECKS: usize = 4096;

/// The errors and erased values that explain the `syndromes`, or `None` if none within the bound do.
pub fn decode<F: Field>(
    field: &F,
    points: &[F::Symbol],
    first: u32,
    syndromes: &[F::Symbol],
    erasures: &[usize],
) -> Result<Option<Errors<F::Symbol>>, Error> {
    let mut erased = vec![1.into()];
    erasures.iter().try_for_each(|&i| poly::mul_by_root(field, &mut erased, points[i]))?;
    let visible = hide(field, &erased, syndromes)?;
    let locator = locator(field, &visible)?;
    if !is_zero(&hide(field, &locator, &visible)?) {
        return Ok(None);
    }

    let locator = poly::mul(field, &locator, &erased)?;
    let Some(positions) = poly::roots_among(field, &locator, points)? else { return Ok(None) };

    // Forney's formula: the locator without one root hides all errors but that one.
    let count = positions.len();
    let mut evaluator = vec![F::Symbol::default(); count];
    for (j, &syndrome) in syndromes[..count].iter().enumerate() {
        field.mul_add_slice(syndrome, &locator[j + 1..], &mut evaluator[..count - j])?;
    }
    let roots: Vec<_> = positions.iter().map(|&i| points[i]).collect();
    let scaled = poly::ratios(field, &evaluator, &poly::derivative(field, &locator), &roots)?;
    let error = |(i, y): (usize, _)| (i, div(field, y, field.pow(points[i], first.into())));
    Ok(Some(positions.into_iter().zip(scaled).map(error).collect()))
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
        let mut pivot = rows[rank][rank..].to_vec();
        field.scale_slice(div(field, 1.into(), pivot[0]), &mut pivot);
        for row in &mut rows {
            field.mul_add_slice(field.neg(row[rank]), &pivot, &mut row[rank..])?;
        }
        rows[rank][rank..].copy_from_slice(&pivot);
        rank += 1;
    }
    Ok(rows[..rank].iter().map(|row| field.neg(row[rank])).chain([1.into()]).collect())
}
