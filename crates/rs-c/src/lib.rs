//! The C library of `rs-core`. Its manual is `include/rs_core.h`, and `docs/c.md` says how to install it.
//!
//! # Safety
//!
//! Every exported function requires the same of its caller, which the comments here call *the
//! contract*. A pointer is null, or points to as many items as its count or length says. A code, plan,
//! sketcher or report came from this library and has not been freed. During the call nobody else writes what it
//! reads, or touches what it writes, and no shard that it writes holds one of its lists or results.
//!
//! All else is checked: null pointers, counts, and shards that overlap.

mod buffers;
mod code;
mod pointers;
mod ranges;
mod repair;
mod report;
mod room;
mod shapes;
mod sketch;
mod status;
mod stripe;
#[cfg(test)]
mod tests;

use std::{
    ffi::{CString, c_char},
    sync::LazyLock,
};

use rs_core::Backend;

#[unsafe(no_mangle)]
extern "C" fn rs_core_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn rs_core_backend() -> *const c_char {
    static NAME: LazyLock<CString> =
        LazyLock::new(|| CString::new(Backend::detect().name()).unwrap_or_default());
    NAME.as_ptr()
}
