//! The crate's error type.

use alloc::string::String;
use core::fmt;

/// Why a call failed. After any error, no buffer has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A code needs at least one data shard.
    NoDataShards,
    /// k + m is more than the field, or this library, allows.
    TooManyShards {
        /// The k asked for.
        data: usize,
        /// The m asked for.
        parity: usize,
        /// The largest k + m.
        limit: usize,
    },
    /// k · m, the size of the parity matrix, is more than this library allows.
    MatrixTooLarge {
        /// The k asked for.
        data: usize,
        /// The m asked for.
        parity: usize,
        /// The largest k · m.
        limit: usize,
    },
    /// [`Layout::IsalRs`](crate::Layout::IsalRs) cannot survive every loss of m shards at this shape.
    UnsafeShape {
        /// The k asked for.
        data: usize,
        /// The m asked for.
        parity: usize,
    },
    /// A parity matrix must have k · m coefficients.
    MatrixSize {
        /// k · m.
        expected: usize,
        /// The coefficients given.
        found: usize,
    },
    /// No layout has this name.
    UnknownLayout {
        /// The name given.
        name: String,
    },
    /// A list has the wrong number of shards.
    ShardCount {
        /// The number that the call takes.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// The shards of a stripe must be equally long.
    UnequalLengths {
        /// The first shard whose length differs, by its index in the stripe.
        shard: usize,
        /// The length of the shards before it.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// A contiguous stripe's length is not a multiple of the number of shards.
    StripeLength {
        /// The length given.
        len: usize,
        /// k + m.
        shards: usize,
    },
    /// Data reaches past the end of the shards that should hold it.
    DoesNotFit {
        /// The symbols needed.
        needed: usize,
        /// The symbols that there are.
        available: usize,
    },
    /// An index is too large.
    IndexOutOfRange {
        /// The index given.
        index: usize,
        /// Indices must be below this.
        limit: usize,
    },
    /// An index was given twice.
    RepeatedIndex {
        /// The index.
        index: usize,
    },
    /// A progressive recovery was given a shard that its plan does not read.
    NotASource {
        /// The shard's index.
        index: usize,
    },
    /// A progressive encoding or recovery was finished early, so its outputs are not valid.
    Incomplete {
        /// The sources that were never added.
        remaining: usize,
    },
    /// A symbol is not below the field's order.
    SymbolOutsideField {
        /// The shard that holds it, by its index in the stripe.
        shard: usize,
        /// Its offset in the shard.
        offset: usize,
        /// Its value.
        value: u32,
    },
    /// Fewer than k shards are present.
    TooManyMissing {
        /// The number missing.
        missing: usize,
        /// The most that can be: m.
        limit: usize,
    },
    /// With the caller's matrix, the shards at hand do not determine the data.
    Singular {
        /// A data shard that no parity shard at hand can stand in for.
        shard: usize,
    },
    /// The damage is past the code's reach.
    Uncorrectable {
        /// A column that could not be decoded. There may be others, before it too.
        column: usize,
    },
    /// More shards are corrupt than [`Reach::AtMost`](crate::Reach::AtMost) allows.
    TooManyCorrupt {
        /// The corrupt shards found.
        found: usize,
        /// The most that the reach allows.
        limit: usize,
    },
    /// The stripe is damaged, and this code can place damage only under
    /// [`Reach::Joint`](crate::Reach::Joint).
    NeedsJointReach {
        /// A damaged column.
        column: usize,
    },
    /// An error from `gf-kernels`, such as a field that could not be built.
    Field(gf_kernels::Error),
}

impl From<gf_kernels::Error> for Error {
    fn from(error: gf_kernels::Error) -> Self {
        Self::Field(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoDataShards => write!(f, "a code needs at least one data shard"),
            Self::TooManyShards { data, parity, limit } => {
                write!(f, "{data}+{parity} is too many shards: the limit is {limit} in all")
            }
            Self::MatrixTooLarge { data, parity, limit } => {
                write!(f, "{data}+{parity} needs a parity matrix of more than {limit} entries")
            }
            Self::UnsafeShape { data, parity } => write!(
                f,
                "the isal-rs layout cannot be relied on to survive every loss of {parity} shards at \
                 {data}+{parity}: it needs k <= 3, m <= 3 (with k <= 255), m = 4 and k <= 21, k = 4 and \
                 m <= 21, or k = 5 and m <= 5; the cauchy layout has no such limit"
            ),
            Self::MatrixSize { expected, found } => {
                write!(f, "the parity matrix needs {expected} coefficients, not {found}")
            }
            Self::UnknownLayout { name } => {
                write!(f, "no layout is named {name:?}; the layouts are")?;
                crate::Layout::ALL.iter().try_for_each(|layout| write!(f, " {layout}"))
            }
            Self::ShardCount { expected, found } => {
                write!(f, "expected {expected} shards, found {found}")
            }
            Self::UnequalLengths { shard, expected, found } => {
                write!(f, "shard {shard} has length {found}, where {expected} was expected")
            }
            Self::StripeLength { len, shards } => {
                write!(f, "a stripe of length {len} does not divide into {shards} equal shards")
            }
            Self::DoesNotFit { needed, available } => {
                write!(f, "the data needs {needed} symbols, and the shards hold {available}")
            }
            Self::IndexOutOfRange { index, limit } => {
                write!(f, "index {index} is out of range: it must be below {limit}")
            }
            Self::RepeatedIndex { index } => write!(f, "index {index} was given twice"),
            Self::NotASource { index } => write!(f, "shard {index} is not a source of this plan"),
            Self::Incomplete { remaining } => {
                write!(f, "{remaining} of the source shards were never added")
            }
            Self::SymbolOutsideField { shard, offset, value } => {
                write!(
                    f,
                    "shard {shard} holds {value} at offset {offset}, which is outside the field"
                )
            }
            Self::TooManyMissing { missing, limit } => {
                write!(f, "too many missing: {missing}, where the code can restore {limit}")
            }
            Self::Singular { shard } => write!(
                f,
                "the matrix is singular for the shards at hand: they do not determine shard {shard}"
            ),
            Self::Uncorrectable { column } => {
                write!(f, "too much damage to correct, at column {column}")
            }
            Self::TooManyCorrupt { found, limit } => {
                write!(f, "{found} shards are corrupt, and the reach allows {limit}")
            }
            Self::NeedsJointReach { column } => write!(
                f,
                "column {column} is damaged, and this matrix can locate damage only with Reach::Joint"
            ),
            Self::Field(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for Error {}
