//! Computing parity, and keeping it up to date.

use gf_kernels::Field;

use super::ReedSolomon;
use crate::code::Code;
use crate::format::Format;
use crate::map::Map;
use crate::parallel::Threads;
use crate::{Error, check};

impl<F: Field> ReedSolomon<F> {
    /// Overwrites the m `parity` shards with the parity of the k `data` shards.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::SymbolOutsideField`].
    pub fn encode<D, P>(&self, data: &[D], parity: &mut [P]) -> Result<(), Error>
    where
        D: AsRef<[F::Symbol]>,
        P: AsMut<[F::Symbol]>,
    {
        self.code.encode(data, parity)
    }

    /// Brings `parity` up to date after data shard `index` has changed from `old` to `new`, without
    /// reading the other data shards.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::ShardCount`], [`Error::UnequalLengths`] and
    /// [`Error::SymbolOutsideField`].
    pub fn update<P: AsMut<[F::Symbol]>>(
        &self,
        index: usize,
        old: &[F::Symbol],
        new: &[F::Symbol],
        parity: &mut [P],
    ) -> Result<(), Error> {
        self.code.update(index, old, new, parity)
    }

    /// As [`update`](Self::update), for a change to the part of the shard that starts at `offset`. `old`
    /// and `new` hold only that part, and `parity` holds whole shards.
    ///
    /// # Errors
    ///
    /// Those of [`update`](Self::update), and [`Error::DoesNotFit`] if the part ends past the shards.
    pub fn update_at<P: AsMut<[F::Symbol]>>(
        &self,
        index: usize,
        offset: usize,
        old: &[F::Symbol],
        new: &[F::Symbol],
        parity: &mut [P],
    ) -> Result<(), Error> {
        self.code.update_at(index, offset, old, new, parity)
    }
}

impl<T: Format> Code<T> {
    pub fn encode<D, P>(&self, data: &[D], parity: &mut [P]) -> Result<(), Error>
    where
        D: AsRef<[T::Unit]>,
        P: AsMut<[T::Unit]>,
    {
        multiply(&self.encoder, self.threads, (data, |i| i), (parity, |i| self.data_shards() + i))
    }

    pub fn update<P: AsMut<[T::Unit]>>(
        &self,
        index: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        parity: &mut [P],
    ) -> Result<(), Error> {
        check::index(index, self.data_shards())?;
        let lengths = self.parity_lengths(parity)?;
        check::shard_len::<T>([(index, old.len())].into_iter().chain(lengths))?;
        self.update_at(index, 0, old, new, parity)
    }

    /// The part must be a run of the format.
    fn update_at<P: AsMut<[T::Unit]>>(
        &self,
        index: usize,
        offset: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        parity: &mut [P],
    ) -> Result<(), Error> {
        check::index(index, self.data_shards())?;
        let len = check::shard_len::<T>([(index, old.len()), (index, new.len())].into_iter())?;
        let available = check::shard_len::<T>(self.parity_lengths(parity)?)?;
        let needed = offset.saturating_add(len);
        if needed > available && !parity.is_empty() {
            return Err(Error::DoesNotFit { needed, available });
        }
        let parts = parity.iter_mut().map(|shard| &shard.as_mut()[offset..needed]);
        let read =
            [(index, old), (index, new)].into_iter().chain((self.data_shards()..).zip(parts));
        check::symbols(self.format(), read).map_err(|mut error| {
            if let Error::SymbolOutsideField { offset: in_part, .. } = &mut error {
                *in_part = in_part.saturating_add(offset);
            }
            error
        })?;
        let parts = parity.iter_mut().map(|shard| &mut shard.as_mut()[offset..needed]);
        self.encoder.accumulate_change(index, old, new, parts)
    }

    fn parity_lengths<P: AsMut<[T::Unit]>>(
        &self,
        parity: &mut [P],
    ) -> Result<impl Iterator<Item = (usize, usize)>, Error> {
        check::count(self.parity_shards(), parity.len())?;
        Ok((self.data_shards()..).zip(parity.iter_mut().map(|shard| shard.as_mut().len())))
    }
}

/// Checks two shard lists against `map`, then applies it. With each list comes the map from its
/// positions to indices in the stripe, for errors.
#[inline]
pub(super) fn multiply<T: Format, I: AsRef<[T::Unit]>, O: AsMut<[T::Unit]>>(
    map: &Map<T>,
    threads: Threads,
    (inputs, input_index): (&[I], impl Fn(usize) -> usize),
    (outputs, output_index): (&mut [O], impl Fn(usize) -> usize),
) -> Result<(), Error> {
    let (format, len) = (map.format(), inputs.first().map_or(0, |input| input.as_ref().len()));
    // The map checks counts and lengths too, so a sound call on one thread need not pay twice.
    if threads.pieces(inputs.len() + outputs.len(), len) == 1
        && check::all_inside(format, inputs)
        && map.apply(inputs, &mut *outputs).is_ok()
    {
        return Ok(());
    }
    check::count(map.columns(), inputs.len())?;
    check::count(map.rows(), outputs.len())?;
    let read = inputs.iter().enumerate().map(|(i, input)| (input_index(i), input.as_ref()));
    let written = outputs.iter_mut().enumerate().map(|(i, o)| (output_index(i), o.as_mut().len()));
    let len =
        check::shard_len::<T>(read.clone().map(|(i, input)| (i, input.len())).chain(written))?;
    check::symbols(format, read)?;
    threads.apply(map, len, inputs.iter().map(I::as_ref), outputs.iter_mut().map(O::as_mut))
}
