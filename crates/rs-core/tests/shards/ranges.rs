//! `correct_ranges`, against the stripe that was stored.

use std::ops::Range;

use rs_core::{Codec, Error, Reach, ReedSolomon};
use testkit::Random;

use crate::codec::{on_each_codec, random_stripe};

type Lost = Vec<(usize, Range<usize>)>;

fn spoiled(stripe: &[Vec<u8>], lost: &[(usize, Range<usize>)]) -> Vec<Vec<u8>> {
    let mut shards = stripe.to_vec();
    lost.iter().for_each(|(shard, range)| shards[*shard][range.clone()].fill(0xA5));
    shards
}

/// Whatever the ranges, the outcome follows from counting the lost shards in each column.
#[test]
fn it_succeeds_exactly_when_every_column_is_within_the_bound() {
    fn check(code: &impl Codec) {
        let (mut random, mut outcomes) = (Random::new(1), [0; 2]);
        for _ in 0..60 {
            let len = random.pick(&[2, 200, 1000, 9000]);
            let stripe = random_stripe(code, &mut random, len);
            let mut lost = Lost::new();
            for _ in 0..random.between(0, 25) {
                let start = random.between(0, len);
                let end = random.between(start, len.min(start + len / 4 + 1));
                lost.push((
                    random.below(10),
                    if random.below(16) == 0 { 0..len } else { start..end },
                ));
            }
            let mut is_lost = vec![[false; 10]; len];
            for (shard, range) in lost.iter().filter(|(_, range)| !range.is_empty()) {
                code.aligned_range(range.clone(), len).for_each(|at| is_lost[at][*shard] = true);
            }
            let count = |at: usize| is_lost[at].iter().filter(|&&is_lost| is_lost).count();
            let worst = (0..len).map(count).max().unwrap();

            let mut shards = spoiled(&stripe, &lost);
            let (victim, at) = (random.below(10), random.below(len));
            let is_hurt = count(at) <= 2 && !is_lost[at][victim];
            shards[victim][at] ^= u8::from(is_hurt);
            let (before, result) = (shards.clone(), code.correct_ranges(&mut shards, &lost));
            outcomes[usize::from(worst <= 4)] += 1;
            if worst > 4 {
                assert!(matches!(result, Err(Error::TooManyMissing { .. })) && shards == before);
                continue;
            }
            let report = result.unwrap();
            assert!(shards == stripe, "{code:?} {lost:?}");
            let damage = report.damage().iter().map(|it| (it.shard, it.symbols, it.span.clone()));
            assert!(damage.eq(is_hurt.then_some((victim, 1, at..at + 1))), "{report}");
            let spent = worst.max(if is_hurt { count(at) + 2 } else { 0 });
            assert_eq!((report.spare_checks(), report.margin()), (4 - worst, 4 - spent));
        }
        assert!(outcomes.iter().all(|&count| count > 2), "{outcomes:?}");
    }
    on_each_codec!(check, 6, 4);
}

#[test]
fn three_dead_disks_and_two_bad_blocks_are_recoverable() {
    let (code, len) = (ReedSolomon::new(10, 4).unwrap(), 200_000);
    let stripe = random_stripe(&code, &mut Random::new(2), len);
    let lost = [(0, 0..len), (4, 0..len), (12, 0..len), (5, 4096..8192), (9, 8192..12_288)];
    let mut shards = spoiled(&stripe, &lost);
    assert_eq!(code.correct_ranges(&mut shards, &lost).unwrap().spare_checks(), 0);
    assert!(shards == stripe);
}

#[test]
fn whole_shards_give_what_correct_does() {
    for code in [ReedSolomon::new(10, 6).unwrap(), ReedSolomon::with_groups(12, 2, 3).unwrap()] {
        for (len, missing) in [(0, &[][..]), (500, &[]), (500, &[1, 13]), (70_000, &[2])] {
            let stripe = random_stripe(&code, &mut Random::new(3), len);
            let lost: Lost = missing.iter().map(|&shard| (shard, 0..len)).collect();
            let mut whole = spoiled(&spoiled(&stripe, &lost), &[(7, len / 2..len)]);
            let mut ranged = whole.clone();
            assert_eq!(code.correct_ranges(&mut ranged, &lost), code.correct(&mut whole, missing));
            assert!(ranged == stripe);
        }
    }
}

/// More sets of missing shards than there is room to keep maps for.
#[test]
fn every_shard_may_have_a_bad_block() {
    let code = rs_core::WideCode::new(300, 200).unwrap();
    let stripe = random_stripe(&code, &mut Random::new(4), 1280);
    let lost: Lost = (0..500).map(|shard| (shard, shard % 20 * 64..shard % 20 * 64 + 9)).collect();
    let mut shards = spoiled(&stripe, &lost);
    assert_eq!(code.correct_ranges(&mut shards, &lost).unwrap().spare_checks(), 175);
    assert!(shards == stripe);
}

#[test]
fn a_refusal_anywhere_changes_nothing() {
    let code = ReedSolomon::new(6, 4).unwrap();
    let stripe = random_stripe(&code, &mut Random::new(5), 1000);
    let refusal = |code: &ReedSolomon, damage: Lost, last: (usize, Range<usize>)| {
        let before = spoiled(&spoiled(&stripe, &[(0, 0..100)]), &damage);
        let mut shards = before.clone();
        let error = code.correct_ranges(&mut shards, &[(0, 0..100), last]).unwrap_err();
        assert!(shards == before, "{error}");
        error
    };
    let hopeless = vec![(2, 950..951), (3, 950..951)];
    assert_eq!(refusal(&code, hopeless, (1, 900..1000)), Error::Uncorrectable { column: 950 });
    // Each stretch has one corrupt shard, and the limit is for the whole stripe.
    let (strict, apart) =
        (code.clone().with_reach(Reach::AtMost(1)), vec![(2, 5..9), (3, 500..509)]);
    assert_eq!(refusal(&strict, apart, (1, 0..0)), Error::TooManyCorrupt { found: 2, limit: 1 });
    assert_eq!(refusal(&code, vec![], (10, 0..1)), Error::IndexOutOfRange { index: 10, limit: 10 });
    for (start, end) in [(990, 1001), (5, 4), (0, usize::MAX)] {
        let message = format!("{start}..{end} is not a range of shard 1, whose length is 1000");
        assert_eq!(refusal(&code, vec![], (1, start..end)).to_string(), message);
    }

    let grouped = ReedSolomon::with_groups(12, 2, 2).unwrap();
    let mut shards = vec![vec![0; 100]; 16];
    shards[7][0] = 1;
    let lost = [(7, 0..1), (0, 50..60), (1, 50..60), (2, 50..60), (14, 59..60)];
    assert!(matches!(grouped.correct_ranges(&mut shards, &lost), Err(Error::Singular { .. })));
    assert_eq!(shards[7][0], 1);
}
