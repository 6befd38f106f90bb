//! Codes with local groups: ours, and other systems' through `with_matrix`.

use rs_core::{Backend, Error, Field, Gf256, ReedSolomon, Verdict};
use testkit::{Random, subsets, vectors};

use crate::support::{groups, rest, select, without};

/// The recipe in `docs/migrating.md`.
fn liberasurecode(k: usize, groups: usize, globals: usize) -> Result<ReedSolomon, Error> {
    let field = Gf256::default();
    let x = |i: usize| field.pow(2, i as u64 + 1);
    let weight = |t: usize, j: usize| {
        let ratio = |s: usize| field.mul(x(k + t) ^ x(s), field.inv(x(j) ^ x(s)).unwrap());
        (0..k).filter(|&s| s != j).fold(1, |product, s| field.mul(product, ratio(s)))
    };
    let mut rows: Vec<u8> = (0..globals * k).map(|i| weight(i / k, i % k)).collect();
    let start = |group: usize| group * (k / groups) + group.min(k % groups);
    for group in 0..groups {
        let members = start(group)..start(group + 1);
        rows.extend((0..k).map(|j| if members.contains(&j) { weight(globals, j) } else { 0 }));
    }
    ReedSolomon::with_matrix(field, k, globals + groups, &rows)
}

#[test]
fn both_kinds_write_their_vectors_and_repair_from_one_group() {
    for vectors::Grouped { layout, k, groups, globals, shards } in vectors::groups() {
        let build = if layout == "groups" { ReedSolomon::with_groups } else { liberasurecode };
        let code = build(k, groups, globals).unwrap();
        for backend in Backend::available() {
            let mut parity = vec![vec![0xEE; shards[0].len()]; groups + globals];
            code.clone().with_backend(backend).encode(&shards[..k], &mut parity).unwrap();
            assert!(parity == shards[k..], "{layout} {k} {groups} {globals} on {backend}");
        }
        for (lost, group) in [(0, k.div_ceil(groups)), (k - 1, k / groups)] {
            let plan = code.plan_repair(&rest(shards.len(), &[lost]), &[lost], 0).unwrap();
            assert_eq!(plan.sources().len(), group, "{layout} {k} {groups} {globals}");
            let mut output = [vec![0xEE; shards[0].len()]];
            let verdict = plan.run(&select(&shards, plan.sources()), &mut output);
            assert_eq!((verdict, &output[0]), (Ok(Verdict::Unchecked), &shards[lost]));
        }
    }
}

#[test]
fn twelve_two_two_survives_every_loss_that_its_groups_allow() {
    let (pair, mut random) = (groups(12, 2, 2), Random::new(1));
    let stripe = pair.stripe(&mut random, 3);
    let survived = [1, 2, 3, 4].map(|lost| {
        let survives = |missing: &&Vec<usize>| {
            let damaged = pair.ruin(&mut Random::new(2), &stripe, missing);
            let mut shards = damaged.clone();
            let result = pair.code.recover(&mut shards, missing);
            assert!(shards == *if result.is_ok() { &stripe } else { &damaged }, "{missing:?}");
            assert!(matches!(result, Ok(()) | Err(Error::Singular { .. })));
            let present = rest(16, missing);
            assert_eq!(pair.code.plan_recovery(&present, missing).is_ok(), result.is_ok());
            assert_eq!(pair.code.plan_repair(&present, missing, 0).is_ok(), result.is_ok());
            result.is_ok()
        };
        subsets(&rest(16, &[]), lost).iter().filter(survives).count()
    });
    assert_eq!(survived, [16, 120, 560, 1568]);
}

#[test]
fn checks_cost_locality_whatever_the_order_of_preference() {
    let (pair, mut random) = (groups(12, 2, 2), Random::new(3));
    let as_matrix = ReedSolomon::with_matrix(Gf256::default(), 12, 4, &pair.code.parity_matrix());
    for code in [pair.code, as_matrix.unwrap()] {
        for lost in (0..12).cycle().take(48) {
            let mut available = random.distinct(16, 16);
            available.retain(|&i| i != lost);
            let reads = |checks| Ok(code.plan_repair(&available, &[lost], checks)?.sources().len());
            assert_eq!([0, 1, 2].map(reads), [Ok(6), Ok(13), Ok(14)], "{available:?}");
            assert!(matches!(reads(3), Err(Error::CannotCheck { checks: 3, .. })));
        }
        // The group alone will do, and its local parity can check a shard that is there.
        assert_eq!(code.plan_repair(&[14, 5, 4, 3, 2, 1], &[0], 0).unwrap().sources().len(), 6);
        let plan = code.plan_repair(&rest(16, &[]), &[7], 1).unwrap();
        assert_eq!(plan.sources(), [6, 7, 8, 9, 10, 11, 15]);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "slow under Node")]
fn the_largest_code_gives_every_check_that_its_distance_promises() {
    let mut random = Random::new(4);
    let code = ReedSolomon::with_groups(169, 13, 86).unwrap();
    let mut stripe: Vec<_> = (0..268).map(|_| random.bytes(70)).collect();
    let (data, parity) = stripe.split_at_mut(169);
    code.encode(data, parity).unwrap();
    for missing in [&[5][..], &[5, 260], &[5, 6, 170]] {
        let plan = code.plan_repair(&rest(268, missing), missing, 87 - missing.len()).unwrap();
        let mut outputs = vec![vec![0; 70]; missing.len()];
        let verdict = plan.run(&select(&stripe, plan.sources()), &mut outputs);
        assert_eq!((verdict, outputs), (Ok(Verdict::Consistent), select(&stripe, missing)));
    }
}

#[test]
fn a_check_that_cannot_see_a_source_does_not_count() {
    let (pair, mut random) = (groups(12, 2, 2), Random::new(5));
    let stripe = pair.stripe(&mut random, 40);
    let damaged = without(&pair.ruin(&mut random, &stripe, &[3]), &[0, 1, 2]);
    assert_eq!(pair.code.verify(&damaged, &[0, 1, 2]), Ok(Verdict::Unchecked));
    let plan = pair.code.plan_repair(&rest(16, &[0, 1, 2]), &[0], 1);
    assert!(matches!(plan, Err(Error::CannotCheck { .. })));
}

#[cfg(feature = "std")]
#[test]
fn streams_recover_every_single_loss() {
    let pair = groups(12, 2, 2);
    let stripe = pair.stripe(&mut Random::new(6), 100);
    for lost in 0..16 {
        let mut shards: Vec<_> = (0..16).map(|i| (i != lost).then(|| &stripe[i][..])).collect();
        let mut outputs: Vec<_> = (0..16).map(|i| (i == lost).then(Vec::new)).collect();
        pair.code.recover_stream(&mut shards, &mut outputs).unwrap();
        assert_eq!(outputs[lost].as_ref(), Some(&stripe[lost]));
    }
}

#[test]
fn shapes_past_the_limits_are_refused() {
    assert_eq!(ReedSolomon::with_groups(0, 1, 1).err(), Some(Error::NoDataShards));
    for (k, groups, globals) in
        [(170, 2, 2), (12, 0, 2), (12, 13, 2), (12, 2, 87), (9, 1, usize::MAX)]
    {
        let error = ReedSolomon::with_groups(k, groups, globals).unwrap_err();
        assert!(matches!(error, Error::GroupShape { .. }), "{error}");
    }
    assert_eq!(ReedSolomon::with_groups(169, 169, 86).unwrap().total_shards(), 424);
    assert_eq!(ReedSolomon::with_groups(1, 1, 0).unwrap().parity_matrix(), [1]);
}
