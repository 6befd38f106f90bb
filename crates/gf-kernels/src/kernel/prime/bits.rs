//! A string of bits, most significant first, as symbols of 8 to 32 bits and back.
//!
//! Four symbols lie within 16 bytes of the string, and take up one 16-byte block of a vector. So a shuffle
//! within blocks puts the bytes in place, and a shift of each lane does the rest.

use bytemuck::{Zeroable, cast_slice, cast_slice_mut, pod_read_unaligned};

use crate::kernel::simd::Simd;

/// The symbols that a loop takes at a time. They are whole bytes, and whole vectors.
const GROUP: usize = 16;
/// An index that picks no byte.
const NONE: u8 = 0x80;

/// Instructions on the bytes and the 32-bit lanes of a vector.
pub trait BitLanes: Simd {
    /// Each byte is the one that its index picks from its own 16-byte block, or zero for [`NONE`].
    fn pick(self, a: Self::Vector, indices: Self::Vector) -> Self::Vector;
    /// Each lane by its own count, which is at most 32.
    fn shift_left(self, a: Self::Vector, counts: Self::Vector) -> Self::Vector;
    /// Each lane by its own count, which is at most 32.
    fn shift_right(self, a: Self::Vector, counts: Self::Vector) -> Self::Vector;
}

/// See [`PrimeKernels::pack`](super::PrimeKernels::pack).
#[inline(always)]
pub fn pack<S: BitLanes>(s: S, bits: u32, bytes: &[u8], symbols: &mut [u32]) -> usize {
    let (bits, starts) = (bits as usize, starts(bits));
    // A symbol is the top of the four bytes from its first, and of a fifth if it reaches that.
    let [mut four, mut fifth] = [[[NONE; 4]; GROUP]; 2];
    let [mut left, mut right] = [[0; GROUP]; 2];
    for i in 0..GROUP {
        let (first, skipped) = ((i * bits / 8 - starts[i / 4]) as u8, i * bits % 8);
        four[i] = [first + 3, first + 2, first + 1, first];
        fifth[i][0] = if skipped + bits > 32 { first + 4 } else { NONE };
        (left[i], right[i]) = (skipped as u32, 8 - skipped as u32);
    }
    let tables = [bytemuck::cast(four), bytemuck::cast(fifth), left, right];
    let unused = [32 - bits as u32; GROUP];
    let groups = groups(bits, bytes.len(), symbols.len());
    s.vectorize(
        #[inline(always)]
        move || {
            let [four, fifth, left, right] = &tables;
            for (group, symbols) in
                symbols.as_chunks_mut::<GROUP>().0[..groups].iter_mut().enumerate()
            {
                for v in 0..GROUP / lanes::<S>() {
                    let mut x = [S::Vector::zeroed()];
                    let blocks: &mut [[u8; 16]] = cast_slice_mut(&mut x);
                    for b in 0..lanes::<S>() / 4 {
                        let at = 2 * bits * group + starts[v * lanes::<S>() / 4 + b];
                        // SAFETY: `groups` leaves 16 bytes after the start of every block.
                        blocks[b] = unsafe { bytes.as_ptr().add(at).cast::<[u8; 16]>().read() };
                    }
                    let high = s.shift_left(s.pick(x[0], part::<S>(four, v)), part::<S>(left, v));
                    let low = s.shift_right(s.pick(x[0], part::<S>(fifth, v)), part::<S>(right, v));
                    let x = [s.shift_right(s.or(high, low), part::<S>(&unused, v))];
                    symbols[v * lanes::<S>()..][..lanes::<S>()].copy_from_slice(cast_slice(&x));
                }
            }
        },
    );
    groups * GROUP
}

/// See [`PrimeKernels::unpack`](super::PrimeKernels::unpack).
#[inline(always)]
pub fn unpack<S: BitLanes>(s: S, bits: u32, symbols: &[u32], bytes: &mut [u8]) -> usize {
    let (bits, starts) = (bits as usize, starts(bits));
    // Each symbol writes the bytes that end in it, which start in it or in the symbol before.
    let (mut order, [mut left, mut right]) = ([NONE; 4 * GROUP], [[0; GROUP]; 2]);
    for i in 0..GROUP {
        let (end, spare) = ((i + 1) * bits / 8, (i + 1) * bits % 8);
        for byte in i * bits / 8..end {
            order[i / 4 * 16 + byte - starts[i / 4]] = (i % 4 * 4 + end - 1 - byte) as u8;
        }
        (left[i], right[i]) = ((bits - spare) as u32, spare as u32);
    }
    let tables = [bytemuck::cast(order), left, right];
    let groups = groups(bits, bytes.len(), symbols.len());
    s.vectorize(
        #[inline(always)]
        move || {
            let [order, left, right] = &tables;
            // The first symbol has none before it, and needs none.
            let mut first = [0; GROUP];
            if groups > 0 {
                first[1..].copy_from_slice(&symbols[..GROUP - 1]);
            }
            for (group, own) in symbols.as_chunks::<GROUP>().0[..groups].iter().enumerate() {
                let before = match group {
                    0 => &first,
                    _ => symbols[group * GROUP - 1..].first_chunk().unwrap_or(&first),
                };
                for v in 0..GROUP / lanes::<S>() {
                    let high = s.shift_left(part::<S>(before, v), part::<S>(left, v));
                    let low = s.shift_right(part::<S>(own, v), part::<S>(right, v));
                    let x = [s.pick(s.or(high, low), part::<S>(order, v))];
                    let blocks: &[[u8; 16]] = cast_slice(&x);
                    for b in 0..lanes::<S>() / 4 {
                        let at = 2 * bits * group + starts[v * lanes::<S>() / 4 + b];
                        // SAFETY: `groups` leaves 16 bytes after the start of every block.
                        unsafe { bytes.as_mut_ptr().add(at).cast::<[u8; 16]>().write(blocks[b]) };
                    }
                }
            }
        },
    );
    groups * GROUP
}

/// The byte in which each four symbols of a group start.
fn starts(bits: u32) -> [usize; GROUP / 4] {
    assert!((8..=32).contains(&bits));
    core::array::from_fn(|block| block * bits as usize / 2)
}

/// The whole groups, each of 2·`bits` bytes, that have 16 more bytes after them.
fn groups(bits: usize, bytes: usize, symbols: usize) -> usize {
    (bytes.saturating_sub(16) / (2 * bits)).min(symbols / GROUP)
}

#[inline(always)]
const fn lanes<S: Simd>() -> usize {
    size_of::<S::Vector>() / 4
}

/// Vector `v` of a group.
#[inline(always)]
fn part<S: Simd>(group: &[u32; GROUP], v: usize) -> S::Vector {
    pod_read_unaligned(cast_slice(&group[v * lanes::<S>()..][..lanes::<S>()]))
}
