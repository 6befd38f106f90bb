//! Checking a stripe against its parity.

use gf_kernels::Field;

use super::ReedSolomon;
use crate::buffer::with_list;
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

/// What [`ReedSolomon::verify`] found.
#[must_use]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The shards that are present agree, and there was at least one more than k to check with.
    Consistent,
    /// At least one shard that is present is corrupt.
    Inconsistent,
    /// Only k shards are present, so there was nothing to check against.
    Unchecked,
}

impl<F: Field> ReedSolomon<F> {
    /// Checks whether the k + m `shards` agree. Those listed in `missing` are ignored, and may be empty.
    ///
    /// Damage to at most m − `missing.len()` shards in a column is always detected, unless the caller's
    /// own matrix is weaker than that. A symbol outside the field is damage.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`],
    /// [`Error::TooManyMissing`], [`Error::UnequalLengths`] and [`Error::Singular`].
    pub fn verify<T: AsRef<[F::Symbol]>>(
        &self,
        shards: &[T],
        missing: &[usize],
    ) -> Result<Verdict, Error> {
        self.code.verify(shards, missing)
    }
}

impl<T: Format> Code<T> {
    pub fn verify<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        missing: &[usize],
    ) -> Result<Verdict, Error> {
        let consistent = if missing.is_empty() {
            check::count(self.total_shards(), shards.len())?;
            check::shard_len::<T>(shards.iter().map(|shard| shard.as_ref().len()).enumerate())?;
            let (data, parity) = shards.split_at(self.data_shards());
            // A source outside the field acts as its remainder, so no comparison would notice it.
            check::all_inside(self.format(), data) && self.encoder.matches(data, parity)?
        } else {
            self.is_consistent_without(shards, missing)?
        };
        Ok(match consistent {
            false => Verdict::Inconsistent,
            true if missing.len() == self.parity_shards() => Verdict::Unchecked,
            true => Verdict::Consistent,
        })
    }

    #[inline(never)]
    fn is_consistent_without<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        missing: &[usize],
    ) -> Result<bool, Error> {
        let (k, n) = (self.data_shards(), self.total_shards());
        with_list(2 * n, |indices: &mut [usize]| {
            let (present, checks) = indices.split_at_mut(n);
            with_list(n, |is_missing| {
                self.mark_missing(shards.len(), missing, is_missing)?;
                present.iter_mut().zip(check::unmarked(is_missing)).for_each(|(slot, i)| *slot = i);
                Ok::<_, Error>(())
            })?;
            let present = &present[..n - missing.len()];
            let checks = &mut checks[..present.len() - k];
            check::shard_len::<T>(present.iter().map(|&i| (i, shards[i].as_ref().len())))?;
            self.with_sources(present, |sources| {
                checks.iter_mut().zip(sources.others(present)).for_each(|(slot, i)| *slot = i);
                Ok(check::all_inside(self.format(), sources.shards.iter().map(|&i| &shards[i]))
                    && sources.predict(checks, |i| shards[i].as_ref())?)
            })
        })
    }
}
