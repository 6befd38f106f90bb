//! Between one buffer and many shards: `split`, `join`, and stripes held end to end.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::{ReedSolomon, Report, Verdict};
use crate::borrow::{with_slices, with_slices_mut};
use crate::buffer::with_list;
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

impl<F: Field> ReedSolomon<F> {
    /// The shortest shard length at which k shards hold `size` symbols.
    pub fn shard_len(&self, size: usize) -> usize {
        self.code.shard_len(size)
    }

    /// Copies `data` into the data shards, one after another, and fills what is left of them with zeros.
    /// They must be at least [`shard_len`](Self::shard_len) long. `shards` is the k data shards or the
    /// whole stripe, whose parity is left alone.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::DoesNotFit`].
    pub fn split<T: AsMut<[F::Symbol]>>(
        &self,
        data: &[F::Symbol],
        shards: &mut [T],
    ) -> Result<(), Error> {
        self.code.split(data, shards)
    }

    /// Undoes [`split`](Self::split): fills `data`, whose length is the original size, from the data
    /// shards. `shards` is the k data shards or the whole stripe, whose parity is ignored.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::DoesNotFit`].
    pub fn join<T: AsRef<[F::Symbol]>>(
        &self,
        shards: &[T],
        data: &mut [F::Symbol],
    ) -> Result<(), Error> {
        self.code.join(shards, data)
    }

    /// [`encode`](Self::encode), for a stripe whose k + m shards lie end to end in one buffer.
    ///
    /// # Errors
    ///
    /// [`Error::StripeLength`] and [`Error::SymbolOutsideField`].
    pub fn encode_contiguous(&self, stripe: &mut [F::Symbol]) -> Result<(), Error> {
        self.code.encode_contiguous(stripe)
    }

    /// [`verify`](Self::verify), for a stripe in one buffer.
    ///
    /// # Errors
    ///
    /// [`Error::StripeLength`], and those of [`verify`](Self::verify).
    pub fn verify_contiguous(
        &self,
        stripe: &[F::Symbol],
        missing: &[usize],
    ) -> Result<Verdict, Error> {
        self.code.verify_contiguous(stripe, missing)
    }

    /// [`recover`](Self::recover), for a stripe in one buffer.
    ///
    /// # Errors
    ///
    /// [`Error::StripeLength`], and those of [`recover`](Self::recover).
    pub fn recover_contiguous(
        &self,
        stripe: &mut [F::Symbol],
        missing: &[usize],
    ) -> Result<(), Error> {
        self.code.recover_contiguous(stripe, missing)
    }

    /// [`locate`](Self::locate), for a stripe in one buffer.
    ///
    /// # Errors
    ///
    /// [`Error::StripeLength`], and those of [`locate`](Self::locate).
    pub fn locate_contiguous(
        &self,
        stripe: &[F::Symbol],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.code.locate_contiguous(stripe, missing)
    }

    /// [`correct`](Self::correct), for a stripe in one buffer.
    ///
    /// # Errors
    ///
    /// [`Error::StripeLength`], and those of [`correct`](Self::correct).
    pub fn correct_contiguous(
        &self,
        stripe: &mut [F::Symbol],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.code.correct_contiguous(stripe, missing)
    }
}

impl<T: Format> Code<T> {
    pub fn shard_len(&self, size: usize) -> usize {
        size.div_ceil(self.data_shards()).div_ceil(T::UNITS).saturating_mul(T::UNITS)
    }

    pub fn split<S: AsMut<[T::Unit]>>(
        &self,
        data: &[T::Unit],
        shards: &mut [S],
    ) -> Result<(), Error> {
        with_slices_mut(shards, |shards| self.split_into(data, shards))
    }

    fn split_into(&self, mut data: &[T::Unit], shards: &mut [&mut [T::Unit]]) -> Result<(), Error> {
        self.check_capacity(data.len(), shards.iter().map(|shard| shard.len()))?;
        for shard in &mut shards[..self.data_shards()] {
            let (filled, padding) = shard.split_at_mut(data.len().min(shard.len()));
            let (part, rest) = data.split_at(filled.len());
            filled.copy_from_slice(part);
            padding.fill(T::Unit::default());
            data = rest;
        }
        Ok(())
    }

    pub fn join<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        data: &mut [T::Unit],
    ) -> Result<(), Error> {
        with_slices(shards, |shards| self.join_from(shards, data))
    }

    fn join_from(&self, shards: &[&[T::Unit]], data: &mut [T::Unit]) -> Result<(), Error> {
        let len = self.check_capacity(data.len(), shards.iter().map(|shard| shard.len()))?;
        for (part, shard) in data.chunks_mut(len.max(1)).zip(shards) {
            part.copy_from_slice(&shard[..part.len()]);
        }
        Ok(())
    }

    /// Gives the data shards' length.
    fn check_capacity(
        &self,
        needed: usize,
        lengths: impl ExactSizeIterator<Item = usize>,
    ) -> Result<usize, Error> {
        let k = self.data_shards();
        if lengths.len() != self.total_shards() {
            check::count(k, lengths.len())?;
        }
        let len = check::shard_len::<T>(lengths.take(k).enumerate())?;
        let available = len.saturating_mul(k);
        if needed <= available { Ok(len) } else { Err(Error::DoesNotFit { needed, available }) }
    }

    pub fn encode_contiguous(&self, stripe: &mut [T::Unit]) -> Result<(), Error> {
        let len = self.shard_len_in(stripe)?;
        if len == 0 {
            return Ok(());
        }
        let (data, parity) = stripe.split_at_mut(self.data_shards() * len);
        check::symbols(self.format(), data.chunks(len).enumerate())?;
        if self.threads.pieces(self.total_shards(), len) == 1 {
            return self.encoder.apply(data.chunks(len), parity.chunks_mut(len));
        }
        let mut shards = self.shards_in_mut(stripe)?;
        let (data, parity) = shards.split_at_mut(self.data_shards());
        self.encode(data, parity)
    }

    pub fn verify_contiguous(
        &self,
        stripe: &[T::Unit],
        missing: &[usize],
    ) -> Result<Verdict, Error> {
        self.with_shards_in(stripe, |shards| self.verify(shards, missing))
    }

    pub fn recover_contiguous(
        &self,
        stripe: &mut [T::Unit],
        missing: &[usize],
    ) -> Result<(), Error> {
        self.recover(&mut self.shards_in_mut(stripe)?, missing)
    }

    pub fn locate_contiguous(
        &self,
        stripe: &[T::Unit],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.with_shards_in(stripe, |shards| self.locate(shards, missing))
    }

    pub fn correct_contiguous(
        &self,
        stripe: &mut [T::Unit],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.correct(&mut self.shards_in_mut(stripe)?, missing)
    }

    fn shard_len_in(&self, stripe: &[T::Unit]) -> Result<usize, Error> {
        let (len, shards) = (stripe.len(), self.total_shards());
        if len.is_multiple_of(shards) {
            check::whole_symbols::<T>(len / shards)
        } else {
            Err(Error::StripeLength { len, shards })
        }
    }

    fn with_shards_in<R>(
        &self,
        stripe: &[T::Unit],
        f: impl FnOnce(&[&[T::Unit]]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let len = self.shard_len_in(stripe)?;
        with_list(self.total_shards(), |shards| {
            shards
                .iter_mut()
                .zip(stripe.chunks(len.max(1)))
                .for_each(|(slot, shard)| *slot = shard);
            f(shards)
        })
    }

    fn shards_in_mut<'a>(
        &self,
        stripe: &'a mut [T::Unit],
    ) -> Result<Vec<&'a mut [T::Unit]>, Error> {
        let len = self.shard_len_in(stripe)?;
        let mut shards = stripe.chunks_mut(len.max(1));
        Ok((0..self.total_shards()).map(|_| shards.next().unwrap_or_default()).collect())
    }
}
