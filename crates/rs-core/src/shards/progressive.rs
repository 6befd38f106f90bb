//! Encoding and recovery from shards that arrive one at a time.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::{Field, Gf256};

use super::{RecoveryPlan, ReedSolomon};
use crate::map::Map;
use crate::{Error, check};

/// An encoding or a recovery that takes its k sources one at a time, in any order, so that only the
/// outputs and one source need be in memory.
///
/// The outputs are overwritten from the first [`add`](Self::add) on, and are valid once
/// [`finish`](Self::finish) succeeds. A refused `add` changes nothing, and the work can go on.
///
/// ```
/// use rs_core::ReedSolomon;
///
/// let code = ReedSolomon::new(4, 2)?;
/// let mut parity = [[0], [0]];
/// let mut encoding = code.begin_encode(&mut parity)?;
/// for (index, shard) in [(2, [3]), (0, [1]), (3, [4]), (1, [2])] {
///     encoding.add(index, &shard)?;
/// }
/// encoding.finish()?;
/// assert_eq!(parity, [[69], [94]]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[must_use = "the outputs are valid only after `finish`"]
pub struct Progressive<'a, F: Field = Gf256> {
    map: &'a Map<F>,
    /// The shard of each column, or `None` when encoding, where they are the same.
    sources: Option<&'a [usize]>,
    outputs: Vec<&'a mut [F::Symbol]>,
    added: Vec<bool>,
    remaining: usize,
}

impl<F: Field> ReedSolomon<F> {
    /// Starts computing the m `parity` shards from data shards that are added one at a time.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`] and [`Error::UnequalLengths`].
    pub fn begin_encode<'a, P: AsMut<[F::Symbol]>>(
        &'a self,
        parity: &'a mut [P],
    ) -> Result<Progressive<'a, F>, Error> {
        Progressive::new(&self.code.encoder, None, parity, self.data_shards()..)
    }
}

impl<F: Field> RecoveryPlan<F> {
    /// Starts computing the wanted shards from sources that are added one at a time.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`] and [`Error::UnequalLengths`].
    pub fn begin<'a, O: AsMut<[F::Symbol]>>(
        &'a self,
        outputs: &'a mut [O],
    ) -> Result<Progressive<'a, F>, Error> {
        Progressive::new(
            &self.plan.map,
            Some(self.sources()),
            outputs,
            self.wanted().iter().copied(),
        )
    }
}

impl<'a, F: Field> Progressive<'a, F> {
    fn new<O: AsMut<[F::Symbol]>>(
        map: &'a Map<F>,
        sources: Option<&'a [usize]>,
        outputs: &'a mut [O],
        indices: impl Iterator<Item = usize>,
    ) -> Result<Self, Error> {
        check::count(map.rows(), outputs.len())?;
        let outputs = super::recovery::borrow_all(outputs);
        check::common_len(indices.zip(outputs.iter().map(|output| output.len())))?;
        let remaining = map.columns();
        Ok(Self { map, sources, outputs, added: vec![false; remaining], remaining })
    }

    /// Adds the shard that has this `index` in the stripe.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`] (encoding) or [`Error::NotASource`] (recovery) for a shard that is not
    /// needed, [`Error::RepeatedIndex`], [`Error::UnequalLengths`] and [`Error::SymbolOutsideField`].
    pub fn add(&mut self, index: usize, shard: &[F::Symbol]) -> Result<(), Error> {
        let column = match self.sources {
            Some(sources) => {
                sources.iter().position(|&i| i == index).ok_or(Error::NotASource { index })?
            }
            None => check::index(index, self.added.len()).map(|()| index)?,
        };
        if self.added[column] {
            return Err(Error::RepeatedIndex { index });
        }
        let lengths =
            self.outputs.first().map(|output| output.len()).into_iter().chain([shard.len()]);
        check::common_len(lengths.map(|len| (index, len)))?;
        check::symbols(self.map.format(), [(index, shard)].into_iter())?;
        if self.remaining == self.added.len() {
            self.outputs.iter_mut().for_each(|output| output.fill(0.into()));
        }
        self.map.accumulate_column(column, shard, &mut self.outputs)?;
        self.added[column] = true;
        self.remaining -= 1;
        Ok(())
    }

    /// How many sources have yet to be added.
    pub fn remaining(&self) -> usize {
        self.remaining
    }

    /// Checks that every source was added, and ends the borrow of the outputs.
    ///
    /// # Errors
    ///
    /// [`Error::Incomplete`] if a source was never added. The outputs then hold a partial sum.
    pub fn finish(self) -> Result<(), Error> {
        match self.remaining {
            0 => Ok(()),
            remaining => Err(Error::Incomplete { remaining }),
        }
    }
}

impl<F: Field> fmt::Debug for Progressive<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progressive").field("remaining", &self.remaining).finish_non_exhaustive()
    }
}
