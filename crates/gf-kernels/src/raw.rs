//! The product on pointers, for C interfaces, whose buffers may alias or be uninitialised.

use crate::kernel::form::NATIVE;
use crate::product::{Cold, Slices};
use crate::{Gf256, Matrix};

/// Writes or adds a matrix times `inputs` to `outputs`. Its entry in row r and column c is
/// `matrix[r * spacing[0] + c * spacing[1]]`.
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
    (matrix, spacing): (&[u8], [usize; 2]),
    inputs: &[*const u8],
    outputs: &[*mut u8],
    len: usize,
    add: bool,
) {
    let matrix = Matrix::spaced(field, [outputs.len(), inputs.len()], matrix, spacing);
    // SAFETY: the two kinds of pointer have one layout.
    let inputs = unsafe { core::slice::from_raw_parts(inputs.as_ptr().cast(), inputs.len()) };
    let mut slices = Slices {
        inputs,
        outputs,
        stored: outputs.len(),
        len,
        symbol: 1,
        form: NATIVE,
        cold: Cold::UNKNOWN,
    };
    // SAFETY: the counts are the matrix's, and the caller vouches for the access.
    unsafe { matrix.probe_and_run(&mut slices, add) };
}
