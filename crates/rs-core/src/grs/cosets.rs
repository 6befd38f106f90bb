//! Points of GF(p) that lie on a few cosets of one group of roots of unity, in any order.
//!
//! A group of B roots is the solutions of xᴮ = 1, so two points share a coset when their xᴮ are equal.

use alloc::vec::Vec;

use gf_kernels::{Field, PrimeField, prime};

use crate::poly::{Ring, chirp, geometric};
use crate::{Error, memory};

/// The cosets may hold up to this many times as many elements as there are points.
const MAX_SPARSENESS: usize = 4;
/// The least group for which one product a coset is worth its set-up.
const LONG: usize = 256;

#[derive(Clone, Debug)]
pub struct Cosets {
    /// B: a power of two, unless the points are one whole coset.
    pub size: usize,
    /// ω, of order B.
    pub root: u32,
    /// An element of each coset.
    pub leaders: Vec<u32>,
    /// For each point, c·B + j if it is leader c times ωʲ.
    pub places: Vec<u32>,
}

impl Cosets {
    /// The fewest cosets of 2ʲ roots that the distinct `points` fill well, if they share any at all.
    #[inline]
    pub fn of_power_of_two(field: &PrimeField, points: &[u32]) -> Result<Option<Self>, Error> {
        if points.contains(&0) {
            return Ok(None);
        }
        // For one point of each coset, xᴮ and then x.
        let mut classes = memory::collect(points.iter().map(|&x| (x, x)))?;
        let (mut best, most) = (None, points.len().saturating_mul(MAX_SPARSENESS));
        for bits in 1..=(field.order() - 1).trailing_zeros() {
            let before = classes.len();
            classes.iter_mut().for_each(|(power, _)| *power = field.mul(*power, *power));
            classes.sort_unstable();
            classes.dedup_by_key(|(power, _)| *power);
            if (classes.len() as u64) << bits > most as u64 {
                break;
            } else if classes.len() < before {
                best = Some((bits, memory::collect(classes.iter().map(|&(_, x)| x))?));
            }
        }
        let Some((bits, leaders)) = best.filter(|(_, all)| all.len() <= points.len() / 2) else {
            return Ok(None);
        };
        Self::new(field, points, 1 << bits, prime::root_of_unity(field, bits), leaders).map(Some)
    }

    /// The same, or else the one coset of any size that the `points` are.
    #[inline]
    pub fn of(field: &PrimeField, points: &[u32]) -> Result<Option<Self>, Error> {
        let (n, units) = (points.len() as u64, field.order() - 1);
        let first = field.pow(points[0], n);
        if n > 1 && !n.is_power_of_two() && points.iter().all(|&x| field.pow(x, n) == first) {
            let root = field.pow(field.alpha(), units / n);
            return Self::new(field, points, points.len(), root, [points[0]].into()).map(Some);
        }
        Self::of_power_of_two(field, points)
    }

    /// Finds the places by sorting the points and the cosets' elements alike.
    #[inline]
    fn new(
        field: &PrimeField,
        points: &[u32],
        size: usize,
        root: u32,
        leaders: Vec<u32>,
    ) -> Result<Self, Error> {
        let tagged = |(tag, &x): (usize, &u32)| u64::from(x) << 32 | tag as u64;
        let mut elements = memory::with_capacity(leaders.len() * size)?;
        for &leader in &leaders {
            let coset = geometric(field, [leader, root], size)?;
            elements.extend((elements.len()..).zip(&coset).map(tagged));
        }
        let mut sorted = memory::collect(points.iter().enumerate().map(tagged))?;
        elements.sort_unstable();
        sorted.sort_unstable();
        let (mut places, mut elements) = (memory::zeros(points.len())?, elements.into_iter());
        for point in sorted {
            let element = elements.find(|element| element >> 32 == point >> 32);
            places[point as u32 as usize] = element.expect("the cosets hold every point") as u32;
        }
        Ok(Self { size, root, leaders, places })
    }

    /// The same cosets, for the points at `positions`.
    #[inline]
    pub fn select(&self, positions: impl Iterator<Item = usize>) -> Self {
        let places = positions.map(|i| self.places[i]).collect();
        Self { leaders: self.leaders.clone(), places, ..*self }
    }

    /// A symbol for each place: those of the first points, and zero elsewhere.
    pub fn arrange<S: Copy + Default>(&self, symbols: &[S]) -> Result<Vec<S>, Error> {
        let mut all = memory::zeros(self.span())?;
        symbols.iter().zip(&self.places).for_each(|(&symbol, &place)| all[place as usize] = symbol);
        Ok(all)
    }

    /// The elements of all the cosets.
    #[inline]
    pub fn span(&self) -> usize {
        self.leaders.len() * self.size
    }

    /// Whether [`evaluate`](Self::evaluate) is quick.
    #[inline]
    pub fn are_long(&self) -> bool {
        self.size >= LONG.max(self.leaders.len())
    }

    /// The values of `poly` at every place.
    pub fn evaluate<F: Field>(
        &self,
        ring: &mut Ring,
        field: &F,
        poly: &[F::Symbol],
    ) -> Result<Vec<F::Symbol>, Error> {
        let symbol = |x| field.symbol(x).unwrap_or_default();
        let mut all = memory::with_capacity(self.span())?;
        for &leader in &self.leaders {
            // On the coset, xᴮ is a constant.
            let (leader, mut power) = (symbol(leader), 1.into());
            let (mut folded, step) =
                (memory::zeros(poly.len().min(self.size))?, field.pow(leader, self.size as u64));
            for piece in poly.chunks(self.size) {
                field.mul_add_slice(power, piece, &mut folded[..piece.len()])?;
                power = field.mul(power, step);
            }
            let run = [leader, symbol(self.root)];
            let [values] = chirp::evaluate(ring, field, [&folded], run, self.size)?;
            all.extend(values);
        }
        Ok(all)
    }
}
