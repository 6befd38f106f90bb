//! Rebuilding shards that are known to be missing.

use alloc::vec::Vec;

use gf_kernels::{Field, Gf256};

use super::ReedSolomon;
use super::plan::Plan;
use crate::borrow::{with_slices, with_slices_mut};
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

/// How to compute some shards from k others. It can be kept and run on any number of stripes.
///
/// ```
/// use rs_core::ReedSolomon;
///
/// let code = ReedSolomon::new(4, 2)?;
/// let plan = code.plan_recovery(&[4, 1, 2, 3], &[5])?;
/// assert_eq!(plan.sources(), [4, 1, 2, 3]);
/// let mut outputs = [[0]];
/// plan.run(&[[69], [2], [3], [4]], &mut outputs)?;
/// assert_eq!(outputs, [[94]]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RecoveryPlan<F: Field = Gf256> {
    pub(super) plan: Plan<F>,
}

impl<F: Field> RecoveryPlan<F> {
    /// The k shards to read, in the order that [`run`](Self::run) takes them.
    pub fn sources(&self) -> &[usize] {
        self.plan.sources()
    }

    /// The shards that the plan computes, in the order of its outputs.
    pub fn wanted(&self) -> &[usize] {
        self.plan.wanted()
    }

    /// Overwrites `outputs` with the wanted shards. It trusts the sources, and checks nothing of their
    /// content but that it is in the field. To rebuild shards that will be stored, use a
    /// [`RepairPlan`](crate::RepairPlan).
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::SymbolOutsideField`].
    pub fn run<I, O>(&self, sources: &[I], outputs: &mut [O]) -> Result<(), Error>
    where
        I: AsRef<[F::Symbol]>,
        O: AsMut<[F::Symbol]>,
    {
        self.plan.job().apply(sources, outputs)
    }

    /// As [`run`](Self::run), but adds each wanted shard to the end of a `Vec`, which saves zeroing a new
    /// buffer first.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Self::run).
    pub fn run_append<I: AsRef<[F::Symbol]>>(
        &self,
        sources: &[I],
        outputs: &mut [Vec<F::Symbol>],
    ) -> Result<(), Error> {
        with_slices(sources, |sources| self.plan.job().append(sources, outputs))
    }
}

impl<F: Field> ReedSolomon<F> {
    /// Plans to compute the `wanted` shards from the first k of `present`, so list the cheapest shards
    /// first. `wanted` may be empty, or name shards that are present.
    ///
    /// With local groups or the caller's matrix, it passes over each shard that follows from those before
    /// it, and so succeeds wherever [`recover`](Self::recover) would.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`], [`Error::TooManyMissing`] if fewer than k
    /// are present, and [`Error::Singular`].
    pub fn plan_recovery(
        &self,
        present: &[usize],
        wanted: &[usize],
    ) -> Result<RecoveryPlan<F>, Error> {
        check::distinct(present, self.total_shards())?;
        check::distinct(wanted, self.total_shards())?;
        self.code.check_missing_count(self.total_shards() - present.len())?;
        Ok(RecoveryPlan { plan: self.code.plan(present, wanted, None)? })
    }

    /// Fills the buffers of the `missing` shards, which must be as long as the others.
    ///
    /// It trusts k of the other shards and does not check them: a corrupt one gives wrong output.
    /// [`correct`](Self::correct) and [`plan_repair`](Self::plan_repair) check.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`],
    /// [`Error::TooManyMissing`], [`Error::UnequalLengths`], [`Error::SymbolOutsideField`] and
    /// [`Error::Singular`].
    pub fn recover<T: AsMut<[F::Symbol]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<(), Error> {
        self.code.recover(shards, missing)
    }

    /// As [`recover`](Self::recover), but fills only the missing data shards. Missing parity shards are
    /// left alone, and may be empty.
    ///
    /// # Errors
    ///
    /// Those of [`recover`](Self::recover).
    pub fn recover_data<T: AsMut<[F::Symbol]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<(), Error> {
        self.code.recover_data(shards, missing)
    }

    /// As [`recover`](Self::recover), but fills only the missing shards that are `wanted`. The others are
    /// left alone, and may be empty. A wanted shard that is not missing is left alone too.
    ///
    /// # Errors
    ///
    /// Those of [`recover`](Self::recover).
    pub fn recover_only<T: AsMut<[F::Symbol]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        self.code.recover_only(shards, missing, wanted)
    }

    /// For the C library, whose callers may share the shards that are present: fills `outputs` with the
    /// `wanted` shards, and only reads `shards`.
    #[doc(hidden)]
    pub fn recover_into(
        &self,
        shards: &[&[F::Symbol]],
        missing: &[usize],
        wanted: &[usize],
        outputs: &mut [&mut [F::Symbol]],
    ) -> Result<(), Error> {
        self.code.recover_into(shards, missing, wanted, outputs)
    }
}

impl<T: Format> Code<T> {
    pub fn recover<S: AsMut<[T::Unit]>>(
        &self,
        shards: &mut [S],
        missing: &[usize],
    ) -> Result<(), Error> {
        with_slices_mut(shards, |shards| self.fill(shards, missing, missing))
    }

    pub fn recover_data<S: AsMut<[T::Unit]>>(
        &self,
        shards: &mut [S],
        missing: &[usize],
    ) -> Result<(), Error> {
        let wanted: Vec<_> = missing.iter().copied().filter(|&i| i < self.data_shards()).collect();
        with_slices_mut(shards, |shards| self.fill(shards, missing, &wanted))
    }

    pub fn recover_only<S: AsMut<[T::Unit]>>(
        &self,
        shards: &mut [S],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        let is_wanted = check::flags(wanted, self.total_shards())?;
        let wanted: Vec<_> =
            missing.iter().copied().filter(|&i| is_wanted.get(i) == Some(&true)).collect();
        with_slices_mut(shards, |shards| self.fill(shards, missing, &wanted))
    }

    pub fn recover_into(
        &self,
        shards: &[&[T::Unit]],
        missing: &[usize],
        wanted: &[usize],
        outputs: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        let present = self.present(shards.len(), missing)?;
        check::distinct(wanted, self.total_shards())?;
        let plan = self.plan(&present, wanted, Some(shards[present[0]].len()))?;
        let sources: Vec<_> = plan.sources().iter().map(|&i| shards[i]).collect();
        plan.job().apply(&sources, outputs)
    }

    /// `wanted` is part of `missing`.
    fn fill(
        &self,
        shards: &mut [&mut [T::Unit]],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        let present = self.present(shards.len(), missing)?;
        let length = |&i: &usize| (i, shards[i].len());
        let (read, written) = (present.iter().map(length), wanted.iter().map(length));
        let len = check::stripe_len::<T>(self.short_below, read, written)?;
        check::symbols(self.format(), present.iter().map(|&i| (i, &*shards[i])))?;
        if wanted.is_empty() {
            return Ok(());
        }
        self.plan(&present, wanted, Some(len))?.run_in_place(shards, 0..len)
    }
}
