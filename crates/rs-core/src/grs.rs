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

use gf_kernels::{Field, steps};

use crate::Error;
use crate::buffer::with_list;
use crate::{progression, walsh};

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
        mul_by_differences(field, &points, &mut points[..k].iter().copied(), &mut weights)?;
        Ok(Self { k, points, weights })
    }

    /// The same on the points 0, 1, …, n − 1, in O(n). The field must have n elements or more.
    pub fn consecutive<F: Field<Symbol = S>>(field: &F, k: usize, n: usize) -> Result<Self, Error> {
        let points = counting(field, n);
        let weights = match field.characteristic() {
            2 => subspace_weights(field, &points, k),
            _ => progression::weights(field, &points, 1.into(), k)?,
        };
        Ok(Self { k, points, weights })
    }

    /// Writes the points and weights of `positions`, with the weights taken with respect to the k
    /// `sources`. The work follows the number of sources that differ from the first k, up to
    /// O(n log n) in a binary field.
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
        with_list(self.k, |kept: &mut [bool]| {
            sources.iter().filter(|&&s| s < self.k).for_each(|&s| kept[s] = true);
            let added = sources.iter().filter(|&&s| s >= self.k).map(|&s| self.points[s]);
            let removed =
                self.points.iter().zip(&*kept).filter(|(_, kept)| !**kept).map(|(&x, _)| x);
            with_list(points.len(), |ratios| {
                self.ratios(field, points, (added, removed), ratios)?;
                Ok(field.mul_lanes(ratios, weights)?)
            })
        })
    }

    /// For each point, the product of its differences from the first roots over that from the second.
    fn ratios<F: Field<Symbol = S>>(
        &self,
        field: &F,
        points: &[S],
        (mut above, mut below): (impl Iterator<Item = S> + Clone, impl Iterator<Item = S>),
        ratios: &mut [S],
    ) -> Result<(), Error> {
        let index = index::<F>;
        // Both sides are in the time of about four products of lanes.
        let directly = 2 * above.clone().count() * (points.len() / 4 + 32);
        let by_transform = |size: usize| size * (size.ilog2() as usize + 4);
        if let Some(logs) = steps::logarithms(field)
            && directly > by_transform(self.points.len())
            && let size =
                (self.points.iter().fold(0, |all, &x| all | index(x)) + 1).next_power_of_two()
            && directly > by_transform(size)
        {
            with_list(size, |powers: &mut [i64]| {
                above.for_each(|root| powers[index(root)] = 1);
                below.for_each(|root| powers[index(root)] = -1);
                walsh::products(logs, powers);
                for (ratio, &x) in ratios.iter_mut().zip(points) {
                    *ratio = field.symbol(powers[index(x)] as u32).unwrap_or_default();
                }
            });
            return Ok(());
        }
        ratios.fill(S::from(1));
        mul_by_differences(field, points, &mut below, ratios)?;
        field.invert_lanes(ratios);
        mul_by_differences(field, points, &mut above, ratios)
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

fn index<F: Field>(symbol: F::Symbol) -> usize {
    symbol.into() as usize
}

/// Multiplies each product by its point's difference from each root, leaving out those that are zero.
#[inline(never)]
fn mul_by_differences<F: Field>(
    field: &F,
    points: &[F::Symbol],
    roots: &mut dyn Iterator<Item = F::Symbol>,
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
///
/// W is constant on each such run, so each size of run has half the work of the size below it.
fn subspace_weights<F: Field>(field: &F, points: &[F::Symbol], k: usize) -> Vec<F::Symbol> {
    let mut weights = points.to_vec();
    weigh_runs(field, &mut weights, k, 1.into());
    weights
}

/// Replaces the value of W on each run with the product over the first `k` runs, where that over the
/// others in a point's own run is `inside`.
fn weigh_runs<F: Field>(field: &F, values: &mut [F::Symbol], k: usize, inside: F::Symbol) {
    with_list(values.len().div_ceil(2), |pairs: &mut [F::Symbol]| {
        pairs.fill(1.into());
        if k > 1 {
            let step = values[1];
            for (pair, &w) in pairs.iter_mut().zip(values.iter().step_by(2)) {
                *pair = field.mul(w, field.add(w, step));
            }
            weigh_runs(field, pairs, k / 2, field.mul(inside, step));
        }
        let last = (k % 2 == 1).then(|| values[k - 1]);
        for (i, w) in values.iter_mut().enumerate() {
            let factor = |last| if *w == last { inside } else { field.add(*w, last) };
            *w = last.map_or(pairs[i / 2], |last| field.mul(pairs[i / 2], factor(last)));
        }
    });
}
