//! Byte strings as symbols of any field, and back.

use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;

/// Packs `bytes` into symbols of `field`, so that [`unpack`] gives back exactly those bytes.
///
/// Each symbol carries ⌊log₂ order⌋ bits: all r in GF(2^r), and as many as stay below p in GF(p). Bits go
/// most significant first. One 1 bit marks the end, and 0 bits fill the last symbol, so b bits take
/// ⌊b/r⌋ + 1 symbols. Any number of zero symbols may be appended, to fill a message.
///
/// ```
/// use rs_core::{BinaryField, pack, unpack};
///
/// let field = BinaryField::with_bits(12)?;
/// let mut symbols = pack(&field, &[0xAB, 0xCD])?;
/// assert_eq!(symbols, [0xABC, 0xD80]);
/// symbols.resize(10, 0);
/// assert_eq!(unpack(&field, &symbols)?, [0xAB, 0xCD]);
/// # Ok::<(), rs_core::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Overflow`] if the symbols would not fit in the address space.
pub fn pack<F: Field>(field: &F, bytes: &[u8]) -> Result<Vec<F::Symbol>, Error> {
    let width = field.order().ilog2();
    let mut symbols = Vec::with_capacity(packed_len(bytes.len(), width, size_of::<F::Symbol>())?);
    let data = bytes.iter().map(|&byte| (u32::from(byte), 8));
    // Of the mark and its zeros, whatever does not complete a symbol is dropped.
    let end = (1 << (width - 1), width);
    regroup(data.chain([end]), width, |value| symbols.extend(field.symbol(value)));
    Ok(symbols)
}

/// The bytes that [`pack`] turned into `symbols`. Zero symbols at the end are ignored.
///
/// # Errors
///
/// [`Error::NotPacked`] if a symbol is too wide, or there is no end mark after a whole number of bytes.
pub fn unpack<F: Field>(field: &F, symbols: &[F::Symbol]) -> Result<Vec<u8>, Error> {
    let width = field.order().ilog2();
    let values = symbols.iter().map(|&symbol| -> u32 { symbol.into() });
    if let Some(index) = values.clone().position(|value| value >> width != 0) {
        return Err(Error::NotPacked { index });
    }
    let last = values.clone().rposition(|value| value != 0);
    let last = last.ok_or(Error::NotPacked { index: symbols.len() })?;
    let before_mark = width - 1 - symbols[last].into().trailing_zeros();
    let bits = last as u128 * u128::from(width) + u128::from(before_mark);
    if !bits.is_multiple_of(8) {
        return Err(Error::NotPacked { index: last });
    }
    // No symbol holds more bits than it takes up, so the length fits. The mark can add four bytes.
    let len = (bits / 8) as usize;
    let mut bytes = Vec::with_capacity(len + 4);
    regroup(values.take(last + 1).map(|value| (value, width)), 8, |byte| bytes.push(byte as u8));
    bytes.truncate(len);
    Ok(bytes)
}

/// The number of `width`-bit symbols that `len` bytes take, if that many of `size` bytes can exist.
fn packed_len(len: usize, width: u32, size: usize) -> Result<usize, Error> {
    let count = len as u128 * 8 / u128::from(width) + 1;
    match isize::try_from(count * size as u128) {
        Ok(_) => Ok(count as usize),
        Err(_) => Err(Error::Overflow { quantity: "the size of the packed symbols" }),
    }
}

/// Joins pieces, each a value and its bits, and emits every whole `width` bits. Both are below 32.
fn regroup(pieces: impl Iterator<Item = (u32, u32)>, width: u32, mut emit: impl FnMut(u32)) {
    let (mut queue, mut held) = (0_u64, 0);
    for (value, bits) in pieces {
        (queue, held) = (queue << bits | u64::from(value), held + bits);
        while held >= width {
            held -= width;
            emit((queue >> held) as u32 & ((1 << width) - 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No test can hold a slice this long.
    #[test]
    fn a_length_past_the_address_space_is_an_error() {
        let most = isize::MAX as usize;
        assert_eq!(packed_len(most - 1, 8, 1), Ok(most));
        assert!(packed_len(most, 8, 1).is_err());
        assert!(packed_len(most / 16, 1, 4).is_err());
    }
}
