//! The generalized Reed-Solomon form that every code with points shares.
//!
//! Position i holds vᵢ·f(xᵢ), where deg f < k. For any k positions S, give each position the *weight*
//! gᵢ = vᵢ·∏(xᵢ − xₛ), over the s in S other than i. Lagrange's formula then reads
//!
//! ```text
//! cₜ = Σₛ cₛ · gₜ / (gₛ·(xₜ − xₛ))
//! ```
//!
//! so the parity matrix, every recovery matrix and the decoder all come from points and weights, with no
//! elimination.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;
use crate::buffer::with_list;
use crate::progression;

/// Distinct points, and their weights with respect to the first `k`.
#[derive(Clone, Debug)]
pub struct Grs<S> {
    pub k: usize,
    pub points: Vec<S>,
    pub weights: Vec<S>,
}

impl<S: Copy + Default + Ord + From<u8>> Grs<S> {
    /// The code with every vᵢ = 1 on any distinct points, in O(k·n).
    pub fn evaluation<F: Field<Symbol = S>>(
        field: &F,
        points: Vec<S>,
        k: usize,
    ) -> Result<Self, Error> {
        let mut weights = vec![S::from(1); points.len()];
        mul_by_differences(field, &points, points[..k].iter().copied(), &mut weights)?;
        Ok(Self { k, points, weights })
    }

    /// The same on the points 0, 1, …, n − 1, in O(n log k). The field must have n elements or more.
    pub fn consecutive<F: Field<Symbol = S>>(field: &F, k: usize, n: usize) -> Result<Self, Error> {
        let points = counting(field, n);
        let weights = match field.characteristic() {
            2 => subspace_weights(field, &points, k),
            _ => progression::weights(field, &points, 1.into(), k)?,
        };
        Ok(Self { k, points, weights })
    }

    /// Writes the points and weights of `positions`, with the weights taken with respect to the k
    /// `sources`. Only the sources that differ from the first k cost any work.
    pub fn reweigh<F: Field<Symbol = S>>(
        &self,
        field: &F,
        sources: &[usize],
        positions: impl Iterator<Item = usize>,
        points: &mut [S],
        weights: &mut [S],
    ) -> Result<(), Error> {
        for ((point, weight), i) in points.iter_mut().zip(&mut *weights).zip(positions) {
            (*point, *weight) = (self.points[i], self.weights[i]);
        }
        if sources.iter().all(|&s| s < self.k) {
            return Ok(());
        }
        let added = sources.iter().filter(|&&s| s >= self.k).map(|&s| self.points[s]);
        mul_by_differences(field, points, added, weights)?;
        with_list(self.k, |kept: &mut [bool]| {
            sources.iter().filter(|&&s| s < self.k).for_each(|&s| kept[s] = true);
            let removed =
                self.points.iter().zip(&*kept).filter(|(_, kept)| !**kept).map(|(&x, _)| x);
            with_list(points.len(), |divisors| {
                divisors.fill(S::from(1));
                mul_by_differences(field, points, removed, divisors)?;
                field.invert_lanes(divisors);
                Ok(field.mul_lanes(divisors, weights)?)
            })
        })
    }

    /// The code that is left when only `positions` are kept, in that order.
    pub fn select<F: Field<Symbol = S>>(
        &self,
        field: &F,
        positions: &[usize],
    ) -> Result<Self, Error> {
        let mut points = vec![S::default(); positions.len()];
        let mut weights = points.clone();
        let sources = &positions[..self.k];
        self.reweigh(field, sources, positions.iter().copied(), &mut points, &mut weights)?;
        Ok(Self { k: self.k, points, weights })
    }
}

/// Writes, row after row, the matrix that takes the first `k` positions to the others. A later position
/// may repeat one of the first `k`.
pub fn lagrange<F: Field>(
    field: &F,
    k: usize,
    points: &[F::Symbol],
    weights: &[F::Symbol],
    matrix: &mut [F::Symbol],
) -> Result<(), Error> {
    let ((sources, targets), (below, above)) = (points.split_at(k), weights.split_at(k));
    for (row, &target) in matrix.chunks_exact_mut(k).zip(targets) {
        row.iter_mut().zip(sources).for_each(|(entry, &x)| *entry = field.sub(target, x));
        field.mul_lanes(below, row)?;
    }
    field.invert_lanes(matrix);
    for (row, &weight) in matrix.chunks_exact_mut(k).zip(above) {
        if row.contains(&0.into()) {
            row.iter_mut().for_each(|entry| *entry = u8::from(*entry == 0.into()).into());
        } else {
            field.scale_slice(weight, row);
        }
    }
    Ok(())
}

/// The elements that 0, 1, …, n − 1 stand for. The field must have that many.
pub fn counting<F: Field>(field: &F, n: usize) -> Vec<F::Symbol> {
    (0..n).map(|i| field.symbol(i as u32).unwrap_or_default()).collect()
}

/// Multiplies each product by its point's difference from each root, leaving out those that are zero.
fn mul_by_differences<F: Field>(
    field: &F,
    points: &[F::Symbol],
    roots: impl Iterator<Item = F::Symbol>,
    products: &mut [F::Symbol],
) -> Result<(), Error> {
    with_list(points.len(), |differences| {
        for root in roots {
            for (difference, &x) in differences.iter_mut().zip(points) {
                *difference = field.sub(x, root).max(1.into());
            }
            field.mul_lanes(differences, products)?;
        }
        Ok(())
    })
}

/// In a binary field, each set bit of k stands for an aligned run of points, which is a coset of a
/// subspace. The product over a run is W(x) + W(start), for the linear polynomial W that vanishes on the
/// subspace; inside the run, it is the product of the subspace's non-zero elements.
fn subspace_weights<F: Field>(field: &F, points: &[F::Symbol], k: usize) -> Vec<F::Symbol> {
    let mut weights = vec![F::Symbol::from(1); points.len()];
    with_list(points.len(), |w| {
        w.copy_from_slice(points);
        let mut inside = F::Symbol::from(1);
        for run in (0..=k.ilog2()).map(|bit| 1 << bit) {
            if k & run != 0 {
                let at_start = w[k & !(2 * run - 1)];
                for (weight, &w) in weights.iter_mut().zip(&*w) {
                    let outside = field.add(w, at_start);
                    *weight = field.mul(*weight, if w == at_start { inside } else { outside });
                }
            }
            if 2 * run <= k {
                let at_run = w[run];
                inside = field.mul(inside, at_run);
                w.iter_mut().for_each(|w| *w = field.mul(*w, field.add(*w, at_run)));
            }
        }
    });
    weights
}
