//! The one interface to every code on shards of bytes. Each method hands its call to the [`Code`] inside.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt::Debug;
use core::ops::Range;
#[cfg(feature = "std")]
use std::io::{Read, Write};

use gf_kernels::{Backend, Field, Gf256};

use super::recovery::Form;
use super::{
    Accumulator, Progressive, Reach, RecoveryPlan, ReedSolomon, RepairPlan, Report, Sketcher,
    Verdict,
};
use crate::Error;
use crate::borrow::borrow_all;
use crate::code::{ByFormat, Code};
use crate::format::Format;
#[cfg(feature = "std")]
use crate::{StreamError, StreamReport};

/// Evaluates `$body` with `$code` bound to what a `ByFormat` holds.
macro_rules! on_code {
    ($either:expr, $code:ident => $body:expr) => {
        match $either {
            $crate::code::ByFormat::Bytes($code) => $body,
            $crate::code::ByFormat::Pairs($code) => $body,
        }
    };
}
pub(super) use on_code;

/// Seals [`Codec`], and leads to the code inside. Its functions take no `self`, so that they cannot clash
/// with a method of the caller's.
pub trait Sealed {
    /// The format of [`ByFormat::Pairs`]. A codec that never has pairs repeats `Gf256`, so that its users
    /// compile no 16-bit kernels.
    #[doc(hidden)]
    type PairFormat: Format<Unit = u8>;

    #[doc(hidden)]
    fn code(codec: &Self) -> ByFormat<&Code<Gf256>, &Code<Self::PairFormat>>;

    #[doc(hidden)]
    fn code_mut(codec: &mut Self) -> ByFormat<&mut Code<Gf256>, &mut Code<Self::PairFormat>>;
}

impl Sealed for ReedSolomon {
    type PairFormat = Gf256;

    #[inline]
    fn code(codec: &Self) -> ByFormat<&Code<Gf256>, &Code<Gf256>> {
        ByFormat::Bytes(&codec.code)
    }

    #[inline]
    fn code_mut(codec: &mut Self) -> ByFormat<&mut Code<Gf256>, &mut Code<Gf256>> {
        ByFormat::Bytes(&mut codec.code)
    }
}

impl Codec for ReedSolomon {}

/// Any code on shards of bytes: a [`ReedSolomon`] over [`Gf256`], or a [`WideCode`](crate::WideCode).
///
/// Write a store against this trait, and it serves both. A call costs what the direct one does. Each method
/// keeps the promises of its namesake on [`ReedSolomon`], and has its errors. With 16-bit symbols, shards of
/// an odd length are an [`Error::OddLength`] too. After any error, no buffer has changed.
///
/// The trait is sealed.
///
/// ```
/// use rs_core::{Codec, Error, ReedSolomon, WideCode};
///
/// fn store(code: &impl Codec, object: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
///     let mut shards = vec![vec![0; code.shard_len(object.len())]; code.total_shards()];
///     code.split(object, &mut shards)?;
///     let (data, parity) = shards.split_at_mut(code.data_shards());
///     code.encode(data, parity)?;
///     Ok(shards)
/// }
///
/// assert_eq!(store(&ReedSolomon::new(10, 4)?, b"an object")?.len(), 14);
/// assert_eq!(store(&WideCode::new(1000, 200)?, b"an object")?.len(), 1200);
/// # Ok::<(), Error>(())
/// ```
pub trait Codec: Sealed + Clone + Debug + Send + Sync + 'static {
    /// k.
    #[inline]
    fn data_shards(&self) -> usize {
        on_code!(Self::code(self), code => code.data_shards())
    }

    /// m.
    #[inline]
    fn parity_shards(&self) -> usize {
        on_code!(Self::code(self), code => code.parity_shards())
    }

    /// k + m.
    #[inline]
    fn total_shards(&self) -> usize {
        on_code!(Self::code(self), code => code.total_shards())
    }

    /// The backend that the kernels run on.
    fn backend(&self) -> Backend {
        on_code!(Self::code(self), code => code.field().backend())
    }

    /// The corruption that the codec attempts to mend.
    fn reach(&self) -> Reach {
        on_code!(Self::code(self), code => code.reach)
    }

    /// The same code on another backend. The bytes do not change.
    #[must_use]
    fn with_backend(mut self, backend: Backend) -> Self {
        on_code!(Self::code_mut(&mut self), code => code.set_backend(backend));
        self
    }

    /// The same code, with another limit on the corruption that it attempts to mend.
    #[must_use]
    fn with_reach(mut self, reach: Reach) -> Self {
        on_code!(Self::code_mut(&mut self), code => code.reach = reach);
        self
    }

    /// The same code, allowed or forbidden to use a rayon pool. See [`ReedSolomon::with_threads`].
    #[must_use]
    fn with_threads(mut self, allowed: bool) -> Self {
        on_code!(Self::code_mut(&mut self), code => code.allow_threads(allowed));
        self
    }

    /// The same code, told whether its outputs will be left unread for a while. See
    /// [`ReedSolomon::with_cold_outputs`].
    #[must_use]
    fn with_cold_outputs(mut self, cold: bool) -> Self {
        on_code!(Self::code_mut(&mut self), code => code.hints_mut().cold = cold);
        self
    }

    /// The same code, taking short data shards as if they ended in zeros. See
    /// [`ReedSolomon::with_short_data`].
    ///
    /// With 16-bit symbols a short shard may have an odd length. Where a call sees only data shards and
    /// allocates the others, the stripe is as long as the longest, rounded up to a whole symbol.
    #[must_use]
    fn with_short_data(mut self) -> Self {
        on_code!(Self::code_mut(&mut self), code => code.allow_short_data());
        self
    }

    /// The least range around `wanted` that is a stripe of its own, in shards of this length. What lies
    /// past `shard_len` is left out.
    ///
    /// That range of each shard can be verified, recovered, corrected or sketched without the rest. With
    /// 8-bit symbols it is `wanted` itself. [`WideCode`](crate::WideCode#where-a-shard-may-be-cut) says
    /// where the other layouts may be cut.
    ///
    /// ```
    /// use rs_core::{Codec, ReedSolomon, WideCode};
    ///
    /// assert_eq!(ReedSolomon::new(10, 4)?.aligned_range(100..200, 1000), 100..200);
    /// assert_eq!(WideCode::new(300, 30)?.aligned_range(100..200, 1000), 64..256);
    /// assert_eq!(WideCode::new(300, 30)?.aligned_range(970..980, 1000), 960..1000);
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    fn aligned_range(&self, wanted: Range<usize>, shard_len: usize) -> Range<usize> {
        on_code!(Self::code(self), code => code.format().aligned_range(wanted, shard_len))
    }

    /// The shortest shard length at which k shards hold `size` bytes. With 16-bit symbols it is even.
    fn shard_len(&self, size: usize) -> usize {
        on_code!(Self::code(self), code => code.shard_len(size))
    }

    /// Copies `data` into the data shards, and pads it with zeros. See [`ReedSolomon::split`].
    fn split<T: AsMut<[u8]>>(&self, data: &[u8], shards: &mut [T]) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.split(data, shards))
    }

    /// Fills `data` from the data shards. See [`ReedSolomon::join`].
    fn join<T: AsRef<[u8]>>(&self, shards: &[T], data: &mut [u8]) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.join(shards, data))
    }

    /// Overwrites the m `parity` shards with the parity of the k `data` shards. See
    /// [`ReedSolomon::encode`].
    #[inline]
    fn encode<D: AsRef<[u8]>, P: AsMut<[u8]>>(
        &self,
        data: &[D],
        parity: &mut [P],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.encode(data, parity))
    }

    /// Adds each parity shard to the end of a `Vec`. See [`ReedSolomon::encode_append`].
    fn encode_append<D: AsRef<[u8]>>(
        &self,
        data: &[D],
        parity: &mut [Vec<u8>],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.encode_append(data, parity))
    }

    /// Brings `parity` up to date after data shard `index` has changed. See [`ReedSolomon::update`].
    fn update<P: AsMut<[u8]>>(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [P],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.update(index, old, new, parity))
    }

    /// The same for a change at `offset`, with `parity` holding whole shards. See
    /// [`ReedSolomon::update_at`].
    ///
    /// The change may start and end at any byte. The parity changes within the
    /// [`aligned_range`](Self::aligned_range) around it.
    fn update_at<P: AsMut<[u8]>>(
        &self,
        index: usize,
        offset: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [P],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.update_at(index, offset, old, new, parity))
    }

    /// Starts computing `parity` from data shards that are added one at a time. See
    /// [`ReedSolomon::begin_encode`].
    fn begin_encode<'a, P: AsMut<[u8]>>(
        &'a self,
        parity: &'a mut [P],
    ) -> Result<Progressive<'a>, Error> {
        Progressive::new(self.accumulator(), borrow_all(parity))
    }

    /// As [`begin_encode`](Self::begin_encode), but borrowing nothing.
    fn accumulator(&self) -> Accumulator {
        on_code!(Self::code(self), code => code.accumulator())
    }

    /// Checks whether the shards that are not `missing` agree. See [`ReedSolomon::verify`].
    #[inline]
    fn verify<T: AsRef<[u8]>>(&self, shards: &[T], missing: &[usize]) -> Result<Verdict, Error> {
        on_code!(Self::code(self), code => code.verify(shards, missing))
    }

    /// Fills the `missing` shards from k others, which it trusts. See [`ReedSolomon::recover`].
    fn recover<T: AsMut<[u8]>>(&self, shards: &mut [T], missing: &[usize]) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover(shards, missing))
    }

    /// Fills only the missing data shards. See [`ReedSolomon::recover_data`].
    fn recover_data<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_data(shards, missing))
    }

    /// Fills only the missing shards that are `wanted`. See [`ReedSolomon::recover_only`].
    fn recover_only<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_only(shards, missing, wanted))
    }

    /// For the C library, whose callers may share the shards that are present: fills `outputs` with the
    /// `wanted` shards, and only reads `shards`.
    #[doc(hidden)]
    fn recover_into(
        &self,
        shards: &[&[u8]],
        missing: &[usize],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_into(shards, missing, wanted, outputs))
    }

    /// Plans to compute the `wanted` shards from the first of `present` that will do. See
    /// [`ReedSolomon::plan_recovery`].
    fn plan_recovery(&self, present: &[usize], wanted: &[usize]) -> Result<RecoveryPlan, Error> {
        let form = match Self::code(self) {
            ByFormat::Bytes(code) => Form::Symbols(code.plan_recovery(present, wanted)?),
            ByFormat::Pairs(code) => Form::Packed(Arc::new(code.plan_recovery(present, wanted)?)),
        };
        Ok(RecoveryPlan { form })
    }

    /// Plans to rebuild the `wanted` shards so that up to `checks` corrupt sources always show. See
    /// [`ReedSolomon::plan_repair`].
    fn plan_repair(
        &self,
        available: &[usize],
        wanted: &[usize],
        checks: usize,
    ) -> Result<RepairPlan, Error> {
        on_code!(Self::code(self), code => code.plan_repair(available, wanted, checks))
    }

    /// Names the corrupt shards, and only reads. See [`ReedSolomon::locate`].
    fn locate<T: AsRef<[u8]>>(&self, shards: &[T], missing: &[usize]) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.locate(shards, missing))
    }

    /// Mends the corrupt shards, and fills the `missing` ones. See [`ReedSolomon::correct`].
    fn correct<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.correct(shards, missing))
    }

    /// As [`correct`](Self::correct), where only these ranges of these shards are known to be lost: the blocks
    /// that failed their checksums, say, and `0..len` of each dead disk. It fills those, and mends any other
    /// damage that the remaining checks can find. If any column is past the reach, nothing changes.
    ///
    /// Each column may lack m shards, however many are touched in all. The ranges may come in any order, and
    /// overlap. Each first grows to its [`aligned_range`](Self::aligned_range).
    ///
    /// The report covers damage outside the ranges, and has the spare checks and the margin of the worst
    /// column. [`Reach::Joint`] sees each stretch between the ranges' ends on its own.
    ///
    /// ```
    /// use rs_core::{Codec, ReedSolomon};
    ///
    /// let code = ReedSolomon::new(10, 4)?;
    /// let mut shards = vec![vec![0; 16384]; 14];
    /// // Three dead disks, and two bad blocks.
    /// let lost = [(0, 0..16384), (1, 0..16384), (2, 0..16384), (5, 0..4096), (9, 8192..12288)];
    /// lost.iter().for_each(|(shard, range)| shards[*shard][range.clone()].fill(0xFF));
    /// let report = code.correct_ranges(&mut shards, &lost)?;
    /// assert_eq!((shards, report.spare_checks()), (vec![vec![0; 16384]; 14], 0));
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::BadRange`], and those of [`correct`](ReedSolomon::correct). [`Error::TooManyMissing`] gives
    /// the count in the first column that lacks too many.
    fn correct_ranges<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        lost: &[(usize, Range<usize>)],
    ) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.correct_ranges(shards, lost))
    }

    /// What reduces this code's shards to sketches, for one `seed`. Every server must use the same seed and
    /// layout. Making one takes about ten microseconds and up to 32 KiB, so keep it for the whole scrub.
    fn sketcher(&self, seed: u64) -> Sketcher {
        on_code!(Self::code(self), code => Sketcher::new(code.format(), seed))
    }

    /// [`correct`](Self::correct), wherever that can be done. See [`ReedSolomon::salvage`].
    fn salvage<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.salvage(shards, missing))
    }

    /// [`encode`](Self::encode), for a stripe in one buffer. See [`ReedSolomon::encode_contiguous`].
    fn encode_contiguous(&self, stripe: &mut [u8]) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.encode_contiguous(stripe))
    }

    /// [`verify`](Self::verify), for a stripe in one buffer. See [`ReedSolomon::verify_contiguous`].
    fn verify_contiguous(&self, stripe: &[u8], missing: &[usize]) -> Result<Verdict, Error> {
        on_code!(Self::code(self), code => code.verify_contiguous(stripe, missing))
    }

    /// [`recover`](Self::recover), for a stripe in one buffer. See [`ReedSolomon::recover_contiguous`].
    fn recover_contiguous(&self, stripe: &mut [u8], missing: &[usize]) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_contiguous(stripe, missing))
    }

    /// [`locate`](Self::locate), for a stripe in one buffer. See [`ReedSolomon::locate_contiguous`].
    fn locate_contiguous(&self, stripe: &[u8], missing: &[usize]) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.locate_contiguous(stripe, missing))
    }

    /// [`correct`](Self::correct), for a stripe in one buffer. See [`ReedSolomon::correct_contiguous`].
    fn correct_contiguous(&self, stripe: &mut [u8], missing: &[usize]) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.correct_contiguous(stripe, missing))
    }

    /// [`verify`](Self::verify), where a missing shard is `None`. See [`ReedSolomon::verify_options`].
    fn verify_options<T: AsRef<[u8]>>(&self, shards: &[Option<T>]) -> Result<Verdict, Error> {
        on_code!(Self::code(self), code => code.verify_options(shards))
    }

    /// [`recover`](Self::recover), where a missing shard is `None`. See [`ReedSolomon::recover_options`].
    fn recover_options<T: AsMut<[u8]> + FromIterator<u8>>(
        &self,
        shards: &mut [Option<T>],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_options(shards))
    }

    /// [`recover_data`](Self::recover_data), where a missing shard is `None`. See
    /// [`ReedSolomon::recover_data_options`].
    fn recover_data_options<T: AsMut<[u8]> + FromIterator<u8>>(
        &self,
        shards: &mut [Option<T>],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_data_options(shards))
    }

    /// [`recover_only`](Self::recover_only), where a missing shard is `None`. See
    /// [`ReedSolomon::recover_only_options`].
    fn recover_only_options<T: AsRef<[u8]> + From<Vec<u8>>>(
        &self,
        shards: &mut [Option<T>],
        wanted: &[usize],
    ) -> Result<(), Error> {
        on_code!(Self::code(self), code => code.recover_only_options(shards, wanted))
    }

    /// [`locate`](Self::locate), where a missing shard is `None`. See [`ReedSolomon::locate_options`].
    fn locate_options<T: AsRef<[u8]>>(&self, shards: &[Option<T>]) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.locate_options(shards))
    }

    /// [`correct`](Self::correct), where a missing shard is `None`. See [`ReedSolomon::correct_options`].
    fn correct_options<T: AsMut<[u8]> + FromIterator<u8>>(
        &self,
        shards: &mut [Option<T>],
    ) -> Result<Report, Error> {
        on_code!(Self::code(self), code => code.correct_options(shards))
    }

    /// [`encode`](Self::encode), on shards that are streams. See [`ReedSolomon::encode_stream`].
    #[cfg(feature = "std")]
    fn encode_stream(
        &self,
        data: &mut [impl Read],
        parity: &mut [impl Write],
    ) -> Result<u64, StreamError> {
        on_code!(Self::code(self), code => code.encode_stream(data, parity))
    }

    /// [`verify`](Self::verify), on shards that are streams. See [`ReedSolomon::verify_stream`].
    #[cfg(feature = "std")]
    fn verify_stream(&self, shards: &mut [Option<impl Read>]) -> Result<Verdict, StreamError> {
        on_code!(Self::code(self), code => code.verify_stream(shards))
    }

    /// [`recover`](Self::recover), on shards that are streams. See [`ReedSolomon::recover_stream`].
    #[cfg(feature = "std")]
    fn recover_stream(
        &self,
        shards: &mut [Option<impl Read>],
        outputs: &mut [Option<impl Write>],
    ) -> Result<u64, StreamError> {
        on_code!(Self::code(self), code => code.recover_stream(shards, outputs))
    }

    /// [`locate`](Self::locate), on shards that are streams. See [`ReedSolomon::locate_stream`].
    #[cfg(feature = "std")]
    fn locate_stream(&self, shards: &mut [Option<impl Read>]) -> Result<StreamReport, StreamError> {
        on_code!(Self::code(self), code => code.locate_stream(shards))
    }

    /// [`correct`](Self::correct), on shards that are streams. See [`ReedSolomon::correct_stream`].
    #[cfg(feature = "std")]
    fn correct_stream(
        &self,
        shards: &mut [Option<impl Read>],
        outputs: &mut [Option<impl Write>],
    ) -> Result<StreamReport, StreamError> {
        on_code!(Self::code(self), code => code.correct_stream(shards, outputs))
    }
}
