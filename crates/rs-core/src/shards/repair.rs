//! Rebuilding shards from as few as will do, and checking those in the same pass.

use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

use gf_kernels::{Field, Gf256};

use super::shard_map::ShardMap;
use super::{ReedSolomon, Verdict, share};
use crate::borrow::{with_slices, with_slices_mut};
use crate::code::Code;
use crate::format::Format;
use crate::{Error, check};

/// How to rebuild some shards, and check their sources while doing so. It can be kept and run on any
/// number of stripes.
///
/// A shard that is rebuilt from a corrupt source is wrong, and agrees with that source. Storing it can
/// make the damage permanent, and turn a later [`correct`](ReedSolomon::correct) against the sound shards.
/// One check prevents that, for one more read.
///
/// ```
/// use rs_core::{ReedSolomon, Verdict};
///
/// let mut stripe = [[1], [2], [3], [4], [69], [94]];
/// let plan = ReedSolomon::new(4, 2)?.plan_repair(&[1, 2, 3, 4, 5], &[0], 1)?;
/// let read = |stripe: &[[u8; 1]]| Vec::from_iter(plan.sources().iter().map(|&i| stripe[i]));
///
/// let mut outputs = [[0]];
/// assert_eq!(plan.run(&read(&stripe), &mut outputs)?, Verdict::Consistent);
/// assert_eq!(outputs, [[1]]);
///
/// stripe[2] = [9];
/// assert_eq!(plan.run(&read(&stripe), &mut outputs)?, Verdict::Inconsistent);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone)]
pub struct RepairPlan<F: Field = Gf256> {
    repair: Arc<dyn AnyRepair<F::Symbol>>,
}

// The trait object hides that a plan is immutable.
impl<F: Field> UnwindSafe for RepairPlan<F> {}
impl<F: Field> RefUnwindSafe for RepairPlan<F> {}

impl<F: Field> RepairPlan<F> {
    /// The shards to read, in the order that [`run`](Self::run) takes them. Those that serve as checks are
    /// among them.
    pub fn sources(&self) -> &[usize] {
        self.repair.sources()
    }

    /// The shards that the plan computes, in the order of its outputs.
    pub fn wanted(&self) -> &[usize] {
        self.repair.wanted()
    }

    /// Overwrites `outputs` with the wanted shards, and checks the `sources` in the same pass.
    ///
    /// After [`Verdict::Inconsistent`] the outputs are not to be used: read more shards, and
    /// [`correct`](ReedSolomon::correct) the stripe. A plan with no checks gives [`Verdict::Unchecked`].
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and, for a wide code, [`Error::OddLength`]. A symbol
    /// outside the field is [`Error::SymbolOutsideField`] with no checks, and otherwise damage.
    pub fn run<I, O>(&self, sources: &[I], outputs: &mut [O]) -> Result<Verdict, Error>
    where
        I: AsRef<[F::Symbol]>,
        O: AsMut<[F::Symbol]>,
    {
        with_slices(sources, |sources| {
            with_slices_mut(outputs, |outputs| self.repair.run(sources, outputs))
        })
    }

    /// Adds to `sums` the share that one source has in the wanted shards. `index` is that source's index in
    /// the stripe, and there is a sum for each wanted shard.
    ///
    /// Start from zeros. The XOR of all the sources' shares (in GF(p), their sum) is the wanted shards, so
    /// each rack can add up its own and send one sum in place of all its shards. Add each source once, and
    /// from the same plan: the same arguments to [`plan_repair`](ReedSolomon::plan_repair) give that.
    ///
    /// Nothing is checked, and a source that only serves as a check has no share. Confirm the result with a
    /// [`Sketcher`](crate::Sketcher) before you store it.
    ///
    /// ```
    /// let stripe = [[1], [2], [3], [4], [69], [94]];
    /// let plan = rs_core::ReedSolomon::new(4, 2)?.plan_repair(&[1, 2, 3, 4], &[0], 0)?;
    /// let (mut here, mut there) = ([[0]], [[0]]);
    /// for index in [1, 2] {
    ///     plan.add_share(index, &stripe[index], &mut here)?;
    ///     plan.add_share(index + 2, &stripe[index + 2], &mut there)?;
    /// }
    /// assert_eq!([here[0][0] ^ there[0][0]], stripe[0]);
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::NotASource`], [`Error::ShardCount`], [`Error::UnequalLengths`], [`Error::OddLength`] and
    /// [`Error::SymbolOutsideField`].
    pub fn add_share<O: AsMut<[F::Symbol]>>(
        &self,
        index: usize,
        source: &[F::Symbol],
        sums: &mut [O],
    ) -> Result<(), Error> {
        with_slices_mut(sums, |sums| self.repair.add_share(index, source, sums))
    }
}

impl<F: Field> fmt::Debug for RepairPlan<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RepairPlan")
            .field("sources", &self.sources())
            .field("wanted", &self.wanted())
            .finish_non_exhaustive()
    }
}

impl<F: Field> ReedSolomon<F> {
    /// Plans to rebuild the `wanted` shards from few of the `available` ones, in such a way that up to
    /// `checks` corrupt sources in a column always give [`Verdict::Inconsistent`].
    ///
    /// List the cheapest shards first. `wanted` may name shards that are available. If it is empty, the
    /// checks are of the data.
    ///
    /// A code with evaluation points reads the first k + `checks`. With [local groups](Self::with_groups)
    /// or a matrix, the plan reads only what the wanted shards and the checks depend on, so fewer than k may
    /// do. No source is then superfluous, and the order of `available` decides between plans of one size.
    /// Checks cost locality: at 12+2+2, a data shard with 0, 1 or 2 checks takes 6, 13 or 14 reads.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`] and [`Error::RepeatedIndex`]. If the available shards do not determine the
    /// wanted ones, [`Error::TooManyMissing`] for a code with points and [`Error::Singular`] for another.
    ///
    /// [`Error::CannotCheck`] if they cannot give that many checks. For a matrix the proof is a search,
    /// which also gives up past a fraction of a second's work: about four checks on a hundred shards.
    /// Near that limit, a plan may keep a source that it could not prove to be superfluous.
    ///
    /// Whatever the search may spend, it must solve for the data shards that are not read: twice with no
    /// checks, and up to five times with some. For e such shards, each time multiplies up to e · k · m symbols,
    /// as [`recover`](Self::recover) does once. That takes seconds only with thousands lost.
    pub fn plan_repair(
        &self,
        available: &[usize],
        wanted: &[usize],
        checks: usize,
    ) -> Result<RepairPlan<F>, Error> {
        self.code.plan_repair(available, wanted, checks)
    }
}

impl<T: Format> Code<T> {
    /// `F` only names the type of the plan's units.
    pub fn plan_repair<F: Field<Symbol = T::Unit>>(
        &self,
        available: &[usize],
        wanted: &[usize],
        checks: usize,
    ) -> Result<RepairPlan<F>, Error> {
        check::distinct(available, self.total_shards())?;
        check::distinct(wanted, self.total_shards())?;
        let mut reads = self.reads(available, wanted, checks)?;
        let mut plan = None;
        if !reads.is_empty() {
            (plan, reads) = self.with_any_sources(&reads, |sources| {
                let compared: Vec<_> = sources.others(&reads).collect();
                let plan = self.plan_from(sources, &[wanted, &compared].concat(), None)?;
                Ok((Some(plan), [sources.shards, &compared].concat()))
            })?;
        }
        let mut places = vec![None; self.total_shards()];
        reads.iter().enumerate().for_each(|(place, &shard)| places[shard] = Some(place as u16));
        let repair = Repair { reads, places, wanted: wanted.to_vec(), checks, plan };
        Ok(RepairPlan { repair: Arc::new(repair) })
    }
}

/// A [`Repair`] in any format whose units are `U`, so that narrow and wide codes share a type of plan.
trait AnyRepair<U>: Send + Sync {
    fn sources(&self) -> &[usize];
    fn wanted(&self) -> &[usize];
    fn run(&self, sources: &[&[U]], outputs: &mut [&mut [U]]) -> Result<Verdict, Error>;
    fn add_share(&self, index: usize, source: &[U], sums: &mut [&mut [U]]) -> Result<(), Error>;
}

struct Repair<T: Format> {
    /// The plan's sources, then the shards that are compared with what it predicts.
    reads: Vec<usize>,
    /// Each shard's place in `reads`.
    places: Vec<Option<u16>>,
    wanted: Vec<usize>,
    checks: usize,
    /// Computes the wanted shards and then the compared ones. `None` if there is nothing to read, which
    /// means that the wanted shards are zero in every stripe.
    plan: Option<ShardMap<T>>,
}

impl<T: Format> AnyRepair<T::Unit> for Repair<T> {
    fn sources(&self) -> &[usize] {
        &self.reads
    }

    fn wanted(&self) -> &[usize] {
        &self.wanted
    }

    fn run(&self, shards: &[&[T::Unit]], outputs: &mut [&mut [T::Unit]]) -> Result<Verdict, Error> {
        check::count(self.reads.len(), shards.len())?;
        check::count(self.wanted.len(), outputs.len())?;
        let read = self.reads.iter().copied().zip(shards.iter().copied());
        let len = check::stripe_len::<T>(
            self.plan.as_ref().map_or(0, |plan| plan.short_below),
            read.clone().map(|(i, shard)| (i, shard.len())),
            self.wanted.iter().zip(&*outputs).map(|(&i, output)| (i, output.len())),
        )?;
        let Some(plan) = &self.plan else {
            outputs.iter_mut().for_each(|output| output.fill(T::Unit::default()));
            return Ok(Verdict::new(true, self.checks > 0));
        };
        let agree = match check::symbols(plan.map.format(), read) {
            Err(error) if self.checks == 0 => return Err(error),
            Err(_) => false,
            Ok(()) => {
                let (sources, compared) = shards.split_at(plan.sources().len());
                plan.runner().run(len, sources, outputs, compared)?
            }
        };
        Ok(Verdict::new(agree, self.checks > 0))
    }

    fn add_share(
        &self,
        index: usize,
        source: &[T::Unit],
        sums: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        let (Some(&Some(place)), Some(plan)) = (self.places.get(index), &self.plan) else {
            return Err(Error::NotASource { index });
        };
        check::count(self.wanted.len(), sums.len())?;
        let written = self.wanted.iter().zip(&*sums).map(|(&i, sum)| (i, sum.len()));
        check::stripe_len::<T>(plan.short_below, [(index, source.len())].into_iter(), written)?;
        check::symbols(plan.map.format(), [(index, source)].into_iter())?;
        if usize::from(place) >= plan.sources().len() {
            return Ok(());
        }
        share::add(&plan.map, place.into(), 0, None, source, sums)
    }
}
