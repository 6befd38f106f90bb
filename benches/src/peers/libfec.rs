//! libfec's Reed-Solomon codes over bytes, which take one contiguous word a call.

use std::{
    ffi::{c_int, c_void},
    ptr,
};

use anyhow::{Context, Result, ensure};
use libloading::library_filename;

use super::Shared;

/// The field of the CCSDS code, which all the codes here share.
pub const POLYNOMIAL: u32 = 0x187;
/// The exponent of the first root of their generators, in steps.
pub const FIRST_ROOT: u32 = 112;
/// The exponent between one root and the next.
pub const ROOT_STEP: u32 = 11;
/// The number of roots for which libfec has functions with the code compiled in.
const CCSDS_ROOTS: usize = 32;

/// The loaded library.
#[derive(Clone, Copy)]
pub struct Libfec {
    init: unsafe extern "C" fn(c_int, c_int, c_int, c_int, c_int, c_int) -> *mut c_void,
    free: unsafe extern "C" fn(*mut c_void),
    encode: unsafe extern "C" fn(*mut c_void, *const u8, *mut u8),
    decode: unsafe extern "C" fn(*mut c_void, *mut u8, *mut c_int, c_int) -> c_int,
    encode_ccsds: unsafe extern "C" fn(*const u8, *mut u8, c_int),
    decode_ccsds: unsafe extern "C" fn(*mut u8, *mut c_int, c_int, c_int) -> c_int,
}

impl Libfec {
    /// Loads the library from the system's search path.
    ///
    /// # Errors
    /// If it is not installed. The error says how to get it.
    pub fn load() -> Result<Self> {
        let library = Shared::open(library_filename("fec"))
            .context("install it with `apt-get install libfec-dev`")?;
        // SAFETY: the types are those of fec.h.
        unsafe {
            Ok(Self {
                init: library.function("init_rs_char")?,
                free: library.function("free_rs_char")?,
                encode: library.function("encode_rs_char")?,
                decode: library.function("decode_rs_char")?,
                encode_ccsds: library.function("encode_rs_8")?,
                decode_ccsds: library.function("decode_rs_8")?,
            })
        }
    }

    /// The code of `k` message and `m` check bytes.
    ///
    /// # Errors
    /// If a word would be longer than 255 bytes, or libfec refuses the code.
    pub fn code(&self, k: usize, m: usize) -> Result<Code> {
        ensure!(k + m <= 255, "libfec's words hold at most 255 bytes");
        let pad = (255 - k - m) as c_int;
        let [polynomial, first, step] = [POLYNOMIAL, FIRST_ROOT, ROOT_STEP].map(|x| x as c_int);
        // SAFETY: the function checks its arguments, and returns null if they are bad.
        let handle = unsafe { (self.init)(8, polynomial, first, step, m as c_int, pad) };
        ensure!(!handle.is_null(), "libfec refused {k}+{m}");
        Ok(Code { libfec: *self, handle, k, m, pad })
    }
}

/// One code. It uses the specialised `*_rs_8` functions where they apply.
pub struct Code {
    libfec: Libfec,
    handle: *mut c_void,
    k: usize,
    m: usize,
    pad: c_int,
}

impl Code {
    /// The family of functions in use.
    pub fn functions(&self) -> &'static str {
        if self.m == CCSDS_ROOTS { "rs_8" } else { "rs_char" }
    }

    /// Writes the check bytes that end `word`.
    pub fn encode(&self, word: &mut [u8]) {
        assert_eq!(word.len(), self.k + self.m);
        let (message, checks) = word.split_at_mut(self.k);
        // SAFETY: the handle is live, and the two parts have the code's lengths.
        unsafe {
            if self.m == CCSDS_ROOTS {
                (self.libfec.encode_ccsds)(message.as_ptr(), checks.as_mut_ptr(), self.pad);
            } else {
                (self.libfec.encode)(self.handle, message.as_ptr(), checks.as_mut_ptr());
            }
        }
    }

    /// Mends `word` in place, and returns the number of errors, or a negative number on failure.
    pub fn decode(&self, word: &mut [u8]) -> c_int {
        assert_eq!(word.len(), self.k + self.m);
        // SAFETY: the handle is live, the word has the code's length, and null means no erasures.
        unsafe {
            if self.m == CCSDS_ROOTS {
                (self.libfec.decode_ccsds)(word.as_mut_ptr(), ptr::null_mut(), 0, self.pad)
            } else {
                (self.libfec.decode)(self.handle, word.as_mut_ptr(), ptr::null_mut(), 0)
            }
        }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the handle came from `init` and is freed once.
        unsafe { (self.libfec.free)(self.handle) }
    }
}
