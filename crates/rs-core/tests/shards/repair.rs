//! `plan_repair`: what it reads, and that its checks cannot be fooled.

use rs_core::{Error, Gf256, Layout, PrimeField, ReedSolomon, Verdict};
use testkit::{Code, Oracle, Random, subsets};

use crate::support::{Pair, Tested, backblaze, groups, layout, matrix, prime, rest, select};

/// Calls `check` on small codes of every kind, and says whether each has points.
macro_rules! on_each_small_code {
    ($check:ident) => {{
        for (k, m) in (1..=4).flat_map(|k| (0..=3).map(move |m| (k, m))) {
            for &each in Layout::ALL {
                $check(layout(each, k, m), each != Layout::IsalRs);
            }
            $check(prime(7, k, m), true);
        }
        for (k, count, globals) in
            [(4, 2, 0), (4, 2, 1), (4, 2, 2), (3, 3, 1), (5, 2, 1), (3, 1, 3)]
        {
            $check(groups(k, count, globals), false);
        }
        let mut random = Random::new(1);
        // The fewer values the weights take, the more often rows depend on each other.
        for weights in [2, 3, 7].into_iter().cycle().take(15) {
            let parity = random.shards(Oracle::Prime(weights), 4, 3);
            $check(matrix(PrimeField::new(7).unwrap(), Oracle::Prime(7), parity), false);
        }
        let hollow = vec![vec![0, 1, 1], vec![0, 0, 0], vec![0, 1, 2]];
        $check(matrix(Gf256::default(), Oracle::GF256, hollow), false);
    }};
}

fn all_subsets(items: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    (0..=items.len()).flat_map(move |size| subsets(items, size))
}

#[test]
fn with_one_check_and_one_corrupt_source_a_repair_is_right_or_inconsistent() {
    fn check<F: Tested>(pair: Pair<F>, _: bool) {
        let ((_, _, n), mut random) = (pair.shape(), Random::new(2));
        let stripe = pair.stripe(&mut random, 3);
        for lost in all_subsets(&rest(n, &[])) {
            let available = rest(n, &lost);
            for wanted in subsets(&lost, 1).iter().chain([&lost]) {
                let Ok(plan) = pair.code.plan_repair(&available, wanted, 1) else { continue };
                let case = format!("{:?}: {plan:?}", pair.naive);
                let mut outputs = random.shards(pair.naive.field, wanted.len(), 3);
                let sources = select(&stripe, plan.sources());
                assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Consistent), "{case}");
                assert!(outputs == select(&stripe, wanted), "{case}");
                for source in 0..sources.len() {
                    let mut sources = sources.clone();
                    random.corrupt(pair.naive.field, &mut sources[source][1..2]);
                    assert_eq!(
                        plan.run(&sources, &mut outputs),
                        Ok(Verdict::Inconsistent),
                        "{case}"
                    );
                }
            }
        }
    }
    on_each_small_code!(check);
}

#[test]
fn a_plan_exists_exactly_when_some_set_is_sound_and_reads_nothing_superfluous() {
    fn check<F: Tested>(pair: Pair<F>, has_points: bool) {
        let ((k, _, n), naive, mut random) = (pair.shape(), &pair.naive, Random::new(3));
        let stripe = pair.stripe(&mut random, 3);
        for _ in 0..if has_points { 10 } else { 60 } {
            let (offered, asked) = (n - random.below(n.min(4)), random.between(1, n.min(3)));
            let (available, wanted) = (random.distinct(n, offered), random.distinct(n, asked));
            let checks = random.below(4);
            let is_sound = |set: &[usize]| {
                naive.determines(set, &wanted)
                    && naive.detects(set, checks)
                    && (!has_points || set.len() >= k)
            };
            let case = format!("{naive:?}: {wanted:?} from {available:?} with {checks}");
            let Ok(plan) = pair.code.plan_repair(&available, &wanted, checks) else {
                assert!(!all_subsets(&available).any(|set| is_sound(&set)), "{case}");
                continue;
            };
            let sources = plan.sources();
            assert!(sources.iter().all(|i| available.contains(i)) && is_sound(sources), "{case}");
            let mut smaller = all_subsets(sources).filter(|set| set.len() < sources.len());
            assert!(!smaller.any(|set| is_sound(&set)), "{case} reads {sources:?}");
            if has_points {
                assert_eq!(sources, &available[..k + checks]);
            }
            let mut outputs = random.shards(naive.field, wanted.len(), 3);
            let verdict = if checks == 0 { Verdict::Unchecked } else { Verdict::Consistent };
            assert_eq!(plan.run(&select(&stripe, sources), &mut outputs), Ok(verdict), "{case}");
            assert!(plan.wanted() == wanted && outputs == select(&stripe, &wanted), "{case}");
        }
    }
    on_each_small_code!(check);
}

#[test]
fn a_flipped_bit_shows_in_any_column_on_any_backend() {
    let mut random = Random::new(4);
    for (k, m, checks) in [(10, 4, 1), (12, 4, 2), (32, 32, 7), (100, 60, 30)] {
        let pair = backblaze(k, m);
        for len in [1, 63, 1400, 2_000_000 / (k * m)] {
            let stripe = pair.stripe(&mut random, len);
            let order = random.distinct(k + m, k + m);
            let (wanted, available) = order.split_at(m - checks);
            for Pair { code, .. } in pair.on_each_backend() {
                let plan = code.plan_repair(available, wanted, checks).unwrap();
                let mut sources = select(&stripe, plan.sources());
                let mut outputs = vec![vec![0xEE; len]; wanted.len()];
                assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Consistent));
                assert!(outputs == select(&stripe, wanted), "{code:?}");
                for (source, at) in [(0, 0), (k + checks - 1, len - 1), (k, random.below(len))] {
                    sources[source][at] ^= 0x10;
                    assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Inconsistent));
                    sources[source][at] ^= 0x10;
                }
            }
        }
    }
}

#[test]
fn sparse_rows_and_implied_parities_are_found() {
    let reads = |rows: Vec<Vec<u32>>, lost: &[usize]| {
        let code = matrix(Gf256::default(), Oracle::GF256, rows).code;
        let available = rest(code.total_shards(), lost);
        code.plan_repair(&available, &lost[..1], 0).unwrap().sources().to_vec()
    };
    // The sparsest row that holds shard 0 needs shard 1, which only a dense row gives.
    let rows = vec![vec![1, 1, 0, 0, 0, 0], vec![0, 1, 0, 1, 1, 1], vec![1, 0, 1, 1, 1, 0]];
    assert_eq!(reads(rows.clone(), &[0, 1]).len(), 4);
    assert_eq!(reads(rows, &[0]), [1, 6]);
    // The last parity is the sum of the two before it.
    let rows = vec![vec![1, 2, 3, 0, 0, 0], vec![0, 0, 0, 4, 5, 6], vec![1, 2, 3, 4, 5, 6]];
    assert_eq!(reads(rows, &[8]), [6, 7]);
}

#[test]
fn a_large_matrix_is_proved_if_it_is_cauchy_and_otherwise_refused() {
    let available = rest(160, &[3]);
    let cauchy = matrix(Gf256::default(), Oracle::GF256, Code::layout("zfec", 120, 40).parity);
    assert_eq!(cauchy.code.plan_repair(&available, &[3], 39).unwrap().sources(), available);

    let rows = Random::new(5).shards(Oracle::GF256, 40, 120);
    let code = matrix(Gf256::default(), Oracle::GF256, rows).code;
    assert!(code.plan_repair(&available, &[3], 2).is_ok());
    assert!(matches!(code.plan_repair(&available, &[3], 20), Err(Error::CannotCheck { .. })));
}

#[test]
fn bad_arguments_are_named_and_change_nothing() {
    let code = ReedSolomon::new(2, 2).unwrap();
    let error =
        |available, wanted, checks| code.plan_repair(available, wanted, checks).unwrap_err();
    assert_eq!(error(&[0, 4], &[1], 0), Error::IndexOutOfRange { index: 4, limit: 4 });
    assert_eq!(error(&[0, 2], &[1, 1], 0), Error::RepeatedIndex { index: 1 });
    assert_eq!(error(&[0], &[1], 0), Error::TooManyMissing { missing: 3, limit: 2 });
    for code in [&code, &groups(2, 1, 1).code] {
        for checks in [2, usize::MAX] {
            let plan = code.plan_repair(&[0, 2, 3], &[1], checks);
            assert!(matches!(plan, Err(Error::CannotCheck { .. })));
        }
    }

    let plan = code.plan_repair(&[3, 0, 2], &[1], 1).unwrap();
    let mut outputs = [[7, 7]];
    let result = plan.run(&[[1, 1]; 2], &mut outputs);
    assert_eq!(result, Err(Error::ShardCount { expected: 3, found: 2 }));
    let result = plan.run(&[&[1][..], &[1, 1], &[1, 1]], &mut outputs);
    assert_eq!(result, Err(Error::UnequalLengths { shard: 3, expected: 2, found: 1 }));
    assert_eq!(outputs, [[7, 7]]);
}

#[test]
fn a_symbol_outside_the_field_is_damage_to_a_plan_with_checks() {
    let pair = prime(257, 3, 2);
    let stripe = pair.stripe(&mut Random::new(6), 4);
    let run = |checks: usize, shard: usize| {
        let mut sources = stripe[1..4 + checks].to_vec();
        sources[shard - 1][2] += 257;
        pair.code.plan_repair(&[1, 2, 3, 4], &[0], checks)?.run(&sources, &mut [[0; 4]])
    };
    assert!((1..5).all(|shard| run(1, shard) == Ok(Verdict::Inconsistent)));
    assert!(matches!(run(0, 2), Err(Error::SymbolOutsideField { shard: 2, offset: 2, .. })));
}
