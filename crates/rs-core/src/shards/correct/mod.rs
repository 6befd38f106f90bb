//! Finding and mending corruption, in two passes. The first only reads, and is all of `locate`. The
//! second does all the writing, and cannot fail. Between them stands only the [`Report`].

mod joint;
mod lanes;
mod report;
mod scan;

use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;

use self::report::Tally;
pub use self::report::{Damage, Report};
use self::scan::Scanner;
use super::ReedSolomon;
use crate::borrow::borrow_all;
use crate::code::Code;
use crate::{Error, check, parallel};

/// How much damage [`locate`](ReedSolomon::locate) and [`correct`](ReedSolomon::correct) attempt.
///
/// Past its bound, any decoder can land on another codeword. A shorter reach makes that less likely.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reach {
    /// Every column in which 2·errors + missing ≤ m. Within that bound the result is certain.
    #[default]
    HalfDistance,
    /// The same, but it is an error if more than this many shards would be named.
    AtMost(usize),
    /// Half the distance first. If any column fails, the whole stripe is viewed jointly, which finds up
    /// to m − missing − 1 corrupt shards when their damage is independent, as random damage to more
    /// columns than that is. It can be wrong when m − missing shards are damaged.
    Joint,
}

impl<F: Field> ReedSolomon<F> {
    /// Names the corrupt shards, and only reads. Those listed in `missing` are ignored, and may be empty.
    ///
    /// A symbol outside the field counts as one error. Extra memory does not grow with shard length.
    ///
    /// # Errors
    ///
    /// For damage past the [`Reach`]: [`Error::Uncorrectable`], [`Error::TooManyCorrupt`] or
    /// [`Error::NeedsJointReach`]. Otherwise those of [`verify`](Self::verify).
    pub fn locate<T: AsRef<[F::Symbol]>>(
        &self,
        shards: &[T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.code.locate(shards, missing)
    }

    /// Mends the corrupt shards, and fills the buffers of the `missing` ones, which must be as long as
    /// the others. If any column is past the [`Reach`], nothing changes.
    ///
    /// With m shards missing there is nothing to check against: they are filled, and
    /// [`Report::spare_checks`] is zero.
    ///
    /// # Errors
    ///
    /// Those of [`locate`](Self::locate).
    pub fn correct<T: AsMut<[F::Symbol]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.code.correct(shards, missing)
    }
}

impl<F: Field> Code<F> {
    pub fn locate<T: AsRef<[F::Symbol]>>(
        &self,
        shards: &[T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        let present = self.present(shards.len(), missing)?;
        let shards: Vec<&[F::Symbol]> = shards.iter().map(T::as_ref).collect();
        let len = check::common_len(present.iter().map(|&i| (i, shards[i].len())))?;
        self.survey(&shards, &present, len)
    }

    pub fn correct<T: AsMut<[F::Symbol]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        let present = self.present(shards.len(), missing)?;
        let mut shards = borrow_all(shards);
        let len = check::common_len(present.iter().chain(missing).map(|&i| (i, shards[i].len())))?;
        let readable: Vec<&[F::Symbol]> = shards.iter().map(|shard| &**shard).collect();
        let report = self.survey(&readable, &present, len)?;
        self.mend(&mut shards, &present, missing, len, &report)?;
        Ok(report)
    }

    /// The first pass.
    fn survey(
        &self,
        shards: &[&[F::Symbol]],
        present: &[usize],
        len: usize,
    ) -> Result<Report, Error> {
        let spare_checks = present.len() - self.data_shards();
        let report = match (tally(self, shards, len, || Scanner::new(self, present)), self.reach) {
            (Err(Error::Uncorrectable { column }), Reach::Joint) => {
                let plan = joint::view(self, shards, present, len)?;
                let plan = plan.ok_or(Error::Uncorrectable { column })?;
                let tally = tally(self, shards, len, || Ok(Scanner::trusting(&plan)))?;
                Report::new(tally, spare_checks, true)
            }
            (Err(Error::Uncorrectable { column }), _) if self.grs().is_none() => {
                return Err(Error::NeedsJointReach { column });
            }
            (tally, _) => Report::new(tally?, spare_checks, false),
        };
        match (self.reach, report.corrupt_shards().len()) {
            (Reach::AtMost(limit), found) if found > limit => {
                Err(Error::TooManyCorrupt { found, limit })
            }
            _ => Ok(report),
        }
    }

    /// The second pass. Where k shards are wholly sound, it is a recovery of the others.
    fn mend(
        &self,
        shards: &mut [&mut [F::Symbol]],
        present: &[usize],
        missing: &[usize],
        len: usize,
        report: &Report,
    ) -> Result<(), Error> {
        let corrupt = report.corrupt_shards();
        let spans = report.damage().iter().map(|damage| damage.span.clone());
        let dirty = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
        let rebuild = |shards: &mut [&mut [F::Symbol]],
                       from: &[usize],
                       wanted: &[usize],
                       range: Range<usize>| {
            if wanted.is_empty() {
                Ok(())
            } else {
                self.plan(from, wanted, Some(range.len()))?.run_in_place(shards, range)
            }
        };
        if corrupt.len() > report.spare_checks() {
            self.decode_in_place(shards, present, dirty)?;
            return rebuild(shards, present, missing, 0..len);
        }
        let sound: Vec<usize> =
            present.iter().copied().filter(|i| corrupt.binary_search(i).is_err()).collect();
        if dirty.len() > len / 2 {
            return rebuild(shards, &sound, &[corrupt, missing].concat(), 0..len);
        }
        rebuild(shards, &sound, corrupt, dirty)?;
        rebuild(shards, &sound, missing, 0..len)
    }

    /// Decodes `range` again, this time writing. Keeping the errors from the first pass instead would
    /// take memory in proportion to the shards.
    fn decode_in_place(
        &self,
        shards: &mut [&mut [F::Symbol]],
        present: &[usize],
        range: Range<usize>,
    ) -> Result<(), Error> {
        let parts = shards.iter_mut().map(|shard| &mut shard[range.clone()]).collect();
        let work =
            |_, mut parts: Vec<&mut [F::Symbol]>| Scanner::new(self, present)?.mend(&mut parts);
        let pieces = self.threads.pieces(present.len(), range.len());
        parallel::spread(pieces, range, parts, &work, &|(), ()| ())
    }
}

/// Counts the damage in the whole stripe, with a scanner for each piece.
fn tally<'a, F: Field>(
    code: &Code<F>,
    shards: &[&[F::Symbol]],
    len: usize,
    scanner: impl Fn() -> Result<Scanner<'a, F>, Error> + Sync,
) -> Result<Tally, Error> {
    let work = |range, _: Vec<&mut [F::Symbol]>| scanner()?.tally(shards, range);
    parallel::spread(
        code.threads.pieces(shards.len(), len),
        0..len,
        Vec::new(),
        &work,
        &Tally::merge,
    )
}
