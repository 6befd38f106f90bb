//! `EvaluationCode` on every kind of points.

use std::iter::successors;

use rs_core::{BinaryField, Error, EvaluationCode, Field, Gf256, PrimeField};
use testkit::{Oracle, Random, Symbol, narrow, widen};

use crate::support::{Received, damage, for_each_field, mends, order_up_to, scattered_points};

/// Checks both encodings against Horner's rule at up to 300 points, and that they come back.
fn round_trip<F: Field<Symbol: Symbol>>(field: &F, oracle: Oracle, points: &[u32], k: usize) {
    let (n, mut random) = (points.len(), Random::new(k as u64));
    let code = EvaluationCode::new(field.clone(), &narrow(points), k).unwrap();
    assert_eq!((code.n(), code.k(), widen(code.points())), (n, k, points.to_vec()));
    let coefficients: Vec<F::Symbol> = random.symbols(oracle, k);
    let mut word = code.encode_coefficients(&coefficients).unwrap();
    let wide = widen(&coefficients);
    for i in random.distinct(n, n.min(if n > 4096 { 8 } else { 300 })) {
        assert_eq!(word[i].into(), oracle.evaluate(&wide, points[i]), "{code:?} at {i}");
    }
    assert!(code.encode(&word[..k]).unwrap() == word, "{code:?}");
    assert!(code.coefficients(&word).unwrap() == coefficients, "{code:?}");
    assert!(code.decode(&word, &[]).unwrap().message() == &word[..k], "{code:?}");
    if n <= 1024 {
        let erasures = random.between(0, n - k);
        let counts = ((n - k - erasures) / 2, erasures);
        mends(&mut random, oracle, &word, counts, &|word, e| code.decode(word, e));
    }
    if k < n {
        let at = random.below(n);
        random.corrupt(oracle, &mut word[at..=at]);
        assert_eq!(code.coefficients(&word), Err(Error::NotACodeword));
    }
}

fn progression(oracle: Oracle, start: u32, ratio: u32, offset: u32, n: usize) -> Vec<u32> {
    successors(Some(start), |&x| Some(oracle.add(oracle.mul(x, ratio), offset))).take(n).collect()
}

#[test]
fn any_points_round_trip() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle) {
        let (mut random, alpha) = (Random::new(1), field.alpha().into());
        for n in [1, 2, 3, 4, 7, 16, 33, 256, 300] {
            let n = n.min(oracle.order() as usize);
            let geometric = progression(oracle, 1, alpha, 0, order_up_to(oracle, alpha, n));
            let shifted = geometric.iter().map(|&x| oracle.add(x, 1)).collect();
            let scattered = scattered_points(&mut random, oracle, n);
            for points in [(0..n as u32).rev().collect(), geometric, shifted, scattered] {
                for k in [1, random.between(1, points.len()), points.len()] {
                    round_trip(&field, oracle, &points, k);
                }
            }
        }
    }
    for_each_field!(check);
}

#[test]
fn roots_of_unity_and_their_cosets_round_trip() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle, lengths: &[usize]) {
        let alpha = field.alpha().into();
        for &n in lengths {
            let root = oracle.pow(alpha, u64::from(oracle.order() - 1) / n as u64);
            for (start, offset) in [(1, 0), (alpha, 0), (0, 1)] {
                for k in [1, n / 2, n] {
                    round_trip(&field, oracle, &progression(oracle, start, root, offset, n), k);
                }
            }
        }
    }
    let prime = |p, lengths| check(PrimeField::new(p).unwrap(), Oracle::Prime(p), lengths);
    prime(7, &[2, 3, 6]);
    prime(929, &[4, 29, 32, 928]);
    prime(1579, &[263, 526]);
    prime(2_013_265_921, &[8, 60, 512, 960]);
    check(Gf256::default(), Oracle::GF256, &[3, 17, 85, 255]);
    check(BinaryField::with_bits(16).unwrap(), Oracle::Binary(0x1100B), &[257, 771]);
}

/// Without the transform, this would take 2⁴⁰ steps.
#[test]
fn a_long_code_round_trips() {
    let (p, n) = (2_013_265_921, 1 << 20);
    let (field, oracle) = (PrimeField::new(p).unwrap(), Oracle::Prime(p));
    let root = oracle.pow(field.alpha(), u64::from(p - 1) >> 20);
    round_trip(&field, oracle, &progression(oracle, 1, root, 0, n), n / 2);
}

#[test]
fn the_key_equation_holds_at_every_point_that_is_not_erased() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle) {
        let (n, mut random) = (oracle.order().min(20) as usize, Random::new(2));
        let points = scattered_points(&mut random, oracle, n);
        for k in 1..=n {
            let code = EvaluationCode::new(field.clone(), &narrow(&points), k).unwrap();
            let p: Vec<F::Symbol> = random.symbols(oracle, k);
            let erased = random.between(0, n - k);
            let counts = (random.between(0, (n - k - erased) / 2), erased);
            let sent = code.encode_coefficients(&p).unwrap();
            let Received { word, errors, erasures } = damage(&mut random, oracle, &sent, counts);
            let solution = code.key_equation(&word, &erasures).unwrap();
            assert_eq!(solution.p, p);
            let (e, q) = (widen(&solution.e), widen(&solution.q));
            assert_eq!((&e[errors.len()..], q.len()), (&[1][..], k + errors.len()));
            for i in (0..n).filter(|i| !erasures.contains(i)) {
                let at = |poly| oracle.evaluate(poly, points[i]);
                assert_eq!(at(&q), oracle.mul(word[i].into(), at(&e)));
                assert_eq!(at(&e) == 0, errors.contains(&i));
            }
        }
    }
    for_each_field!(check);
}
