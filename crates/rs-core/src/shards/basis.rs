//! Expressing any shards in terms of k others: by Lagrange's formula where the code has points, and by
//! elimination where it has not.

use gf_kernels::Field;

use super::ReedSolomon;
use crate::Error;
use crate::buffer::{with_list, with_matrix};
use crate::grs::{Grs, lagrange};
use crate::poly::div;

/// k shards that determine all the others.
pub struct Basis<'a, F: Field> {
    pub field: &'a F,
    pub sources: &'a [usize],
    form: Form<'a, F::Symbol>,
}

enum Form<'a, S> {
    Points(&'a Grs<S>),
    /// A row for each shard that is not a source. A shard's place is its column if it is below k, and
    /// otherwise k plus its row.
    Tableau {
        entries: &'a [S],
        places: &'a [usize],
    },
}

impl<F: Field> ReedSolomon<F> {
    /// Calls `f` with a basis drawn from the k or more `candidates`, in their order. With points, that is
    /// the first k.
    pub(super) fn with_basis<R>(
        &self,
        candidates: &[usize],
        f: impl FnOnce(&Basis<'_, F>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        match &self.grs {
            Some(grs) => {
                let sources = &candidates[..grs.k];
                f(&Basis { field: self.field(), sources, form: Form::Points(grs) })
            }
            None => self.with_tableau(candidates, f),
        }
    }

    /// Starts from the parity matrix, and exchanges each data shard that is no candidate for a parity
    /// shard that is one.
    #[inline(never)]
    fn with_tableau<R>(
        &self,
        candidates: &[usize],
        f: impl FnOnce(&Basis<'_, F>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (field, k, n) = (self.field(), self.data_shards(), self.total_shards());
        with_matrix(k * self.parity_shards(), |entries| {
            entries.copy_from_slice(self.parity.coefficients());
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
                f(&Basis { field, sources, form: Form::Tableau { entries, places } })
            })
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

impl<F: Field> Basis<'_, F> {
    /// The `candidates` that this basis was drawn from, less its sources.
    pub fn others(&self, candidates: &[usize]) -> impl Iterator<Item = usize> {
        let mut sources = self.sources.iter().peekable();
        candidates.iter().filter(move |shard| sources.next_if_eq(shard).is_none()).copied()
    }

    /// Calls `f` with the matrix that takes the sources to `targets`.
    pub fn with_rows<R>(
        &self,
        targets: &[usize],
        f: impl FnOnce(&[F::Symbol]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        with_matrix(targets.len() * self.sources.len(), |matrix| {
            self.write_rows(targets, matrix)?;
            f(matrix)
        })
    }

    fn write_rows(&self, targets: &[usize], matrix: &mut [F::Symbol]) -> Result<(), Error> {
        let k = self.sources.len();
        match self.form {
            Form::Points(grs) => with_list(2 * (k + targets.len()), |both| {
                let (points, weights) = both.split_at_mut(k + targets.len());
                let positions = self.sources.iter().chain(targets).copied();
                grs.reweigh(self.field, self.sources, positions, points, weights)?;
                lagrange(self.field, k, points, weights, matrix)
            }),
            Form::Tableau { entries, places } => {
                for (row, &target) in matrix.chunks_exact_mut(k).zip(targets) {
                    for (entry, &source) in row.iter_mut().zip(self.sources) {
                        *entry = match places[target].checked_sub(k) {
                            Some(row) => entries[row * k + places[source]],
                            None => u8::from(source == target).into(),
                        };
                    }
                }
                Ok(())
            }
        }
    }
}
