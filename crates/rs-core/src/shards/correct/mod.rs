//! Finding and mending corruption, in two passes. The first ([`survey`]) only reads, and is all of
//! `locate`. The second ([`mend`]) does all the writing, and cannot fail. Both drive a [`scan`].
//! With lost [`ranges`] or short shards, each pass goes over the stripe in [`parts`].

mod chunks;
mod columns;
mod groups;
mod joint;
mod lanes;
mod memo;
mod mend;
mod parts;
mod predictor;
mod ranges;
mod report;
mod roots;
mod scan;
mod survey;
mod tally;
mod tile;

use alloc::vec::Vec;

use gf_kernels::Field;

use self::parts::{Erasures, Parts};
pub use self::report::{Damage, Report};
use self::survey::Survey;
use super::ReedSolomon;
use crate::Error;
use crate::borrow::borrow_all;
use crate::code::Code;
use crate::format::Format;

/// How much damage [`locate`](ReedSolomon::locate) and [`correct`](ReedSolomon::correct) attempt.
///
/// Past its bound, any decoder can land on another codeword. A shorter reach makes that less likely.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reach {
    /// Every column in which 2·errors + missing ≤ m, or ≤ globals + 1 with local groups. Within that bound
    /// the result is certain.
    #[default]
    HalfDistance,
    /// The same, but it is an error if more than this many shards would be named.
    AtMost(usize),
    /// Half the distance first. If any column fails, the whole stripe is viewed jointly, which finds up
    /// to m − missing − 1 corrupt shards when their damage is independent, as random damage to more
    /// columns than that is. It can be wrong when m − missing shards are damaged.
    Joint,
}

impl Reach {
    /// Refuses a report that names more shards than this allows.
    fn admit(self, report: Report) -> Result<Report, Error> {
        match (self, report.corrupt_shards().len()) {
            (Self::AtMost(limit), found) if found > limit => {
                Err(Error::TooManyCorrupt { found, limit })
            }
            _ => Ok(report),
        }
    }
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
    /// [`Report::spare_checks`] is zero. Look at [`Report::margin`] before you overwrite stored shards with
    /// the result.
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

    /// [`correct`](Self::correct), wherever that can be done. Around each column that is past the
    /// [`Reach`], an aligned run of 512 columns is left untouched in every shard, the missing ones too.
    /// [`Report::lost`] gives those ranges.
    ///
    /// A column past the bound can decode to a wrong codeword, which is why the neighbours of one that
    /// fails are given up with it. Confirm what was salvaged with a checksum if you have one.
    ///
    /// ```
    /// let code = rs_core::ReedSolomon::new(4, 3)?;
    /// let mut shards = vec![vec![0; 2000]; 7];
    /// shards[1][100] = 1;
    /// (shards[2][700], shards[3][700]) = (1, 1);
    /// let report = code.salvage(&mut shards, &[])?;
    /// assert_eq!((report.corrupt_shards(), report.lost()), (&[1][..], &[512..1024][..]));
    /// assert_eq!((shards[1][100], shards[2][700]), (0, 1));
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::TooManyCorrupt`] under [`Reach::AtMost`], and those of [`verify`](Self::verify).
    pub fn salvage<T: AsMut<[F::Symbol]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.code.salvage(shards, missing)
    }
}

/// What a first pass is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Locate,
    Correct,
    Salvage,
}

impl<T: Format> Code<T> {
    pub fn locate<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        missing: &[usize],
    ) -> Result<Report, Error> {
        let present = self.present(shards.len(), missing)?;
        let shards: Vec<&[T::Unit]> = shards.iter().map(S::as_ref).collect();
        let (len, covered) = self.lengths(&shards, &present, &[])?;
        if covered < len {
            let mut parts = Parts::new(self, Goal::Locate, covered);
            parts.survey(&shards, 0..len, &Erasures::new(self, missing, len)?)?;
            return parts.report();
        }
        Ok(Survey::new(self, &present, len)?.run(&shards, Goal::Locate)?.report)
    }

    pub fn correct<S: AsMut<[T::Unit]>>(
        &self,
        shards: &mut [S],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.survey_and_mend(&mut borrow_all(shards), missing, Goal::Correct)
    }

    pub fn salvage<S: AsMut<[T::Unit]>>(
        &self,
        shards: &mut [S],
        missing: &[usize],
    ) -> Result<Report, Error> {
        self.survey_and_mend(&mut borrow_all(shards), missing, Goal::Salvage)
    }

    fn survey_and_mend(
        &self,
        shards: &mut [&mut [T::Unit]],
        missing: &[usize],
        goal: Goal,
    ) -> Result<Report, Error> {
        let present = self.present(shards.len(), missing)?;
        let readable: Vec<&[T::Unit]> = shards.iter().map(|shard| &**shard).collect();
        let (len, covered) = self.lengths(&readable, &present, missing)?;
        if covered < len {
            let (mut parts, mut erasures) =
                (Parts::new(self, goal, covered), Erasures::new(self, missing, len)?);
            parts.survey(&readable, 0..len, &erasures)?;
            let report = parts.report()?;
            return parts.mend(shards, 0..len, &mut erasures).map(|()| report);
        }
        let survey = Survey::new(self, &present, len)?;
        let findings = survey.run(&readable, goal)?;
        mend::mend(&survey, shards, missing, &findings)?;
        Ok(findings.report)
    }
}
