//! The algebra behind the FFT route: the polynomial basis of Lin, Chung and Han over the points 0, 1, 2, …
//!
//! Ŵⱼ is the polynomial that vanishes on the points below 2ʲ and is 1 at 2ʲ. It is linear over GF(2), so
//! it is constant on each aligned run of 2ʲ points. Basis polynomial Xᵢ is the product of the Ŵⱼ over the
//! bits j of i, and has degree i.

use alloc::vec;
use alloc::vec::Vec;

use crate::Field;

/// The element that the integer `index` stands for. Callers stay below the field's order.
pub fn point<F: Field>(field: &F, index: usize) -> F::Symbol {
    field.symbol(index as u32).unwrap_or_default()
}

fn div<F: Field>(field: &F, a: F::Symbol, b: F::Symbol) -> F::Symbol {
    field.mul(a, field.inv(b).unwrap_or_default())
}

/// The values of the first few Ŵⱼ at the first few points.
pub struct Basis<F: Field> {
    levels: Vec<Vec<F::Symbol>>,
}

impl<F: Field> Basis<F> {
    /// Tabulates the Ŵⱼ with 2ʲ ≤ `side` at the points below `len`, which must exceed `side`.
    pub fn new(field: &F, side: usize, len: usize) -> Self {
        let mut levels = vec![(0..len).map(|i| point(field, i)).collect::<Vec<_>>()];
        for j in 1..=side.ilog2() as usize {
            // Ŵⱼ is Ŵⱼ₋₁·(Ŵⱼ₋₁ + 1), up to a factor.
            let vanishing = |w: F::Symbol| field.add(field.mul(w, w), w);
            let at_one = vanishing(levels[j - 1][1 << j]);
            levels.push(levels[j - 1].iter().map(|&w| div(field, vanishing(w), at_one)).collect());
        }
        Self { levels }
    }

    /// Ŵⱼ(x), where `run` is 2ʲ.
    pub fn w(&self, run: usize, x: usize) -> F::Symbol {
        self.levels[run.ilog2() as usize][x]
    }

    /// The twiddles of the block of `side` points from `start`, in heap order.
    pub fn twiddles(&self, side: usize, start: usize) -> impl Iterator<Item = F::Symbol> {
        (1..side).map(move |node| {
            let span = side >> node.ilog2();
            self.w(span / 2, start + (node - (1 << node.ilog2())) * span)
        })
    }
}

/// Lagrange's matrix, which takes a polynomial's values at the first `known` of the distinct `points` to
/// its values at the rest.
pub fn extrapolation<F: Field>(field: &F, points: &[F::Symbol], known: usize) -> Vec<F::Symbol> {
    let (sources, targets) = points.split_at(known);
    let mut weights = vec![F::Symbol::from(1); points.len()];
    for &source in sources {
        for (weight, &x) in weights.iter_mut().zip(points) {
            *weight = field.mul(*weight, field.sub(x, source).max(1.into()));
        }
    }
    let mut matrix = Vec::with_capacity(targets.len() * known);
    for (&target, &above) in targets.iter().zip(&weights[known..]) {
        let entry =
            |(&source, &below)| div(field, above, field.mul(below, field.sub(target, source)));
        matrix.extend(sources.iter().zip(&weights).map(entry));
    }
    matrix
}

/// Factors for the columns, then for the rows, that turn `model` into `matrix`, if there are any. Both
/// have `columns` columns, and `model` has no zero.
pub fn scales<F: Field>(
    field: &F,
    matrix: &[F::Symbol],
    model: &[F::Symbol],
    columns: usize,
) -> Option<Vec<F::Symbol>> {
    let ratio = |i: usize| div(field, matrix[i], model[i]);
    let of_columns: Vec<_> = (0..columns).map(|c| div(field, ratio(c), ratio(0))).collect();
    let of_rows: Vec<_> = (0..matrix.len()).step_by(columns).map(ratio).collect();
    let rows = matrix.chunks(columns).zip(model.chunks(columns)).zip(&of_rows);
    rows.into_iter()
        .all(|((entries, model), &of_row)| {
            let scaled =
                model.iter().zip(&of_columns).map(|(&m, &c)| field.mul(field.mul(m, c), of_row));
            scaled.eq(entries.iter().copied())
        })
        .then(|| [of_columns, of_rows].concat())
}
