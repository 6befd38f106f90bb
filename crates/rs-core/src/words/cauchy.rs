//! Lagrange's formula on one word: the checks that k source symbols predict.
//!
//! With the weights g of [`grs`](crate::grs), check t is gₜ·Σₛ (cₛ/gₛ) / (xₜ − xₛ). The sum is a product
//! with a Cauchy matrix. A word is too short to vectorise as shards are, so the roles are swapped: its
//! symbols are the constants, and the matrix's columns are the slices.

use alloc::sync::Arc;
use alloc::vec::Vec;

use gf_kernels::prime::is_prime;
use gf_kernels::{Field, Matrix};

use super::toeplitz::Toeplitz;
use super::transform::Transform;
use crate::grs::{Cosets, Grs};
use crate::poly::{self, Ring, geometric};
use crate::{Error, memory};

/// Codes up to this long keep their whole matrix, which covers every code over GF(2^8).
const MAX_STORED: usize = 256;
/// How many entries of a matrix that is not kept are computed at a time.
const BLOCK: usize = 4096;
/// What a transform costs a symbol outside its butterflies, in vector multiplications.
const TRANSFORM_OVERHEAD: usize = 96;
/// What interpolating and evaluating cost a symbol over GF(p), in entries of a matrix that is not kept.
const TREE_COST: usize = 192;

/// Predicts the checks of one code.
#[derive(Clone)]
pub struct Predictor<S> {
    /// What each source symbol is multiplied by first.
    scales: Vec<S>,
    form: Form<S>,
}

/// How the entries 1 / (xₜ − xₛ) are kept.
#[derive(Clone)]
enum Form<S> {
    /// In a [progression](crate::progression) they depend only on t − s, so each column is a window
    /// into this one list.
    Toeplitz(Vec<S>),
    /// That makes the product a convolution, which takes O(n log n) over GF(p).
    Convolution(Arc<Toeplitz>),
    /// The same among all the elements of the one coset that holds the points in some order. The scales are
    /// in the coset's order.
    Coset(Arc<Toeplitz>, Arc<Cosets>),
    /// In a binary field it does only where the ratio has order n. This is the list's transform.
    Spectrum(Transform<S>, Vec<S>),
    /// Column after column.
    Stored(Vec<S>),
    /// Not at all, since they would take k·(n − k) symbols.
    Computed,
    /// Over GF(p), not even computed: the sources are interpolated. Every vᵢ must be 1.
    Interpolated,
}

impl<S: Copy + Default + Ord + From<u8>> Predictor<S> {
    /// Takes the points' `ratio` if they are a progression.
    pub fn new<F: Field<Symbol = S>>(
        field: &F,
        Grs { k, points, weights, cosets }: &Grs<S>,
        ratio: Option<S>,
    ) -> Result<Self, Error> {
        let (k, n) = (*k, points.len());
        // The entries for each symbol of a word.
        let direct = (k as u64 * (n - k) as u64 / n as u64) as usize;
        let mut scales = memory::copy(&weights[..k])?;
        let form = if let Some(ratio) = ratio {
            field.mul_lanes(&geometric(field, [1.into(), ratio], k)?, &mut scales)?;
            Form::of_progression(field, points, k, ratio, direct)?
        } else if n <= MAX_STORED {
            Form::Stored(inverse_differences(field, &points[..k], &points[k..])?)
        } else if const { is_prime::<F>() }
            && let Some(coset) = cosets.as_ref().filter(|cosets| cosets.leaders.len() == 1)
            && direct > coset.size / n * 4
        {
            // 1/(xₜ − xₛ) is 1/xₛ over ωᵗ⁻ˢ − 1.
            field.mul_lanes(&points[..k], &mut scales)?;
            scales = coset.arrange(&scales)?;
            let root = field.symbol(coset.root).unwrap_or_default();
            let powers = geometric(field, [root, root], 2 * coset.size - 1)?;
            let diagonals = inverse_differences(field, &[1.into()], &powers)?;
            Form::Coset(Arc::new(Toeplitz::new(field, &diagonals, coset.size)?), coset.clone())
        } else if is_prime::<F>() && direct > TREE_COST {
            Form::Interpolated
        } else {
            Form::Computed
        };
        field.invert_lanes(&mut scales);
        Ok(Self { scales, form })
    }

    /// Overwrites `checks` with the n − k symbols that follow `message` in a word of `code`. After an
    /// error, they have not changed.
    pub fn predict<F: Field<Symbol = S>>(
        &self,
        field: &F,
        code: &Grs<S>,
        message: &[S],
        checks: &mut [S],
    ) -> Result<(), Error> {
        let (k, m) = (code.k, checks.len());
        if m == 0 {
            return Ok(());
        }
        let terms = || {
            let mut terms = memory::copy(message)?;
            field.mul_lanes(&self.scales, &mut terms)?;
            Ok::<_, Error>(terms)
        };
        match &self.form {
            Form::Toeplitz(list) => {
                let terms = terms()?;
                // A matrix takes memory for each of its columns.
                for (i, terms) in terms.chunks(BLOCK).enumerate() {
                    let after = k - i * BLOCK;
                    let columns = list[after + 1 - terms.len()..after + m].windows(m).rev();
                    let matrix = Matrix::new(field, 1, terms.len(), terms)?;
                    match i {
                        0 => matrix.apply(columns, [&mut *checks])?,
                        _ => matrix.accumulate(columns, [&mut *checks])?,
                    }
                }
            }
            Form::Convolution(matrix) if const { is_prime::<F>() } => {
                checks.copy_from_slice(&matrix.apply(field, message, &self.scales)?);
            }
            Form::Coset(matrix, coset) if const { is_prime::<F>() } => {
                let sums = matrix.apply(field, &coset.arrange(message)?, &self.scales)?;
                let places = checks.iter_mut().zip(&coset.places[k..]);
                places.for_each(|(check, &place)| *check = sums[place as usize]);
            }
            Form::Spectrum(transform, spectrum) => {
                let mut product = transform.forward(field, terms()?)?;
                field.mul_lanes(spectrum, &mut product)?;
                checks.copy_from_slice(&transform.inverse(field, product)?[k..]);
            }
            Form::Stored(columns) => {
                Matrix::new(field, 1, k, &terms()?)?
                    .apply(columns.chunks_exact(m), [&mut *checks])?;
            }
            Form::Interpolated if const { is_prime::<F>() } => {
                let ring = &mut Ring::default();
                let poly = poly::lagrange_sum(ring, field, &terms()?, &code.points[..k])?;
                let [values] =
                    code.as_points().slice(field, k..k + m).evaluate(ring, field, [&poly])?;
                checks.copy_from_slice(&values);
                return Ok(());
            }
            _ => {
                let (sources, targets) = code.points.split_at(k);
                checks.copy_from_slice(&sums(field, &terms()?, sources, targets)?);
            }
        }
        Ok(field.mul_lanes(&code.weights[k..], checks)?)
    }
}

impl<S: Copy + Default + Eq + From<u8>> Form<S> {
    /// `direct` is the entries for each symbol of a word.
    fn of_progression<F: Field<Symbol = S>>(
        field: &F,
        points: &[S],
        k: usize,
        ratio: S,
        direct: usize,
    ) -> Result<Self, Error> {
        let (n, list) = (points.len(), inverse_differences(field, &points[..1], points)?);
        if const { is_prime::<F>() } {
            return Ok(match direct > 0 && direct > Toeplitz::cost(field, n - k, k)? {
                true => Self::Convolution(Arc::new(Toeplitz::new(field, &list[1..], k)?)),
                false => Self::Toeplitz(list),
            });
        }
        let pays = |transform: &Transform<S>| 2 * (transform.cost() + TRANSFORM_OVERHEAD) < direct;
        Ok(match Transform::new(field, ratio, n).filter(pays) {
            Some(transform) => {
                let spectrum = transform.forward(field, list)?;
                Self::Spectrum(transform, spectrum)
            }
            None => Self::Toeplitz(list),
        })
    }
}

/// Σₛ termₛ / (target − sourceₛ) for each target, of which there are some.
fn sums<F: Field>(
    field: &F,
    terms: &[F::Symbol],
    sources: &[F::Symbol],
    targets: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let mut sums = memory::zeros(targets.len())?;
    let block = BLOCK.div_ceil(targets.len());
    for (terms, sources) in terms.chunks(block).zip(sources.chunks(block)) {
        let columns = inverse_differences(field, sources, targets)?;
        Matrix::new(field, 1, terms.len(), terms)?
            .accumulate(columns.chunks_exact(targets.len()), [&mut sums])?;
    }
    Ok(sums)
}

/// 1 / (target − source) for every target, source after source. It is zero where they are equal.
fn inverse_differences<F: Field>(
    field: &F,
    sources: &[F::Symbol],
    targets: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let mut entries = memory::zeros(sources.len() * targets.len())?;
    for (column, &source) in entries.chunks_mut(targets.len().max(1)).zip(sources) {
        poly::differences(field, targets, source, column);
    }
    field.invert_lanes(&mut entries);
    Ok(entries)
}
