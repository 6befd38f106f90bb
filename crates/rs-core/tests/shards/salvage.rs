//! `salvage`, on stripes with some columns past the bound.

use std::ops::Range;

use rs_core::{Error, Layout, Reach};
use testkit::Random;

use crate::support::{BABY_BEAR, Pair, Stripe, Tested, backblaze, groups, layout, prime};

const RUN: usize = 512;

/// Asserts that exactly the runs around the `hopeless` columns stay as they were, and the rest is mended.
#[track_caller]
fn assert_salvages<F: Tested>(
    pair: &Pair<F>,
    (damaged, stripe): (&Stripe<F>, &Stripe<F>),
    missing: &[usize],
    hopeless: &[usize],
) {
    let len = stripe[0].len();
    let is_lost = |at: &usize| hopeless.iter().any(|column| column / RUN == at / RUN);
    let mut want = stripe.clone();
    for at in (0..len).filter(is_lost) {
        want.iter_mut().zip(damaged).for_each(|(shard, damaged)| shard[at] = damaged[at]);
    }
    let mut shards = damaged.clone();
    let report = pair.code.salvage(&mut shards, missing).unwrap();
    assert!(shards == want, "{}: {report}", pair.label());
    assert!(report.lost().iter().cloned().flatten().eq((0..len).filter(is_lost)), "{report}");
    assert!(report.lost().windows(2).all(|pair| pair[0].end < pair[1].start), "{report}");
    assert!(hopeless.is_empty() || report.margin() == 0);

    let changed = |shard: usize| -> Option<(usize, usize, Range<usize>)> {
        let at = Vec::from_iter((0..len).filter(|&at| want[shard][at] != damaged[shard][at]));
        Some((shard, at.len(), *at.first()?..at.last()? + 1))
    };
    let expected = (0..want.len()).filter(|i| !missing.contains(i)).filter_map(changed);
    let listed = report.damage().iter().map(|it| (it.shard, it.symbols, it.span.clone()));
    assert_eq!(Vec::from_iter(listed), Vec::from_iter(expected), "{}", pair.label());
}

#[test]
fn it_mends_all_but_the_runs_around_hopeless_columns() {
    /// One shard is missing and five checks are left, so three errors are never near any codeword.
    fn check<F: Tested>(pair: Pair<F>) {
        const LEN: usize = 20_001;
        let mut random = Random::new(1);
        let stripe = pair.stripe(&mut random, LEN);
        let clean = pair.ruin(&mut random, &stripe, &[2]);
        let whole = pair.ruin(&mut random, &clean, &[0, 7]);
        let mut scattered = clean.clone();
        pair.scatter(&mut random, &mut scattered, (0..LEN).step_by(3), 2, &[2]);
        let everywhere = Vec::from_iter((0..LEN).step_by(RUN));
        for background in [clean, whole, scattered] {
            for hopeless in [&[][..], &[0], &[LEN - 1], &[511, 512, 8191, 9000, 9001], &everywhere]
            {
                let mut damaged = background.clone();
                for &at in hopeless {
                    (0..stripe.len())
                        .filter(|&i| i != 2)
                        .for_each(|i| damaged[i][at] = stripe[i][at]);
                    pair.scatter(&mut random, &mut damaged, [at], 3, &[2]);
                }
                assert_salvages(&pair, (&damaged, &stripe), &[2], hopeless);
            }
        }
    }
    check(backblaze(4, 6));
    check(prime(BABY_BEAR, 4, 6));
    check(groups(6, 2, 5));
}

#[test]
fn without_a_column_decoder_it_fills_the_runs_that_are_clean() {
    let mut random = Random::new(2);
    for (pair, missing) in [(layout(Layout::IsalRs, 10, 4), &[3][..]), (backblaze(4, 3), &[0, 3])] {
        let stripe = pair.stripe(&mut random, 3000);
        let mut damaged = pair.ruin(&mut random, &stripe, missing);
        pair.scatter(&mut random, &mut damaged, [600, 2999], 1, missing);
        assert_salvages(&pair, (&damaged, &stripe), missing, &[600, 2999]);
    }
}

#[test]
fn it_keeps_to_the_reach() {
    let (pair, mut random) = (backblaze(6, 5), Random::new(3));
    let stripe = pair.stripe(&mut random, 2000);
    let mut damaged = stripe.clone();
    (0..3).for_each(|shard| random.corrupt(pair.naive.field, &mut damaged[shard][600..700]));
    assert_salvages(&pair, (&damaged, &stripe), &[], &[600]);
    let joint = pair.with_reach(Reach::Joint);
    assert_salvages(&joint, (&damaged, &stripe), &[], &[]);

    // Five shards are more than the joint view can place.
    (damaged[7][0], damaged[8][1999]) = (!stripe[7][0], !stripe[8][1999]);
    assert_salvages(&joint, (&damaged, &stripe), &[], &[600]);
    assert_salvages(&pair.with_reach(Reach::AtMost(2)), (&damaged, &stripe), &[], &[600]);
    let mut shards = damaged.clone();
    let refused = pair.with_reach(Reach::AtMost(1)).code.salvage(&mut shards, &[]);
    assert_eq!(refused, Err(Error::TooManyCorrupt { found: 2, limit: 1 }));
    assert!(shards == damaged);
}

#[test]
fn the_log_line_starts_with_what_was_lost() {
    let code = backblaze(4, 3).code;
    let mut shards = vec![vec![0; 20_000]; 7];
    (shards[0][600], shards[1][600]) = (1, 1);
    let line = |shards: &[Vec<u8>]| code.salvage(&mut shards.to_vec(), &[]).unwrap().to_string();
    assert_eq!(line(&shards), "lost: 512..1024; elsewhere no damage found; 3 spare checks");
    shards[5][7] = 1;
    assert_eq!(
        line(&shards),
        "lost: 512..1024; elsewhere corrupt: shard 5 (1 symbol in 7..8); 3 spare checks"
    );
    (600..20_000).step_by(1024).for_each(|at| (shards[0][at], shards[1][at]) = (1, 1));
    assert!(line(&shards).contains("15872..16384, and 3 more; elsewhere"), "{}", line(&shards));
}
