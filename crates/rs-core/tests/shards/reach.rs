//! `Reach::AtMost` and `Reach::Joint`, and the ways in which damage past a bound misleads.

use rs_core::{Error, Layout, Reach};
use testkit::{Random, subsets};

use crate::support::{
    BABY_BEAR, Pair, Tested, backblaze, column, layout, on_each_code, prime, shards_of,
};

#[test]
fn at_most_limits_the_shards_named_in_the_whole_stripe() {
    fn check<F: Tested>(pair: Pair<F>) {
        let mut random = Random::new(1);
        let stripe = pair.stripe(&mut random, 9000);
        let mut damaged = pair.ruin(&mut random, &stripe, &[9]);
        for named in 0..=5 {
            for limit in [0, named.max(1) - 1, named, usize::MAX] {
                let pair = pair.with_reach(Reach::AtMost(limit));
                if named <= limit {
                    assert!(!pair.assert_mends(&damaged, &[9], &stripe).used_joint_view());
                } else {
                    let error = pair.assert_refuses(&damaged, &[9]);
                    assert_eq!(error, Error::TooManyCorrupt { found: named, limit });
                }
            }
            random.corrupt(pair.naive.field, &mut damaged[named][named * 1700..][..3]);
        }
    }
    check(backblaze(6, 4));
    check(prime(BABY_BEAR, 6, 4));
}

#[test]
fn at_most_never_reaches_past_half_the_distance() {
    let (pair, mut random) = (backblaze(6, 5).with_reach(Reach::AtMost(4)), Random::new(2));
    let stripe = pair.stripe(&mut random, 100);
    let damaged = pair.ruin(&mut random, &stripe, &[1, 2, 3]);
    assert_eq!(pair.assert_refuses(&damaged, &[]), Error::Uncorrectable { column: 0 });
}

/// The damage is part of a lightest codeword, which is as misleading as damage can be.
#[test]
fn at_most_spends_its_unused_checks_on_detection() {
    let pair = backblaze(10, 4);
    let lightest = pair.naive.word(&[1, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    for shards in (2..=3).flat_map(|count| subsets(&[0, 10, 11, 12, 13], count)) {
        let mut word = [0; 14];
        shards.iter().for_each(|&shard| word[shard] = lightest[shard]);
        let error = pair.with_reach(Reach::AtMost(1)).assert_refuses(&shards_of(&word), &[]);
        assert_eq!(error, Error::TooManyCorrupt { found: 2, limit: 1 });
    }
}

#[test]
fn joint_finds_hundreds_of_shards() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (pair, mut random) = (pair.with_reach(Reach::Joint), Random::new(11));
        let (_, m, n) = pair.shape();
        let stripe = pair.stripe(&mut random, m + 20);
        let corrupt = random.distinct(n, m - 1);
        let damaged = pair.ruin(&mut random, &stripe, &corrupt);
        assert!(pair.assert_mends(&damaged, &[], &stripe).used_joint_view());
    }
    check(backblaze(128, 128));
    check(backblaze(1, 255));
    check(prime(BABY_BEAR, 3, 300));
}

/// Each shard goes bad in a column of its own, after a gap that the search must cross exactly.
#[test]
fn joint_misses_no_column() {
    let pair = layout(Layout::IsalRs, 4, 4).with_reach(Reach::Joint);
    let stripe = pair.stripe(&mut Random::new(12), 33_000);
    for gap in (1..=20).chain([16_385, 16_499]) {
        let mut damaged = stripe.clone();
        [6, 0, 3].iter().zip(0..).for_each(|(&shard, i)| damaged[shard][1 + i * gap] ^= 1);
        assert!(pair.assert_mends(&damaged, &[], &stripe).used_joint_view());
    }
}

#[test]
fn joint_finds_all_but_one_spare_check_of_whole_shards() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (pair, mut random) = (pair.with_reach(Reach::Joint), Random::new(3));
        let (_, m, n) = pair.shape();
        let stripe = pair.stripe(&mut random, 70);
        for (lost, corrupt) in (0..m).flat_map(|lost| (0..=m - lost).map(move |bad| (lost, bad))) {
            let shards = random.distinct(n, lost + corrupt);
            let (missing, damaged) = (&shards[..lost], pair.ruin(&mut random, &stripe, &shards));
            if lost + corrupt == m {
                pair.assert_refuses(&damaged, missing);
                continue;
            }
            let report = pair.assert_mends(&damaged, missing, &stripe);
            assert_eq!(report.used_joint_view(), 2 * corrupt + lost > m, "{}", pair.label());
            if report.used_joint_view() {
                pair.with_reach(Reach::HalfDistance).assert_refuses(&damaged, missing);
            }
        }
    }
    on_each_code!(check, 10, 4);
    on_each_code!(check, 5, 9);
    check(backblaze(20, 20));
}

#[test]
fn joint_finds_every_three_of_10_plus_4() {
    for each in [Layout::Backblaze, Layout::IsalRs] {
        let (pair, mut random) = (layout(each, 10, 4).with_reach(Reach::Joint), Random::new(4));
        let stripe = pair.stripe(&mut random, 16);
        for shards in subsets(&Vec::from_iter(0..14), 3) {
            let damaged = pair.ruin(&mut random, &stripe, &shards);
            assert!(pair.assert_mends(&damaged, &[], &stripe).used_joint_view());
        }
    }
}

/// No one tile shows which shards are bad: it takes the three far-apart columns together.
#[test]
fn joint_gathers_evidence_from_the_whole_stripe() {
    for pair in backblaze(4, 4).with_reach(Reach::Joint).on_each_backend() {
        let stripe = pair.stripe(&mut Random::new(5), 70_001);
        let mut damaged = stripe.clone();
        for (at, errors) in [(5, [1, 0, 0]), (33_000, [0, 7, 9]), (70_000, [1, 2, 3])] {
            [0, 2, 7].iter().zip(errors).for_each(|(&shard, error)| damaged[shard][at] ^= error);
        }
        assert!(pair.assert_mends(&damaged, &[], &stripe).used_joint_view());

        // One bad byte in a fourth shard leaves no check to tell which four they are.
        damaged[4][50_000] ^= 1;
        pair.assert_refuses(&damaged, &[]);
    }
}

#[test]
fn joint_refuses_damage_that_is_not_independent() {
    let (pair, mut random) = (backblaze(6, 5).with_reach(Reach::Joint), Random::new(6));
    let stripe = pair.stripe(&mut random, 100);
    let mut alike = stripe.clone();
    alike[..3].iter_mut().flatten().for_each(|byte| *byte ^= 0xFF);
    pair.assert_refuses(&alike, &[]);

    // Shard 8 alone would be found, but it does not explain the rest.
    alike[8][50] ^= 1;
    pair.assert_refuses(&alike, &[]);
}

#[test]
fn joint_still_mends_scattered_errors_column_by_column() {
    let (pair, mut random) = (backblaze(10, 4).with_reach(Reach::Joint), Random::new(7));
    let stripe = pair.stripe(&mut random, 300);
    let mut damaged = stripe.clone();
    pair.scatter(&mut random, &mut damaged, 0..300, 2, &[]);
    assert!(!pair.assert_mends(&damaged, &[], &stripe).used_joint_view());
}

#[test]
fn joint_counts_symbols_outside_the_field_as_damage() {
    let (pair, mut random) = (prime(BABY_BEAR, 6, 4).with_reach(Reach::Joint), Random::new(8));
    let stripe = pair.stripe(&mut random, 100);
    let mut damaged = pair.ruin(&mut random, &stripe, &[1, 4, 8]);
    damaged[1][7] = stripe[1][7] + BABY_BEAR;
    damaged[8][99] = u32::MAX;
    assert!(pair.assert_mends(&damaged, &[], &stripe).used_joint_view());

    damaged[0][50] += BABY_BEAR;
    pair.assert_refuses(&damaged, &[]);
}

// The remaining cases are those of docs/correction.md.

#[test]
fn two_errors_in_4_plus_2_can_land_on_another_codeword() {
    let (pair, damaged) = (backblaze(4, 2), shards_of(&[1, 2, 3, 5, 81, 94]));
    let report = pair.assert_mends(&damaged, &[], &shards_of(&[1, 2, 3, 5, 81, 76]));
    assert_eq!(report.corrupt_shards(), [5]);
    pair.with_reach(Reach::AtMost(0)).assert_refuses(&damaged, &[]);
}

#[test]
fn three_errors_in_10_plus_4_miscorrect_55_times_in_65025() {
    let code = backblaze(10, 4).code;
    // Scaling all three errors changes nothing, so the first can be 1.
    let accepted = (1..=255).flat_map(|a| (1..=255).map(move |b| (a, b))).filter(|&(a, b)| {
        let mut word = [[0]; 14];
        (word[0], word[2], word[13]) = ([1], [a], [b]);
        code.locate(&word, &[]).is_ok()
    });
    assert_eq!(accepted.count(), 55);
}

#[test]
fn length_is_no_help_against_the_same_damage_in_every_column() {
    let pair = backblaze(10, 4);
    let mut damaged = pair.stripe(&mut Random::new(9), 5000);
    [0, 2, 13].iter().for_each(|&shard| damaged[shard].iter_mut().for_each(|byte| *byte ^= 0xFF));
    for reach in [Reach::HalfDistance, Reach::AtMost(2), Reach::Joint] {
        let mut mended = damaged.clone();
        let report = pair.with_reach(reach).code.correct(&mut mended, &[]).unwrap();
        assert_eq!((report.corrupt_shards(), report.used_joint_view()), (&[4, 5][..], false));
        assert_eq!(Some(column(&mended, 4999)), pair.naive.nearest(&column(&damaged, 4999), &[]));
    }
    pair.with_reach(Reach::AtMost(1)).assert_refuses(&damaged, &[]);
}

#[test]
fn joint_can_be_misled_when_as_many_shards_as_checks_are_damaged() {
    let (pair, mut random) = (backblaze(10, 4), Random::new(10));
    let stripe = pair.stripe(&mut random, 100);
    let mut damaged = pair.ruin(&mut random, &stripe, &[0, 1]);
    damaged[2][40] ^= 1;
    damaged[3][40] ^= 70;
    let report = pair.with_reach(Reach::Joint).code.locate(&damaged, &[]).unwrap();
    assert_eq!((report.corrupt_shards(), report.used_joint_view()), (&[0, 1, 7][..], true));
    assert_eq!(pair.assert_refuses(&damaged, &[]), Error::Uncorrectable { column: 40 });
}
