//! The product on pointers, for C interfaces, whose buffers may alias or be uninitialised.

use crate::Gf256;
use crate::kernel::Mode;

/// Writes or adds `matrix`, given row after row, times `inputs` to `outputs`.
///
/// # Safety
///
/// Each input must be readable and each output writable for `len` bytes, and readable too if `add` is
/// set. No output may overlap another or an input, except that a lone output may be one of the inputs.
///
/// # Panics
///
/// If there are no inputs, or `matrix` does not have a coefficient for each input and output.
pub unsafe fn multiply(
    field: &Gf256,
    matrix: &[u8],
    inputs: &[*const u8],
    outputs: &[*mut u8],
    len: usize,
    add: bool,
) {
    let matrix = crate::Matrix::new(field, outputs.len(), inputs.len(), matrix).expect("a matrix");
    let mode = if add { Mode::Add } else { Mode::Store };
    let slice = |start: *mut u8| core::ptr::slice_from_raw_parts_mut(start, len);
    let (inputs, outputs) =
        (inputs.iter().map(|i| slice(i.cast_mut())), outputs.iter().map(|&o| slice(o)));
    // SAFETY: the caller's promise.
    unsafe { matrix.raw(inputs, outputs, mode) };
}
