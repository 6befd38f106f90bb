//! Sketches.

use std::slice;

use rs_core::{Codec, Sketcher};

use crate::{
    buffers::Buffers,
    code::Code,
    pointers::{Out, null, required},
    status::{Status, guard},
};

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_sketcher_new(
    code: Option<&Code>,
    seed: u64,
    sketcher: Out<Box<Sketcher>>,
) -> Status {
    guard(|| {
        let (code, sketcher) = (required(code, "code")?, required(sketcher, "sketcher")?);
        sketcher.write(Box::new(code.sketcher(seed)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn rs_core_sketch(
    sketcher: Option<&Sketcher>,
    offset: u64,
    part: *const u8,
    len: usize,
    sketch: *mut u8,
) -> Status {
    guard(|| {
        let sketcher = required(sketcher, "sketcher")?;
        if sketch.is_null() {
            return Err(null("sketch"));
        }
        // SAFETY: by the contract the part has `len` bytes.
        let part = unsafe { Buffers::new(slice::from_ref(&part), &[], len, |_| "part".into()) }?;
        let bytes = part.lend(|parts, _| sketcher.sketch(offset, parts[0]))?;
        // SAFETY: by the contract there is room for a sketch, and the part is no longer borrowed.
        unsafe { sketch.cast::<[u8; 64]>().write(bytes) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn rs_core_sketcher_free(sketcher: Option<Box<Sketcher>>) {
    drop(sketcher);
}
