//! Checking a stripe against its parity.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::ReedSolomon;
use crate::borrow::with_slices;
use crate::buffer::with_list;
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

/// What [`ReedSolomon::verify`] or a [`RepairPlan`](crate::RepairPlan) found.
#[must_use]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The shards that were read agree, and damage to any one of them would have shown.
    Consistent,
    /// At least one shard that was read is corrupt.
    Inconsistent,
    /// Nothing disagreed, but some shard had nothing to be checked against. Only k shards were read or,
    /// with local groups or the caller's matrix, the checks that were left do not involve that shard.
    Unchecked,
}

impl Verdict {
    pub(super) fn new(agree: bool, all_seen: bool) -> Self {
        match (agree, all_seen) {
            (false, _) => Self::Inconsistent,
            (true, true) => Self::Consistent,
            (true, false) => Self::Unchecked,
        }
    }
}

impl<F: Field> ReedSolomon<F> {
    /// Checks whether the k + m `shards` agree. Those listed in `missing` are ignored, and may be empty.
    ///
    /// Damage to at most m − `missing.len()` shards in a column is always detected. With local groups,
    /// read `globals` + 1 for m, and the caller's own matrix may be weaker too. A symbol outside the field is damage.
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
    #[inline]
    pub fn verify<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        missing: &[usize],
    ) -> Result<Verdict, Error> {
        if missing.is_empty()
            && let Some((data, parity)) = shards.split_at_checked(self.data_shards())
            && self.encoding().is_direct(data)
            && let Ok(agree) = self.encoder.matches(data, parity)
        {
            return Ok(Verdict::new(agree, self.distance > 1));
        }
        with_slices(shards, |shards| self.verify_slices(shards, missing))
    }

    #[inline(never)]
    fn verify_slices(&self, shards: &[&[T::Unit]], missing: &[usize]) -> Result<Verdict, Error> {
        let (k, n) = (self.data_shards(), self.total_shards());
        with_list(2 * n, |indices: &mut [usize]| {
            let (present, checks) = indices.split_at_mut(n);
            with_list(n, |is_missing| {
                self.mark_missing(shards.len(), missing, is_missing)?;
                present.iter_mut().zip(check::unmarked(is_missing)).for_each(|(slot, i)| *slot = i);
                Ok::<_, Error>(())
            })?;
            let present = &present[..n - missing.len()];
            let lengths = present.iter().map(|&i| (i, shards[i].len()));
            let len = check::stripe_len::<T>(self.short_below, lengths, core::iter::empty())?;
            // A source outside the field acts as its remainder, so no comparison would notice it.
            let are_inside = |sources: &[usize]| {
                check::all_inside(self.format(), sources.iter().map(|&i| shards[i]))
            };
            if missing.is_empty() {
                let agree = are_inside(&present[..k])
                    && self.encoding().run(len, &shards[..k], &mut [], &shards[k..])?;
                return Ok(Verdict::new(agree, self.distance > 1));
            }
            let checks = &mut checks[..present.len() - k];
            self.with_sources(present, |sources| {
                checks.iter_mut().zip(sources.others(present)).for_each(|(slot, i)| *slot = i);
                let needs_plan = self.threads.pieces(present.len(), len) > 1
                    || present.iter().any(|&i| shards[i].len() < len);
                let agree = if !are_inside(sources.shards) {
                    false
                } else if checks.is_empty() {
                    true
                } else if needs_plan {
                    let plan = self.plan_from(sources, checks, Some(len))?;
                    let read: Vec<_> = plan.order.iter().map(|&i| shards[i]).collect();
                    plan.runner().run(len, &read[..k], &mut [], &read[k..])?
                } else {
                    sources.predict(checks, |i| shards[i])?
                };
                Ok(Verdict::new(agree, sources.are_seen_by(checks)))
            })
        })
    }
}
