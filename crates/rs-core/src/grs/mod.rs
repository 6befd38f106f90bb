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

mod cosets;

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::prime::{self, is_prime};
use gf_kernels::{Field, steps};

pub use self::cosets::Cosets;
use crate::buffer::with_list;
use crate::poly::{self, Points, Ring};
use crate::{Error, memory, progression, walsh};

/// Over GF(p), the roots or points up to which a product of differences is quickest one factor at a time,
/// on long cosets and on any other points.
const FEW_FACTORS: [usize; 2] = [384, 4096];

/// Distinct points, and their weights with respect to the first `k`.
#[derive(Clone, Debug)]
pub struct Grs<S> {
    pub k: usize,
    pub points: Vec<S>,
    pub weights: Vec<S>,
    /// Those that the points are known to lie on.
    pub cosets: Option<Arc<Cosets>>,
}

impl<S: Copy + Default + Ord + From<u8>> Grs<S> {
    pub fn new(k: usize, points: Vec<S>, weights: Vec<S>) -> Self {
        Self { k, points, weights, cosets: None }
    }

    /// The code with every vᵢ = 1 on any distinct points. It takes O(k·n) in a binary field, and
    /// O(n log² n) over GF(p).
    pub fn evaluation<F: Field<Symbol = S>>(
        field: &F,
        points: Vec<S>,
        k: usize,
    ) -> Result<Self, Error> {
        Self::on_cosets(field, points, k, None)
    }

    /// The same, with the `cosets` that the points lie on, if any.
    pub fn on_cosets<F: Field<Symbol = S>>(
        field: &F,
        points: Vec<S>,
        k: usize,
        cosets: Option<Arc<Cosets>>,
    ) -> Result<Self, Error> {
        let mut weights = memory::filled(S::from(1), points.len())?;
        let roots = &mut points[..k].iter().copied();
        mul_by_differences(field, (&points, cosets.as_deref()), roots, &mut weights)?;
        Ok(Self { k, points, weights, cosets })
    }

    pub fn as_points(&self) -> Points<'_, S> {
        Points::listed(&self.points, self.cosets.as_deref())
    }

    /// The same on the points 0, 1, …, n − 1, in O(n). The field must have n elements or more.
    pub fn consecutive<F: Field<Symbol = S>>(field: &F, k: usize, n: usize) -> Result<Self, Error> {
        let points = counting(field, n);
        let weights = match field.characteristic() {
            2 => subspace_weights(field, &points, k),
            _ => progression::weights(field, &points, 1.into(), k)?,
        };
        Ok(Self::new(k, points, weights))
    }

    /// Writes the points and weights of `positions`, with the weights taken with respect to the k
    /// `sources`. The work follows the number of sources that differ from the first k, up to
    /// O(n log n) in a binary field and O(n log² n) over GF(p).
    pub fn reweigh<F: Field<Symbol = S>>(
        &self,
        field: &F,
        sources: &[usize],
        positions: impl Iterator<Item = usize> + Clone,
        points: &mut [S],
        weights: &mut [S],
    ) -> Result<(), Error> {
        for ((point, weight), i) in points.iter_mut().zip(&mut *weights).zip(positions.clone()) {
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
            let cosets =
                (points.len() > FEW_FACTORS[0]).then(|| self.cosets_at::<F>(positions)).flatten();
            with_list(points.len(), |ratios| {
                self.ratios(field, (points, cosets.as_ref()), (added, removed), ratios)?;
                Ok(field.mul_lanes(ratios, weights)?)
            })
        })
    }

    fn cosets_at<F: Field>(&self, positions: impl Iterator<Item = usize>) -> Option<Cosets> {
        if const { is_prime::<F>() } { Some(self.cosets.as_ref()?.select(positions)) } else { None }
    }

    /// For each point, the product of its differences from the first roots over that from the second.
    fn ratios<F: Field<Symbol = S>>(
        &self,
        field: &F,
        (points, cosets): (&[S], Option<&Cosets>),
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
        mul_by_differences(field, (points, cosets), &mut below, ratios)?;
        field.invert_lanes(ratios);
        mul_by_differences(field, (points, cosets), &mut above, ratios)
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
        let cosets = self.cosets_at::<F>(positions.iter().copied()).map(Arc::new);
        Ok(Self { k: self.k, points, weights, cosets })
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
    (points, cosets): (&[F::Symbol], Option<&Cosets>),
    roots: &mut dyn Iterator<Item = F::Symbol>,
    products: &mut [F::Symbol],
) -> Result<(), Error> {
    if const { is_prime::<F>() } {
        return with_list(roots.size_hint().1.unwrap_or(0), |listed| {
            let count = listed.iter_mut().zip(roots).map(|(to, root)| *to = root).count();
            mul_by_prime_differences(field, (points, cosets), &listed[..count], products)
        });
    }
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

/// The same over GF(p). The product over many roots is a polynomial's value, or at a root its derivative's.
fn mul_by_prime_differences<F: Field>(
    field: &F,
    (points, cosets): (&[F::Symbol], Option<&Cosets>),
    roots: &[F::Symbol],
    products: &mut [F::Symbol],
) -> Result<(), Error> {
    let few = FEW_FACTORS[usize::from(!cosets.is_some_and(Cosets::are_long))];
    if roots.len().min(points.len()) <= few {
        let [points, roots] = [points, roots].map(prime::words);
        prime::mul_differences(prime::field(field), points, roots, prime::words_mut(products));
        return Ok(());
    }
    let ring = &mut Ring::default();
    let product = poly::from_roots(ring, field, roots)?;
    let polys = [&product[..], &poly::derivative(field, &product)?];
    let [mut values, slopes] = Points::listed(points, cosets).evaluate(ring, field, polys)?;
    for (value, slope) in values.iter_mut().zip(slopes) {
        *value = if *value == 0.into() { slope } else { *value };
    }
    Ok(field.mul_lanes(&values, products)?)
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
