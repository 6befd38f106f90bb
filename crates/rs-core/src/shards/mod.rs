//! The shard codec: its type, constructors and getters. Each operation has a module of its own.

mod any;
mod codec;
mod contiguous;
mod correct;
mod encode;
mod options;
mod points;
mod progressive;
mod recovery;
mod repair;
mod runner;
mod shape;
mod shard_map;
mod share;
mod short;
mod sketch;
mod verify;
mod wide;

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::{Backend, Field, Gf256};

pub use self::any::AnyCodec;
pub use self::codec::Codec;
pub use self::correct::{Damage, Reach, Report};
pub use self::progressive::{Accumulator, Progressive};
pub use self::recovery::RecoveryPlan;
pub use self::repair::RepairPlan;
pub use self::shape::StripePlan;
pub use self::sketch::Sketcher;
pub use self::verify::Verdict;
pub use self::wide::WideCode;
use crate::code::{Code, MAX_SHARDS};
use crate::grs::Grs;
use crate::{Error, Layout, check};

const MAX_MATRIX: usize = 1 << 24;

/// A systematic erasure code with k data shards and m parity shards.
///
/// Shards 0 to k − 1 are the data, and the rest parity. They are the caller's own buffers, of any length
/// and alignment: a shard list is a slice of anything that is `AsRef` (and, to be written, `AsMut`) to
/// symbols. A codec is immutable, cheap to build, and has no lock, thread or cache.
///
/// After any error, no buffer has changed.
///
/// Over [`Gf256`] it is a [`Codec`], which has more operations, and lets one program serve wide codes too.
///
/// # Limits
///
/// k ≥ 1 and m ≥ 0. k + m is at most the field's order (256 for [`Gf256`]) and at most 65,536, and k · m
/// is at most 2²⁴, unless the [points](Self::with_points) are roots of unity.
/// [`WideCode`] takes up to 65,536 shards of bytes, at any k · m.
///
/// Up to 256 shards, [`encode`](Self::encode), [`update`](Self::update), [`verify`](Self::verify),
/// [`RecoveryPlan::run`] and [`RepairPlan::run`] allocate nothing, except to spread a stripe over a rayon
/// pool, or to verify one that has both missing and [short](Self::with_short_data) shards. They work on the
/// stack instead: give a thread 256 KiB, or 1 MiB in an unoptimised build.
///
/// A codec over GF(p) on other points, or with a caller's matrix,
/// holds its k · m coefficients. With thousands of parity
/// shards, that is hundreds of megabytes. Decoding a column with e errors takes time in proportion to
/// e · (k + m).
///
/// ```
/// use rs_core::ReedSolomon;
///
/// let code = ReedSolomon::new(4, 2)?;
/// let mut shards = [[1], [2], [3], [4], [0], [0]];
/// let (data, parity) = shards.split_at_mut(4);
/// code.encode(data, parity)?;
/// assert_eq!(parity, [[69], [94]]);
///
/// shards[1] = [0];
/// code.recover(&mut shards, &[1])?;
/// assert_eq!(shards[1], [2]);
/// # Ok::<(), rs_core::Error>(())
/// ```
pub struct ReedSolomon<F: Field = Gf256> {
    pub(crate) code: Code<F>,
    layout: Option<Layout>,
}

impl ReedSolomon {
    /// The code over GF(2^8) in [`Layout::Backblaze`].
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`] and [`Error::TooManyShards`].
    #[inline]
    pub fn new(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        Self::with_layout(data_shards, parity_shards, Layout::Backblaze)
    }

    /// The code over GF(2^8) that writes the same parity as the libraries that use `layout`.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], [`Error::TooManyShards`] and, for [`Layout::IsalRs`],
    /// [`Error::UnsafeShape`].
    // The planner is compiled in the caller's crate for recovery. Without `inline`, a second copy would be linked.
    #[inline]
    pub fn with_layout(
        data_shards: usize,
        parity_shards: usize,
        layout: Layout,
    ) -> Result<Self, Error> {
        let field = Gf256::default();
        check_shape(&field, data_shards, parity_shards)?;
        let code = layout.build(field, data_shards, parity_shards)?;
        Ok(Self { code, layout: Some(layout) })
    }

    /// A local-repair code over GF(2^8). Its shards are the data, then `globals` global parities, then one
    /// local parity for each of the `groups`, so m is `globals + groups`.
    ///
    /// Groups are runs of data shards, as equal as can be and the larger first. A local parity is the XOR
    /// of its group, so [`plan_repair`](Self::plan_repair) rebuilds one lost data shard from its group alone.
    ///
    /// It survives any `globals + 1` lost shards, and most larger losses up to m: the others are an
    /// [`Error::Singular`]. With two globals and k ≤ 86, it survives every loss that any code with these
    /// groups can. Its parity bytes never change between releases.
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], and [`Error::GroupShape`] unless k ≤ 169, 1 ≤ `groups` ≤ k and
    /// `globals` ≤ 86.
    pub fn with_groups(data_shards: usize, groups: usize, globals: usize) -> Result<Self, Error> {
        Ok(Self { code: Code::from_groups(data_shards, groups, globals)?, layout: None })
    }

    /// The local group that a shard belongs to, counted from 0, for placing each group in a rack of its own.
    /// It is `None` for a global parity, for an index past the stripe, and for any code that
    /// [`with_groups`](Self::with_groups) did not make.
    ///
    /// ```
    /// let code = rs_core::ReedSolomon::with_groups(12, 2, 2)?;
    /// let groups = [5, 6, 12, 14, 15].map(|index| code.group_of(index));
    /// assert_eq!(groups, [Some(0), Some(1), None, Some(0), Some(1)]);
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    #[inline]
    pub fn group_of(&self, index: usize) -> Option<usize> {
        self.code.group_of(index)
    }
}

impl<F: Field> ReedSolomon<F> {
    /// The systematic Vandermonde code over any field: shard i holds f(i), for a polynomial f of degree
    /// below k. Over the default [`Gf256`] it writes the same parity as [`new`](ReedSolomon::new).
    ///
    /// # Errors
    ///
    /// [`Error::NoDataShards`], [`Error::TooManyShards`] and [`Error::MatrixTooLarge`].
    pub fn with_field(field: F, data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        check_shape(&field, data_shards, parity_shards)?;
        let grs = Grs::consecutive(&field, data_shards, data_shards + parity_shards)?;
        Ok(Self { code: Code::from_points(&field, grs)?, layout: None })
    }

    /// The code with the caller's m × k parity matrix, given row after row: parity shard i is the sum of
    /// `matrix[i * k + j]` times data shard j.
    ///
    /// The matrix need not survive every loss. A loss that it cannot survive is an [`Error::Singular`],
    /// never wrong data. It locates corruption only under [`Reach::Joint`].
    ///
    /// [`plan_repair`](Self::plan_repair) finds any local groups in it. Building the codec includes a
    /// short search for a lower bound on its distance, on which [`Report::margin`] rests.
    ///
    /// # Errors
    ///
    /// Those of [`with_field`](Self::with_field), [`Error::MatrixSize`], and
    /// [`Error::SymbolOutsideField`], which gives the parity shard of the row, and the column.
    pub fn with_matrix(
        field: F,
        data_shards: usize,
        parity_shards: usize,
        matrix: &[F::Symbol],
    ) -> Result<Self, Error> {
        check_shape(&field, data_shards, parity_shards)?;
        let expected = data_shards * parity_shards;
        if matrix.len() != expected {
            return Err(Error::MatrixSize { expected, found: matrix.len() });
        }
        check::symbols(&field, (data_shards..).zip(matrix.chunks(data_shards)))?;
        Ok(Self { code: Code::from_matrix(&field, data_shards, matrix.to_vec())?, layout: None })
    }

    /// The same code on another backend. The bytes do not change.
    #[must_use]
    pub fn with_backend(mut self, backend: Backend) -> Self {
        self.code.set_backend(backend);
        self
    }

    /// The same code, with another limit on what [`locate`](Self::locate) and
    /// [`correct`](Self::correct) attempt.
    #[must_use]
    pub fn with_reach(mut self, reach: Reach) -> Self {
        self.code.reach = reach;
        self
    }

    /// The same code, allowed or forbidden to spread a large stripe over the rayon pool that a call is made
    /// in. A new codec is allowed to, though it can only with the `rayon` feature. Plans follow the codec
    /// that made them.
    ///
    /// Forbid it if you call the codec from a rayon task while holding a lock or a thread-local `RefCell`:
    /// a call that waits for its pieces runs the pool's other tasks on the same thread.
    #[must_use]
    pub fn with_threads(mut self, allowed: bool) -> Self {
        self.code.allow_threads(allowed);
        self
    }

    /// The same code, told whether the caller will leave its outputs unread for a while, as when they go to a
    /// disk or a network card. The bytes do not change, and plans follow the codec that made them.
    ///
    /// Cold outputs are written past the caches, which saves fetching their old contents and leaves the caches
    /// to other work. That takes AVX-512, a stripe of 128 KiB or more, and outputs that all start at the same
    /// offset in a 64-byte line. Do not ask for it if you checksum or copy the outputs next: they would have to
    /// come back from memory.
    ///
    /// Without this, a call takes its outputs to be cold from 32 MiB a stripe. With AVX-512 and GFNI it
    /// also does so from 256 KiB, if it finds that the shards are in no cache.
    #[must_use]
    pub fn with_cold_outputs(mut self, cold: bool) -> Self {
        self.code.hints_mut().cold = cold;
        self
    }

    /// The same code, taking data shards that are shorter than the rest as if they ended in zeros. That
    /// saves padding packets of mixed sizes, or the last stripe of a file. The parity does not change.
    ///
    /// It holds for every call but `update` and the streams, and for this codec's plans and progressive work.
    /// Parity, and every buffer that is filled, must be as long as the longest: a recovered data shard comes
    /// back with its zeros, and only you know its length.
    ///
    /// A short shard that is corrupt is mended where it lies. If it was cut off, so that the damage is past
    /// its end, `locate` names it, `correct` fails with [`Error::UnequalLengths`], and `salvage` gives up those
    /// columns: list it as missing. Past the end of the shortest, [`Reach::Joint`] sees 64 KiB at a time.
    ///
    /// An empty data shard then counts as all zeros, so take care to list each lost one as missing.
    ///
    /// ```
    /// let code = rs_core::ReedSolomon::new(3, 1)?.with_short_data();
    /// let mut shards = [b"long one".to_vec(), b"short".to_vec(), vec![], vec![0; 8]];
    /// let (data, parity) = shards.split_at_mut(3);
    /// code.encode(data, parity)?;
    ///
    /// shards[1] = vec![0xFF; 8];
    /// code.recover(&mut shards, &[1])?;
    /// assert_eq!(shards[1], b"short\0\0\0");
    /// # Ok::<(), rs_core::Error>(())
    /// ```
    #[must_use]
    pub fn with_short_data(mut self) -> Self {
        self.code.allow_short_data();
        self
    }

    /// k.
    pub fn data_shards(&self) -> usize {
        self.code.data_shards()
    }

    /// m.
    pub fn parity_shards(&self) -> usize {
        self.code.parity_shards()
    }

    /// k + m.
    pub fn total_shards(&self) -> usize {
        self.code.total_shards()
    }

    /// The layout, or `None` for a code made by [`with_field`](Self::with_field),
    /// [`with_matrix`](Self::with_matrix) or [`with_groups`](ReedSolomon::with_groups).
    pub fn layout(&self) -> Option<Layout> {
        self.layout
    }

    /// The backend that the kernels run on.
    pub fn backend(&self) -> Backend {
        self.field().backend()
    }

    /// What [`locate`](Self::locate) and [`correct`](Self::correct) attempt.
    pub fn reach(&self) -> Reach {
        self.code.reach
    }

    /// The field.
    pub fn field(&self) -> &F {
        self.code.field()
    }

    /// The m × k parity matrix, row after row, as [`with_matrix`](Self::with_matrix) takes it.
    pub fn parity_matrix(&self) -> Vec<F::Symbol> {
        let k = self.data_shards();
        let mut matrix = vec![0.into(); self.parity_shards() * k];
        matrix.chunks_mut(k).enumerate().for_each(|(i, row)| self.code.encoder.write_row(i, row));
        matrix
    }
}

// `Field` implies these bounds. They are spelled as the released listing of the API has them.
impl<F: Clone + Field> Clone for ReedSolomon<F>
where
    F::Symbol: Clone,
{
    fn clone(&self) -> ReedSolomon<F> {
        Self { code: self.code.clone(), layout: self.layout }
    }
}

impl<F: Field> fmt::Debug for ReedSolomon<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReedSolomon")
            .field("field", self.field())
            .field("data_shards", &self.data_shards())
            .field("parity_shards", &self.parity_shards())
            .field("layout", &self.layout)
            .field("reach", &self.code.reach)
            .field("route", &self.code.encoder.route())
            .finish_non_exhaustive()
    }
}

pub(crate) fn check_shape<F: Field>(field: &F, data: usize, parity: usize) -> Result<(), Error> {
    let limit = field.order().min(MAX_SHARDS as u64) as usize;
    if data == 0 {
        Err(Error::NoDataShards)
    } else if data.saturating_add(parity) > limit {
        Err(Error::TooManyShards { data, parity, limit })
    } else if data * parity > MAX_MATRIX {
        Err(Error::MatrixTooLarge { data, parity, limit: MAX_MATRIX })
    } else {
        Ok(())
    }
}
