//! A map together with the shards that it reads and writes.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::code::{Code, Sources};
use crate::format::Format;
use crate::map::Map;
use crate::parallel::Threads;

/// How to compute some shards from others.
#[derive(Clone, Debug)]
pub struct Plan<T: Format> {
    /// The sources, then the wanted shards.
    pub order: Vec<usize>,
    pub map: Map<T>,
    pub threads: Threads,
}

impl<T: Format> Plan<T> {
    pub fn sources(&self) -> &[usize] {
        &self.order[..self.map.columns()]
    }

    pub fn wanted(&self) -> &[usize] {
        &self.order[self.map.columns()..]
    }

    /// Runs on `range` of a whole stripe that has been checked. No wanted shard may be a source.
    pub fn run_in_place(
        &self,
        shards: &mut [&mut [T::Unit]],
        range: Range<usize>,
    ) -> Result<(), Error> {
        let mut parts: Vec<_> =
            shards.iter_mut().map(|shard| shard.get_mut(range.clone())).collect();
        let mut ordered: Vec<_> = Vec::with_capacity(self.order.len());
        ordered.extend(self.order.iter().filter_map(|&i| parts[i].take()));
        let (sources, outputs) = ordered.split_at_mut(self.map.columns());
        let (sources, outputs) =
            (sources.iter().map(|s| &**s), outputs.iter_mut().map(|o| &mut **o));
        self.threads.apply(&self.map, range.len(), sources, outputs)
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

    fn plan_from(
        &self,
        sources: &Sources<'_, T>,
        wanted: &[usize],
        len: Option<usize>,
    ) -> Result<Plan<T>, Error> {
        let (order, map) = ([sources.shards, wanted].concat(), sources.map(wanted, len)?);
        Ok(Plan { order, map, threads: self.threads })
    }
}
