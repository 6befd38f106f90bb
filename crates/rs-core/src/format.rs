//! How a shard holds its symbols.

use core::fmt::Debug;
use core::ops::Range;

pub use gf_kernels::steps::Packing;
use gf_kernels::steps::{self, Storage};
use gf_kernels::{Backend, BinaryField, Field};

/// Every format's grain divides this.
pub const MAX_GRAIN: usize = 64;

/// The symbols of a format's field.
pub type Symbol<T> = <<T as Format>::Field as Field>::Symbol;

/// A field, and the way its symbols lie in a shard.
///
/// A *run* is a whole shard, or a part of one that starts at a multiple of the grain and ends at another
/// or at the shard's end. A run of `len` units has `len / UNITS` columns.
pub trait Format: Clone + Debug + Send + Sync + 'static {
    type Field: Field;
    /// A shard is a slice of these. The default is zero.
    type Unit: Copy + Default + Eq + Debug + Send + Sync + 'static;
    /// The same format, as the kernels know it.
    type Storage: Storage<Field = Self::Field, Unit = Self::Unit>;

    /// The units that one symbol takes.
    const UNITS: usize;
    /// Work is cut only at multiples of this many units.
    const GRAIN: usize;

    /// The least distance between two places at which a shard may be cut. It divides [`Self::GRAIN`].
    #[inline]
    fn grain(&self) -> usize {
        Self::GRAIN
    }

    /// The least run that holds what a shard of `len` units has of `wanted`.
    #[inline]
    fn aligned_range(&self, wanted: Range<usize>, len: usize) -> Range<usize> {
        let (grain, start) = (self.grain(), wanted.start.min(len));
        let end = wanted.end.clamp(start, len).checked_next_multiple_of(grain);
        (if start == len { len } else { start / grain * grain })
            ..end.map_or(len, |end| end.min(len))
    }

    fn storage(&self) -> &Self::Storage;

    #[inline]
    fn field(&self) -> &Self::Field {
        self.storage().field()
    }

    fn with_backend(self, backend: Backend) -> Self;

    /// The run itself, if its units are symbols. If they are not, any units make symbols of the field.
    fn as_symbols(run: &[Self::Unit]) -> Option<&[Symbol<Self>]>;

    fn as_symbols_mut(run: &mut [Self::Unit]) -> Option<&mut [Symbol<Self>]>;

    fn get(&self, run: &[Self::Unit], column: usize) -> Symbol<Self>;

    fn set(&self, run: &mut [Self::Unit], column: usize, symbol: Symbol<Self>);

    /// The offsets of a column's low and high unit, in a run of `len`. They are the same if it has one.
    fn offsets(&self, len: usize, column: usize) -> [usize; 2];

    /// Adds one to the count of each column in which two runs differ.
    fn count_differences(&self, a: &[Self::Unit], b: &[Self::Unit], counts: &mut [u16]);
}

impl<F: Field> Format for F {
    type Field = F;
    type Unit = F::Symbol;
    type Storage = F;

    const UNITS: usize = 1;
    const GRAIN: usize = 1;

    #[inline]
    fn storage(&self) -> &F {
        self
    }

    fn with_backend(self, backend: Backend) -> Self {
        Field::with_backend(self, backend)
    }

    #[inline]
    fn as_symbols(run: &[F::Symbol]) -> Option<&[F::Symbol]> {
        Some(run)
    }

    #[inline]
    fn as_symbols_mut(run: &mut [F::Symbol]) -> Option<&mut [F::Symbol]> {
        Some(run)
    }

    #[inline]
    fn get(&self, run: &[F::Symbol], column: usize) -> F::Symbol {
        run[column]
    }

    #[inline]
    fn set(&self, run: &mut [F::Symbol], column: usize, symbol: F::Symbol) {
        run[column] = symbol;
    }

    #[inline]
    fn offsets(&self, _: usize, column: usize) -> [usize; 2] {
        [column; 2]
    }

    fn count_differences(&self, a: &[F::Symbol], b: &[F::Symbol], counts: &mut [u16]) {
        counts.iter_mut().zip(a).zip(b).for_each(|((count, a), b)| *count += u16::from(a != b));
    }
}

/// Symbols of GF(2^16) in shards of bytes.
#[derive(Clone, Debug)]
pub struct Packed(steps::Packed);

impl Packed {
    pub fn new(field: BinaryField, packing: Packing) -> Self {
        Self(steps::Packed { field, packing })
    }
}

impl Format for Packed {
    type Field = BinaryField;
    type Unit = u8;
    type Storage = steps::Packed;

    const UNITS: usize = 2;
    const GRAIN: usize = MAX_GRAIN;

    #[inline]
    fn grain(&self) -> usize {
        if self.0.packing == Packing::Split { Self::GRAIN } else { Self::UNITS }
    }

    #[inline]
    fn storage(&self) -> &steps::Packed {
        &self.0
    }

    fn with_backend(self, backend: Backend) -> Self {
        Self::new(Field::with_backend(self.0.field, backend), self.0.packing)
    }

    #[inline]
    fn as_symbols(_: &[u8]) -> Option<&[u16]> {
        None
    }

    #[inline]
    fn as_symbols_mut(_: &mut [u8]) -> Option<&mut [u16]> {
        None
    }

    #[inline]
    fn get(&self, run: &[u8], column: usize) -> u16 {
        u16::from_le_bytes(self.offsets(run.len(), column).map(|at| run[at]))
    }

    #[inline]
    fn set(&self, run: &mut [u8], column: usize, symbol: u16) {
        let [low, high] = self.offsets(run.len(), column);
        [run[low], run[high]] = symbol.to_le_bytes();
    }

    #[inline]
    fn offsets(&self, len: usize, column: usize) -> [usize; 2] {
        match self.0.packing {
            Packing::Split => {
                let block = 2 * column / Self::GRAIN * Self::GRAIN;
                let low = column + block / 2;
                [low, low + Self::GRAIN.min(len - block) / 2]
            }
            Packing::LittleEndian => [2 * column, 2 * column + 1],
            Packing::BigEndian => [2 * column + 1, 2 * column],
        }
    }

    fn count_differences(&self, a: &[u8], b: &[u8], counts: &mut [u16]) {
        if self.0.packing != Packing::Split {
            let pairs = a.as_chunks::<2>().0.iter().zip(b.as_chunks::<2>().0);
            return counts.iter_mut().zip(pairs).for_each(|(n, (a, b))| *n += u16::from(a != b));
        }
        let blocks = a.chunks(Self::GRAIN).zip(b.chunks(Self::GRAIN));
        for (counts, (a, b)) in counts.chunks_mut(Self::GRAIN / 2).zip(blocks) {
            let ((a_low, a_high), (b_low, b_high)) =
                (a.split_at(a.len() / 2), b.split_at(a.len() / 2));
            let pairs = a_low.iter().zip(b_low).zip(a_high.iter().zip(b_high));
            for (count, (low, high)) in counts.iter_mut().zip(pairs) {
                *count += u16::from((low.0 != low.1) | (high.0 != high.1));
            }
        }
    }
}
