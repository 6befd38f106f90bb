//! Decoding a column of a code with local groups.
//!
//! The data, the global parities and the sum of all the local parities are a generalized Reed-Solomon
//! codeword. Decoding that gives the errors in the data, and those give each local parity's.

use alloc::vec::Vec;

use gf_kernels::{Field, Matrix};

use super::predictor::Predictor;
use crate::Error;
use crate::code::{Code, Structure};
use crate::format::Format;
use crate::grs::Grs;
use crate::welch::Errors;

/// The index of the first local parity, or the number of shards if there is none.
pub fn first_local<T: Format>(code: &Code<T>) -> usize {
    match &code.structure {
        Structure::Groups { grs, .. } => grs.points.len() - 1,
        _ => code.total_shards(),
    }
}

/// The local parities that are present. They are a predictor's last checks: while an error can be mended,
/// k of the other shards are above suspicion, and any k of those will do as sources.
#[derive(Clone)]
pub struct Locals<S> {
    /// The sources.
    k: usize,
    /// The checks that are not local parities.
    others: usize,
    /// Whether all are present, so that their sum is known.
    complete: bool,
    /// A row for each, of the weights of the sources.
    rows: Vec<S>,
}

impl<S: Copy + Default + Ord + From<u8>> Locals<S> {
    /// Also gives the code on the predictor's other positions and, if it is known, the sum. `grs` has the
    /// data, the global parities and the sum.
    pub fn fold<T: Format<Field: Field<Symbol = S>>>(
        code: &Code<T>,
        grs: &Grs<S>,
        predictor: &Predictor<T>,
    ) -> Result<(Grs<S>, Self), Error> {
        let (k, first_local) = (grs.k, first_local(code));
        let mut positions: Vec<_> =
            predictor.order.iter().copied().take_while(|&shard| shard < first_local).collect();
        let (others, checks) = (positions.len() - k, predictor.checks().len());
        let complete = checks - others == code.total_shards() - first_local;
        positions.extend(complete.then_some(first_local));
        let locals = Self { k, others, complete, rows: predictor.rows(others..checks) };
        Ok((grs.select(code.field(), &positions)?, locals))
    }

    /// From the predictor's residuals to the folded code's.
    pub fn fold_residuals<F: Field<Symbol = S>>(&self, field: &F, residuals: &[S]) -> Vec<S> {
        let (others, locals) = residuals.split_at(self.others);
        let sum = locals.iter().fold(0.into(), |sum, &residual| field.add(sum, residual));
        others.iter().copied().chain(self.complete.then_some(sum)).collect()
    }

    /// Replaces the error in the sum with those in the local parities. Each is worked out even if the
    /// sum is right, since equal errors in two of them cancel.
    pub fn unfold<F: Field<Symbol = S>>(&self, field: &F, residuals: &[S], errors: &mut Errors<S>) {
        let first = self.k + self.others;
        errors.retain(|&(position, _)| position < first);
        let in_sources = errors.partition_point(|&(position, _)| position < self.k);
        let locals = self.rows.chunks(self.k).zip(&residuals[self.others..]);
        for (position, (row, &residual)) in (first..).zip(locals) {
            let shares = errors[..in_sources].iter().map(|&(source, e)| field.mul(row[source], e));
            let error = shares.fold(residual, |sum, share| field.add(sum, share));
            errors.extend((error != 0.into()).then_some((position, error)));
        }
    }

    /// [`fold_residuals`](Self::fold_residuals) in GF(2^8), on rows of `width` lanes. `folded` has a row
    /// for each check of the folded code.
    pub fn fold_lanes<F: Field<Symbol = S>>(
        &self,
        field: &F,
        width: usize,
        residuals: &[S],
        folded: &mut [S],
    ) -> Result<(), Error> {
        let (others, locals) = residuals.split_at(self.others * width);
        let (same, sum) = folded.split_at_mut(others.len());
        same.copy_from_slice(others);
        sum.fill(0.into());
        for row in locals.chunks(width).filter(|_| self.complete) {
            field.mul_add_slice(1.into(), row, sum)?;
        }
        Ok(())
    }

    /// [`unfold`](Self::unfold), on rows of `width` lanes. `errors` has a row for each of the predictor's
    /// positions.
    pub fn unfold_lanes<F: Field<Symbol = S>>(
        &self,
        field: &F,
        width: usize,
        residuals: &[S],
        errors: &mut [S],
    ) -> Result<(), Error> {
        let (known, locals) = errors.split_at_mut((self.k + self.others) * width);
        locals.copy_from_slice(&residuals[self.others * width..]);
        let matrix = Matrix::new(field, self.rows.len() / self.k, self.k, &self.rows)?;
        Ok(matrix.accumulate(known.chunks(width).take(self.k), locals.chunks_mut(width))?)
    }
}
