//! Computing parity, and keeping it up to date.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::runner::{Names, Runner};
use super::{ReedSolomon, share};
use crate::borrow::{with_slices, with_slices_mut};
use crate::code::Code;
use crate::format::Format;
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

    /// As [`encode`](Self::encode), but adds each parity shard to the end of a `Vec`, which saves zeroing a
    /// new buffer first. A `Vec` may be empty, or hold a header or earlier stripes.
    ///
    /// ```
    /// let mut parity = [vec![], vec![0xAA]];
    /// rs_core::ReedSolomon::new(4, 2)?.encode_append(&[[1], [2], [3], [4]], &mut parity)?;
    /// assert_eq!(parity, [vec![69], vec![0xAA, 94]]);
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`encode`](Self::encode).
    pub fn encode_append<D: AsRef<[F::Symbol]>>(
        &self,
        data: &[D],
        parity: &mut [Vec<F::Symbol>],
    ) -> Result<(), Error> {
        self.code.encode_append(data, parity)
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
    /// The runner that takes the data to the parity.
    #[inline]
    pub(super) fn encoding(&self) -> Runner<'_, T> {
        let (threads, short_below) = (self.threads, self.short_below);
        Runner { map: &self.encoder, threads, short_below, names: Names::InOrder }
    }

    #[inline]
    pub fn encode<D, P>(&self, data: &[D], parity: &mut [P]) -> Result<(), Error>
    where
        D: AsRef<[T::Unit]>,
        P: AsMut<[T::Unit]>,
    {
        self.encoding().apply(data, parity)
    }

    pub fn encode_append<D: AsRef<[T::Unit]>>(
        &self,
        data: &[D],
        parity: &mut [Vec<T::Unit>],
    ) -> Result<(), Error> {
        with_slices(data, |data| self.encoding().append(data, parity, None))
    }

    pub fn update_at<P: AsMut<[T::Unit]>>(
        &self,
        index: usize,
        offset: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        parity: &mut [P],
    ) -> Result<(), Error> {
        with_slices_mut(parity, |parity| self.update_part(index, offset, old, new, parity))
    }

    pub fn update<P: AsMut<[T::Unit]>>(
        &self,
        index: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        parity: &mut [P],
    ) -> Result<(), Error> {
        with_slices_mut(parity, |parity| self.update_whole(index, old, new, parity))
    }

    fn update_whole(
        &self,
        index: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        parity: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        check::index(index, self.data_shards())?;
        let lengths = self.parity_lengths(parity)?;
        check::shard_len::<T>([(index, old.len())].into_iter().chain(lengths))?;
        self.update_part(index, 0, old, new, parity)
    }

    fn update_part(
        &self,
        index: usize,
        offset: usize,
        old: &[T::Unit],
        new: &[T::Unit],
        parity: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        check::index(index, self.data_shards())?;
        let len = check::common_len([(index, old.len()), (index, new.len())].into_iter())?;
        let available = check::shard_len::<T>(self.parity_lengths(parity)?)?;
        let needed = offset.saturating_add(len);
        if needed > available && !parity.is_empty() {
            return Err(Error::DoesNotFit { needed, available });
        }
        let parts = parity.iter().map(|shard| &shard[offset..needed]);
        let read =
            [(index, old), (index, new)].into_iter().chain((self.data_shards()..).zip(parts));
        check::symbols(self.format(), read).map_err(|mut error| {
            if let Error::SymbolOutsideField { offset: in_part, .. } = &mut error {
                *in_part = in_part.saturating_add(offset);
            }
            error
        })?;
        share::add(&self.encoder, index, offset, Some(old), new, parity)
    }

    fn parity_lengths(
        &self,
        parity: &[&mut [T::Unit]],
    ) -> Result<impl Iterator<Item = (usize, usize)>, Error> {
        check::count(self.parity_shards(), parity.len())?;
        Ok((self.data_shards()..).zip(parity.iter().map(|shard| shard.len())))
    }
}
