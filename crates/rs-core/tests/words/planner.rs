//! Plans are the least that will do, and do what they say.

use rs_core::{BinaryField, Error, EvaluationCode, ReedSolomon, StripePlan, WordPlan};
use testkit::{Oracle, Random};

use crate::support::mends;

#[test]
fn a_word_plan_has_the_least_width_or_overflows() {
    let powers = (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, (1 << bit) + 1]);
    let sizes: Vec<u64> = (0..70).chain(powers).chain([u64::MAX]).collect();
    for (&b, &t) in sizes.iter().flat_map(|b| sizes.iter().map(move |t| (b, t))) {
        let Ok(plan) = WordPlan::new(b, t) else {
            assert!(b == 0 || t > 1 << 56, "{b} bits, {t} errors");
            continue;
        };
        let [b, t] = [b, t].map(u128::from);
        let r = (1..).find(|&r| b.div_ceil(r) + 2 * t <= 1 << r).unwrap();
        let found = [plan.symbol_bits.into(), plan.k, plan.n, plan.redundant_bits].map(u128::from);
        assert_eq!(found, [r, b.div_ceil(r), b.div_ceil(r) + 2 * t, 2 * t * r]);
    }
    assert_eq!(WordPlan::new(0, 3), Err(Error::MessageSize { n: 6, k: 0 }));
    for t in [1 << 60, u64::MAX / 2, u64::MAX] {
        assert!(matches!(WordPlan::new(u64::MAX, t), Err(Error::Overflow { .. })));
    }
}

#[test]
fn a_buildable_word_plan_survives_its_errors() {
    let random = &mut Random::new(1);
    for (b, t) in [(3, 0), (4, 1), (128, 4), (224 * 8, 16), (224 * 8 + 1, 16), (5000, 15)] {
        let plan = WordPlan::new(b, t).unwrap();
        assert!(plan.buildable);
        let field = BinaryField::with_bits(plan.symbol_bits).unwrap();
        let (oracle, k) = (Oracle::Binary(field.polynomial()), plan.k as usize);
        let code = EvaluationCode::new(field, &Vec::from_iter(0..plan.n as u16), k).unwrap();
        let sent = code.encode(&random.symbols(oracle, k)).unwrap();
        mends(random, oracle, &sent, (t as usize, 0), &|word, e| code.decode(word, e));
    }
    let plan = |b| WordPlan::new(b, 1).map(|plan| (plan.symbol_bits, plan.buildable));
    assert_eq!([plan(65_534 * 16), plan(65_534 * 16 + 1)], [Ok((16, true)), Ok((17, false))]);
    assert_eq!(WordPlan::new(8 * 200, 25).unwrap().redundancy(), 0.25);
}

#[test]
fn a_stripe_plan_survives_its_lost_and_corrupt_shards() {
    let mut random = Random::new(2);
    for (lost, corrupt) in [(0, 0), (3, 0), (0, 2), (2, 1), (5, 3)] {
        let plan = StripePlan::new(12, lost, corrupt).unwrap();
        let (k, m) = (plan.data_shards, plan.parity_shards);
        assert_eq!((k + m, m), (12, lost + 2 * corrupt));
        let code = ReedSolomon::new(k, m).unwrap();
        let mut shards: Vec<Vec<u8>> = random.shards(Oracle::GF256, 12, 50);
        let (data, parity) = shards.split_at_mut(k);
        code.encode(data, parity).unwrap();
        let (sent, hit) = (shards.clone(), random.distinct(12, lost + corrupt));
        hit.iter().for_each(|&i| random.corrupt(Oracle::GF256, &mut shards[i]));
        assert_eq!(
            code.correct(&mut shards, &hit[..lost]).unwrap().corrupt_shards().len(),
            corrupt
        );
        assert_eq!(shards, sent);
    }
}

#[test]
fn a_stripe_plan_knows_the_limits() {
    for (shards, lost, expected) in [
        (256, 4, (8, true)),
        (257, 4, (9, true)),
        (65_536, 4, (16, true)),
        (65_536, 300, (16, false)),
        (65_537, 4, (17, false)),
        (usize::MAX, 4, (usize::BITS, false)),
    ] {
        let plan = StripePlan::new(shards, lost, 0).unwrap();
        assert_eq!((plan.symbol_bits, plan.buildable), expected);
    }
    for (shards, lost, corrupt) in [(0, 0, 0), (4, 2, 1), (usize::MAX, 1, usize::MAX / 2 + 1)] {
        let expected = Err(Error::NoRoomForData { shards, lost, corrupt });
        assert_eq!(StripePlan::new(shards, lost, corrupt), expected);
    }
}
