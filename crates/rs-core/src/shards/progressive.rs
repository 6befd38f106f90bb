//! Encoding and recovery from shards that arrive one at a time.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

use gf_kernels::{Field, Gf256};

use super::shard_map::ShardMap;
use super::share::Shares;
use super::{RecoveryPlan, ReedSolomon};
use crate::borrow::{borrow_all, with_slices_mut};
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

/// An encoding or a recovery that takes its k sources one at a time, in any order, so that only the
/// outputs and one source need be in memory.
///
/// The outputs are overwritten from the first [`add`](Self::add) on, and are valid once
/// [`finish`](Self::finish) succeeds. A refused `add` changes nothing, and the work can go on.
///
/// It borrows the codec and the outputs. An [`Accumulator`] does the same work and borrows nothing.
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
    accumulator: Accumulator<F>,
    outputs: Vec<&'a mut [F::Symbol]>,
}

/// The state of a [`Progressive`] without its borrows, so that it can be kept in a struct beside its
/// outputs, or across an `await`. Give every [`add`](Self::add) the same outputs, and leave them alone in
/// between.
///
/// ```
/// use rs_core::{Accumulator, ReedSolomon};
///
/// struct Batch {
///     work: Accumulator,
///     parity: [[u8; 1]; 2],
/// }
///
/// let mut batch = Batch { work: ReedSolomon::new(4, 2)?.accumulator(), parity: [[0]; 2] };
/// for (index, shard) in [(2, [3]), (0, [1]), (3, [4]), (1, [2])] {
///     batch.work.add(index, &shard, &mut batch.parity)?;
/// }
/// batch.work.finish()?;
/// assert_eq!(batch.parity, [[69], [94]]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[must_use = "the outputs are valid only after `finish`"]
pub struct Accumulator<F: Field = Gf256> {
    map: Arc<dyn Shares<F::Symbol>>,
    short_below: usize,
    /// What is to be done with each shard, by its index.
    roles: Vec<Role>,
    /// The shard of each output, or `None` when encoding, where they follow the data.
    wanted: Option<Vec<usize>>,
    remaining: usize,
    /// The outputs' length, once a source has been added.
    len: Option<usize>,
}

// A derived one would bound `F::Symbol` too, which the released listing of the API does not.
impl<F: Clone + Field> Clone for Accumulator<F> {
    fn clone(&self) -> Accumulator<F> {
        let (map, roles, wanted) = (self.map.clone(), self.roles.clone(), self.wanted.clone());
        Self { map, roles, wanted, ..*self }
    }
}

// The trait object hides that the map is immutable.
impl<F: Field> UnwindSafe for Accumulator<F> {}
impl<F: Field> RefUnwindSafe for Accumulator<F> {}

#[derive(Clone, Copy)]
enum Role {
    Unread,
    Awaited { column: usize },
    Added,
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
        Progressive::new(self.accumulator(), borrow_all(parity))
    }

    /// As [`begin_encode`](Self::begin_encode), but borrowing nothing.
    pub fn accumulator(&self) -> Accumulator<F> {
        self.code.accumulator()
    }
}

impl<T: Format> Code<T> {
    /// `F` only names the type of the units.
    pub fn accumulator<F: Field<Symbol = T::Unit>>(&self) -> Accumulator<F> {
        let (map, k, short_below) = (self.encoder.clone(), self.data_shards(), self.short_below);
        let roles = (0..k).map(|column| Role::Awaited { column }).collect();
        Accumulator { map, short_below, roles, wanted: None, remaining: k, len: None }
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
        Progressive::new(self.accumulator(), borrow_all(outputs))
    }

    /// As [`begin`](Self::begin), but borrowing nothing.
    pub fn accumulator(&self) -> Accumulator<F> {
        self.form.accumulator()
    }
}

impl<T: Format> ShardMap<T> {
    /// `F` only names the type of the units.
    pub fn accumulator<F: Field<Symbol = T::Unit>>(&self) -> Accumulator<F> {
        let sources = self.sources();
        let mut roles = vec![Role::Unread; sources.iter().max().map_or(0, |last| last + 1)];
        sources.iter().enumerate().for_each(|(column, &i)| roles[i] = Role::Awaited { column });
        Accumulator {
            map: self.map.clone(),
            short_below: self.short_below,
            roles,
            wanted: Some(self.wanted().to_vec()),
            remaining: sources.len(),
            len: None,
        }
    }
}

impl<F: Field> Accumulator<F> {
    /// Adds to `outputs` the shard that has this `index` in the stripe. The first call overwrites them.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], and those of [`Progressive::add`]. A refused call changes nothing.
    pub fn add<O: AsMut<[F::Symbol]>>(
        &mut self,
        index: usize,
        shard: &[F::Symbol],
        outputs: &mut [O],
    ) -> Result<(), Error> {
        with_slices_mut(outputs, |outputs| self.add_to(index, shard, outputs))
    }

    fn add_to(
        &mut self,
        index: usize,
        shard: &[F::Symbol],
        outputs: &mut [&mut [F::Symbol]],
    ) -> Result<(), Error> {
        let column = match self.roles.get(index) {
            Some(&Role::Awaited { column }) => column,
            Some(Role::Added) => return Err(Error::RepeatedIndex { index }),
            _ if self.wanted.is_some() => return Err(Error::NotASource { index }),
            _ => return Err(Error::IndexOutOfRange { index, limit: self.roles.len() }),
        };
        let (len, found) = (self.output_len(outputs)?, shard.len());
        if let Some(expected) = len
            && (found > expected || found < expected && index >= self.short_below)
        {
            return Err(Error::UnequalLengths { shard: index, expected, found });
        }
        self.map.check_symbols(index, shard)?;
        if self.len.is_none() {
            outputs.iter_mut().for_each(|output| output.fill(0.into()));
        }
        self.map.add(column, shard, outputs)?;
        (self.roles[index], self.len) = (Role::Added, len);
        self.remaining -= 1;
        Ok(())
    }

    /// Checks the outputs, and gives their length if there are any.
    fn output_len(&self, outputs: &[&mut [F::Symbol]]) -> Result<Option<usize>, Error> {
        check::count(self.map.outputs(), outputs.len())?;
        let name = |row| self.wanted.as_ref().map_or(self.roles.len() + row, |wanted| wanted[row]);
        let lengths = outputs.iter().enumerate().map(|(row, output)| (name(row), output.len()));
        match (self.len, check::common_len(lengths)?) {
            (Some(expected), found) if found != expected => {
                Err(Error::UnequalLengths { shard: name(0), expected, found })
            }
            (_, len) => Ok((!outputs.is_empty()).then_some(self.map.check_len(len)?)),
        }
    }

    /// How many sources have yet to be added.
    pub fn remaining(&self) -> usize {
        self.remaining
    }

    /// Checks that every source was added, so that the outputs are valid.
    ///
    /// # Errors
    ///
    /// [`Error::Incomplete`] if a source has yet to be added. The outputs then hold a partial sum, and the
    /// work can go on.
    pub fn finish(&self) -> Result<(), Error> {
        match self.remaining {
            0 => Ok(()),
            remaining => Err(Error::Incomplete { remaining }),
        }
    }
}

impl<'a, F: Field> Progressive<'a, F> {
    pub(super) fn new(
        accumulator: Accumulator<F>,
        outputs: Vec<&'a mut [F::Symbol]>,
    ) -> Result<Self, Error> {
        accumulator.output_len(&outputs)?;
        Ok(Self { accumulator, outputs })
    }

    /// Adds the shard that has this `index` in the stripe.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`] (encoding) or [`Error::NotASource`] (recovery) for a shard that is not
    /// needed, [`Error::RepeatedIndex`], [`Error::UnequalLengths`] and [`Error::SymbolOutsideField`].
    pub fn add(&mut self, index: usize, shard: &[F::Symbol]) -> Result<(), Error> {
        self.accumulator.add_to(index, shard, &mut self.outputs)
    }

    /// How many sources have yet to be added.
    pub fn remaining(&self) -> usize {
        self.accumulator.remaining()
    }

    /// Checks that every source was added, and ends the borrow of the outputs.
    ///
    /// # Errors
    ///
    /// [`Error::Incomplete`] if a source was never added. The outputs then hold a partial sum.
    pub fn finish(self) -> Result<(), Error> {
        self.accumulator.finish()
    }
}

impl<F: Field> fmt::Debug for Progressive<'_, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progressive").field("remaining", &self.remaining()).finish_non_exhaustive()
    }
}

impl<F: Field> fmt::Debug for Accumulator<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Accumulator").field("remaining", &self.remaining).finish_non_exhaustive()
    }
}
