//! The product of a matrix with buffers that may be one and the same.

use gf_kernels::raw;

use crate::FIELD;

/// The columns that go through scratch memory at a time.
pub const TILE: usize = 4096;

/// Coefficients, with the distances between their rows and between their columns.
pub type Matrix<'a> = (&'a [u8], [usize; 2]);

/// A matrix of any size in which every coefficient is 1.
pub const ONES: Matrix = (&[1], [0, 0]);

/// What happens to an output's old bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Overwrite,
    Add,
}

/// Multiplies the inputs by a matrix into the outputs.
///
/// Each output is computed from what the inputs held before the call, even if it is one of them. Ceph
/// relies on that: it passes one buffer of zeros for every shard that it has no use for. A buffer that
/// is several outputs gets the last of them, or under [`Mode::Add`] all. Buffers that overlap only in
/// part get unspecified bytes.
///
/// # Safety
/// The matrix has an entry for each pair of an output and an input. Each input can be read, and each
/// output written, for `len` bytes. Under [`Mode::Add`] the outputs are initialised.
pub unsafe fn apply(
    matrix: Matrix,
    inputs: &[*const u8],
    outputs: &[*mut u8],
    len: usize,
    mode: Mode,
) {
    if len == 0 || outputs.is_empty() {
        return;
    }
    if inputs.is_empty() {
        // SAFETY: each output can be written for `len` bytes. Only an overwrite can have no inputs.
        return outputs.iter().for_each(|output| unsafe { output.write_bytes(0, len) });
    }
    // The kernels themselves can overwrite one of the inputs with the only output.
    let in_place = || match (outputs, mode) {
        ([only], Mode::Overwrite) => inputs.iter().filter(|&&input| input == *only).count() == 1,
        _ => false,
    };
    // SAFETY: both routes require what this function does.
    unsafe {
        if repeats_an_output(inputs, outputs) && !in_place() {
            through_scratch(matrix, inputs, outputs, len, mode);
        } else {
            raw::multiply(&FIELD, matrix, inputs, outputs, len, mode == Mode::Add);
        }
    }
}

/// Whether an output is also an input or another output.
///
/// Comparing every pair would rival the product itself on short buffers. So each output marks a bit
/// chosen by its address, and only an address whose bit is marked is compared with the outputs.
fn repeats_an_output(inputs: &[*const u8], outputs: &[*mut u8]) -> bool {
    const BITS: u32 = 12;
    let mut marks = [0u64; (1 << BITS) / 64];
    let bit_of = |buffer: *const u8| {
        // One multiplication alone sends addresses at some even spacings to a few bits.
        let mix = |value: u64| (value ^ value >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let hash = mix(mix(buffer.addr() as u64)) >> (64 - BITS);
        (hash as usize / 64, 1 << (hash % 64))
    };
    for (at, &output) in outputs.iter().enumerate() {
        let (word, bit) = bit_of(output);
        if marks[word] & bit != 0 && outputs[..at].contains(&output) {
            return true;
        }
        marks[word] |= bit;
    }
    inputs.iter().any(|&input| {
        let (word, bit) = bit_of(input);
        marks[word] & bit != 0 && outputs.contains(&input.cast_mut())
    })
}

/// Computes all the outputs of a tile before it writes any.
///
/// # Safety
/// As for [`apply`].
unsafe fn through_scratch(
    matrix: Matrix,
    inputs: &[*const u8],
    outputs: &[*mut u8],
    len: usize,
    mode: Mode,
) {
    let width = len.min(TILE);
    let mut scratch = vec![0; outputs.len() * width];
    let rows: Vec<*mut u8> = scratch.chunks_exact_mut(width).map(<[u8]>::as_mut_ptr).collect();
    for start in (0..len).step_by(width) {
        let width = width.min(len - start);
        // SAFETY: the tile lies within every buffer, and each row of scratch is at least as wide.
        unsafe {
            raw::multiply(&FIELD, matrix, &advanced(inputs, start), &rows, width, false);
            for (&row, output) in rows.iter().zip(outputs) {
                let output = output.add(start);
                raw::multiply(&FIELD, ONES, &[row], &[output], width, mode == Mode::Add);
            }
        }
    }
}

/// The same buffers from column `start` on.
pub fn advanced(buffers: &[*const u8], start: usize) -> Vec<*const u8> {
    buffers.iter().map(|buffer| buffer.wrapping_add(start)).collect()
}
