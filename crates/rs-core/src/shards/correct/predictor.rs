//! k *sources*, and the map by which they predict the other shards that are present, the *checks*.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::code::Code;
use crate::format::{Format, Symbol};
use crate::map::Map;
use crate::shards::shard_map::ShardMap;
use crate::{Error, check};

#[derive(Clone)]
pub struct Predictor<T: Format> {
    /// The sources, then the checks. A shard's *position* is its place in this list.
    pub order: Vec<usize>,
    pub map: Arc<Map<T>>,
}

impl<T: Format> Predictor<T> {
    /// The sources are the first of the `present` shards that will do. Each is `len` long.
    pub fn new(code: &Code<T>, present: &[usize], len: usize) -> Result<Self, Error> {
        if present.iter().copied().eq(0..code.total_shards()) {
            return Ok(Self {
                order: present.to_vec(),
                map: code.encoder.clone().with_hot_outputs(),
            });
        }
        code.plan_checks(present, Some(len)).map(Self::from)
    }

    pub fn format(&self) -> &T {
        self.map.format()
    }

    pub fn sources(&self) -> &[usize] {
        &self.order[..self.map.columns()]
    }

    pub fn checks(&self) -> &[usize] {
        &self.order[self.map.columns()..]
    }

    /// Whether every column of `range` is a codeword.
    pub fn holds<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        range: &Range<usize>,
    ) -> Result<bool, Error> {
        let sources = parts(self.sources(), shards, range);
        Ok(check::all_inside(self.format(), sources.clone())
            && self.map.matches(sources, parts(self.checks(), shards, range))?)
    }

    /// A row for each of these checks, of the weights of the sources.
    pub fn rows(&self, checks: Range<usize>) -> Vec<Symbol<T>> {
        let mut rows = vec![0.into(); checks.len() * self.map.columns()];
        let each = checks.zip(rows.chunks_mut(self.map.columns()));
        each.for_each(|(check, row)| self.map.write_row(check, row));
        rows
    }
}

impl<T: Format> From<ShardMap<T>> for Predictor<T> {
    fn from(plan: ShardMap<T>) -> Self {
        Self { order: plan.order, map: plan.map.with_hot_outputs() }
    }
}

/// The `range` of each of the `chosen` shards.
pub fn parts<'s, U: 's, S: AsRef<[U]>>(
    chosen: &'s [usize],
    shards: &'s [S],
    range: &'s Range<usize>,
) -> impl Iterator<Item = &'s [U]> + Clone {
    chosen.iter().map(move |&shard| &shards[shard].as_ref()[range.clone()])
}
