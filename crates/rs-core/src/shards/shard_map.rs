//! A map together with the shards that it reads and writes.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::runner::{Names, Runner};
use crate::Error;
use crate::borrow::part;
use crate::code::{Code, Sources};
use crate::format::Format;
use crate::map::Map;
use crate::parallel::Threads;

/// How to compute some shards from others.
#[derive(Clone, Debug)]
pub struct ShardMap<T: Format> {
    /// The sources, then the wanted shards.
    pub order: Vec<usize>,
    pub map: Arc<Map<T>>,
    pub threads: Threads,
    /// As in [`Code`].
    pub short_below: usize,
}

impl<T: Format> ShardMap<T> {
    pub fn sources(&self) -> &[usize] {
        &self.order[..self.map.columns()]
    }

    pub fn wanted(&self) -> &[usize] {
        &self.order[self.map.columns()..]
    }

    #[inline]
    pub fn runner(&self) -> Runner<'_, T> {
        let Self { threads, short_below, .. } = *self;
        let names = Names::Listed { inputs: self.sources(), outputs: self.wanted() };
        Runner { map: &self.map, threads, short_below, names }
    }

    /// Runs on `range` of a whole stripe that has been checked. No wanted shard may be a source.
    pub fn run_in_place(
        &self,
        shards: &mut [&mut [T::Unit]],
        range: Range<usize>,
    ) -> Result<(), Error> {
        let mut shards: Vec<&mut [T::Unit]> = shards.iter_mut().map(|shard| &mut **shard).collect();
        let take = |&i: &usize| &mut core::mem::take(&mut shards[i])[range.clone()];
        let mut outputs: Vec<_> = self.wanted().iter().map(take).collect();
        let sources: Vec<_> = self.sources().iter().map(|&i| part(shards[i], &range)).collect();
        self.runner().run(range.len(), &sources, &mut outputs, &[]).map(drop)
    }
}

impl<T: Format> Code<T> {
    /// Plans with any k of the `candidates` that will do. `len` is as for [`Map::between`].
    pub fn plan(
        &self,
        candidates: &[usize],
        wanted: &[usize],
        len: Option<usize>,
    ) -> Result<ShardMap<T>, Error> {
        self.with_sources(candidates, |sources| self.plan_from(sources, wanted, len))
    }

    /// [`plan`](Self::plan) for any number of `candidates`. If they do not determine the whole stripe, it
    /// uses those that the `wanted` shards follow from, if they do follow.
    pub fn plan_only(
        &self,
        candidates: &[usize],
        wanted: &[usize],
        len: Option<usize>,
    ) -> Result<ShardMap<T>, Error> {
        let enough = self.check_missing_count(self.total_shards() - candidates.len());
        match enough.and_then(|()| self.plan(candidates, wanted, len)) {
            Err(refusal) if !self.has_points() && !wanted.is_empty() => {
                let needed = self.with_any_sources(candidates, |all| Ok(all.needed_for(wanted)))?;
                let needed = needed.ok_or(refusal)?;
                self.with_any_sources(&needed, |sources| self.plan_from(sources, wanted, len))
            }
            outcome => outcome,
        }
    }

    /// Plans to predict all of the `present` shards that are not needed as sources.
    pub fn plan_checks(&self, present: &[usize], len: Option<usize>) -> Result<ShardMap<T>, Error> {
        self.with_sources(present, |sources| {
            self.plan_from(sources, &sources.others(present).collect::<Vec<_>>(), len)
        })
    }

    pub fn plan_from(
        &self,
        sources: &Sources<'_, T>,
        wanted: &[usize],
        len: Option<usize>,
    ) -> Result<ShardMap<T>, Error> {
        let order = [sources.shards, wanted].concat();
        let is_encoding = sources.shards.len() == self.data_shards()
            && order.iter().copied().eq(0..self.total_shards());
        let map = if is_encoding {
            self.encoder.clone()
        } else {
            let mut map = sources.map(wanted, len)?;
            map.hints_mut().cold = self.encoder.hints().cold;
            Arc::new(map)
        };
        Ok(ShardMap { order, map, threads: self.threads, short_below: self.short_below })
    }
}
