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
pub struct Basis<'f, F: Field> {
    field: &'f F,
    levels: Vec<Vec<F::Symbol>>,
}

impl<'f, F: Field> Basis<'f, F> {
    /// Tabulates the Ŵⱼ with 2ʲ ≤ `side` at the points below `len`, which must exceed `side`.
    pub fn new(field: &'f F, side: usize, len: usize) -> Self {
        let mut levels = vec![(0..len).map(|i| point(field, i)).collect::<Vec<_>>()];
        for j in 1..=side.ilog2() as usize {
            // Ŵⱼ is Ŵⱼ₋₁·(Ŵⱼ₋₁ + 1), up to a factor.
            let vanishing = |w: F::Symbol| field.add(field.mul(w, w), w);
            let at_one = vanishing(levels[j - 1][1 << j]);
            levels.push(levels[j - 1].iter().map(|&w| div(field, vanishing(w), at_one)).collect());
        }
        Self { field, levels }
    }

    /// Ŵⱼ(x), where `run` is 2ʲ.
    pub fn w(&self, run: usize, x: usize) -> F::Symbol {
        self.levels[run.ilog2() as usize][x]
    }

    /// Xᵢ(x).
    fn x(&self, i: usize, x: usize) -> F::Symbol {
        let factors = (0..self.levels.len()).filter(|j| i >> j & 1 == 1);
        factors.fold(1.into(), |product, j| self.field.mul(product, self.levels[j][x]))
    }

    /// The twiddles of the block of `side` points from `start`, in heap order.
    pub fn twiddles(&self, side: usize, start: usize) -> impl Iterator<Item = F::Symbol> {
        (1..side).map(move |node| {
            let span = side >> node.ilog2();
            self.w(span / 2, start + (node - (1 << node.ilog2())) * span)
        })
    }

    /// For a block of `side` points from `start`, the `known` × `side` matrix that takes its first
    /// `known` values and its last `side - known` coefficients to its first `known` coefficients.
    pub fn truncated_inverse(&self, side: usize, start: usize, known: usize) -> Vec<F::Symbol> {
        let field = self.field;
        // Row i says Σ Xⱼ(start + i)·coefficientⱼ = valueᵢ, as [unknowns | values | known coefficients].
        let mut rows: Vec<Vec<F::Symbol>> = (0..known)
            .map(|i| {
                let basis = |j| self.x(j, start + i);
                let value = (0..known).map(|j| u8::from(i == j).into());
                (0..known).map(basis).chain(value).chain((known..side).map(basis)).collect()
            })
            .collect();
        // Every leading minor interpolates at distinct points, so no pivot is zero.
        for pivot in 0..known {
            let mut row = core::mem::take(&mut rows[pivot]);
            field.scale_slice(div(field, 1.into(), row[pivot]), &mut row);
            for other in rows.iter_mut().filter(|other| !other.is_empty()) {
                let factor = other[pivot];
                other
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(a, &b)| *a = field.sub(*a, field.mul(factor, b)));
            }
            rows[pivot] = row;
        }
        rows.iter().flat_map(|row| &row[known..]).copied().collect()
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

/// Factors for the columns and for the rows that turn `model` into `matrix`, if there are any. Both have
/// `columns` columns, and `model` has no zero.
pub fn scales<F: Field>(
    field: &F,
    matrix: &[F::Symbol],
    model: &[F::Symbol],
    columns: usize,
) -> Option<[Vec<F::Symbol>; 2]> {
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
        .then_some([of_columns, of_rows])
}
