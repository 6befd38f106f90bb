//! Trees of products over GF(p), which take any n points in O(n log² n).
//!
//! A node holds G, the product of x − xᵢ over its n points. A weight wᵢ at each of them is held as a
//! *series*: the coefficients of x⁻ⁿ up to x⁻¹ in Σ wᵢ/(x − xᵢ), expanded at infinity. Multiplying that by a
//! polynomial f, and dropping the whole part, multiplies each wᵢ by f(xᵢ). So the product of one half of the
//! points removes that half, and no step down the tree divides (Bernstein's scaled remainder tree).

use alloc::boxed::Box;
use alloc::vec::Vec;

use gf_kernels::{Field, Matrix};

use super::ring::Ring;
use super::{evaluate_all, from_roots, mul, mul_window, reciprocal};
use crate::{Error, memory};

/// The most points in a leaf. It is just short of a power of two, so that the product over 2ʲ leaves, which
/// has one coefficient more than its degree, still fits in a transform of that length.
pub const LEAF: usize = 126;

/// The first half of more than a leaf of points: a power of two of whole leaves.
pub fn split(len: usize) -> usize {
    LEAF << ((len - 1) / LEAF).ilog2()
}

pub struct Tree<'a, S> {
    points: &'a [S],
    /// G.
    product: Vec<S>,
    pub halves: Option<Box<[Self; 2]>>,
}

impl<'a, S: Copy + Default + Eq + From<u8> + 'static> Tree<'a, S> {
    pub fn new<F: Field<Symbol = S>>(
        ring: &mut Ring,
        field: &F,
        points: &'a [S],
    ) -> Result<Self, Error> {
        if points.len() <= LEAF {
            return Ok(Self { points, product: from_roots(ring, field, points)?, halves: None });
        }
        let (left, right) = points.split_at(split(points.len()));
        let halves = [Self::new(ring, field, left)?, Self::new(ring, field, right)?];
        let product = mul(ring, field, &halves[0].product, &halves[1].product)?;
        Ok(Self { points, product, halves: Some(Box::new(halves)) })
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// G times Σ termᵢ/(x − xᵢ).
    pub fn lagrange_sum<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        terms: &[S],
    ) -> Result<Vec<S>, Error> {
        let Some([left, right]) = self.halves.as_deref() else {
            let series = power_sums(field, terms, self.points)?;
            return self.numerator(ring, field, &series);
        };
        let first = left.lagrange_sum(ring, field, &terms[..left.len()])?;
        let second = right.lagrange_sum(ring, field, &terms[left.len()..])?;
        let size = ring.fit(field, self.len())?;
        let spectrum = |poly| ring.spectrum(size, poly);
        let first = [&spectrum(&first)?, &spectrum(&right.product)?];
        ring.sum(&[first, [&spectrum(&second)?, &spectrum(&left.product)?]], 0..self.len())
    }

    /// The series of each polynomial over G, whose weights are its values over those of G′.
    pub fn series<F: Field<Symbol = S>, const N: usize>(
        &self,
        ring: &mut Ring,
        field: &F,
        polys: [&[S]; N],
    ) -> Result<[Vec<S>; N], Error> {
        let degree = polys.iter().map(|poly| poly.len()).max().unwrap_or(0).saturating_sub(1);
        // The whole part of x^(n + degree) / G.
        let reversed = memory::collect(self.product.iter().rev().copied())?;
        let mut whole = reciprocal(ring, field, &reversed, degree + 1)?;
        whole.reverse();
        memory::each(polys, |poly| {
            mul_window(ring, field, poly, &whole, degree..degree + self.len())
        })
    }

    /// A `series` of this node as one of half number `which`. Each weight gains a factor that is not zero.
    pub fn restrict<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        series: &[S],
        which: usize,
    ) -> Result<Vec<S>, Error> {
        let other = &self.halves.as_ref().expect("a node with halves")[1 - which];
        mul_window(ring, field, series, &other.product, other.len()..self.len())
    }

    /// The weights of a `series`, each times G′ at its point. That undoes [`series`](Self::series).
    pub fn values<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        series: &[S],
    ) -> Result<Vec<S>, Error> {
        let mut values = memory::with_capacity(self.len())?;
        self.append_values(ring, field, series, &mut values).map(|()| values)
    }

    /// G times a `series`, which is a polynomial.
    fn numerator<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        series: &[S],
    ) -> Result<Vec<S>, Error> {
        mul_window(ring, field, series, &self.product, self.len()..2 * self.len())
    }

    fn append_values<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        series: &[S],
        values: &mut Vec<S>,
    ) -> Result<(), Error> {
        let Some(halves) = self.halves.as_deref() else {
            values.extend(evaluate_all(field, &self.numerator(ring, field, series)?, self.points)?);
            return Ok(());
        };
        for (which, half) in halves.iter().enumerate() {
            let series = self.restrict(ring, field, series, which)?;
            half.append_values(ring, field, &series, values)?;
        }
        Ok(())
    }
}

/// The series of a leaf: Σ weightᵢ·xᵢʲ for each j below n, from the highest down.
///
/// With j = a·r + b, that is a matrix of the weightᵢ·xᵢ^(a·r) times one of the xᵢᵇ.
fn power_sums<F: Field>(
    field: &F,
    weights: &[F::Symbol],
    points: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    const R: usize = 16;
    let (n, rows) = (points.len(), points.len().div_ceil(R));
    let (mut power, mut low) = (memory::filled(1.into(), n)?, memory::zeros(n * R)?);
    for b in 0..R {
        low.chunks_exact_mut(R).zip(&power).for_each(|(row, &x)| row[b] = x);
        field.mul_lanes(points, &mut power)?;
    }
    let mut high = weights.repeat(rows);
    for a in 1..rows {
        high.copy_within((a - 1) * n..a * n, a * n);
        field.mul_lanes(&power, &mut high[a * n..][..n])?;
    }
    let mut sums = memory::zeros(rows * R)?;
    Matrix::new(field, rows, n, &high)?.apply(low.chunks_exact(R), sums.chunks_exact_mut(R))?;
    sums.truncate(n);
    sums.reverse();
    Ok(sums)
}

/// Each polynomial's values at all the `points`, taken in blocks of about as many as its coefficients.
pub fn evaluate<F: Field, const N: usize>(
    field: &F,
    polys: [&[F::Symbol]; N],
    points: &[F::Symbol],
) -> Result<[Vec<F::Symbol>; N], Error> {
    let longest = polys.iter().map(|poly| poly.len()).max().unwrap_or(0);
    let mut all = memory::each(polys, |_| memory::with_capacity(points.len()))?;
    let ring = &mut Ring::default();
    for points in points.chunks(2 * split(longest.max(LEAF + 1))) {
        let tree = Tree::new(ring, field, points)?;
        for (series, values) in tree.series(ring, field, polys)?.iter().zip(&mut all) {
            tree.append_values(ring, field, series, values)?;
        }
    }
    Ok(all)
}
