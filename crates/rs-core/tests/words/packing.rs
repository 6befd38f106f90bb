//! Bytes to symbols and back.

use rs_core::{BinaryField, Error, Field, Gf256, PrimeField, pack, unpack};
use testkit::{Oracle, Random, Symbol, widen};

use crate::support::for_each_field;

/// The documented format, by way of a string of binary digits.
fn spelled_out(bytes: &[u8], width: usize) -> Vec<u32> {
    let digits: String =
        bytes.iter().map(|byte| format!("{byte:08b}")).chain(["1".into()]).collect();
    let symbol = |start: usize| {
        let digits = &digits[start..digits.len().min(start + width)];
        u32::from_str_radix(&format!("{digits:0<width$}"), 2).unwrap()
    };
    (0..digits.len()).step_by(width).map(symbol).collect()
}

#[test]
fn every_length_comes_back_from_every_width() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle) {
        let mut random = Random::new(1);
        for len in 0..70 {
            for bytes in [vec![0; len], vec![0x80; len], vec![0xFF; len], random.bytes(len)] {
                let mut symbols = pack(&field, &bytes).unwrap();
                assert_eq!(widen(&symbols), spelled_out(&bytes, oracle.order().ilog2() as usize));
                symbols.resize(symbols.len() + random.below(3), Default::default());
                assert_eq!(unpack(&field, &symbols).unwrap(), bytes, "{field:?}");
            }
        }
    }
    for_each_field!(check);
    for field in (2..=16).map(|bits| BinaryField::with_bits(bits).unwrap()) {
        check(field.clone(), Oracle::Binary(field.polynomial()));
    }
}

#[test]
fn symbols_that_pack_cannot_have_written_are_refused() {
    let at = |index| Err(Error::NotPacked { index });
    assert_eq!(unpack(&Gf256::default(), &[]), at(0));
    assert_eq!(unpack(&Gf256::default(), &[0, 0]), at(2));
    assert_eq!(unpack(&Gf256::default(), &[7, 0x40, 0]), at(1));
    let field = PrimeField::new(257).unwrap();
    assert_eq!(unpack(&field, &[7, 0x80]), Ok(vec![7]));
    assert_eq!(unpack(&field, &[256, 0x80]), at(0));
    assert_eq!(unpack(&field, &[7, u32::MAX]), at(1));
}
