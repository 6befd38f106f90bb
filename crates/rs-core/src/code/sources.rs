//! Choosing k shards that determine the others, and the maps from them.

use super::tableau::Tableau;
use super::{Code, Structure};
use crate::Error;
use crate::format::{Format, Symbol};
use crate::grs::Grs;
use crate::map::Map;

/// k shards that determine all the others.
pub struct Sources<'a, T: Format> {
    pub shards: &'a [usize],
    format: &'a T,
    form: Form<'a, Symbol<T>>,
}

enum Form<'a, S> {
    Points(&'a Grs<S>),
    Tableau(&'a Tableau<'a, S>),
}

impl<T: Format> Code<T> {
    /// Calls `f` with sources drawn from the k or more `candidates`, in their order. With points, they
    /// are the first k.
    pub fn with_sources<R>(
        &self,
        candidates: &[usize],
        f: impl FnOnce(&Sources<'_, T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (format, k) = (self.format(), self.data_shards());
        match &self.structure {
            Structure::Points(grs) => {
                f(&Sources { shards: &candidates[..k], format, form: Form::Points(grs) })
            }
            Structure::Matrix(matrix) => {
                Tableau::with(self.field(), k, matrix, candidates, |tableau| {
                    f(&Sources { shards: tableau.sources, format, form: Form::Tableau(tableau) })
                })
            }
        }
    }
}

impl<T: Format> Sources<'_, T> {
    /// The `candidates` that these sources were drawn from, less the sources.
    pub fn others(&self, candidates: &[usize]) -> impl Iterator<Item = usize> {
        let mut sources = self.shards.iter().peekable();
        candidates.iter().filter(move |shard| sources.next_if_eq(shard).is_none()).copied()
    }

    /// The map to `targets`. `len` is as for [`Map::between`].
    pub fn map(&self, targets: &[usize], len: Option<usize>) -> Result<Map<T>, Error> {
        match self.form {
            Form::Points(grs) => Map::between(self.format, grs, self.shards, targets, len),
            Form::Tableau(tableau) => tableau.with_rows(targets, |rows| {
                Map::dense(self.format, targets.len(), self.shards.len(), rows)
            }),
        }
    }

    /// Whether the sources predict the `targets`, where `shard` gives any shard by its index. It
    /// allocates nothing up to 256 shards.
    pub fn predict<'s>(
        &self,
        targets: &[usize],
        shard: impl Fn(usize) -> &'s [T::Unit],
    ) -> Result<bool, Error> {
        let (format, sources) = (self.format, self.shards);
        let inputs = sources.iter().map(|&i| shard(i));
        let expected = targets.iter().map(|&i| shard(i));
        match self.form {
            Form::Points(grs) => {
                Map::matches_between(format, grs, sources, targets, inputs, expected)
            }
            Form::Tableau(tableau) => tableau.with_rows(targets, |rows| {
                Map::matches_dense(format, targets.len(), sources.len(), rows, inputs, expected)
            }),
        }
    }
}
