//! Bytes as symbols of any width, and back.

use rs_core::{Field, Packer, pack, unpack};
use testkit::{Symbol, widen};

use crate::choices::Choices;

pub fn round_trip<F: Field<Symbol: Symbol>>(field: F, choices: &mut Choices<'_>) {
    let bytes = choices.random().bytes(choices.between(0, 500));
    assert_eq!(unpack(&field, &pack(&field, &bytes).unwrap()).unwrap(), bytes);

    let packer = Packer::with_bits(field.clone(), choices.between(0, 33) as u32);
    let packer = packer.unwrap_or_else(|_| Packer::for_parity(field));
    let (bits, needed) = (packer.bits() as usize, packer.symbols_for(bytes.len()));
    let mut symbols = vec![F::Symbol::of(1); choices.size(needed)];
    if packer.pack(&bytes, &mut symbols).is_err() {
        return assert!(
            symbols.len() * bits < 8 * bytes.len() && widen(&symbols).iter().all(|&x| x == 1)
        );
    }
    let bit = |i: usize| bytes.get(i / 8).map_or(0, |&byte| u32::from(byte) >> (7 - i % 8) & 1);
    let symbol = |i: usize| (i * bits..(i + 1) * bits).fold(0, |value, j| value << 1 | bit(j));
    assert_eq!(widen(&symbols), Vec::from_iter((0..symbols.len()).map(symbol)), "{packer:?}");
    let mut back = vec![0xAA; choices.between(0, bytes.len())];
    packer.unpack(&symbols, &mut back).unwrap();
    assert!(bytes.starts_with(&back), "{packer:?}");
}
