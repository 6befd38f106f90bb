//! What can go wrong with streams.

use std::{fmt, io};

use crate::Error;

/// Why an operation on streams stopped. Offsets count from where each stream stood at the start.
#[derive(Debug)]
#[non_exhaustive]
pub enum StreamError {
    /// The codec refused the job, as it would in memory: a list has the wrong length, say.
    Code(Error),
    /// Reading a shard failed.
    Read {
        /// The shard's index.
        shard: usize,
        /// The first byte that was not read.
        offset: u64,
        /// The reader's error.
        source: io::Error,
    },
    /// Writing or flushing a shard failed.
    Write {
        /// The shard's index.
        shard: usize,
        /// The writer's error.
        source: io::Error,
    },
    /// One shard ended while another went on.
    UnequalLengths {
        /// The index of a shard that ended.
        short: usize,
        /// That shard's length.
        len: u64,
        /// The index of a shard that is longer.
        long: usize,
    },
    /// A column could not be decoded within the codec's [`Reach`](crate::Reach).
    Uncorrectable {
        /// That column. There may be others, in the same window or after it.
        offset: u64,
    },
}

impl From<Error> for StreamError {
    fn from(error: Error) -> Self {
        Self::Code(error)
    }
}

/// A failed read or write keeps its kind. The error itself, which names the shard, is kept inside.
impl From<StreamError> for io::Error {
    fn from(error: StreamError) -> Self {
        match error {
            StreamError::Code(error) => error.into(),
            StreamError::Read { ref source, .. } | StreamError::Write { ref source, .. } => {
                Self::new(source.kind(), error)
            }
            StreamError::UnequalLengths { .. } | StreamError::Uncorrectable { .. } => {
                Self::new(io::ErrorKind::InvalidData, error)
            }
        }
    }
}

impl fmt::Display for StreamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Code(error) => error.fmt(f),
            Self::Read { shard, offset, .. } => {
                write!(f, "cannot read shard {shard} at byte {offset}")
            }
            Self::Write { shard, .. } => write!(f, "cannot write shard {shard}"),
            Self::UnequalLengths { short, len, long } => {
                write!(f, "shard {short} ends after {len} bytes, but shard {long} goes on")
            }
            Self::Uncorrectable { offset } => {
                write!(f, "the damage at byte {offset} is past what the code can correct")
            }
        }
    }
}

impl std::error::Error for StreamError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Read { source, .. } | Self::Write { source, .. } => Some(source),
            _ => None,
        }
    }
}
