//! Rebuilding shards that are known to be missing.

use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::{Field, Gf256, Product};

use super::basis::Basis;
use super::encode::multiply;
use super::{ReedSolomon, check, parallel};
use crate::Error;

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
    /// The sources, then the wanted shards.
    pub(super) order: Vec<usize>,
    pub(super) product: Product<F>,
}

impl<F: Field> RecoveryPlan<F> {
    fn new(basis: &Basis<'_, F>, wanted: &[usize]) -> Result<Self, Error> {
        let (rows, columns) = (wanted.len(), basis.sources.len());
        let product = basis
            .with_rows(wanted, |matrix| Ok(Product::new(basis.field, rows, columns, matrix)?))?;
        Ok(Self { order: [basis.sources, wanted].concat(), product })
    }

    /// The k shards to read, in the order that [`run`](Self::run) takes them.
    pub fn sources(&self) -> &[usize] {
        &self.order[..self.product.columns()]
    }

    /// The shards that the plan computes, in the order of its outputs.
    pub fn wanted(&self) -> &[usize] {
        &self.order[self.product.columns()..]
    }

    /// Overwrites `outputs` with the wanted shards. It trusts the sources, and checks nothing of their
    /// content but that it is in the field.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::SymbolOutsideField`].
    pub fn run<I, O>(&self, sources: &[I], outputs: &mut [O]) -> Result<(), Error>
    where
        I: AsRef<[F::Symbol]>,
        O: AsMut<[F::Symbol]>,
    {
        multiply(&self.product, (sources, |i| self.sources()[i]), (outputs, |i| self.wanted()[i]))
    }

    /// Runs on `range` of a whole stripe that has been checked. No wanted shard may be a source.
    pub(super) fn run_in_place(
        &self,
        shards: &mut [&mut [F::Symbol]],
        range: Range<usize>,
    ) -> Result<(), Error> {
        let mut parts: Vec<_> =
            shards.iter_mut().map(|shard| shard.get_mut(range.clone())).collect();
        let mut ordered: Vec<_> = Vec::with_capacity(self.order.len());
        ordered.extend(self.order.iter().filter_map(|&i| parts[i].take()));
        let (sources, outputs) = ordered.split_at_mut(self.product.columns());
        let (sources, outputs) =
            (sources.iter().map(|s| &**s), outputs.iter_mut().map(|o| &mut **o));
        parallel::apply(&self.product, range.len(), sources, outputs)
    }
}

impl<F: Field> ReedSolomon<F> {
    /// Plans to compute the `wanted` shards from the first k of `present`, so list the cheapest shards
    /// first. `wanted` may be empty, or name shards that are present.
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
        self.check_missing_count(self.total_shards() - present.len())?;
        self.plan(&present[..self.data_shards()], wanted)
    }

    /// Plans with any k of the `candidates` that will do.
    pub(super) fn plan(
        &self,
        candidates: &[usize],
        wanted: &[usize],
    ) -> Result<RecoveryPlan<F>, Error> {
        self.with_basis(candidates, |basis| RecoveryPlan::new(basis, wanted))
    }

    /// Plans to predict all of the `present` shards that are not needed as sources.
    pub(super) fn plan_checks(&self, present: &[usize]) -> Result<RecoveryPlan<F>, Error> {
        self.with_basis(present, |basis| {
            RecoveryPlan::new(basis, &basis.others(present).collect::<Vec<_>>())
        })
    }

    /// Fills the buffers of the `missing` shards, which must be as long as the others.
    ///
    /// It trusts k of the other shards and does not check them: a corrupt one gives wrong output.
    /// [`correct`](Self::correct) checks.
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
        self.fill(&mut borrow_all(shards), missing, missing)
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
        let wanted: Vec<_> = missing.iter().copied().filter(|&i| i < self.data_shards()).collect();
        self.fill(&mut borrow_all(shards), missing, &wanted)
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
        let is_wanted = check::flags(wanted, self.total_shards())?;
        let wanted: Vec<_> =
            missing.iter().copied().filter(|&i| is_wanted.get(i) == Some(&true)).collect();
        self.fill(&mut borrow_all(shards), missing, &wanted)
    }

    /// `wanted` is part of `missing`.
    pub(super) fn fill(
        &self,
        shards: &mut [&mut [F::Symbol]],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        let present = self.present(shards.len(), missing)?;
        let len = check::common_len(present.iter().chain(wanted).map(|&i| (i, shards[i].len())))?;
        check::symbols(self.field(), present.iter().map(|&i| (i, &*shards[i])))?;
        if wanted.is_empty() {
            return Ok(());
        }
        self.plan(&present, wanted)?.run_in_place(shards, 0..len)
    }
}

pub(super) fn borrow_all<S, T: AsMut<[S]>>(shards: &mut [T]) -> Vec<&mut [S]> {
    shards.iter_mut().map(T::as_mut).collect()
}
