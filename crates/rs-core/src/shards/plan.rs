//! A map together with the shards that it reads and writes.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use super::job::{Job, Names};
use crate::Error;
use crate::borrow::part;
use crate::code::{Code, Sources};
use crate::format::Format;
use crate::map::Map;
use crate::parallel::Threads;

/// How to compute some shards from others.
#[derive(Clone, Debug)]
pub struct Plan<T: Format> {
    /// The sources, then the wanted shards.
    pub order: Vec<usize>,
    pub map: Arc<Map<T>>,
    pub threads: Threads,
    /// As in [`Code`].
    pub short_below: usize,
}

impl<T: Format> Plan<T> {
    pub fn sources(&self) -> &[usize] {
        &self.order[..self.map.columns()]
    }

    pub fn wanted(&self) -> &[usize] {
        &self.order[self.map.columns()..]
    }

    #[inline]
    pub(super) fn job(&self) -> Job<'_, T> {
        let Self { threads, short_below, .. } = *self;
        let names = Names::Listed { inputs: self.sources(), outputs: self.wanted() };
        Job { map: &self.map, threads, short_below, names }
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
        self.job().run(range.len(), &sources, &mut outputs, &[]).map(drop)
    }
}

impl<T: Format> Code<T> {
    /// Plans with any k of the `candidates` that will do. `len` is as for [`Map::between`].
    pub fn plan(
        &self,
        candidates: &[usize],
        wanted: &[usize],
        len: Option<usize>,
    ) -> Result<Plan<T>, Error> {
        self.with_sources(candidates, |sources| self.plan_from(sources, wanted, len))
    }

    /// Plans to predict all of the `present` shards that are not needed as sources.
    pub fn plan_checks(&self, present: &[usize], len: Option<usize>) -> Result<Plan<T>, Error> {
        self.with_sources(present, |sources| {
            self.plan_from(sources, &sources.others(present).collect::<Vec<_>>(), len)
        })
    }

    pub fn plan_from(
        &self,
        sources: &Sources<'_, T>,
        wanted: &[usize],
        len: Option<usize>,
    ) -> Result<Plan<T>, Error> {
        let (order, map) = ([sources.shards, wanted].concat(), sources.map(wanted, len)?);
        Ok(Plan { order, map: Arc::new(map), threads: self.threads, short_below: self.short_below })
    }
}
