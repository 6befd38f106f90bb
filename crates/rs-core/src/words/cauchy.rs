//! Lagrange's formula on one word: the checks that k source symbols predict.
//!
//! With the weights g of [`grs`](crate::grs), check t is gₜ·Σₛ (cₛ/gₛ) / (xₜ − xₛ). The sum is a product
//! with a Cauchy matrix. A word is too short to vectorise as shards are, so the roles are swapped: its
//! symbols are the constants, and the matrix's columns are the slices.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::{Field, Matrix};

use super::transform::Transform;
use crate::Error;
use crate::grs::Grs;
use crate::poly::{div, powers};

/// Codes up to this long keep their whole matrix, which covers every code over GF(2^8).
const MAX_STORED: usize = 256;
/// How many entries of a matrix that is not kept are computed at a time.
const BLOCK: usize = 4096;
/// What a transform costs a symbol outside its butterflies, in vector multiplications.
const TRANSFORM_OVERHEAD: usize = 96;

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
    /// That makes the product a convolution, which a transform does in O(n log n). This is the list's
    /// transform.
    Spectrum(Transform<S>, Vec<S>),
    /// Column after column.
    Stored(Vec<S>),
    /// Not at all, since they would take k·(n − k) symbols.
    Computed,
}

impl<S: Copy + Default + Eq + From<u8>> Predictor<S> {
    /// Takes the points' `ratio` if they are a progression.
    pub fn new<F: Field<Symbol = S>>(
        field: &F,
        Grs { k, points, weights }: &Grs<S>,
        ratio: Option<S>,
    ) -> Result<Self, Error> {
        let (k, n) = (*k, points.len());
        let mut scales = weights[..k].to_vec();
        let form = if let Some(ratio) = ratio {
            let factors = scales.iter_mut().zip(powers(field, ratio));
            factors.for_each(|(scale, power)| *scale = field.mul(*scale, power));
            let list = inverse_differences(field, &points[..1], points);
            let direct = (k as u64 * (n - k) as u64 / n as u64) as usize;
            let pays =
                |transform: &Transform<S>| 2 * (transform.cost() + TRANSFORM_OVERHEAD) < direct;
            match Transform::new(field, ratio, n).filter(pays) {
                Some(transform) => {
                    let spectrum = transform.forward(field, list)?;
                    Form::Spectrum(transform, spectrum)
                }
                None => Form::Toeplitz(list),
            }
        } else if n <= MAX_STORED {
            Form::Stored(inverse_differences(field, &points[..k], &points[k..]))
        } else {
            Form::Computed
        };
        field.invert_lanes(&mut scales);
        Ok(Self { scales, form })
    }

    /// Overwrites `checks` with the n − k symbols that follow `message` in a word of `code`.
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
        let mut terms = message.to_vec();
        field.mul_lanes(&self.scales, &mut terms)?;
        match &self.form {
            Form::Toeplitz(list) => {
                let columns = list[1..].windows(m).rev();
                Matrix::new(field, 1, k, &terms)?.apply(columns, [&mut *checks])?;
            }
            Form::Spectrum(transform, spectrum) => {
                let mut product = transform.forward(field, terms)?;
                field.mul_lanes(spectrum, &mut product)?;
                checks.copy_from_slice(&transform.inverse(field, product)?[k..]);
            }
            Form::Stored(columns) => {
                Matrix::new(field, 1, k, &terms)?.apply(columns.chunks_exact(m), [&mut *checks])?;
            }
            Form::Computed => {
                let (sources, targets) = code.points.split_at(k);
                checks.copy_from_slice(&sums(field, &terms, sources, targets)?);
            }
        }
        Ok(field.mul_lanes(&code.weights[k..], checks)?)
    }
}

/// The checks at `positions` for a `message` of few non-zero symbols, with nothing prepared.
pub fn predict_sparse<F: Field>(
    field: &F,
    code: &Grs<F::Symbol>,
    message: &[F::Symbol],
    positions: Range<usize>,
) -> Result<Vec<F::Symbol>, Error> {
    let (terms, sources): (Vec<_>, Vec<_>) = (0..code.k)
        .filter(|&s| message[s] != 0.into())
        .map(|s| (div(field, message[s], code.weights[s]), code.points[s]))
        .unzip();
    let mut checks = sums(field, &terms, &sources, &code.points[positions.clone()])?;
    field.mul_lanes(&code.weights[positions], &mut checks)?;
    Ok(checks)
}

/// Σₛ termₛ / (target − sourceₛ) for each target.
fn sums<F: Field>(
    field: &F,
    terms: &[F::Symbol],
    sources: &[F::Symbol],
    targets: &[F::Symbol],
) -> Result<Vec<F::Symbol>, Error> {
    let mut sums = vec![F::Symbol::default(); targets.len()];
    if targets.is_empty() {
        return Ok(sums);
    }
    let block = BLOCK.div_ceil(targets.len());
    for (terms, sources) in terms.chunks(block).zip(sources.chunks(block)) {
        let columns = inverse_differences(field, sources, targets);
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
) -> Vec<F::Symbol> {
    let mut entries = Vec::with_capacity(sources.len() * targets.len());
    for &source in sources {
        entries.extend(targets.iter().map(|&target| field.sub(target, source)));
    }
    field.invert_lanes(&mut entries);
    entries
}
