//! Polynomials over a field, as slices of coefficients with the constant term first.
//!
//! Over GF(p), long ones take transforms, and nothing here is quadratic. Over a binary field, whose words
//! are short, the slice kernels do all the work.

pub mod chirp;
mod points;
mod ring;
pub mod tree;

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::prime::{self, is_prime};
use gf_kernels::{Field, Matrix};

pub use self::points::Points;
pub use self::ring::{Ring, Size, Spectrum};
use self::tree::{LEAF, Tree};
use crate::{Error, memory};

/// From this many coefficients on, the slice kernels repay their set-up.
const LONG: usize = 32;
/// The points that are evaluated together, so that their powers stay in cache.
const POINTS_AT_ONCE: usize = 512;
/// What a tree of products costs each point, in products of a matrix.
const TREE_COST: u64 = 3072;
/// Up to this many coefficients in the shorter factor, a product takes no transform.
const SHORT_FACTOR: usize = 24;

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

/// Writes `first`, `first`·`ratio`, `first`·`ratio`², …
pub fn fill_powers<F: Field>(
    field: &F,
    first: F::Symbol,
    ratio: F::Symbol,
    terms: &mut [F::Symbol],
) -> Result<(), Error> {
    let Some(start) = terms.first_mut() else { return Ok(()) };
    *start = first;
    let (mut known, mut jump) = (1, ratio);
    while known < terms.len() {
        let end = terms.len().min(2 * known);
        let (old, new) = terms[..end].split_at_mut(known);
        match known {
            ..8 => new.iter_mut().zip(&*old).for_each(|(new, &old)| *new = field.mul(old, jump)),
            _ => field.mul_slice(jump, &old[..new.len()], new)?,
        }
        (known, jump) = (end, field.mul(jump, jump));
    }
    Ok(())
}

/// The same `len` terms in a vector.
pub fn geometric<F: Field>(
    field: &F,
    [first, ratio]: [F::Symbol; 2],
    len: usize,
) -> Result<Vec<F::Symbol>, Error> {
    let mut terms = memory::zeros(len)?;
    fill_powers(field, first, ratio, &mut terms).map(|()| terms)
}

/// Writes each of the `points` less x.
#[inline]
pub fn differences<F: Field>(field: &F, points: &[F::Symbol], x: F::Symbol, out: &mut [F::Symbol]) {
    if const { is_prime::<F>() } {
        let (points, minus_x) = (prime::words(points), field.neg(x).into());
        prime::offset(prime::field(field), points, minus_x, prime::words_mut(out));
    } else {
        out.iter_mut().zip(points).for_each(|(to, &point)| *to = field.sub(point, x));
    }
}

/// Without the zeros at its end.
pub fn trimmed<S: Default + Eq>(mut poly: Vec<S>) -> Vec<S> {
    poly.truncate(poly.iter().rposition(|c| *c != S::default()).map_or(0, |top| top + 1));
    poly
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
/// Very long ones take a [`tree`].
pub fn evaluate_each<F: Field, const N: usize>(
    field: &F,
    polys: [&[F::Symbol]; N],
    points: &[F::Symbol],
) -> Result<[Vec<F::Symbol>; N], Error> {
    let terms: usize = polys.iter().map(|poly| poly.len()).sum();
    if const { is_prime::<F>() }
        && let (len, count) = ((terms / N) as u64, points.len() as u64)
        && len * count > TREE_COST * (count + len / 8)
    {
        return tree::evaluate(field, polys, points);
    }
    let mut all = memory::each(polys, |_| memory::zeros::<F::Symbol>(points.len()))?;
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
    let padded = memory::each(polys, |poly| {
        let mut pieces = memory::zeros(poly.len().max(1).next_multiple_of(piece))?;
        pieces[..poly.len()].copy_from_slice(poly);
        Ok(pieces)
    })?;
    let most = piece * points.len().min(POINTS_AT_ONCE);
    let (mut powers, mut sums) = (memory::with_capacity(most)?, Vec::new());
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

/// The values of `above` / `below` at the `positions` of some `points`, which ascend.
pub fn ratios<F: Field>(
    ring: &mut Ring,
    field: &F,
    [above, below]: [&[F::Symbol]; 2],
    points: Points<'_, F::Symbol>,
    positions: &[usize],
) -> Result<Vec<F::Symbol>, Error> {
    if positions.is_empty() {
        return Ok(Vec::new());
    }
    let [above, mut ratios] =
        points.evaluate_at(ring, field, ([above, below], false), positions)?;
    field.invert_lanes(&mut ratios);
    field.mul_lanes(&above, &mut ratios)?;
    Ok(ratios)
}

/// The formal derivative.
pub fn derivative<F: Field>(field: &F, poly: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
    let mut count = 0.into();
    memory::collect(poly.iter().skip(1).map(|&c| {
        count = field.add(count, 1.into());
        field.mul(count, c)
    }))
}

/// Multiplies by (x − `root`).
fn mul_by_root<F: Field>(
    field: &F,
    poly: &mut Vec<F::Symbol>,
    root: F::Symbol,
) -> Result<(), Error> {
    let mut below = 0.into();
    if poly.len() >= LONG {
        let old = poly.clone();
        poly.insert(0, below);
        return Ok(field.mul_add_slice(field.neg(root), &old, &mut poly[..old.len()])?);
    }
    for c in poly.iter_mut() {
        (*c, below) = (field.sub(below, field.mul(root, *c)), *c);
    }
    poly.push(below);
    Ok(())
}

/// The product of x − root over the `roots`.
pub fn from_roots<F: Field>(
    ring: &mut Ring,
    field: &F,
    roots: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    if const { is_prime::<F>() } && roots.len() > 8 {
        let half = if roots.len() > LEAF { tree::split(roots.len()) } else { roots.len() / 2 };
        let left = from_roots(ring, field, &roots[..half])?;
        let right = from_roots(ring, field, &roots[half..])?;
        return mul(ring, field, &left, &right);
    }
    let mut product = Vec::with_capacity(roots.len() + 1);
    product.push(1.into());
    roots.iter().try_for_each(|&root| mul_by_root(field, &mut product, root))?;
    Ok(product)
}

/// The product of two polynomials whose coefficients are inside the field.
pub fn mul<F: Field>(
    ring: &mut Ring,
    field: &F,
    a: &[F::Symbol],
    b: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    mul_window(ring, field, a, b, 0..(a.len() + b.len()).saturating_sub(1))
}

/// The coefficients in a `window` of that product.
pub fn mul_window<F: Field>(
    ring: &mut Ring,
    field: &F,
    a: &[F::Symbol],
    b: &[F::Symbol],
    window: Range<usize>,
) -> Result<Vec<F::Symbol>, Error> {
    let [a, b] = [a, b].map(|poly| &poly[..poly.len().min(window.end)]);
    let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
    if const { is_prime::<F>() } && short.len() > SHORT_FACTOR {
        // A cyclic product will do, so long as what wraps round falls short of the window.
        let len = (a.len() + b.len() - 1).saturating_sub(window.start).max(window.end);
        let size = ring.fit(field, len)?;
        return ring.product(ring.spectrum(size, a)?, &ring.spectrum(size, b)?, window);
    }
    let mut product = memory::zeros(window.len())?;
    for (shift, &c) in short.iter().enumerate() {
        let (start, end) = (window.start.max(shift), window.end.min(shift + long.len()));
        if start < end {
            let part = &mut product[start - window.start..end - window.start];
            field.mul_add_slice(c, &long[start - shift..end - shift], part)?;
        }
    }
    Ok(product)
}

/// 1/`poly` modulo x^`len`, by Newton's iteration. The constant term must be 1.
pub fn reciprocal<F: Field>(
    ring: &mut Ring,
    field: &F,
    poly: &[F::Symbol],
    len: usize,
) -> Result<Vec<F::Symbol>, Error> {
    let mut known = memory::with_capacity(len)?;
    known.push(1.into());
    while known.len() < len {
        let next = known.len()..len.min(2 * known.len());
        let mut excess = mul_window(ring, field, poly, &known, next.clone())?;
        field.scale_slice(field.neg(1.into()), &mut excess);
        let higher = mul_window(ring, field, &excess, &known, 0..next.len())?;
        known.extend(higher);
    }
    Ok(known)
}

/// The polynomial that takes x to `poly`(`factor`·x).
pub fn dilate<F: Field>(
    field: &F,
    poly: &[F::Symbol],
    factor: F::Symbol,
) -> Result<Vec<F::Symbol>, Error> {
    let mut dilated = geometric(field, [1.into(), factor], poly.len())?;
    field.mul_lanes(poly, &mut dilated)?;
    Ok(dilated)
}

/// The sum of each term times the product of (x − point) over all the points but its own.
pub fn lagrange_sum<F: Field>(
    ring: &mut Ring,
    field: &F,
    terms: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    if const { is_prime::<F>() } && points.len() > LONG {
        return Tree::new(ring, field, points)?.lagrange_sum(ring, field, terms);
    }
    let (mut sum, mut product) = (Vec::new(), vec![1.into()]);
    for (&term, &point) in terms.iter().zip(points) {
        mul_by_root(field, &mut sum, point)?;
        field.mul_add_slice(term, &product, &mut sum)?;
        mul_by_root(field, &mut product, point)?;
    }
    Ok(sum)
}
