//! Bytes to symbols and back.

use rs_core::{Backend, BinaryField, Error, Field, Gf256, Packer, PrimeField, pack, unpack};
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

#[test]
fn every_backend_packs_every_width_a_part_at_a_time() {
    let mut random = Random::new(2);
    for (backend, p) in Backend::available().flat_map(|b| [(b, (1 << 31) - 1), (b, u32::MAX - 4)]) {
        let field = PrimeField::new(p).unwrap().with_backend(backend);
        let data = (1..=p.ilog2()).map(|bits| Packer::with_bits(field.clone(), bits).unwrap());
        for packer in data.chain([Packer::for_parity(field.clone())]) {
            let (bits, len) = (packer.bits() as usize, random.between(0, 400));
            let (bytes, count) = (random.bytes(len), packer.symbols_for(len));
            let bit =
                |i: usize| u32::from(bytes.get(i / 8).map_or(0, |byte| byte >> (7 - i % 8) & 1));
            let symbol = |i| (0..bits).fold(0, |value, j| value << 1 | bit(i * bits + j));
            let expected: Vec<u32> = (0..count + 20).map(symbol).collect();

            let mut symbols = vec![!0; count + 20];
            packer.pack(&bytes, &mut symbols).unwrap();
            assert_eq!(symbols, expected, "{backend} {bits}");
            let mut back = vec![0xAA; len];
            packer.unpack(&symbols, &mut back).unwrap();
            assert_eq!(back, bytes, "{backend} {bits}");

            symbols[..count].fill(!0);
            for (part, symbols) in bytes.chunks(5 * bits).zip(symbols.chunks_mut(40)) {
                packer.pack(part, symbols).unwrap();
            }
            assert_eq!(symbols, expected, "{backend} {bits}");
        }
    }
}

#[test]
fn the_parity_form_holds_every_element() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle) {
        let packer = Packer::for_parity(field.clone());
        let mut symbols: Vec<F::Symbol> = Random::new(3).symbols(oracle, 100);
        symbols[99] = field.symbol(oracle.order() - 1).unwrap();
        let mut bytes = vec![0; packer.bytes_in(100)];
        assert_eq!(
            bytes.len(),
            100 * (1..=4).find(|&len| field.order() <= 1 << (8 * len)).unwrap()
        );
        packer.unpack(&symbols, &mut bytes).unwrap();
        let mut loaded = vec![F::Symbol::from(1); 100];
        packer.pack(&bytes, &mut loaded).unwrap();
        assert_eq!(loaded, symbols);
    }
    for_each_field!(check);
    check(PrimeField::new(65_537).unwrap(), Oracle::Prime(65_537));
}

#[test]
fn a_packer_refuses_what_does_not_fit_and_writes_nothing() {
    let field = PrimeField::new(65_537).unwrap();
    for bits in [0, 17] {
        let message = format!("a symbol of this field carries 1 to 16 bits of data, not {bits}");
        assert_eq!(Packer::with_bits(field.clone(), bits).unwrap_err().to_string(), message);
    }
    let (packer, mut symbols, mut bytes) = (Packer::new(field), [7; 100], [9; 201]);
    let too_few = Err(Error::DoesNotFit { needed: 101, available: 100 });
    assert_eq!(packer.pack(&bytes, &mut symbols), too_few);
    assert_eq!(packer.unpack(&symbols, &mut bytes), too_few);
    assert_eq!(symbols, [7; 100]);
    for index in [99, 40] {
        symbols[index] = 65_536;
        assert_eq!(packer.unpack(&symbols, &mut bytes[..200]), Err(Error::NotPacked { index }));
    }
    assert_eq!(bytes, [9; 201]);
}
