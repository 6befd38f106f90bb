//! `locate` and `correct` with local groups, whose distance is globals + 2.

use rs_core::{Error, Reach};
use testkit::{Random, subsets};

use crate::support::{column, groups};

#[test]
fn every_choice_of_errors_and_erasures_within_the_promise() {
    for (k, locals, globals) in [(3, 3, 0), (4, 2, 1), (12, 2, 2), (5, 3, 3), (3, 1, 4)] {
        let (pair, mut random) = (groups(k, locals, globals), Random::new(1));
        let all = Vec::from_iter(0..pair.shape().2);
        let stripe = pair.stripe(&mut random, 12);
        for missing in (0..globals).flat_map(|lost| subsets(&all, lost)).chain([vec![]]) {
            let present = Vec::from_iter(all.iter().copied().filter(|i| !missing.contains(i)));
            let checks = globals + 1 - missing.len();
            let gone = pair.ruin(&mut random, &stripe, &missing);
            for corrupt in (0..=checks / 2).flat_map(|errors| subsets(&present, errors)) {
                let report =
                    pair.assert_mends(&pair.ruin(&mut random, &gone, &corrupt), &missing, &stripe);
                assert_eq!(report.margin(), checks - 2 * corrupt.len());
            }
            if checks % 2 == 1 {
                let mut damaged = gone.clone();
                pair.scatter(&mut random, &mut damaged, [5], checks / 2 + 1, &missing);
                assert_eq!(
                    pair.assert_refuses(&damaged, &missing),
                    Error::Uncorrectable { column: 5 }
                );
            }
        }
    }
}

#[test]
fn errors_scattered_over_every_column() {
    for (k, locals, globals, lost) in
        [(12, 2, 2, 0), (12, 2, 2, 1), (20, 4, 6, 3), (169, 169, 86, 7)]
    {
        let (pair, mut random) = (groups(k, locals, globals), Random::new(2));
        let (n, len) = (pair.shape().2, 120_000 / (k * globals) + 1);
        let stripe = pair.stripe(&mut random, len);
        for _ in 0..4 {
            let missing = random.distinct(n, lost);
            let mut damaged = pair.ruin(&mut random, &stripe, &missing);
            pair.scatter(&mut random, &mut damaged, 0..len, (globals + 1 - lost) / 2, &missing);
            let _ = pair.assert_mends(&damaged, &missing, &stripe);
        }
    }
}

/// One error more than an odd number of checks can mend is refused, among columns that are all damaged.
#[test]
fn one_column_too_far_among_scattered_errors() {
    let (pair, mut random) = (groups(9, 3, 4), Random::new(7));
    let stripe = pair.stripe(&mut random, 100);
    for shards in subsets(&[0, 4, 9, 13, 14, 15], 3) {
        let mut damaged = stripe.clone();
        pair.scatter(&mut random, &mut damaged, 0..99, 2, &[]);
        shards.iter().for_each(|&shard| damaged[shard][99] ^= 7);
        assert_eq!(pair.assert_refuses(&damaged, &[]), Error::Uncorrectable { column: 99 });
    }
}

#[test]
fn equal_errors_in_two_local_parities_do_not_hide_each_other() {
    let pair = groups(9, 3, 5);
    let stripe = pair.stripe(&mut Random::new(3), 40);
    for data in [&[][..], &[4]] {
        let mut damaged = stripe.clone();
        data.iter().chain(&[14, 16]).for_each(|&shard| damaged[shard][20] ^= 0x5A);
        let report = pair.assert_mends(&damaged, &[], &stripe);
        assert_eq!(report.corrupt_shards(), [data, &[14, 16]].concat());
    }
}

#[test]
fn larger_losses_that_the_code_survives_are_filled_with_no_margin() {
    let (pair, mut random) = (groups(6, 3, 1), Random::new(4));
    let stripe = pair.stripe(&mut random, 5);
    let mut filled = 0;
    for missing in (2..=4).flat_map(|lost| subsets(&Vec::from_iter(0..10), lost)) {
        let mut shards = pair.ruin(&mut random, &stripe, &missing);
        let outcome = pair.code.correct(&mut shards, &missing);
        assert_eq!(outcome.is_ok(), pair.naive.complete(&column(&stripe, 0), &missing).is_some());
        if let Ok(report) = outcome {
            assert!(shards == stripe && report.margin() == 0, "{missing:?}");
            assert!(!report.to_string().starts_with("clean"));
            filled += usize::from(missing.len() > 2);
        }
    }
    assert!(filled > 0);
}

#[test]
fn three_lost_and_a_fourth_corrupt_in_one_group_is_not_called_clean() {
    let (pair, mut random) = (groups(12, 2, 2), Random::new(5));
    let stripe = pair.stripe(&mut random, 10);
    let report = pair.code.locate(&pair.ruin(&mut random, &stripe, &[3]), &[0, 1, 2]).unwrap();
    assert_eq!(report.to_string(), "unchecked; 0 spare checks");
}

#[test]
fn the_joint_view_reaches_further() {
    let (pair, mut random) = (groups(12, 2, 2), Random::new(6));
    let stripe = pair.stripe(&mut random, 50);
    let damaged = pair.ruin(&mut random, &stripe, &[1, 8]);
    assert!(matches!(pair.assert_refuses(&damaged, &[]), Error::Uncorrectable { .. }));
    assert!(pair.with_reach(Reach::Joint).assert_mends(&damaged, &[], &stripe).used_joint_view());
}
