//! Choosing a stripe's shape from the damage that it must survive.

use gf_kernels::BinaryField;

use super::check_shape;
use crate::Error;
use crate::words::bits_for;

/// The split of a stripe into data and parity that survives some lost and some corrupt shards.
///
/// Each column is a codeword, and each shard holds one symbol of every column. So m = lost + 2·corrupt
/// survives any damage within those shards, however long they are.
///
/// ```
/// use rs_core::StripePlan;
///
/// let plan = StripePlan::new(14, 2, 1)?;
/// assert_eq!((plan.data_shards, plan.parity_shards), (10, 4));
/// assert_eq!(plan.redundancy(), 0.4);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StripePlan {
    /// k: all the shards that parity does not need.
    pub data_shards: usize,
    /// m: one for each lost shard, and two for each corrupt one.
    pub parity_shards: usize,
    /// The least r ≥ 8 with k + m ≤ 2^r. At 8 use [`ReedSolomon::new`](crate::ReedSolomon::new), and
    /// above it [`with_field`](crate::ReedSolomon::with_field) over a [`BinaryField`].
    pub symbol_bits: u32,
    /// Whether the shape is within [`ReedSolomon`](crate::ReedSolomon)'s limits.
    pub buildable: bool,
}

impl StripePlan {
    /// Plans a stripe of `shards` in all, of which `lost` may be known to be missing while `corrupt`
    /// others are wrong in silence.
    ///
    /// # Errors
    ///
    /// [`Error::NoRoomForData`] if parity would take every shard.
    #[inline] // Or every program would compile the kernels of the field below.
    pub fn new(shards: usize, lost: usize, corrupt: usize) -> Result<Self, Error> {
        let parity_shards = corrupt.saturating_mul(2).saturating_add(lost);
        if parity_shards >= shards {
            return Err(Error::NoRoomForData { shards, lost, corrupt });
        }
        let (data_shards, symbol_bits) = (shards - parity_shards, bits_for(shards as u64).max(8));
        let buildable = BinaryField::with_bits(symbol_bits)
            .is_ok_and(|field| check_shape(&field, data_shards, parity_shards).is_ok());
        Ok(Self { data_shards, parity_shards, symbol_bits, buildable })
    }

    /// The parity as a share of the data: m / k.
    pub fn redundancy(&self) -> f64 {
        self.parity_shards as f64 / self.data_shards as f64
    }
}
