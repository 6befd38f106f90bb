//! A stand-in for the erasure code of Intel's ISA-L: the same C functions, on `gf-kernels`.
//!
//! It has every function of `erasure_code.h` and `gf_vect_mul.h` that is not named for an instruction
//! set, and `xor_gen` and `xor_check` of `raid.h`. It has nothing else of ISA-L: no CRC, compression
//! or P+Q parity. Programs keep using ISA-L's headers. `docs/c.md` says how to install and load it.
//!
//! A *table* is the 32 bytes that stand for one coefficient, and a *buffer* is `len` bytes of a
//! shard. A negative count is taken as zero. Nothing is kept between calls, so the library can be
//! shared by threads, and unloaded.

mod coding;
mod matrix;
mod product;
mod tables;
mod xor;

use std::{ffi::c_int, sync::LazyLock};

use gf_kernels::Gf256;

/// GF(2^8) modulo 0x11D, on the fastest backend.
static FIELD: LazyLock<Gf256> = LazyLock::new(Gf256::default);

fn count(value: c_int) -> usize {
    value.try_into().unwrap_or(0)
}

/// The `len` items at `start`, which may be null if there are none.
///
/// # Safety
/// That many items can be read at `start`, and are not written while the result lives.
unsafe fn list<'a, T>(start: *const T, len: usize) -> &'a [T] {
    // SAFETY: a list with items is readable and unchanging, as this function requires.
    if len == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, len) } }
}

/// Exports an unsafe function under its own name, and again under that of ISA-L's portable form of it.
macro_rules! with_base_form {
    (
        $(#[$doc:meta])*
        fn $name:ident | $base:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block
    ) => {
        $(#[$doc])*
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) $(-> $result)? $body

        $(#[$doc])*
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $base($($argument: $type),*) $(-> $result)? $body
    };
}
use with_base_form;
