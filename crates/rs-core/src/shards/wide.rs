//! The codec for up to 65,536 shards. It hands each call to the code of its layout's format.

use core::fmt;

use gf_kernels::{Backend, Gf256};

use super::codec::{Sealed, on_code};
use super::{Codec, Reach, RepairPlan, Report, Verdict};
use crate::code::{AnyCode, ByFormat, Code};
use crate::format::Packed;
use crate::{Error, WideLayout};

/// A systematic erasure code of up to 65,536 shards of bytes, in the [formats](WideLayout) that other
/// wide libraries store.
///
/// It is a [`Codec`]: import that trait for `split` and `join`, recovery plans, streams, sketches and the
/// rest. The methods take the arguments and keep the promises of their namesakes on
/// [`ReedSolomon`](crate::ReedSolomon). Any k shards determine the rest. After any error, no buffer has
/// changed.
///
/// A symbol is two bytes in every layout but [`Leopard8`](WideLayout::Leopard8), so a shard's length must
/// be even: an odd one is an [`Error::OddLength`]. A call works in the caller's buffers, and may allocate
/// scratch whose size does not grow with their length.
///
/// Building a codec plans its encoder, so keep one for each shape rather than build one for each call. A
/// layout's field also has tables, which the first codec to need them builds and later ones share. Without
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
///
/// # Where a shard may be cut
///
/// The same range of every shard is a stripe of its own only if it holds whole symbols.
///
/// | Layout | A range starts and ends at |
/// |---|---|
/// | `RsSimd`, `Leopard16` | Multiples of 64, or the shard's end |
/// | `Jam`, `Polkadot`, `Galois16` | Even offsets |
/// | `Leopard8` | Any offset |
///
/// A call cannot tell where its slices came from. Given a range that was cut elsewhere, it pairs the wrong
/// bytes into symbols: `recover` then returns **wrong bytes and no error**, and `verify` calls a sound stripe
/// inconsistent. For a ranged read, fetch [`aligned_range`](Codec::aligned_range) of each shard.
#[derive(Clone)]
pub struct WideCode {
    pub(super) code: AnyCode,
    layout: WideLayout,
}

impl Sealed for WideCode {
    type PairFormat = Packed;

    #[inline]
    fn code(codec: &Self) -> ByFormat<&Code<Gf256>, &Code<Packed>> {
        codec.code.as_ref()
    }

    #[inline]
    fn code_mut(codec: &mut Self) -> ByFormat<&mut Code<Gf256>, &mut Code<Packed>> {
        codec.code.as_mut()
    }
}

impl Codec for WideCode {}

// New operations go in `Codec` alone: a method here would hide one of the same name in a caller's own trait.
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
        Codec::with_backend(self, backend)
    }

    /// The same code, with another limit on the corruption that it attempts to mend.
    #[must_use]
    pub fn with_reach(self, reach: Reach) -> Self {
        Codec::with_reach(self, reach)
    }

    /// As [`ReedSolomon::with_threads`](crate::ReedSolomon::with_threads).
    #[must_use]
    pub fn with_threads(self, allowed: bool) -> Self {
        Codec::with_threads(self, allowed)
    }

    /// As [`ReedSolomon::with_cold_outputs`](crate::ReedSolomon::with_cold_outputs).
    #[must_use]
    pub fn with_cold_outputs(self, cold: bool) -> Self {
        Codec::with_cold_outputs(self, cold)
    }

    /// k.
    pub fn data_shards(&self) -> usize {
        Codec::data_shards(self)
    }

    /// m.
    pub fn parity_shards(&self) -> usize {
        Codec::parity_shards(self)
    }

    /// k + m.
    pub fn total_shards(&self) -> usize {
        Codec::total_shards(self)
    }

    /// The layout.
    pub fn layout(&self) -> WideLayout {
        self.layout
    }

    /// The backend that the kernels run on.
    pub fn backend(&self) -> Backend {
        Codec::backend(self)
    }

    /// The corruption that the codec attempts to mend.
    pub fn reach(&self) -> Reach {
        Codec::reach(self)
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
        Codec::encode(self, data, parity)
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
        Codec::update(self, index, old, new, parity)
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
        Codec::verify(self, shards, missing)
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
        Codec::recover(self, shards, missing)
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
        Codec::recover_data(self, shards, missing)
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
        Codec::recover_only(self, shards, missing, wanted)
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
        Codec::plan_repair(self, available, wanted, checks)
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
        Codec::locate(self, shards, missing)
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
        Codec::correct(self, shards, missing)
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
        Codec::salvage(self, shards, missing)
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
            .field("route", &on_code!(&self.code, code => code.encoder.route()))
            .finish_non_exhaustive()
    }
}
