//! Stripes whose missing shards are `None`.

use alloc::vec;
use alloc::vec::Vec;
use core::iter::{empty, repeat_n};

use gf_kernels::Field;

use super::{ReedSolomon, Report, Verdict};
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

type Indexed<S> = (usize, Vec<S>);

impl<F: Field> ReedSolomon<F> {
    /// [`recover`](Self::recover), where a missing shard is `None`. It allocates those shards.
    ///
    /// ```
    /// let code = rs_core::ReedSolomon::new(2, 1)?;
    /// let mut shards = [None, Some(vec![2]), Some(vec![7])];
    /// code.recover_options(&mut shards)?;
    /// assert_eq!(shards[0], Some(vec![1]));
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`recover`](Self::recover). After an error, a `None` is still `None`.
    pub fn recover_options<T>(&self, shards: &mut [Option<T>]) -> Result<(), Error>
    where
        T: AsMut<[F::Symbol]> + FromIterator<F::Symbol>,
    {
        self.code.recover_options(shards)
    }

    /// [`recover_data`](Self::recover_data), where a missing shard is `None`. Missing parity stays `None`.
    ///
    /// # Errors
    ///
    /// Those of [`recover`](Self::recover). After an error, a `None` is still `None`.
    pub fn recover_data_options<T>(&self, shards: &mut [Option<T>]) -> Result<(), Error>
    where
        T: AsMut<[F::Symbol]> + FromIterator<F::Symbol>,
    {
        self.code.recover_data_options(shards)
    }

    /// [`recover_only`](Self::recover_only), where a missing shard is `None`. It only reads the shards that
    /// are present, so they may be shared, as `bytes::Bytes` and `Arc<[u8]>` are.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// let code = rs_core::ReedSolomon::new(2, 1)?;
    /// let mut shards: [Option<Arc<[u8]>>; 3] = [None, Some([2].into()), Some([7].into())];
    /// code.recover_only_options(&mut shards, &[0, 1])?;
    /// assert_eq!(shards[0].as_deref(), Some(&[1][..]));
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`recover`](Self::recover). After an error, a `None` is still `None`.
    pub fn recover_only_options<T>(
        &self,
        shards: &mut [Option<T>],
        wanted: &[usize],
    ) -> Result<(), Error>
    where
        T: AsRef<[F::Symbol]> + From<Vec<F::Symbol>>,
    {
        self.code.recover_only_options(shards, wanted)
    }

    /// [`verify`](Self::verify), where a missing shard is `None`.
    ///
    /// # Errors
    ///
    /// Those of [`verify`](Self::verify).
    pub fn verify_options<T: AsRef<[F::Symbol]>>(
        &self,
        shards: &[Option<T>],
    ) -> Result<Verdict, Error> {
        self.code.verify_options(shards)
    }

    /// [`locate`](Self::locate), where a missing shard is `None`.
    ///
    /// # Errors
    ///
    /// Those of [`locate`](Self::locate).
    pub fn locate_options<T: AsRef<[F::Symbol]>>(
        &self,
        shards: &[Option<T>],
    ) -> Result<Report, Error> {
        self.code.locate_options(shards)
    }

    /// [`correct`](Self::correct), where a missing shard is `None`. It allocates those shards.
    ///
    /// # Errors
    ///
    /// Those of [`correct`](Self::correct). After an error, a `None` is still `None`.
    pub fn correct_options<T>(&self, shards: &mut [Option<T>]) -> Result<Report, Error>
    where
        T: AsMut<[F::Symbol]> + FromIterator<F::Symbol>,
    {
        self.code.correct_options(shards)
    }
}

impl<T: Format> Code<T> {
    pub fn recover_options<S>(&self, shards: &mut [Option<S>]) -> Result<(), Error>
    where
        S: AsMut<[T::Unit]> + FromIterator<T::Unit>,
    {
        self.with_options(shards, self.total_shards(), |shards, missing| {
            self.recover(shards, missing)
        })
    }

    pub fn recover_data_options<S>(&self, shards: &mut [Option<S>]) -> Result<(), Error>
    where
        S: AsMut<[T::Unit]> + FromIterator<T::Unit>,
    {
        self.with_options(shards, self.data_shards(), |shards, missing| {
            self.recover_data(shards, missing)
        })
    }

    pub fn recover_only_options<S>(
        &self,
        shards: &mut [Option<S>],
        wanted: &[usize],
    ) -> Result<(), Error>
    where
        S: AsRef<[T::Unit]> + From<Vec<T::Unit>>,
    {
        let (slices, missing) = borrow_present(shards);
        for (i, shard) in self.rebuilt(&slices, &missing, wanted)? {
            shards[i] = Some(shard.into());
        }
        Ok(())
    }

    /// New buffers that hold the `wanted` shards that are `missing`, each with its index.
    fn rebuilt(
        &self,
        shards: &[&[T::Unit]],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<Vec<Indexed<T::Unit>>, Error> {
        let is_wanted = check::flags(wanted, self.total_shards())?;
        let present = self.present_for(shards.len(), missing, wanted)?;
        let lengths = present.iter().map(|&i| (i, shards[i].len()));
        let len = check::stripe_len::<T>(self.short_below, lengths, empty())?;
        let wanted: Vec<_> = missing.iter().copied().filter(|&i| is_wanted[i]).collect();
        let mut outputs = vec![Vec::new(); wanted.len()];
        if !wanted.is_empty() {
            let plan = self.plan_only(&present, &wanted, Some(len))?;
            let sources: Vec<_> = plan.sources().iter().map(|&i| shards[i]).collect();
            outputs.iter_mut().for_each(|output| output.reserve_exact(len));
            plan.runner().append(&sources, &mut outputs, Some(len))?;
        }
        Ok(wanted.into_iter().zip(outputs).collect())
    }

    pub fn verify_options<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[Option<S>],
    ) -> Result<Verdict, Error> {
        let (slices, missing) = borrow_present(shards);
        self.verify(&slices, &missing)
    }

    pub fn locate_options<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[Option<S>],
    ) -> Result<Report, Error> {
        let (slices, missing) = borrow_present(shards);
        self.locate(&slices, &missing)
    }

    pub fn correct_options<S>(&self, shards: &mut [Option<S>]) -> Result<Report, Error>
    where
        S: AsMut<[T::Unit]> + FromIterator<T::Unit>,
    {
        self.with_options(shards, self.total_shards(), |shards, missing| {
            self.correct(shards, missing)
        })
    }

    /// Runs `operation` with new buffers for the missing shards below `limit`, and keeps them only if it
    /// succeeds.
    fn with_options<S: AsMut<[T::Unit]> + FromIterator<T::Unit>, R>(
        &self,
        shards: &mut [Option<S>],
        limit: usize,
        operation: impl FnOnce(&mut [&mut [T::Unit]], &[usize]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        check::count(self.total_shards(), shards.len())?;
        let missing: Vec<usize> = (0..shards.len()).filter(|&i| shards[i].is_none()).collect();
        self.check_missing_count(missing.len())?;
        let mut borrowed: Vec<&mut [T::Unit]> = shards
            .iter_mut()
            .map(|shard| shard.as_mut().map(S::as_mut).unwrap_or_default())
            .collect();
        let present = (0..borrowed.len()).filter(|i| missing.binary_search(i).is_err());
        let lengths = present.map(|i| (i, borrowed[i].len()));
        let len = check::stripe_len::<T>(self.short_below, lengths, empty())?;

        let wanted = missing.iter().take_while(|&&i| i < limit);
        let mut buffers: Vec<S> =
            wanted.map(|_| repeat_n(T::Unit::default(), len).collect()).collect();
        missing.iter().zip(&mut buffers).for_each(|(&i, buffer)| borrowed[i] = buffer.as_mut());
        let result = operation(&mut borrowed, &missing)?;
        missing.iter().zip(buffers).for_each(|(&i, buffer)| shards[i] = Some(buffer));
        Ok(result)
    }
}

/// Each shard's slice, which is empty for a `None`, and the indices of the `None`s.
fn borrow_present<S, T: AsRef<[S]>>(shards: &[Option<T>]) -> (Vec<&[S]>, Vec<usize>) {
    let slices = shards.iter().map(|shard| shard.as_ref().map(T::as_ref).unwrap_or_default());
    (slices.collect(), (0..shards.len()).filter(|&i| shards[i].is_none()).collect())
}
