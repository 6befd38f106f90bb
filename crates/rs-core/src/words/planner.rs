//! Choosing a code from the damage that it must survive.

use gf_kernels::BinaryField;

use crate::{Error, shards};

/// The widest symbol of a [`BinaryField`].
const MAX_BITS: u32 = 16;

/// The narrowest code over GF(2^r) that holds some data in one word and survives some errors.
///
/// ```
/// use rs_core::WordPlan;
///
/// let plan = WordPlan::new(223 * 8, 16)?;
/// assert_eq!((plan.symbol_bits, plan.n, plan.k), (8, 255, 223));
/// assert_eq!((plan.redundant_bits, plan.buildable), (256, true));
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WordPlan {
    /// The least r ≥ 1 with ⌈b/r⌉ + 2t ≤ 2^r, for b bits of data and t errors.
    pub symbol_bits: u32,
    /// The symbols in a word: k + 2t.
    pub n: u64,
    /// The symbols in a message: ⌈b/r⌉.
    pub k: u64,
    /// The bits in the check symbols: 2t·r.
    pub redundant_bits: u64,
    /// Whether this library has the field, so that [`EvaluationCode`](crate::EvaluationCode) can build
    /// the code: a [`BinaryField`], or for r = 1 the prime field of 2 elements.
    /// [`CyclicCode`](crate::CyclicCode) also needs n < 2^r.
    pub buildable: bool,
}

impl WordPlan {
    /// Plans for `data_bits` of data and this many wrong symbols. [`pack`](crate::pack) adds one bit to
    /// the data.
    ///
    /// # Errors
    ///
    /// [`Error::MessageSize`] if there are no data bits, and [`Error::Overflow`] if the word would have
    /// 2⁶⁴ symbols or redundant bits.
    pub fn new(data_bits: u64, errors: u64) -> Result<Self, Error> {
        let overflow = || Error::Overflow { quantity: "the size of the planned word" };
        let checks = errors.checked_mul(2).ok_or_else(overflow)?;
        if data_bits == 0 {
            return Err(Error::MessageSize { n: checks.try_into().unwrap_or(usize::MAX), k: 0 });
        }
        let shape = |bits: u32| {
            let k = data_bits.div_ceil(bits.into());
            k.checked_add(checks).filter(|&n| bits_for(n) <= bits).map(|n| (bits, n, k))
        };
        let (symbol_bits, n, k) = (1..=u64::BITS).find_map(shape).ok_or_else(overflow)?;
        let redundant_bits = checks.checked_mul(symbol_bits.into()).ok_or_else(overflow)?;
        Ok(Self { symbol_bits, n, k, redundant_bits, buildable: symbol_bits <= MAX_BITS })
    }

    /// The check symbols as a share of the message: (n − k) / k.
    pub fn redundancy(&self) -> f64 {
        (self.n - self.k) as f64 / self.k as f64
    }
}

/// The split of a stripe into data and parity that survives some lost and some corrupt shards.
///
/// A stripe is interleaved words, and each shard holds one symbol of every word. So m = lost + 2·corrupt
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
    pub fn new(shards: usize, lost: usize, corrupt: usize) -> Result<Self, Error> {
        let parity_shards = corrupt.saturating_mul(2).saturating_add(lost);
        if parity_shards >= shards {
            return Err(Error::NoRoomForData { shards, lost, corrupt });
        }
        let (data_shards, symbol_bits) = (shards - parity_shards, bits_for(shards as u64).max(8));
        let buildable = BinaryField::with_bits(symbol_bits)
            .is_ok_and(|field| shards::check_shape(&field, data_shards, parity_shards).is_ok());
        Ok(Self { data_shards, parity_shards, symbol_bits, buildable })
    }

    /// The parity as a share of the data: m / k.
    pub fn redundancy(&self) -> f64 {
        self.parity_shards as f64 / self.data_shards as f64
    }
}

/// The least r with `count` ≤ 2^r. The count is not zero.
fn bits_for(count: u64) -> u32 {
    u64::BITS - (count - 1).leading_zeros()
}
