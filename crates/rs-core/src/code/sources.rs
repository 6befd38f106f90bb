//! Choosing shards that determine others, and the maps from them.

use alloc::vec::Vec;
use core::cell::Cell;

use super::reads::Search;
use super::tableau::Tableau;
use super::{Code, Structure};
use crate::Error;
use crate::buffer::with_list;
use crate::format::{Format, Symbol};
use crate::grs::Grs;
use crate::map::Map;

/// Shards of which none follows from the others.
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
    /// Calls `f` with k sources, which determine every shard. They are the first of the k or more
    /// `candidates` that do not follow from earlier ones: with points, the first k.
    pub fn with_sources<R>(
        &self,
        candidates: &[usize],
        f: impl FnOnce(&Sources<'_, T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        self.with_any_sources(candidates, |sources| {
            if let Form::Tableau(tableau) = sources.form
                && let Some(shard) = tableau.unknowns().next()
            {
                return Err(Error::Singular { shard });
            }
            f(sources)
        })
    }

    /// The same, but a matrix may give fewer than k sources, which determine only some shards.
    pub fn with_any_sources<R>(
        &self,
        candidates: &[usize],
        f: impl FnOnce(&Sources<'_, T>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let (format, k) = (self.format(), self.data_shards());
        match &self.structure {
            Structure::Points(grs) => {
                f(&Sources { shards: &candidates[..k], format, form: Form::Points(grs) })
            }
            Structure::Matrix(matrix) | Structure::Groups { matrix, .. } => {
                Tableau::with(self.field(), k, matrix, candidates, |tableau| {
                    f(&Sources { shards: tableau.sources, format, form: Form::Tableau(tableau) })
                })
            }
        }
    }

    /// The `available` shards to read, in their order, so that they determine the `wanted` ones and any
    /// `checks` corrupt ones among them show.
    pub fn reads(
        &self,
        available: &[usize],
        wanted: &[usize],
        checks: usize,
    ) -> Result<Vec<usize>, Error> {
        let k = self.data_shards();
        match &self.structure {
            Structure::Points(_) => {
                self.check_missing_count(self.total_shards() - available.len())?;
                let reads = available.get(..k.saturating_add(checks));
                Ok(reads.ok_or(Error::CannotCheck { checks })?.to_vec())
            }
            Structure::Matrix(matrix) | Structure::Groups { matrix, .. } => {
                // With nothing to rebuild, checks are of the data, as they are with points.
                let data: Vec<_> = (0..k).collect();
                let wanted = if wanted.is_empty() && checks > 0 { &data } else { wanted };
                let (field, distance) = (self.field(), self.distance);
                Search { field, k, matrix, distance, wanted, checks, spent: Cell::default() }
                    .reads(available)
            }
        }
    }
}

/// The items of `all` that are not in `some`, which must be a subsequence of it.
pub fn others(all: &[usize], some: &[usize]) -> impl Iterator<Item = usize> {
    let mut some = some.iter().peekable();
    all.iter().filter(move |item| some.next_if_eq(item).is_none()).copied()
}

impl<T: Format> Sources<'_, T> {
    /// The `candidates` that these sources were drawn from, less the sources.
    pub fn others(&self, candidates: &[usize]) -> impl Iterator<Item = usize> {
        others(candidates, self.shards)
    }

    /// The sources that the `targets` depend on, or `None` if they do not determine the targets. A map needs
    /// a source, so targets that are zero in every stripe get one too.
    pub fn needed_for(&self, targets: &[usize]) -> Option<Vec<usize>> {
        let Form::Tableau(tableau) = self.form else { return Some(self.shards.to_vec()) };
        let needed = tableau.needed_for(targets).ok()?;
        if needed.is_empty() { self.shards.get(..1).map(Vec::from) } else { Some(needed) }
    }

    /// Whether damage to any one source would change the prediction of one of the `checks`.
    pub fn are_seen_by(&self, checks: &[usize]) -> bool {
        match self.form {
            Form::Points(_) => !checks.is_empty(),
            Form::Tableau(tableau) => {
                self.shards.iter().all(|&source| checks.iter().any(|&i| tableau.depends(i, source)))
            }
        }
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
        with_list(sources.len() + targets.len(), |slices: &mut [&[T::Unit]]| {
            slices
                .iter_mut()
                .zip(sources.iter().chain(targets))
                .for_each(|(to, &i)| *to = shard(i));
            let slices = slices.split_at(sources.len()).into();
            match self.form {
                Form::Points(grs) => Map::matches_between(format, grs, [sources, targets], slices),
                Form::Tableau(tableau) => {
                    tableau.with_rows(targets, |rows| Map::matches_dense(format, rows, slices))
                }
            }
        })
    }
}
