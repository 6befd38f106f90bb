//! Polynomials over a field, as slices of coefficients with the constant term first.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::{Error, Field, Matrix};

/// From this many coefficients on, the slice kernels repay their set-up.
const LONG: usize = 32;
/// The points that are evaluated together, so that their powers stay in cache.
const POINTS_AT_ONCE: usize = 512;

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

/// Whether every symbol is zero.
pub fn is_zero<S: Default + Eq>(symbols: &[S]) -> bool {
    symbols.iter().all(|symbol| *symbol == S::default())
}

/// The values at all the `points`.
pub fn evaluate_all<F: Field>(
    field: &F,
    poly: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    evaluate_each(field, [poly], points).map(|[values]| values)
}

/// Each polynomial's values at all the `points`.
///
/// This is Horner's rule, on a vector of points at a time. Long polynomials are first cut into pieces,
/// whose values are one matrix product with the points' powers (Paterson and Stockmeyer). That leaves few
/// products of vector by vector, which are the slow kind: fewest if there are as many pieces as powers.
pub fn evaluate_each<F: Field, const N: usize>(
    field: &F,
    polys: [&[F::Symbol]; N],
    points: &[F::Symbol],
) -> Result<[Vec<F::Symbol>; N], Error> {
    let mut all = polys.map(|_| vec![F::Symbol::default(); points.len()]);
    let terms: usize = polys.iter().map(|poly| poly.len()).sum();
    if terms < LONG {
        for (poly, values) in polys.iter().zip(&mut all) {
            let Some((&top, lower)) = poly.split_last() else { continue };
            values.fill(field.add(top, 0.into()));
            for &c in lower.iter().rev() {
                field.mul_lanes(points, values)?;
                values.iter_mut().for_each(|value| *value = field.add(*value, c));
            }
        }
        return Ok(all);
    }
    let piece = terms.isqrt();
    let padded = polys.map(|poly| {
        let mut pieces = poly.to_vec();
        pieces.resize(poly.len().max(1).next_multiple_of(piece), 0.into());
        pieces
    });
    let (mut powers, mut sums) = (Vec::new(), Vec::new());
    for (start, points) in (0..).step_by(POINTS_AT_ONCE).zip(points.chunks(POINTS_AT_ONCE)) {
        let width = points.len();
        let mut power = vec![F::Symbol::from(1); width];
        powers.clear();
        for _ in 0..piece {
            powers.extend_from_slice(&power);
            field.mul_lanes(points, &mut power)?;
        }
        for (pieces, values) in padded.iter().zip(&mut all) {
            sums.resize(pieces.len() / piece * width, 0.into());
            let matrix = Matrix::new(field, pieces.len() / piece, piece, pieces)?;
            matrix.apply(powers.chunks(width), sums.chunks_mut(width))?;
            for higher in (width..sums.len()).step_by(width).rev() {
                let (lower, higher) = sums[higher - width..higher + width].split_at_mut(width);
                field.mul_add_lanes(&power, higher, lower)?;
            }
            values[start..start + width].copy_from_slice(&sums[..width]);
        }
    }
    Ok(all)
}

/// Calls `found` with the index of each zero, in order. It is quick where they are rare.
#[inline]
pub fn for_each_zero<S: Copy + Default + Eq>(values: &[S], mut found: impl FnMut(usize)) {
    const RUN: usize = 16;
    let mut search = |start: usize, run: &[S]| {
        (start..).zip(run).filter(|(_, x)| **x == S::default()).for_each(|(i, _)| found(i));
    };
    let (runs, rest) = values.as_chunks::<RUN>();
    for (i, run) in runs.iter().enumerate() {
        // With no early exit, this compiles to vector code.
        if run.iter().fold(false, |any, &x| any | (x == S::default())) {
            search(i * RUN, run);
        }
    }
    search(runs.len() * RUN, rest);
}

/// The positions of `poly`'s roots, if as many of the `points` are roots as its length allows.
pub fn roots_among<F: Field>(
    field: &F,
    poly: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Option<Vec<usize>>, Error> {
    let values = evaluate_all(field, poly, points)?;
    let mut roots = Vec::new();
    for_each_zero(&values, |position| roots.push(position));
    Ok((roots.len() + 1 == poly.len()).then_some(roots))
}

/// The values of `above` / `below` at all the `points`.
pub fn ratios<F: Field>(
    field: &F,
    above: &[F::Symbol],
    below: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let [above, mut ratios] = evaluate_each(field, [above, below], points)?;
    field.invert_lanes(&mut ratios);
    field.mul_lanes(&above, &mut ratios)?;
    Ok(ratios)
}

/// The formal derivative.
pub fn derivative<F: Field>(field: &F, poly: &[F::Symbol]) -> Vec<F::Symbol> {
    let counts = core::iter::successors(Some(1.into()), |&i| Some(field.add(i, 1.into())));
    poly.iter().skip(1).zip(counts).map(|(&c, i)| field.mul(i, c)).collect()
}

/// Multiplies by (x − `root`).
pub fn mul_by_root<F: Field>(
    field: &F,
    poly: &mut Vec<F::Symbol>,
    root: F::Symbol,
) -> Result<(), Error> {
    let mut below = 0.into();
    if poly.len() >= LONG {
        let old = poly.clone();
        poly.insert(0, below);
        return field.mul_add_slice(field.neg(root), &old, &mut poly[..old.len()]);
    }
    for c in poly.iter_mut() {
        (*c, below) = (field.sub(below, field.mul(root, *c)), *c);
    }
    poly.push(below);
    Ok(())
}

/// The product of two polynomials, neither of them empty.
pub fn mul<F: Field>(field: &F, a: &[F::Symbol], b: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    let mut product = vec![F::Symbol::default(); a.len() + b.len() - 1];
    for (shift, &c) in short.iter().enumerate() {
        field.mul_add_slice(c, long, &mut product[shift..][..long.len()])?;
    }
    Ok(product)
}

/// The polynomial that takes x to `poly`(`factor`·x).
pub fn dilate<F: Field>(field: &F, poly: &[F::Symbol], factor: F::Symbol) -> Vec<F::Symbol> {
    if factor == 1.into() {
        return poly.to_vec();
    }
    poly.iter().zip(powers(field, factor)).map(|(&c, power)| field.mul(c, power)).collect()
}

/// The sum of each term times the product of (x − point) over all the points but its own.
pub fn lagrange_sum<F: Field>(
    field: &F,
    terms: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let (mut sum, mut product) = (Vec::new(), vec![1.into()]);
    for (&term, &point) in terms.iter().zip(points) {
        mul_by_root(field, &mut sum, point)?;
        field.mul_add_slice(term, &product, &mut sum)?;
        mul_by_root(field, &mut product, point)?;
    }
    Ok(sum)
}
