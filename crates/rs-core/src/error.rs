//! The crate's error type.

use alloc::string::String;
use core::fmt;

use crate::WideLayout;
use crate::code::{MAX_GLOBALS, MAX_GROUPED_DATA, MAX_SHARDS};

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
    /// The shape does not fit a wide layout, which may round k or m up to a power of two.
    #[non_exhaustive]
    TooManyPoints {
        /// The layout asked for.
        layout: WideLayout,
        /// The k asked for.
        data: usize,
        /// The m asked for.
        parity: usize,
        /// The evaluation points that the shape takes in this layout.
        points: usize,
        /// The points that the layout's field has.
        limit: usize,
    },
    /// A code with local groups needs k ≤ 169, from 1 to k groups, and at most 86 global parities.
    #[non_exhaustive]
    GroupShape {
        /// The k asked for.
        data: usize,
        /// The groups asked for.
        groups: usize,
        /// The global parities asked for.
        globals: usize,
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
    /// No wide layout has this name.
    #[non_exhaustive]
    UnknownWideLayout {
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
        /// The first shard whose length differs from most, by its index in the stripe.
        shard: usize,
        /// The length that most of the shards have.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// Shards of 16-bit symbols must have an even length.
    #[non_exhaustive]
    OddLength {
        /// The length given.
        len: usize,
    },
    /// A part of a shard starts where the layout does not let a shard be cut.
    #[non_exhaustive]
    Unaligned {
        /// The offset given.
        offset: u64,
        /// Parts start at multiples of this.
        multiple: usize,
    },
    /// A range ends before it starts, or past the end of its shard.
    #[non_exhaustive]
    BadRange {
        /// The shard's index in the stripe.
        shard: usize,
        /// The start given.
        start: usize,
        /// The end given.
        end: usize,
        /// The shard's length.
        len: usize,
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
    /// A plan was given a shard that it does not read.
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
    /// With local groups or the caller's matrix, the shards at hand do not determine the data, or the
    /// shards that a repair wants.
    Singular {
        /// A shard that they do not determine.
        shard: usize,
    },
    /// The shards at hand determine those that a repair wants, but cannot be proved to show this many
    /// corrupt sources. Offer more shards, or ask for fewer checks.
    #[non_exhaustive]
    CannotCheck {
        /// The checks asked for.
        checks: usize,
    },
    /// The damage is past the code's reach.
    Uncorrectable {
        /// The offset in each shard of a column that could not be decoded. There may be others, before it
        /// too.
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
    /// A single-word code needs 1 ≤ k ≤ n.
    MessageSize {
        /// The n asked for.
        n: usize,
        /// The k asked for.
        k: usize,
    },
    /// A single-word code is longer than any field allows.
    CodeTooLong {
        /// The n asked for.
        n: usize,
        /// The largest n.
        limit: usize,
    },
    /// The points of an [`EvaluationCode`](crate::EvaluationCode) must be distinct.
    RepeatedPoint {
        /// A point that was given twice.
        point: u32,
    },
    /// In a [`CyclicCode`](crate::CyclicCode), α^step must have order n or more.
    RootOrder {
        /// The step asked for.
        step: u32,
        /// The order of α^step, which is the largest n.
        order: usize,
        /// The n asked for.
        n: usize,
    },
    /// A message or a word has the wrong length.
    SymbolCount {
        /// k for a message, and n for a word.
        expected: usize,
        /// The symbols given.
        found: usize,
    },
    /// A point, or a symbol of a message or a word, is not below the field's order.
    NotInField {
        /// Its position.
        index: usize,
        /// Its value.
        value: u32,
        /// The field's order.
        order: u64,
    },
    /// A word that has to be a codeword is not one.
    NotACodeword,
    /// No codeword is near enough to the received word.
    TooManyErrors {
        /// The most errors that can be mended beside the erasures given.
        limit: usize,
    },
    /// n − k is too large for [`CyclicCode::decode_pgz`](crate::CyclicCode::decode_pgz).
    TooManyChecks {
        /// The code's n − k.
        checks: usize,
        /// The largest n − k.
        limit: usize,
    },
    /// The symbols are not the output of [`pack`](crate::pack), or of a [`Packer`](crate::Packer).
    NotPacked {
        /// A symbol that is too wide or holds a misplaced end mark, or the length if there is no mark.
        index: usize,
    },
    /// The damage to survive needs every shard, or more, for parity.
    NoRoomForData {
        /// The shards in all.
        shards: usize,
        /// The lost shards to survive, which take one parity shard each.
        lost: usize,
        /// The corrupt shards to survive, which take two.
        corrupt: usize,
    },
    /// A size is too large for the integer that would hold it.
    Overflow {
        /// Which size, in words.
        quantity: &'static str,
    },
    /// A word is too long for the memory that can be allocated.
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the allocation that failed.
        bytes: usize,
    },
    /// A symbol of the field cannot carry this many bits of data.
    #[non_exhaustive]
    SymbolWidth {
        /// The bits asked for.
        bits: u32,
        /// The most that it can.
        limit: u32,
    },
    /// CCSDS defines no such codeblock.
    #[non_exhaustive]
    CcsdsShape {
        /// The bytes in a frame.
        frame_len: usize,
        /// The interleaving depth.
        depth: usize,
        /// The errors that each codeword is to mend.
        errors: usize,
    },
    /// An error from `gf-kernels`, such as a field that could not be built.
    Field(gf_kernels::Error),
}

impl From<gf_kernels::Error> for Error {
    fn from(error: gf_kernels::Error) -> Self {
        Self::Field(error)
    }
}

/// Damage and loss become [`InvalidData`](std::io::ErrorKind::InvalidData), and bad arguments
/// [`InvalidInput`](std::io::ErrorKind::InvalidInput). The error itself is kept inside.
#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::UnequalLengths { .. }
            | Error::SymbolOutsideField { .. }
            | Error::TooManyMissing { .. }
            | Error::Singular { .. }
            | Error::CannotCheck { .. }
            | Error::Uncorrectable { .. }
            | Error::TooManyCorrupt { .. }
            | Error::NeedsJointReach { .. }
            | Error::NotACodeword
            | Error::TooManyErrors { .. }
            | Error::NotPacked { .. } => std::io::ErrorKind::InvalidData,
            Error::OutOfMemory { .. } => std::io::ErrorKind::OutOfMemory,
            _ => std::io::ErrorKind::InvalidInput,
        };
        Self::new(kind, error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoDataShards => write!(f, "a code needs at least one data shard"),
            Self::TooManyShards { data, parity, limit } => {
                write!(f, "{data}+{parity} is too many shards: the limit is {limit} in all")?;
                if *limit == 256 && data.saturating_add(*parity) <= MAX_SHARDS {
                    write!(f, "; WideCode takes up to {MAX_SHARDS}")?;
                }
                Ok(())
            }
            Self::TooManyPoints { layout, data, parity, points, limit } => {
                write!(
                    f,
                    "{data}+{parity} does not fit the {layout} layout: it takes {points} points"
                )?;
                if *points > data + parity {
                    write!(f, ", with one side rounded up to a power of two")?;
                }
                write!(f, ", and the limit is {limit}")
            }
            Self::GroupShape { data, groups, globals } => write!(
                f,
                "no code has {data} data shards in {groups} groups with {globals} global parities: it \
                 needs k <= {MAX_GROUPED_DATA}, from 1 to k groups, and at most {MAX_GLOBALS} globals"
            ),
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
            Self::UnknownWideLayout { name } => {
                write!(f, "no wide layout is named {name:?}; the wide layouts are")?;
                WideLayout::ALL.iter().try_for_each(|layout| write!(f, " {layout}"))
            }
            Self::ShardCount { expected, found } => {
                write!(f, "expected {expected} shards, found {found}")
            }
            Self::UnequalLengths { shard, expected, found } => {
                write!(f, "shard {shard} has length {found}, where {expected} was expected")
            }
            Self::OddLength { len } => {
                write!(f, "shards of 16-bit symbols need an even length, not {len}")
            }
            Self::Unaligned { offset, multiple } => {
                write!(
                    f,
                    "this layout's shards are cut at multiples of {multiple}, not at {offset}"
                )
            }
            Self::BadRange { shard, start, end, len } => {
                write!(f, "{start}..{end} is not a range of shard {shard}, whose length is {len}")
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
            Self::CannotCheck { checks } => write!(
                f,
                "the shards at hand can rebuild the wanted ones, but not with {checks} {} proved: offer \
                 more shards, or ask for fewer checks",
                if *checks == 1 { "check" } else { "checks" }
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
            Self::MessageSize { n, k } => {
                write!(f, "a code of length {n} cannot carry {k} symbols: it needs 1 <= k <= n")
            }
            Self::CodeTooLong { n, limit } => {
                write!(f, "a code of length {n} is too long: no field has more than {limit} points")
            }
            Self::RepeatedPoint { point } => write!(f, "the point {point} was given twice"),
            Self::RootOrder { step, order, n } => {
                write!(f, "alpha^{step} has order {order}, so a word cannot have {n} symbols")
            }
            Self::SymbolCount { expected, found } => {
                write!(f, "expected {expected} symbols, found {found}")
            }
            Self::NotInField { index, value, order } => {
                write!(f, "{value}, at position {index}, is outside the field of {order} elements")
            }
            Self::NotACodeword => write!(f, "the word is not a codeword: decode it first"),
            Self::TooManyErrors { limit } => {
                write!(f, "the word has too many errors to correct: the limit is {limit}")
            }
            Self::TooManyChecks { checks, limit } => {
                write!(f, "the PGZ decoder takes at most {limit} check symbols, not {checks}")
            }
            Self::NotPacked { index } => write!(
                f,
                "the symbols are not packed bytes: at position {index}, a symbol is too wide or the \
                 end mark is missing or misplaced"
            ),
            Self::NoRoomForData { shards, lost, corrupt } => write!(
                f,
                "{shards} shards leave none for data after one for each of {lost} lost and two for \
                 each of {corrupt} corrupt"
            ),
            Self::Overflow { quantity } => write!(f, "{quantity} is too large to represent"),
            Self::OutOfMemory { bytes } => {
                write!(f, "the word is too long for the memory: {bytes} bytes cannot be allocated")
            }
            Self::SymbolWidth { bits, limit } => {
                write!(f, "a symbol of this field carries 1 to {limit} bits of data, not {bits}")
            }
            Self::CcsdsShape { frame_len, depth, errors } => write!(
                f,
                "CCSDS has no code for frames of {frame_len} bytes at depth {depth} with {errors} \
                 errors: it needs 8 or 16 errors, a depth of 1 to 8, and a frame of 1 to 255 - 2 * \
                 errors times the depth"
            ),
            Self::Field(error) => error.fmt(f),
        }
    }
}

impl core::error::Error for Error {}
