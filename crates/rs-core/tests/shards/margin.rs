//! What a report says of how far it can be trusted.

use rs_core::{Gf256, Layout, Reach};
use testkit::{Code, Oracle, Random, subsets};

use crate::support::{Pair, Tested, backblaze, column, layout, matrix, on_each_code};

/// The worst column is hidden among others, in each of the ways that the decoder has of reading them.
#[test]
fn the_margin_is_that_of_the_worst_column() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((k, m, n), mut random) = (pair.shape(), Random::new(1));
        let stripe = pair.stripe(&mut random, 700);
        for (lost, worst) in (0..=2).flat_map(|lost| (0..=(m - lost) / 2).map(move |e| (lost, e))) {
            let missing = random.distinct(n, lost);
            let present = Vec::from_iter((0..n).filter(|i| !missing.contains(i)));
            for background in 0..4 {
                let (mut damaged, fewer) = (stripe.clone(), worst.saturating_sub(1));
                match background {
                    0 => {}
                    1 => damaged = pair.ruin(&mut random, &stripe, &present[..fewer]),
                    2 => pair.scatter(&mut random, &mut damaged, 0..700, fewer, &missing),
                    // Only checks are wrong, but more of them than in any one column.
                    _ => pair.scatter(
                        &mut random,
                        &mut damaged,
                        0..700,
                        fewer,
                        &Vec::from_iter(0..k + lost),
                    ),
                }
                let at = random.below(700);
                damaged.iter_mut().zip(&stripe).for_each(|(shard, right)| shard[at] = right[at]);
                let spared = if background == 3 { &present[..k] } else { &[] };
                pair.scatter(&mut random, &mut damaged, [at], worst, &[&missing, spared].concat());
                let report = pair.assert_mends(&damaged, &missing, &stripe);
                assert_eq!(report.margin(), m - lost - 2 * worst, "{}: {report}", pair.label());
            }
        }
    }
    on_each_code!(check, 5, 7);
}

#[test]
fn the_log_line_says_when_nothing_confirms_a_repair() {
    let (pair, mut random) = (backblaze(10, 4), Random::new(2));
    let stripe = pair.stripe(&mut random, 100);
    let damaged = pair.ruin(&mut random, &stripe, &[4]);
    let line = |missing: &[usize]| pair.code.locate(&damaged, missing).unwrap().to_string();
    assert_eq!(line(&[0]), "corrupt: shard 4 (100 symbols in 0..100); 3 spare checks");
    assert_eq!(
        line(&[0, 1]),
        "corrupt, with no check left to confirm the repair: shard 4 (100 symbols in 0..100); 2 spare checks"
    );
}

/// Two shards are rebuilt from a third that is corrupt, and the sound parity is then blamed.
#[test]
fn a_stripe_that_was_rebuilt_from_a_bad_shard_has_no_margin() {
    let (pair, mut random) = (backblaze(10, 4), Random::new(3));
    let stripe = pair.stripe(&mut random, 100);
    let mut shards = pair.ruin(&mut random, &stripe, &[5]);
    pair.code.recover(&mut shards, &[0, 1]).unwrap();
    let report = pair.code.locate(&shards, &[]).unwrap();
    assert_eq!((report.corrupt_shards(), report.margin()), (&[12, 13][..], 0));
}

#[test]
fn a_code_without_points_has_the_margin_of_its_distance() {
    let cauchy = matrix(Gf256::default(), Oracle::GF256, Code::layout("cauchy", 6, 5).parity);
    for pair in [layout(Layout::IsalRs, 5, 5), cauchy] {
        let (pair, mut random) = (pair.with_reach(Reach::Joint), Random::new(4));
        let stripe = pair.stripe(&mut random, 50);
        for (corrupt, margin) in [(&[][..], 4), (&[1], 2), (&[1, 7], 0), (&[1, 2, 7], 0)] {
            let damaged = pair.ruin(&mut random, &stripe, corrupt);
            assert_eq!(pair.assert_mends(&damaged, &[0], &stripe).margin(), margin);
        }
    }
}

/// For every loss, against the lightest codeword and against every single corrupt shard.
#[test]
fn a_weak_matrix_never_claims_a_check_that_it_did_not_make() {
    let local = vec![vec![1, 1, 1, 1, 0, 0, 0], vec![0, 0, 0, 0, 1, 1, 1]];
    let parity = [local, Code::layout("cauchy", 7, 2).parity].concat();
    let (pair, mut random) = (matrix(Gf256::default(), Oracle::GF256, parity), Random::new(5));
    let (stripe, all) = (pair.stripe(&mut random, 1), Vec::from_iter(0..11));
    let survives = |lost: &[usize]| pair.naive.complete(&column(&stripe, 0), lost).is_some();
    let distance = (1..).find(|&d| !subsets(&all, d).iter().all(|lost| survives(lost))).unwrap();
    let mut blind = 0;
    for missing in (0..4).flat_map(|lost| subsets(&all, lost)).filter(|lost| survives(lost)) {
        let report = pair.code.locate(&stripe, &missing).unwrap();
        assert_eq!(report.margin(), (distance - 1).saturating_sub(missing.len()), "{missing:?}");
        assert_eq!(report.to_string().starts_with("clean"), report.margin() > 0);
        let goes_unseen = |&shard: &usize| {
            let damaged = pair.ruin(&mut random, &stripe, &[shard]);
            !missing.contains(&shard) && pair.code.locate(&damaged, &missing).is_ok()
        };
        let is_blind = all.iter().any(goes_unseen);
        assert_eq!(report.spare_checks(), if is_blind { 0 } else { 4 - missing.len() });
        assert_eq!(report.to_string().starts_with("unchecked"), is_blind, "{missing:?}");
        blind += usize::from(is_blind);
    }
    assert!(blind > 0);
}
