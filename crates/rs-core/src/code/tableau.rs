//! Gauss-Jordan elimination, for codes that have no points.

use gf_kernels::Field;

use crate::Error;
use crate::buffer::{with_list, with_scratch};
use crate::poly::div;

/// Every other shard, in terms of k sources.
pub struct Tableau<'a, S> {
    pub sources: &'a [usize],
    /// A row for each shard that is not a source.
    entries: &'a [S],
    /// A shard's place is its column if it is below k, and otherwise k plus its row.
    places: &'a [usize],
}

impl<S: Copy + Default + Eq + From<u8>> Tableau<'_, S> {
    /// Starts from the parity matrix, and exchanges each data shard that is no candidate for a parity
    /// shard that is one.
    #[inline(never)]
    pub fn with<F: Field<Symbol = S>, R>(
        field: &F,
        k: usize,
        matrix: &[S],
        candidates: &[usize],
        f: impl FnOnce(&Tableau<'_, S>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let n = k + matrix.len() / k;
        with_scratch(matrix.len(), |entries| {
            entries.copy_from_slice(matrix);
            with_list(n + k, |indices: &mut [usize]| {
                let (places, sources) = indices.split_at_mut(n);
                // Until the exchanges start, `sources` lists the data shards that are no candidates.
                let mut absent = 0;
                candidates.iter().for_each(|&shard| places[shard] = 1);
                for shard in (0..k).filter(|&shard| places[shard] == 0) {
                    sources[absent] = shard;
                    absent += 1;
                }
                places.iter_mut().enumerate().for_each(|(shard, place)| *place = shard);
                for &shard in &sources[..absent] {
                    let can_stand_in = |&&other: &&usize| {
                        places[other] >= k && entries[(places[other] - k) * k + shard] != 0.into()
                    };
                    let other =
                        *candidates.iter().find(can_stand_in).ok_or(Error::Singular { shard })?;
                    exchange(field, entries, k, places[other] - k, shard)?;
                    places.swap(shard, other);
                }
                let chosen = candidates.iter().filter(|&&shard| places[shard] < k);
                sources.iter_mut().zip(chosen).for_each(|(source, &shard)| *source = shard);
                f(&Tableau { sources, entries, places })
            })
        })
    }

    /// Calls `f` with the matrix that takes the sources to `targets`.
    pub fn with_rows<R>(&self, targets: &[usize], f: impl FnOnce(&[S]) -> R) -> R {
        let k = self.sources.len();
        with_scratch(targets.len() * k, |matrix| {
            for (row, &target) in matrix.chunks_exact_mut(k).zip(targets) {
                for (entry, &source) in row.iter_mut().zip(self.sources) {
                    *entry = match self.places[target].checked_sub(k) {
                        Some(row) => self.entries[row * k + self.places[source]],
                        None => u8::from(source == target).into(),
                    };
                }
            }
            f(matrix)
        })
    }
}

/// A Gauss-Jordan exchange step: solves `row` for the variable of `column`, and substitutes it.
fn exchange<F: Field>(
    field: &F,
    entries: &mut [F::Symbol],
    columns: usize,
    row: usize,
    column: usize,
) -> Result<(), Error> {
    let (before, rest) = entries.split_at_mut(row * columns);
    let (solved, after) = rest.split_at_mut(columns);
    let minus_one = field.neg(1.into());
    let pivot = core::mem::replace(&mut solved[column], minus_one);
    field.scale_slice(div(field, minus_one, pivot), solved);
    for other in before.chunks_exact_mut(columns).chain(after.chunks_exact_mut(columns)) {
        let factor = core::mem::take(&mut other[column]);
        field.mul_add_slice(factor, solved, other)?;
    }
    Ok(())
}
