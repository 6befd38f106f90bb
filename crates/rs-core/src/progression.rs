//! Points in arithmetic or geometric progression, or any others with xᵢ₊₁ = ρ·xᵢ + b.
//!
//! Their differences are xᵢ − xₛ = ρˢ·(xᵢ₋ₛ − x₀), so n of them stand for all n².

use alloc::vec::Vec;

use gf_kernels::Field;

use crate::poly::{div, powers};
use crate::{Error, memory};

/// The ratio ρ of distinct `points`, if they are a progression.
fn ratio<F: Field>(field: &F, points: &[F::Symbol]) -> Option<F::Symbol> {
    let &[a, b, c, ..] = points else { return Some(1.into()) };
    let ratio = div(field, field.sub(c, b), field.sub(b, a));
    let follows =
        |x: &[F::Symbol]| field.sub(x[2], x[1]) == field.mul(ratio, field.sub(x[1], x[0]));
    points.windows(3).all(follows).then_some(ratio)
}

/// Refuses a caller's `points`, of which there are some, unless they are distinct elements of the field.
/// Gives their ratio, if they are a progression.
pub fn check_distinct<F: Field>(
    field: &F,
    points: &[F::Symbol],
) -> Result<Option<F::Symbol>, Error> {
    if let Some(index) = field.first_outside(points) {
        return Err(Error::NotInField { index, value: points[index].into(), order: field.order() });
    }
    // A step that can be undone comes back to the first point before it repeats any other.
    let ratio = ratio(field, points);
    if ratio.is_none_or(|ratio| ratio == 0.into()) || points[1..].contains(&points[0]) {
        let mut sorted = memory::copy(points)?;
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::RepeatedPoint { point: pair[0].into() });
        }
    }
    Ok(ratio)
}

/// The product of xᵢ − xₛ over the s < `k` other than i, for every i, in O(n).
pub fn weights<F: Field>(
    field: &F,
    points: &[F::Symbol],
    ratio: F::Symbol,
    k: usize,
) -> Result<Vec<F::Symbol>, Error> {
    // The analogue of j!: the product of the first j differences from x₀.
    let mut factorials = memory::filled(F::Symbol::from(1), points.len())?;
    for j in 1..points.len() {
        factorials[j] = field.mul(factorials[j - 1], field.sub(points[j], points[0]));
    }
    let mut weights = memory::copy(&factorials)?;
    let (sources, checks) = weights.split_at_mut(k);

    // Source i takes (−1)ʲ·j!·ρ^(i·j + i(i−1)/2) besides, where j = k − 1 − i.
    let triangle = |i: usize| i as u64 * i.saturating_sub(1) as u64 / 2;
    let mut factor = field.pow(ratio, triangle(k - 1));
    let steps = powers(field, div(field, 1.into(), ratio));
    for ((weight, &factorial), step) in sources.iter_mut().rev().zip(&factorials).zip(steps) {
        *weight = field.mul(*weight, field.mul(factorial, factor));
        factor = field.neg(field.mul(factor, step));
    }

    // Check i takes ρ^(k(k−1)/2) / (i − k)!.
    factorials.truncate(checks.len());
    field.invert_lanes(&mut factorials);
    field.mul_lanes(&factorials, checks)?;
    field.scale_slice(field.pow(ratio, triangle(k)), checks);
    Ok(weights)
}
