//! Decoding against brute force, and the words that other decoders have got wrong.

use rs_core::{BinaryField, CyclicCode, Error, EvaluationCode, Field, Gf256, PrimeField, Roots};
use testkit::{Code, Oracle, Random, Symbol, narrow, widen};

use crate::support::{Decoder, mends_every_split};

/// Decodes words at every distance, some with symbols outside the field, and searches all codewords.
fn equals_brute_force<S: Symbol>(model: &Code, decode: impl Decoder<S>) {
    let (n, order, codewords) = (model.n(), model.field.order(), model.codewords());
    let mut random = Random::new(model.k as u64);
    for _ in 0..400 {
        let mut received = random.pick(&codewords);
        for _ in 0..random.between(0, n) {
            received[random.below(n)] = random.below(order as usize + 2) as u32;
        }
        let erased = random.between(0, n - model.k);
        let erasures = random.distinct(n, erased);
        let limit = (n - model.k - erased) / 2;
        let wrong = |word: &[u32]| -> Vec<usize> {
            (0..n).filter(|i| !erasures.contains(i) && word[*i] != received[*i]).collect()
        };
        let nearest = codewords.iter().find(|word| wrong(word).len() <= limit);
        let expected = nearest.map(|word| (word.clone(), wrong(word)));
        let found = decode(&narrow(&received), &erasures)
            .map(|decoded| (widen(decoded.codeword()), decoded.error_positions().to_vec()));
        assert_eq!(found, expected.ok_or(Error::TooManyErrors { limit }), "{received:?}");
    }
}

#[test]
fn small_codes_find_the_nearest_codeword_or_say_there_is_none() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle) {
        let order = oracle.order() as usize;
        for (n, k) in (2..=order).flat_map(|n| (1..=n.min(3)).map(move |k| (n, k))) {
            let points: Vec<u32> = (0..n as u32).collect();
            let code = EvaluationCode::new(field.clone(), &narrow(&points), k).unwrap();
            equals_brute_force(&Code::on_points(oracle, &points, k), |w, e| code.decode(w, e));
            if n < order {
                let code = CyclicCode::new(field.clone(), n, k, Roots { first: 2, step: 1 });
                let code = code.unwrap();
                let column = |i: usize| code.generator_matrix().map(|row| row[i].into()).collect();
                let model = Code { field: oracle, k, parity: (k..n).map(column).collect() };
                equals_brute_force(&model, |word, e| code.decode(word, e));
                equals_brute_force(&model, |word, e| code.decode_pgz(word, e));
            }
        }
    }
    check(PrimeField::new(7).unwrap(), Oracle::Prime(7));
    check(BinaryField::new(3, 0xB).unwrap(), Oracle::Binary(0xB));
}

#[test]
fn a_quotient_of_too_high_a_degree_is_no_answer() {
    let code = EvaluationCode::new(PrimeField::new(7).unwrap(), &[1, 2, 3, 4], 1).unwrap();
    assert_eq!(code.decode(&[0, 0, 1, 2], &[]), Err(Error::TooManyErrors { limit: 1 }));
}

#[test]
fn exactly_as_many_erasures_as_checks_are_filled_whatever_they_hold() {
    fn check(sent: &[u32], decode: impl Decoder<u32>) {
        for junk in [0, 58, 59, u32::MAX] {
            let received = [&[junk; 28], &sent[28..]].concat();
            let decoded = decode(&received, &Vec::from_iter(0..28)).unwrap();
            assert_eq!((decoded.codeword(), decoded.error_positions()), (sent, &[][..]));
        }
        mends_every_split(Oracle::Prime(59), sent, 12, decode);
    }
    let field = PrimeField::new(59).unwrap();
    let message = Random::new(1).symbols(Oracle::Prime(59), 12);
    let code = EvaluationCode::new(field.clone(), &Vec::from_iter(0..40), 12).unwrap();
    check(&code.encode(&message).unwrap(), |word, e| code.decode(word, e));
    let code = CyclicCode::new(field, 40, 12, Roots { first: 1, step: 1 }).unwrap();
    check(&code.encode(&message).unwrap(), |word, e| code.decode(word, e));
    check(&code.encode(&message).unwrap(), |word, e| code.decode_pgz(word, e));
}

#[test]
fn a_hopeless_word_is_an_error() {
    let code = EvaluationCode::new(Gf256::default(), &[0, 1, 2, 3, 4, 5], 4).unwrap();
    assert_eq!(code.encode(&[1, 2, 3, 4]).unwrap(), [1, 2, 3, 4, 69, 94]);
    assert_eq!(code.decode(&[0, 0, 3, 4, 69, 94], &[]), Err(Error::TooManyErrors { limit: 1 }));
}

#[test]
fn two_errors_in_255_symbols_are_placed_exactly() {
    fn check(sent: &[u8], decode: impl Decoder<u8>) {
        for errors in [&[(71, 16), (141, 32)][..], &[(71, 16)], &[(0, 16), (254, 16)]] {
            let mut received = sent.to_vec();
            errors.iter().for_each(|&(at, error)| received[at] ^= error);
            let decoded = decode(&received, &[]).unwrap();
            assert!(decoded.error_positions().iter().eq(errors.iter().map(|(at, _)| at)));
            assert_eq!(decoded.into_codeword(), sent);
        }
    }
    for message in [vec![0; 251], Random::new(1).bytes(251)] {
        let code = EvaluationCode::new(Gf256::default(), &Vec::from_iter(0..255), 251).unwrap();
        check(&code.encode(&message).unwrap(), |word, e| code.decode(word, e));
        let code = CyclicCode::new(Gf256::default(), 255, 251, Roots { first: 1, step: 1 });
        let code = code.unwrap();
        check(&code.encode(&message).unwrap(), |word, e| code.decode(word, e));
        check(&code.encode(&message).unwrap(), |word, e| code.decode_pgz(word, e));
    }
}

#[test]
fn a_symbol_outside_the_field_is_damage_even_when_its_residue_is_right() {
    let p = (1 << 31) - 1;
    for backend in rs_core::Backend::available() {
        let field = PrimeField::new(p).unwrap().with_backend(backend);
        let code = CyclicCode::new(field, 6, 4, Roots { first: 0, step: 1 }).unwrap();
        for (right, wrong) in [(0, p), (1, 1 << 31), (1, u32::MAX)] {
            let sent = code.encode(&[right; 4]).unwrap();
            let mut received = sent.clone();
            received[2] = wrong;
            let decoded = code.decode(&received, &[]).unwrap();
            assert_eq!((decoded.codeword(), decoded.error_positions()), (&sent[..], &[2][..]));
            assert_eq!(code.decode(&received, &[0]), Err(Error::TooManyErrors { limit: 0 }));
        }
    }
}
