//! Gauss-Jordan elimination, for codes that have no points.

use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;
use crate::buffer::{with_list, with_scratch};
use crate::poly::div;

/// The turn of a shard that is not a candidate.
const NEVER: usize = usize::MAX;

/// Every shard in terms of k independent ones, of which as many as can be are candidates.
pub struct Tableau<'a, S> {
    /// The candidates that do not follow from earlier ones, in their order. There may be fewer than k.
    pub sources: &'a [usize],
    /// The shard of each column. Those that are no sources are data shards that the candidates do not
    /// determine.
    columns: &'a [usize],
    /// A row for each shard that has no column.
    entries: &'a [S],
    /// A shard's place is its column if it is below k, and otherwise k plus its row.
    places: &'a [usize],
    /// Each shard's position among the candidates.
    turns: &'a [usize],
}

impl<S: Copy + Default + Eq + From<u8>> Tableau<'_, S> {
    /// Starts from the parity matrix. Each candidate in turn takes the column of the least preferred shard
    /// that it can stand in for, if that shard comes after it. A shard that loses its column so follows
    /// from better ones, and never returns: there are at most m exchanges.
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
            with_list(n + k, |first: &mut [usize]| {
                with_list(n + k, |second: &mut [usize]| {
                    let ((places, columns), (turns, sources)) =
                        (first.split_at_mut(n), second.split_at_mut(n));
                    entries.copy_from_slice(matrix);
                    places.iter_mut().enumerate().for_each(|(shard, place)| *place = shard);
                    columns.copy_from_slice(&places[..k]);
                    turns.fill(NEVER);
                    candidates.iter().enumerate().for_each(|(turn, &shard)| turns[shard] = turn);

                    let mut count = 0;
                    for (turn, &shard) in candidates.iter().enumerate() {
                        if let Some(row) = places[shard].checked_sub(k) {
                            let involved =
                                (0..k).rev().filter(|c| entries[row * k + c] != 0.into());
                            let worst = involved.max_by_key(|&column| turns[columns[column]]);
                            let Some(column) = worst.filter(|&c| turns[columns[c]] > turn) else {
                                continue;
                            };
                            exchange(field, entries, k, row, column)?;
                            places.swap(shard, columns[column]);
                            columns[column] = shard;
                        }
                        sources[count] = shard;
                        count += 1;
                        if count == k {
                            break;
                        }
                    }
                    f(&Tableau { sources: &sources[..count], columns, entries, places, turns })
                })
            })
        })
    }

    /// The data shards that would have to join the sources to determine every shard.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().copied().filter(|&shard| self.turns[shard] == NEVER)
    }

    /// Whether `shard` follows from the candidates.
    pub fn determines(&self, shard: usize) -> bool {
        self.unknowns().all(|unknown| !self.depends(shard, unknown))
    }

    /// The sources that have any weight in the `targets`, all of which they must determine.
    pub fn needed_for(&self, targets: &[usize]) -> Result<Vec<usize>, Error> {
        if let Some(&shard) = targets.iter().find(|&&target| !self.determines(target)) {
            return Err(Error::Singular { shard });
        }
        let is_needed = |&source: &usize| targets.iter().any(|&i| self.depends(i, source));
        Ok(self.sources.iter().copied().filter(is_needed).collect())
    }

    /// Whether `source` has any weight in `target`.
    pub fn depends(&self, target: usize, source: usize) -> bool {
        self.weight(target, source) != 0.into()
    }

    fn weight(&self, target: usize, source: usize) -> S {
        let k = self.columns.len();
        match self.places[target].checked_sub(k) {
            Some(row) => self.entries[row * k + self.places[source]],
            None => u8::from(source == target).into(),
        }
    }

    /// Calls `f` with the matrix that takes the sources to `targets`, which they must determine.
    pub fn with_rows<R>(&self, targets: &[usize], f: impl FnOnce(&[S]) -> R) -> R {
        let width = self.sources.len();
        with_scratch(targets.len() * width, |matrix| {
            for (row, &target) in matrix.chunks_exact_mut(width.max(1)).zip(targets) {
                for (entry, &source) in row.iter_mut().zip(self.sources) {
                    *entry = self.weight(target, source);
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
