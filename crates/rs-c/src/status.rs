//! How a call ends: statuses, verdicts, and the text of the last failure.

use std::{
    cell::Cell,
    ffi::{CStr, c_char, c_int},
    fmt::Display,
    panic::{self, AssertUnwindSafe},
};

use rs_core::Error;

/// `rs_core_status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub enum Status {
    Ok = 0,
    NullPointer = 1,
    WrongCount = 2,
    Overlap = 3,
    BadShape = 4,
    UnknownLayout = 5,
    BadIndex = 6,
    BadLength = 7,
    TooFewShards = 8,
    Uncorrectable = 9,
    Internal = 10,
}

const MESSAGES: [(Status, &CStr); 11] = [
    (Status::Ok, c"success"),
    (Status::NullPointer, c"a pointer is null"),
    (Status::WrongCount, c"a list has the wrong number of shards"),
    (Status::Overlap, c"a shard to be written overlaps another"),
    (Status::BadShape, c"no such code has these numbers of shards"),
    (Status::UnknownLayout, c"no layout has this name"),
    (Status::BadIndex, c"an index is out of range, or was given twice"),
    (Status::BadLength, c"shards cannot have this length"),
    (Status::TooFewShards, c"the shards at hand cannot give what was asked"),
    (Status::Uncorrectable, c"the damage is past the code's reach"),
    (Status::Internal, c"a bug in rs-core"),
];

/// `rs_core_verdict`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub enum Verdict {
    Inconsistent = 0,
    Consistent = 1,
    Unchecked = 2,
}

impl From<rs_core::Verdict> for Verdict {
    fn from(verdict: rs_core::Verdict) -> Self {
        match verdict {
            rs_core::Verdict::Consistent => Self::Consistent,
            rs_core::Verdict::Unchecked => Self::Unchecked,
            _ => Self::Inconsistent,
        }
    }
}

/// A status other than `Ok`, whose cause has been kept for `rs_core_last_error`.
pub struct Failure(Status);

pub type Result<T = ()> = std::result::Result<T, Failure>;

const CAUSE_BYTES: usize = 512;

thread_local! {
    /// A C string. An array has no destructor, which would keep the library from being unloaded.
    static CAUSE: Cell<[u8; CAUSE_BYTES]> = const { Cell::new([0; CAUSE_BYTES]) };
}

impl Status {
    /// A failure with this status.
    #[cold]
    pub fn because(self, cause: impl Display) -> Failure {
        let (text, mut bytes) = (cause.to_string(), [0; CAUSE_BYTES]);
        let len = text.floor_char_boundary(CAUSE_BYTES - 1);
        bytes[..len].copy_from_slice(&text.as_bytes()[..len]);
        CAUSE.set(bytes);
        Failure(self)
    }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let status = match error {
            Error::ShardCount { .. } => Status::WrongCount,
            Error::NoDataShards
            | Error::TooManyShards { .. }
            | Error::MatrixTooLarge { .. }
            | Error::TooManyPoints { .. }
            | Error::GroupShape { .. }
            | Error::UnsafeShape { .. } => Status::BadShape,
            Error::UnknownLayout { .. } | Error::UnknownWideLayout { .. } => Status::UnknownLayout,
            Error::IndexOutOfRange { .. }
            | Error::RepeatedIndex { .. }
            | Error::NotASource { .. } => Status::BadIndex,
            Error::OddLength { .. }
            | Error::Unaligned { .. }
            | Error::BadRange { .. }
            | Error::Overflow { .. } => Status::BadLength,
            Error::TooManyMissing { .. } | Error::Singular { .. } | Error::CannotCheck { .. } => {
                Status::TooFewShards
            }
            Error::Uncorrectable { .. }
            | Error::TooManyCorrupt { .. }
            | Error::NeedsJointReach { .. } => Status::Uncorrectable,
            // The other errors belong to calls that C cannot make.
            _ => Status::Internal,
        };
        status.because(error)
    }
}

/// Runs the body of an exported function, and stops a panic from unwinding into C.
#[inline(always)]
pub fn guard(body: impl FnOnce() -> Result) -> Status {
    // Codes, plans and reports are immutable, so a panic leaves none of them half changed.
    let result = panic::catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let text = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Status::Internal.because(format_args!("a bug in rs-core: {text}")))
    });
    result.map_or_else(|Failure(status)| status, |()| Status::Ok)
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_status_message(status: c_int) -> *const c_char {
    let known = MESSAGES.iter().find(|(known, _)| *known as c_int == status);
    known.map_or(c"an unknown status", |(_, message)| message).as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_last_error() -> *const c_char {
    CAUSE.with(|cause| cause.as_ptr().cast_const().cast())
}
