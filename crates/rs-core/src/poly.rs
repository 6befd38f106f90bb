//! Polynomials over a field, as slices of coefficients with the constant term first.

use alloc::vec::Vec;

use gf_kernels::Field;

/// a / b, or zero if b is zero.
#[inline]
pub fn div<F: Field>(field: &F, a: F::Symbol, b: F::Symbol) -> F::Symbol {
    field.mul(a, field.inv(b).unwrap_or_default())
}

/// The sum of `count` ones.
pub fn integer<F: Field>(field: &F, count: usize) -> F::Symbol {
    field.symbol((count % field.characteristic() as usize) as u32).unwrap_or_default()
}

/// 1, x, x², …
pub fn powers<F: Field>(field: &F, x: F::Symbol) -> impl Iterator<Item = F::Symbol> {
    core::iter::successors(Some(1.into()), move |&power| Some(field.mul(power, x)))
}

/// The value at `x`, by Horner's rule.
#[inline]
pub fn evaluate<F: Field>(field: &F, poly: &[F::Symbol], x: F::Symbol) -> F::Symbol {
    poly.iter().rfold(0.into(), |value, &c| field.add(field.mul(value, x), c))
}

/// The values at all the `points`, by Horner's rule on a vector of them at a time.
pub fn evaluate_all<F: Field>(
    field: &F,
    poly: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Vec<F::Symbol>, gf_kernels::Error> {
    let mut values = alloc::vec![F::Symbol::default(); points.len()];
    for &c in poly.iter().rev() {
        field.mul_lanes(points, &mut values)?;
        values.iter_mut().for_each(|value| *value = field.add(*value, c));
    }
    Ok(values)
}

/// The formal derivative.
pub fn derivative<F: Field>(field: &F, poly: &[F::Symbol]) -> Vec<F::Symbol> {
    poly.iter().enumerate().skip(1).map(|(i, &c)| field.mul(integer(field, i), c)).collect()
}

/// Multiplies by (x − `root`).
pub fn mul_by_root<F: Field>(field: &F, poly: &mut Vec<F::Symbol>, root: F::Symbol) {
    let mut below = 0.into();
    for c in poly.iter_mut() {
        (*c, below) = (field.sub(below, field.mul(root, *c)), *c);
    }
    poly.push(below);
}
