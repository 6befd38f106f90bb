//! `CyclicCode`'s polynomials, matrices and two decoders.

use proptest::prelude::*;
use rs_core::{BinaryField, CyclicCode, Error, Field, Gf256, PrimeField, Roots};
use testkit::{Oracle, Random, Symbol, config, widen};

use crate::support::{Received, damage, for_each_field, mends, order_up_to};

/// A code with any roots and shape, and its generator's roots.
fn any_code<F: Field>(random: &mut Random, field: F, oracle: Oracle) -> (CyclicCode<F>, Vec<u32>) {
    let mut exponent = || {
        let any = random.u32();
        random.pick(&[0, 1, 1, 2, any, u32::MAX])
    };
    let roots = Roots { first: exponent(), step: exponent() };
    let beta = oracle.pow(field.alpha().into(), roots.step.into());
    let n = order_up_to(oracle, beta, random.between(1, 40));
    let k = random.between(1, n);
    let values = (0..(n - k) as u64).map(|j| oracle.pow(beta, u64::from(roots.first) + j));
    (CyclicCode::new(field, n, k, roots).unwrap(), values.collect())
}

/// The values at `points` of a polynomial whose highest power comes first.
fn values<S: Symbol>(oracle: Oracle, poly: &[S], points: &[u32]) -> Vec<u32> {
    let ascending: Vec<u32> = poly.iter().rev().map(|&c| c.into()).collect();
    points.iter().map(|&x| oracle.evaluate(&ascending, x)).collect()
}

fn matches_its_definition<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle, seed: u64) {
    let random = &mut Random::new(seed);
    let (code, roots) = any_code(random, field, oracle);
    let (n, k, zeros) = (code.n(), code.k(), vec![0; roots.len()]);
    let generator = widen(&code.generator_polynomial());
    assert_eq!((generator.len(), generator[0]), (n - k + 1, 1));
    assert_eq!(values(oracle, &generator, &roots), zeros);

    let message: Vec<F::Symbol> = random.symbols(oracle, k);
    let word = code.encode(&message).unwrap();
    assert_eq!((&word[..k], values(oracle, &word, &roots)), (&message[..], zeros));
    let rows: Vec<_> = code.generator_matrix().collect();
    assert_eq!(oracle.product(&[widen(&message)], &rows), [word]);

    let shifted = |by: usize| [&vec![0; by], &generator[..], &vec![0; k - 1 - by]].concat();
    let shifts: Vec<Vec<u32>> = (0..k).map(shifted).collect();
    let mut word = code.encode_product(&message).unwrap();
    assert_eq!(oracle.product(&[widen(&message)], &shifts), [widen(&word)]);
    assert_eq!(code.quotient(&word).unwrap(), message);

    let at = random.below(n);
    random.corrupt(oracle, &mut word[at..=at]);
    assert_eq!(code.quotient(&word).err(), (k < n).then_some(Error::NotACodeword));
    let syndromes = values(oracle, &word, &roots);
    assert_eq!(widen(&code.syndromes(&word).unwrap()), syndromes);
    let checks = code.parity_check_matrix().map(|row| oracle.dot(&widen(&row), &widen(&word)));
    assert_eq!(checks.collect::<Vec<_>>(), syndromes);
}

fn decoders_agree<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle, seed: u64) {
    let random = &mut Random::new(seed);
    let (code, _) = any_code(random, field, oracle);
    let checks = code.n() - code.k();
    let sent = code.encode(&random.symbols(oracle, code.k())).unwrap();
    let erased = random.between(0, checks);
    let radius = (checks - erased) / 2;
    for errors in 0..=(radius + 2).min(code.n() - erased) {
        let Received { word, erasures, .. } = damage(random, oracle, &sent, (errors, erased));
        let decoded = code.decode(&word, &erasures);
        assert_eq!(code.decode_pgz(&word, &erasures), decoded, "{code:?}");
        assert_eq!(decoded.is_ok_and(|decoded| decoded.codeword() == sent), errors <= radius);
    }
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn polynomials_and_matrices_match_their_definitions(seed: u64) {
        for_each_field!(matches_its_definition, seed);
    }

    #[test]
    fn pgz_equals_berlekamp_welch_on_both_sides_of_the_bound(seed: u64) {
        for_each_field!(decoders_agree, seed);
    }
}

#[test]
fn a_full_length_code_is_closed_under_rotation() {
    let code = CyclicCode::new(Gf256::new(0x11B).unwrap(), 51, 40, Roots { first: 3, step: 2 });
    let code = code.unwrap();
    let mut word = code.encode(&Random::new(1).bytes(40)).unwrap();
    word.rotate_left(1);
    assert_eq!(code.encode(&word[..40]).unwrap(), word);
}

#[test]
fn long_codes_mend_up_to_the_bound() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle, n: usize, k: usize) {
        let random = &mut Random::new(3);
        let code = CyclicCode::new(field, n, k, Roots { first: 1, step: 1 }).unwrap();
        let sent = code.encode(&random.symbols(oracle, k)).unwrap();
        let counts = ((n - k) / 4, (n - k) / 2);
        mends(random, oracle, &sent, counts, &|word, e| code.decode(word, e));
        mends(random, oracle, &sent, counts, &|word, e| code.decode_pgz(word, e));
    }
    check(BinaryField::with_bits(16).unwrap(), Oracle::Binary(0x1100B), 65_535, 65_503);
    check(PrimeField::new(3329).unwrap(), Oracle::Prime(3329), 3328, 2900);
}
