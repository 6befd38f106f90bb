//! Pointers from C, other than those to shards. A `name` is the argument's, for the error.

use std::{
    ffi::{CStr, c_char},
    fmt::Display,
    mem::MaybeUninit,
    slice,
};

use crate::status::{Failure, Result, Status};

#[cold]
pub fn null(name: impl Display) -> Failure {
    Status::NullPointer.because(format_args!("{name} is null"))
}

/// An argument that must be there. C passes a null pointer for `None`.
pub fn required<T>(argument: Option<T>, name: &str) -> Result<T> {
    argument.ok_or_else(|| null(name))
}

/// Where a call leaves a result, which C need not have initialised.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// No stripe has more shards, so a longer list is refused before it is read.
const LONGEST_LIST: usize = 1 << 16;

/// # Safety
/// `start` is null, or points to `count` items that do not change while the result lives.
#[inline(always)]
pub unsafe fn list<'a, T>(start: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    if count == 0 {
        Ok(&[])
    } else if start.is_null() {
        Err(null(name))
    } else if count > LONGEST_LIST {
        Err(too_long(name, count))
    } else {
        // SAFETY: `start` is not null, so it points to `count` unchanging items.
        Ok(unsafe { slice::from_raw_parts(start, count) })
    }
}

#[cold]
fn too_long(name: &str, count: usize) -> Failure {
    let cause = format_args!("{name} has {count} entries, where the limit is {LONGEST_LIST}");
    Status::WrongCount.because(cause)
}

/// # Safety
/// `start` is null or a C string.
pub unsafe fn text(start: *const c_char, name: &str) -> Result<String> {
    if start.is_null() {
        return Err(null(name));
    }
    // SAFETY: `start` is not null, so it is a C string.
    Ok(unsafe { CStr::from_ptr(start) }.to_string_lossy().into_owned())
}
