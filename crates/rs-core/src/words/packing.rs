//! Byte strings as symbols of any field, and back.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::packer::{self, first_wider};
use crate::{Error, memory};

/// Packs `bytes` into symbols of `field`, so that [`unpack`] gives back exactly those bytes.
///
/// Each symbol carries ⌊log₂ order⌋ bits: all r in GF(2^r), and as many as stay below p in GF(p). Bits go
/// most significant first. One 1 bit marks the end, and 0 bits fill the last symbol, so b bits take
/// ⌊b/r⌋ + 1 symbols. Any number of zero symbols may be appended, to fill a message.
///
/// [`Packer`](crate::Packer) writes the same bits without the mark, a part at a time, in your own buffers.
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
/// [`Error::Overflow`] if the symbols would not fit in the address space, and
/// [`Error::OutOfMemory`].
pub fn pack<F: Field>(field: &F, bytes: &[u8]) -> Result<Vec<F::Symbol>, Error> {
    let width = field.order().ilog2();
    let mut symbols = memory::zeros(packed_len(bytes.len(), width, size_of::<F::Symbol>())?)?;
    packer::split(field, width, bytes, &mut symbols);
    let (last, used) = (symbols.len() - 1, (bytes.len() % width as usize * 8) as u32 % width);
    let marked = Into::<u32>::into(symbols[last]) | 1 << (width - 1 - used);
    symbols[last] = field.symbol(marked).unwrap_or_default();
    Ok(symbols)
}

/// The bytes that [`pack`] turned into `symbols`. Zero symbols at the end are ignored.
///
/// # Errors
///
/// [`Error::NotPacked`] if a symbol is too wide, or there is no end mark after a whole number of bytes.
/// [`Error::OutOfMemory`].
pub fn unpack<F: Field>(field: &F, symbols: &[F::Symbol]) -> Result<Vec<u8>, Error> {
    let width = field.order().ilog2();
    if let Some(index) = first_wider(symbols, width) {
        return Err(Error::NotPacked { index });
    }
    let last = symbols.iter().rposition(|&symbol| symbol != 0.into());
    let last = last.ok_or(Error::NotPacked { index: symbols.len() })?;
    let before_mark = width - 1 - symbols[last].into().trailing_zeros();
    let bits = last as u128 * u128::from(width) + u128::from(before_mark);
    if !bits.is_multiple_of(8) {
        return Err(Error::NotPacked { index: last });
    }
    // No symbol holds more bits than it takes up, so the length fits.
    let mut bytes = memory::zeros((bits / 8) as usize)?;
    packer::join(field, width, symbols, &mut bytes);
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
