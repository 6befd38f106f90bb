//! The codec for up to 65,536 shards. It hands each call to the code of its layout's format.

use core::fmt;

use gf_kernels::{Backend, Field};

use super::{Reach, RepairPlan, Report, Verdict};
use crate::code::{AnyCode, Code};
use crate::{Error, WideLayout};

/// Evaluates `$body` with `$code` bound to the `Code` inside a `WideCode`.
macro_rules! on_code {
    ($wide:expr, $code:ident => $body:expr) => {
        match &$wide.code {
            $crate::code::AnyCode::Bytes($code) => $body,
            $crate::code::AnyCode::Pairs($code) => $body,
        }
    };
}

/// The same for a `$body` that makes a new `Code` of the old one.
macro_rules! map_code {
    ($wide:expr, $code:ident => $body:expr) => {
        match $wide.code {
            AnyCode::Bytes($code) => WideCode { code: AnyCode::Bytes($body), ..$wide },
            AnyCode::Pairs($code) => WideCode { code: AnyCode::Pairs($body), ..$wide },
        }
    };
}

/// A systematic erasure code of up to 65,536 shards of bytes, in the [formats](WideLayout) that other
/// wide libraries store.
///
/// Its methods take the arguments and keep the promises of their namesakes on
/// [`ReedSolomon`](crate::ReedSolomon). Any k shards determine the rest. After any error, no buffer has
/// changed.
///
/// A symbol is two bytes in every layout but [`Leopard8`](WideLayout::Leopard8), so a shard's length must
/// be even: an odd one is an [`Error::OddLength`]. A call works in the caller's buffers, and may allocate
/// scratch whose size does not grow with their length.
///
/// A layout's field has tables, which the first codec to need them builds and later ones share. Without
/// the `std` feature each codec builds its own, so clone one where you can.
///
/// ```
/// use rs_core::WideCode;
///
/// let code = WideCode::new(1000, 200)?;
/// let mut shards: Vec<Vec<u8>> = (0..1200).map(|i| vec![i as u8; 64]).collect();
/// let (data, parity) = shards.split_at_mut(1000);
/// code.encode(data, parity)?;
///
/// shards[7].fill(0);
/// code.recover(&mut shards, &[7])?;
/// assert_eq!(shards[7], [7; 64]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone)]
pub struct WideCode {
    pub(super) code: AnyCode,
    layout: WideLayout,
}

// The methods that do much are generic or inlined, so that a program with no wide code compiles none of it.
impl WideCode {
    /// The code in [`WideLayout::RsSimd`]. It takes every shape up to 32768+32768, and larger k or m if
    /// the other is small enough.
    ///
    /// # Errors
    ///
    /// Those of [`with_layout`](Self::with_layout).
    #[inline]
    pub fn new(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        Self::with_layout(data_shards, parity_shards, WideLayout::RsSimd)
    }

    /// The code that writes the same parity as the libraries that use `layout`.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], [`Error::TooManyShards`] past 65,536, and [`Error::TooManyPoints`] for
    /// another shape that the layout cannot hold.
    #[inline]
    pub fn with_layout(
        data_shards: usize,
        parity_shards: usize,
        layout: WideLayout,
    ) -> Result<Self, Error> {
        Ok(Self { code: layout.build(data_shards, parity_shards)?, layout })
    }

    /// The same code on another backend. The bytes do not change.
    #[must_use]
    #[inline]
    pub fn with_backend(self, backend: Backend) -> Self {
        map_code!(self, code => code.with_backend(backend))
    }

    /// The same code, with another limit on the corruption that it attempts to mend.
    #[must_use]
    pub fn with_reach(self, reach: Reach) -> Self {
        map_code!(self, code => Code { reach, ..code })
    }

    /// As [`ReedSolomon::with_threads`](crate::ReedSolomon::with_threads).
    #[must_use]
    pub fn with_threads(self, allowed: bool) -> Self {
        map_code!(self, code => code.with_threads(allowed))
    }

    /// k.
    pub fn data_shards(&self) -> usize {
        on_code!(self, code => code.data_shards())
    }

    /// m.
    pub fn parity_shards(&self) -> usize {
        on_code!(self, code => code.parity_shards())
    }

    /// k + m.
    pub fn total_shards(&self) -> usize {
        on_code!(self, code => code.total_shards())
    }

    /// The layout.
    pub fn layout(&self) -> WideLayout {
        self.layout
    }

    /// The backend that the kernels run on.
    pub fn backend(&self) -> Backend {
        on_code!(self, code => code.field().backend())
    }

    /// The corruption that the codec attempts to mend.
    pub fn reach(&self) -> Reach {
        on_code!(self, code => code.reach)
    }

    /// Overwrites the m `parity` shards with the parity of the k `data` shards.
    ///
    /// # Errors
    ///
    /// [`Error::ShardCount`], [`Error::UnequalLengths`] and [`Error::OddLength`].
    pub fn encode<D: AsRef<[u8]>, P: AsMut<[u8]>>(
        &self,
        data: &[D],
        parity: &mut [P],
    ) -> Result<(), Error> {
        on_code!(self, code => code.encode(data, parity))
    }

    /// Brings `parity` up to date after data shard `index` has changed from `old` to `new`, without
    /// reading the other data shards.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], and those of [`encode`](Self::encode).
    pub fn update<P: AsMut<[u8]>>(
        &self,
        index: usize,
        old: &[u8],
        new: &[u8],
        parity: &mut [P],
    ) -> Result<(), Error> {
        on_code!(self, code => code.update(index, old, new, parity))
    }

    /// Checks whether the k + m `shards` agree. Those listed in `missing` are ignored, and may be empty.
    /// Damage to at most m − `missing.len()` shards in a column is always detected.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`], [`Error::TooManyMissing`], and those of
    /// [`encode`](Self::encode).
    pub fn verify<T: AsRef<[u8]>>(
        &self,
        shards: &[T],
        missing: &[usize],
    ) -> Result<Verdict, Error> {
        on_code!(self, code => code.verify(shards, missing))
    }

    /// Fills the buffers of the `missing` shards, which must be as long as the others.
    ///
    /// It trusts k of the other shards and does not check them: a corrupt one gives wrong output.
    ///
    /// # Errors
    ///
    /// Those of [`verify`](Self::verify).
    pub fn recover<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<(), Error> {
        on_code!(self, code => code.recover(shards, missing))
    }

    /// As [`recover`](Self::recover), but fills only the missing data shards. Missing parity shards are
    /// left alone, and may be empty.
    ///
    /// # Errors
    ///
    /// Those of [`verify`](Self::verify).
    pub fn recover_data<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<(), Error> {
        on_code!(self, code => code.recover_data(shards, missing))
    }

    /// As [`recover`](Self::recover), but fills only the missing shards that are `wanted`. The others are
    /// left alone, and may be empty. A wanted shard that is not missing is left alone too.
    ///
    /// # Errors
    ///
    /// Those of [`verify`](Self::verify).
    pub fn recover_only<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<(), Error> {
        on_code!(self, code => code.recover_only(shards, missing, wanted))
    }

    /// For the C library, whose callers may share the shards that are present: fills `outputs` with the
    /// `wanted` shards, and only reads `shards`.
    #[doc(hidden)]
    #[inline]
    pub fn recover_into(
        &self,
        shards: &[&[u8]],
        missing: &[usize],
        wanted: &[usize],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        on_code!(self, code => code.recover_into(shards, missing, wanted, outputs))
    }

    /// Plans to rebuild the `wanted` shards from the first k + `checks` of `available`, in such a way that
    /// up to `checks` corrupt ones among them always show.
    ///
    /// # Errors
    ///
    /// [`Error::IndexOutOfRange`], [`Error::RepeatedIndex`], [`Error::TooManyMissing`] if fewer than k
    /// are available, and [`Error::CannotCheck`] if fewer than k + `checks` are.
    #[inline]
    pub fn plan_repair(
        &self,
        available: &[usize],
        wanted: &[usize],
        checks: usize,
    ) -> Result<RepairPlan, Error> {
        on_code!(self, code => code.plan_repair(available, wanted, checks))
    }

    /// Names the corrupt shards, and only reads. Those listed in `missing` are ignored, and may be empty.
    ///
    /// A column is one symbol of each shard, so two wrong bytes of one symbol are one error. The report
    /// counts bytes, and an [`Error::Uncorrectable`] gives the offset of its column's first byte.
    ///
    /// A column with e scattered errors takes time in proportion to e · m, besides its transforms. With 16-bit symbols,
    /// [`Reach::Joint`] goes past half the distance only if the shards present times the spare checks are
    /// at most 2²⁴.
    ///
    /// # Errors
    ///
    /// For damage past the [`Reach`]: [`Error::Uncorrectable`] or [`Error::TooManyCorrupt`]. Otherwise
    /// those of [`verify`](Self::verify).
    pub fn locate<T: AsRef<[u8]>>(&self, shards: &[T], missing: &[usize]) -> Result<Report, Error> {
        on_code!(self, code => code.locate(shards, missing))
    }

    /// Mends the corrupt shards, and fills the buffers of the `missing` ones, which must be as long as
    /// the others. If any column is past the [`Reach`], nothing changes.
    ///
    /// # Errors
    ///
    /// Those of [`locate`](Self::locate).
    pub fn correct<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        on_code!(self, code => code.correct(shards, missing))
    }

    /// [`correct`](Self::correct), wherever that can be done. Around each column that is past the
    /// [`Reach`], an aligned run of 512 columns is left untouched in every shard, the missing ones too.
    /// That is 1,024 bytes with 16-bit symbols. [`Report::lost`] gives those ranges of bytes.
    ///
    /// # Errors
    ///
    /// [`Error::TooManyCorrupt`] under [`Reach::AtMost`], and those of [`verify`](Self::verify).
    pub fn salvage<T: AsMut<[u8]>>(
        &self,
        shards: &mut [T],
        missing: &[usize],
    ) -> Result<Report, Error> {
        on_code!(self, code => code.salvage(shards, missing))
    }
}

impl fmt::Debug for WideCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WideCode")
            .field("data_shards", &self.data_shards())
            .field("parity_shards", &self.parity_shards())
            .field("layout", &self.layout)
            .field("backend", &self.backend())
            .field("reach", &self.reach())
            .field("route", &on_code!(self, code => code.encoder.route()))
            .finish_non_exhaustive()
    }
}
