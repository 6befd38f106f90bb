//! Plain XOR parity.

use std::ffi::c_int;

use crate::{
    count, list,
    product::{self, Mode, ONES, TILE},
    with_base_form,
};

/// Overwrites `output` with the XOR of the inputs.
///
/// # Safety
/// Each buffer has `len` bytes.
unsafe fn sum(inputs: &[*const u8], output: *mut u8, len: usize) {
    // SAFETY: the matrix has an entry for each input, and the buffers are long enough.
    unsafe { product::apply(ONES, inputs, &[output], len, Mode::Overwrite) };
}

with_base_form! {
    /// Overwrites the last buffer with the XOR of the others, of which it may be one, and returns 0.
    /// Returns 1 if there are fewer than three.
    ///
    /// # Safety
    /// There are `total` buffers of `len` bytes, and the last can be written.
    fn xor_gen | xor_gen_base(total: c_int, len: c_int, buffers: *const *const u8) -> c_int {
        // SAFETY: the list has `total` entries.
        match unsafe { list(buffers, count(total)) } {
            [inputs @ .., output] if inputs.len() >= 2 => {
                // SAFETY: every buffer has `len` bytes.
                unsafe { sum(inputs, output.cast_mut(), count(len)) };
                0
            }
            _ => 1,
        }
    }
}

with_base_form! {
    /// Returns 0 if the XOR of the buffers is all zeros, and 1 if not or if there are fewer than two.
    ///
    /// # Safety
    /// There are `total` buffers of `len` bytes.
    fn xor_check | xor_check_base(total: c_int, len: c_int, buffers: *const *const u8) -> c_int {
        // SAFETY: the list has `total` entries.
        let (buffers, len) = (unsafe { list(buffers, count(total)) }, count(len));
        let mut scratch = [0; TILE];
        let mut cancels = |start: usize| {
            let tile = &mut scratch[..TILE.min(len - start)];
            // SAFETY: the tile's columns lie within every buffer.
            unsafe { sum(&product::advanced(buffers, start), tile.as_mut_ptr(), tile.len()) };
            tile.iter().fold(0, |bits, byte| bits | byte) == 0
        };
        c_int::from(buffers.len() < 2 || !(0..len).step_by(TILE).all(&mut cancels))
    }
}
