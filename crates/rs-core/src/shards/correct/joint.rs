//! The joint view of Metzner and Kapturowski.
//!
//! An error in a shard adds a multiple of that shard's own vector to the column's residuals. If r shards
//! are damaged independently, the residuals of the whole stripe therefore span a space of rank r, and
//! while r is below the number of checks, it holds the vectors of exactly those shards.

use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::{Field, Product};

use crate::Error;
use crate::poly::div;
use crate::shards::{RecoveryPlan, ReedSolomon};

/// The columns that are compared at once, and searched if one of them is outside the span so far.
const TILE: usize = 16 << 10;

/// The plan that rebuilds the corrupt shards from sound ones, if the view names any.
pub fn view<F: Field>(
    code: &ReedSolomon<F>,
    shards: &[&[F::Symbol]],
    present: &[usize],
    len: usize,
) -> Result<Option<RecoveryPlan<F>>, Error> {
    let checks = code.plan_checks(present)?;
    let stripe = Stripe {
        shards: checks.order.iter().map(|&i| shards[i]).collect(),
        predictor: &checks.product,
    };
    let Some(span) = stripe.span(len)? else { return Ok(None) };

    let (mut corrupt, mut sound) = (Vec::new(), Vec::new());
    for (position, &shard) in checks.order.iter().enumerate() {
        let inside = span.pivot_outside(&mut stripe.vector_of(position))?.is_none();
        if inside { corrupt.push(shard) } else { sound.push(shard) }
    }
    if corrupt.len() != span.rows.len() {
        return Ok(None);
    }
    // If the sound shards determine the data, the corrupt ones' vectors are independent. They then span
    // the whole space, and so explain every column.
    match code.plan(&sound, &corrupt) {
        Err(Error::Singular { .. }) => Ok(None),
        plan => plan.map(Some),
    }
}

/// The shards that are present, sources first, and the matrix that predicts the others from them.
struct Stripe<'a, F: Field> {
    shards: Vec<&'a [F::Symbol]>,
    predictor: &'a Product<F>,
}

impl<F: Field> Stripe<'_, F> {
    /// The span of all residuals, or `None` if it is everything.
    fn span(&self, len: usize) -> Result<Option<Span<'_, F>>, Error> {
        let (field, checks) = (self.predictor.field(), self.predictor.rows());
        let mut span = Span { field, rows: Vec::new() };
        // A symbol outside the field is damage even when it leaves no residual.
        for (position, shard) in self.shards.iter().enumerate() {
            if field.first_outside(shard).is_some() {
                span.insert(self.vector_of(position))?;
            }
        }
        let mut from = 0;
        while span.rows.len() < checks {
            let Some(column) = self.first_outside(&span, from..len)? else { return Ok(Some(span)) };
            span.insert(self.residuals(column))?;
            from = column + 1;
        }
        Ok(None)
    }

    fn matrix_rows(&self) -> impl Iterator<Item = &[F::Symbol]> {
        self.predictor.coefficients().chunks(self.predictor.columns())
    }

    /// The direction in which an error at `position` moves the residuals.
    fn vector_of(&self, position: usize) -> Vec<F::Symbol> {
        let k = self.predictor.columns();
        let entry = |(check, row): (usize, &[F::Symbol])| {
            row.get(position).copied().unwrap_or_else(|| u8::from(check == position).into())
        };
        (k..).zip(self.matrix_rows()).map(entry).collect()
    }

    fn residuals(&self, column: usize) -> Vec<F::Symbol> {
        let field = self.predictor.field();
        let (sources, checks) = self.shards.split_at(self.predictor.columns());
        let residual = |(check, row): (&&[F::Symbol], &[F::Symbol])| {
            let terms = row.iter().zip(sources);
            terms.fold(check[column], |rest, (&c, source)| {
                field.sub(rest, field.mul(c, source[column]))
            })
        };
        checks.iter().zip(self.matrix_rows()).map(residual).collect()
    }

    /// The first column of `range` whose residuals are outside `span`.
    ///
    /// Inside it, the residuals at the pivots determine the others. So the sources and the pivot checks
    /// predict the other checks, which the fused comparison tests at full speed.
    fn first_outside(
        &self,
        span: &Span<'_, F>,
        range: Range<usize>,
    ) -> Result<Option<usize>, Error> {
        let (field, k) = (self.predictor.field(), self.predictor.columns());
        let rows: Vec<_> = self.matrix_rows().collect();
        let mut inputs = self.shards[..k].to_vec();
        inputs.extend(span.rows.iter().map(|&(pivot, _)| self.shards[k + pivot]));
        let (mut matrix, mut expected) = (Vec::new(), Vec::new());
        for check in
            (0..rows.len()).filter(|check| span.rows.iter().all(|(pivot, _)| pivot != check))
        {
            let mut row = rows[check].to_vec();
            for (pivot, vector) in &span.rows {
                field.mul_add_slice(field.neg(vector[check]), rows[*pivot], &mut row[..k])?;
                row.push(vector[check]);
            }
            matrix.append(&mut row);
            expected.push(self.shards[k + check]);
        }
        let test = Product::new(field, expected.len(), inputs.len(), &matrix)?;
        let passes = |range: Range<usize>| {
            let (inputs, expected) = (inputs.iter(), expected.iter());
            test.matches(inputs.map(|s| &s[range.clone()]), expected.map(|s| &s[range.clone()]))
        };

        // Steps double from one column, since the next new column is most often the very next.
        let (mut start, mut step) = (range.start, 1);
        while start < range.end {
            let end = range.end.min(start + step);
            match (passes(start..end)?, end - start) {
                (true, _) => (start, step) = (end, (2 * step).min(TILE)),
                (false, 1) => return Ok(Some(start)),
                (false, len) => step = len / 2,
            }
        }
        Ok(None)
    }
}

/// A subspace in reduced echelon form: each row is 1 at its own pivot and 0 at the others'.
struct Span<'a, F: Field> {
    field: &'a F,
    rows: Vec<(usize, Vec<F::Symbol>)>,
}

impl<F: Field> Span<'_, F> {
    /// Takes from `vector` its part inside the span, and gives the first place where something is left.
    fn pivot_outside(&self, vector: &mut [F::Symbol]) -> Result<Option<usize>, Error> {
        for (pivot, row) in &self.rows {
            self.field.mul_add_slice(self.field.neg(vector[*pivot]), row, vector)?;
        }
        Ok(vector.iter().position(|&x| x != 0.into()))
    }

    fn insert(&mut self, mut vector: Vec<F::Symbol>) -> Result<(), Error> {
        let Some(pivot) = self.pivot_outside(&mut vector)? else { return Ok(()) };
        self.field.scale_slice(div(self.field, 1.into(), vector[pivot]), &mut vector);
        for (_, row) in &mut self.rows {
            self.field.mul_add_slice(self.field.neg(row[pivot]), &vector, row)?;
        }
        self.rows.push((pivot, vector));
        Ok(())
    }
}
