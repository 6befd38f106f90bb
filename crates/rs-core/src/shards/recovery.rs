//! Rebuilding shards that are known to be missing.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt::Debug;
use core::panic::{RefUnwindSafe, UnwindSafe};

use gf_kernels::{Field, Gf256};

use super::shard_map::ShardMap;
use super::{Accumulator, ReedSolomon};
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
    pub(super) form: Form<F>,
}

// The trait object hides that a plan is immutable.
impl<F: Field> UnwindSafe for RecoveryPlan<F> {}
impl<F: Field> RefUnwindSafe for RecoveryPlan<F> {}

/// Narrow and wide codes share a type of plan. The first form spares short shards the lists of slices
/// that a call through a trait object needs.
#[derive(Clone, Debug)]
pub(super) enum Form<F: Field> {
    Symbols(ShardMap<F>),
    Packed(Arc<dyn AnyShardMap<F>>),
}

impl<F: Field> Form<F> {
    pub fn accumulator(&self) -> Accumulator<F> {
        match self {
            Self::Symbols(plan) => plan.accumulator(),
            Self::Packed(plan) => plan.accumulator(),
        }
    }

    fn sources_and_wanted(&self) -> [&[usize]; 2] {
        match self {
            Self::Symbols(plan) => [plan.sources(), plan.wanted()],
            Self::Packed(plan) => plan.sources_and_wanted(),
        }
    }
}

/// A [`ShardMap`] in any format whose units are the symbols of `F`.
pub(super) trait AnyShardMap<F: Field>: Debug + Send + Sync {
    fn sources_and_wanted(&self) -> [&[usize]; 2];
    fn run(&self, sources: &[&[F::Symbol]], outputs: &mut [&mut [F::Symbol]]) -> Result<(), Error>;
    fn append(&self, sources: &[&[F::Symbol]], outputs: &mut [Vec<F::Symbol>])
    -> Result<(), Error>;
    fn accumulator(&self) -> Accumulator<F>;
}

impl<T: Format, F: Field<Symbol = T::Unit>> AnyShardMap<F> for ShardMap<T> {
    fn sources_and_wanted(&self) -> [&[usize]; 2] {
        [self.sources(), self.wanted()]
    }

    fn run(&self, sources: &[&[T::Unit]], outputs: &mut [&mut [T::Unit]]) -> Result<(), Error> {
        self.runner().apply_to_slices(sources, outputs)
    }

    fn append(&self, sources: &[&[T::Unit]], outputs: &mut [Vec<T::Unit>]) -> Result<(), Error> {
        self.runner().append(sources, outputs, None)
    }

    fn accumulator(&self) -> Accumulator<F> {
        self.accumulator()
    }
}

/// Apart, so that the other form does not pay for the lists on the stack.
#[inline(never)]
fn run_packed<F: Field, I: AsRef<[F::Symbol]>, O: AsMut<[F::Symbol]>>(
    plan: &dyn AnyShardMap<F>,
    sources: &[I],
    outputs: &mut [O],
) -> Result<(), Error> {
    with_slices(sources, |sources| with_slices_mut(outputs, |outputs| plan.run(sources, outputs)))
}

impl<F: Field> RecoveryPlan<F> {
    /// The shards to read, in the order that [`run`](Self::run) takes them. They are k, unless the plan was
    /// made from a local group.
    pub fn sources(&self) -> &[usize] {
        self.form.sources_and_wanted()[0]
    }

    /// The shards that the plan computes, in the order of its outputs.
    pub fn wanted(&self) -> &[usize] {
        self.form.sources_and_wanted()[1]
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
        match &self.form {
            Form::Symbols(plan) => plan.runner().apply(sources, outputs),
            Form::Packed(plan) => run_packed(&**plan, sources, outputs),
        }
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
        with_slices(sources, |sources| match &self.form {
            Form::Symbols(plan) => plan.runner().append(sources, outputs, None),
            Form::Packed(plan) => plan.append(sources, outputs),
        })
    }
}

impl<F: Field> ReedSolomon<F> {
    /// Plans to compute the `wanted` shards from the first k of `present`, so list the cheapest shards
    /// first. `wanted` may be empty, or name shards that are present.
    ///
    /// With local groups or the caller's matrix, it passes over each shard that follows from those before
    /// it, and so succeeds wherever [`recover`](Self::recover) would. If the `present` shards do not
    /// determine the whole stripe but do determine the wanted ones, as the rest of a local group does, the
    /// plan reads just those that it needs.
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
        Ok(RecoveryPlan { form: Form::Symbols(self.code.plan_recovery(present, wanted)?) })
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
    /// With local groups or the caller's matrix, any number may be missing if the rest determine the wanted
    /// shards: one group will do.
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
    pub fn plan_recovery(&self, present: &[usize], wanted: &[usize]) -> Result<ShardMap<T>, Error> {
        check::distinct(present, self.total_shards())?;
        check::distinct(wanted, self.total_shards())?;
        self.plan_only(present, wanted, None)
    }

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
        let present = self.present_for(shards.len(), missing, wanted)?;
        let wanted: Vec<_> = missing.iter().copied().filter(|&i| is_wanted[i]).collect();
        with_slices_mut(shards, |shards| self.fill_from(shards, &present, &wanted, Self::plan_only))
    }

    pub fn recover_into(
        &self,
        shards: &[&[T::Unit]],
        missing: &[usize],
        wanted: &[usize],
        outputs: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        let present = self.present_for(shards.len(), missing, wanted)?;
        check::distinct(wanted, self.total_shards())?;
        let plan = self.plan_only(&present, wanted, present.first().map(|&i| shards[i].len()))?;
        let sources: Vec<_> = plan.sources().iter().map(|&i| shards[i]).collect();
        plan.runner().apply(&sources, outputs)
    }

    /// `wanted` is part of `missing`.
    fn fill(
        &self,
        shards: &mut [&mut [T::Unit]],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        self.fill_from(shards, &self.present(shards.len(), missing)?, wanted, Self::plan)
    }

    /// `plan` is a parameter so that a program that only calls `recover` links nothing for local groups.
    fn fill_from(
        &self,
        shards: &mut [&mut [T::Unit]],
        present: &[usize],
        wanted: &[usize],
        plan: impl Fn(&Self, &[usize], &[usize], Option<usize>) -> Result<ShardMap<T>, Error>,
    ) -> Result<(), Error> {
        let length = |&i: &usize| (i, shards[i].len());
        let (read, written) = (present.iter().map(length), wanted.iter().map(length));
        let len = check::stripe_len::<T>(self.short_below, read, written)?;
        check::symbols(self.format(), present.iter().map(|&i| (i, &*shards[i])))?;
        if wanted.is_empty() {
            return Ok(());
        }
        plan(self, present, wanted, Some(len))?.run_in_place(shards, 0..len)
    }
}
