//! Choosing a single-word code from the damage that it must survive.

use crate::Error;

/// The widest symbol of a [`BinaryField`](crate::BinaryField).
const MAX_BITS: u32 = 16;

/// The narrowest code over GF(2^r) that holds some data in one word and survives some errors.
///
/// The widest binary field holds 128 KiB in a word. For more, use a [`CyclicCode`](crate::CyclicCode) over a
/// [`PrimeField`](crate::PrimeField): the `long_word` example protects a file of gigabytes as one word.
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
    /// the code: a [`BinaryField`](crate::BinaryField), or for r = 1 the prime field of 2 elements.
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

/// The least r with `count` ≤ 2^r. The count is not zero.
pub fn bits_for(count: u64) -> u32 {
    u64::BITS - (count - 1).leading_zeros()
}
