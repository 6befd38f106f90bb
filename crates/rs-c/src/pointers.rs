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
    // SAFETY: it requires the same.
    unsafe { list_up_to(LONGEST_LIST, start, count, name) }
}

/// # Safety
/// As for [`list`].
#[inline(always)]
pub unsafe fn list_up_to<'a, T>(
    limit: usize,
    start: *const T,
    count: usize,
    name: &str,
) -> Result<&'a [T]> {
    if count == 0 {
        Ok(&[])
    } else if start.is_null() {
        Err(null(name))
    } else if count > limit {
        Err(too_long(name, count, limit))
    } else {
        // SAFETY: `start` is not null, so it points to `count` unchanging items.
        Ok(unsafe { slice::from_raw_parts(start, count) })
    }
}

#[cold]
fn too_long(name: &str, count: usize, limit: usize) -> Failure {
    let cause = format_args!("{name} has {count} entries, where the limit is {limit}");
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
