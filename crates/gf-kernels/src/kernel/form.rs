//! Where the bytes of 16-bit symbols lie in a row. Other symbols have one form, and ignore this.

/// The bytes in a block of a [`Packing::Split`] row.
pub const SPLIT_BLOCK: usize = 64;

/// Where the two bytes of a 16-bit symbol lie in a shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    /// Each 64 bytes hold 32 low bytes and then 32 high bytes. A tail of t bytes holds t/2 of each.
    Split,
    /// The low byte, then the high byte.
    LittleEndian,
    /// The high byte, then the low byte.
    BigEndian,
}

/// A row's packing, or `None` for scratch, which holds vectors as they are in the registers.
pub type Form = Option<Packing>;

/// The form of a slice of symbols.
pub const NATIVE: Form =
    Some(if cfg!(target_endian = "big") { Packing::BigEndian } else { Packing::LittleEndian });

/// The offsets of the two halves of the vector at offset `at`, where a half is `half` bytes and divides
/// 32. In a split row those are the low and the high bytes of its symbols, within the block of `at`.
#[inline(always)]
pub fn halves(form: Form, at: usize, half: usize) -> [usize; 2] {
    let (in_block, gap) = match form {
        Some(Packing::Split) => (SPLIT_BLOCK - 1, SPLIT_BLOCK / 2),
        _ => (0, half),
    };
    let first = at - (at & in_block) / 2;
    [first, first + gap]
}
