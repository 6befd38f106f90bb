//! Bytes as symbols and back, in the caller's buffers.

use gf_kernels::Field;
use gf_kernels::prime::{self, is_prime};

use crate::Error;

/// Turns bytes into symbols of a fixed number of bits, and back, in buffers that the caller owns.
///
/// Bits go most significant first, and zeros fill the last symbol. Nothing marks the end, so keep the
/// length. Eight symbols are always [`bits`](Self::bits) bytes: a long input can be packed a part at a time,
/// if every part but the last is a multiple of that.
///
/// A check symbol can be any element of the field, so it needs the wider form of
/// [`for_parity`](Self::for_parity) to be stored.
///
/// ```
/// use rs_core::{Packer, PrimeField, ReedSolomon};
///
/// let field = PrimeField::new(2_013_265_921)?;
/// let (data, parity) = (Packer::new(field.clone()), Packer::for_parity(field.clone()));
/// let mut shards = [[0; 8]; 3];
/// data.pack(b"thirty bytes are eight symbols", &mut shards[0])?;
/// data.pack(b"fewer are filled out", &mut shards[1])?;
/// let (sources, checks) = shards.split_at_mut(2);
/// ReedSolomon::with_field(field, 2, 1)?.encode(sources, checks)?;
///
/// let mut stored = [0; 32];
/// parity.unpack(&shards[2], &mut stored)?;
/// let mut loaded = [0; 8];
/// parity.pack(&stored, &mut loaded)?;
/// assert_eq!(loaded, shards[2]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Packer<F: Field> {
    field: F,
    bits: u32,
}

impl<F: Field> Packer<F> {
    /// The densest form for data: ⌊log₂ order⌋ bits a symbol, as [`pack`](crate::pack) takes.
    pub fn new(field: F) -> Self {
        Self { bits: field.order().ilog2(), field }
    }

    /// A form for data with fewer `bits` a symbol. With a multiple of 8, a wrong byte is one wrong symbol.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolWidth`] unless there are 1 to ⌊log₂ order⌋.
    pub fn with_bits(field: F, bits: u32) -> Result<Self, Error> {
        match field.order().ilog2() {
            limit if (1..=limit).contains(&bits) => Ok(Self { field, bits }),
            limit => Err(Error::SymbolWidth { bits, limit }),
        }
    }

    /// The form that holds any symbol, in the fewest whole bytes. [`unpack`](Self::unpack) stores symbols,
    /// and [`pack`](Self::pack) loads them. Damaged bytes can load as a symbol outside the field, which
    /// correction counts as one error.
    pub fn for_parity(field: F) -> Self {
        Self { bits: ((field.order() - 1).ilog2() + 1).next_multiple_of(8), field }
    }

    /// The bits in each symbol.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// The symbols that so many `bytes` take, or `usize::MAX` if that is less.
    pub fn symbols_for(&self, bytes: usize) -> usize {
        (bytes as u128 * 8).div_ceil(self.bits.into()).try_into().unwrap_or(usize::MAX)
    }

    /// The whole bytes that so many `symbols` hold, or `usize::MAX` if that is less.
    pub fn bytes_in(&self, symbols: usize) -> usize {
        (symbols as u128 * u128::from(self.bits) / 8).try_into().unwrap_or(usize::MAX)
    }

    /// Overwrites all the `symbols`, with the `bytes` and then zeros.
    ///
    /// # Errors
    ///
    /// [`Error::DoesNotFit`] if there are too few symbols.
    pub fn pack(&self, bytes: &[u8], symbols: &mut [F::Symbol]) -> Result<(), Error> {
        self.needed(bytes, symbols)?;
        split(&self.field, self.bits, bytes, symbols);
        Ok(())
    }

    /// Overwrites all the `bytes`, from as many of the first `symbols` as that takes.
    ///
    /// # Errors
    ///
    /// [`Error::DoesNotFit`] if there are too few symbols, and [`Error::NotPacked`] if one of those is too
    /// wide. The bytes have then not changed.
    pub fn unpack(&self, symbols: &[F::Symbol], bytes: &mut [u8]) -> Result<(), Error> {
        let symbols = &symbols[..self.needed(bytes, symbols)?];
        if let Some(index) = first_wider(symbols, self.bits) {
            return Err(Error::NotPacked { index });
        }
        join(&self.field, self.bits, symbols, bytes);
        Ok(())
    }

    fn needed(&self, bytes: &[u8], symbols: &[F::Symbol]) -> Result<usize, Error> {
        let (needed, available) = (self.symbols_for(bytes.len()), symbols.len());
        if needed <= available { Ok(needed) } else { Err(Error::DoesNotFit { needed, available }) }
    }
}

/// The position of the first symbol that has more than `bits`.
pub fn first_wider<S: Copy + Into<u32>>(symbols: &[S], bits: u32) -> Option<usize> {
    let is_wider = |value: u32| value.unbounded_shr(bits) != 0;
    // With no early exit and many sums, this compiles to vector code.
    let (runs, rest) = symbols.as_chunks::<32>();
    let mut any = [0; 32];
    for run in runs {
        any.iter_mut().zip(run).for_each(|(any, &symbol)| *any |= symbol.into());
    }
    let any = any.into_iter().chain(rest.iter().map(|&symbol| symbol.into())).any(is_wider);
    any.then(|| symbols.iter().position(|&symbol| is_wider(symbol.into())))?
}

/// Fills `symbols` with the bits of `bytes`, and then zeros. `bits` must fit in a symbol's type.
pub fn split<F: Field>(field: &F, bits: u32, bytes: &[u8], symbols: &mut [F::Symbol]) {
    let mut done = 0;
    if const { is_prime::<F>() } {
        done = prime::pack(prime::field(field), bits, bytes, prime::words_mut(symbols));
    }
    let (mut bytes, mut queue, mut held) = (&bytes[done / 8 * bits as usize..], 0_u64, 0);
    for (i, symbol) in symbols.iter_mut().enumerate().skip(done) {
        if held < bits {
            if bytes.is_empty() && queue == 0 {
                return symbols[i..].fill(0.into());
            }
            let next = bytes
                .first_chunk()
                .copied()
                .unwrap_or_else(|| core::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0)));
            queue |= u64::from(u32::from_be_bytes(next)) << (32 - held);
            (bytes, held) = (bytes.get(4..).unwrap_or_default(), held + 32);
        }
        *symbol = ((queue >> (64 - bits)) as u32).try_into().unwrap_or_default();
        (queue, held) = (queue << bits, held - bits);
    }
}

/// Fills `bytes` with the bits of `symbols`, which must be enough, and none wider than `bits`.
pub fn join<F: Field>(field: &F, bits: u32, symbols: &[F::Symbol], bytes: &mut [u8]) {
    let mut done = 0;
    if const { is_prime::<F>() } {
        done = prime::unpack(prime::field(field), bits, prime::words(symbols), bytes);
    }
    let (mut symbols, mut queue, mut held) = (symbols[done..].iter(), 0_u64, 0);
    let mut next = || {
        while held < 32 {
            let symbol: u32 = symbols.next().map_or(0, |&symbol| symbol.into());
            (queue, held) = (queue << bits | u64::from(symbol), held + bits);
        }
        held -= 32;
        ((queue >> held) as u32).to_be_bytes()
    };
    let (words, rest) = bytes[done / 8 * bits as usize..].as_chunks_mut::<4>();
    words.fill_with(&mut next);
    rest.copy_from_slice(&next()[..rest.len()]);
}
