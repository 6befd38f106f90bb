//! Stripes whose missing shards are `None`.

use alloc::vec::Vec;
use core::iter::repeat_n;

use gf_kernels::Field;

use super::{ReedSolomon, Report};
use crate::{Error, check};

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
        self.with_options(shards, self.total_shards(), |shards, missing| {
            self.recover(shards, missing)
        })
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
        self.with_options(shards, self.data_shards(), |shards, missing| {
            self.recover_data(shards, missing)
        })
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
        self.with_options(shards, self.total_shards(), |shards, missing| {
            self.correct(shards, missing)
        })
    }

    /// Runs `operation` with new buffers for the missing shards below `limit`, and keeps them only if it
    /// succeeds.
    fn with_options<T: AsMut<[F::Symbol]> + FromIterator<F::Symbol>, R>(
        &self,
        shards: &mut [Option<T>],
        limit: usize,
        operation: impl FnOnce(&mut [&mut [F::Symbol]], &[usize]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        check::count(self.total_shards(), shards.len())?;
        let missing: Vec<usize> = (0..shards.len()).filter(|&i| shards[i].is_none()).collect();
        self.code.check_missing_count(missing.len())?;
        let present = shards.iter_mut().enumerate();
        let len =
            check::common_len(present.filter_map(|(i, s)| Some((i, s.as_mut()?.as_mut().len()))))?;

        let wanted = missing.iter().take_while(|&&i| i < limit);
        let mut buffers: Vec<T> = wanted.map(|_| repeat_n(0.into(), len).collect()).collect();
        let mut spare = buffers.iter_mut().map(T::as_mut);
        let mut borrowed: Vec<&mut [F::Symbol]> = shards
            .iter_mut()
            .map(|shard| shard.as_mut().map(T::as_mut).or_else(|| spare.next()).unwrap_or_default())
            .collect();
        let result = operation(&mut borrowed, &missing)?;
        missing.iter().zip(buffers).for_each(|(&i, buffer)| shards[i] = Some(buffer));
        Ok(result)
    }
}
