//! Codes without evaluation points: `IsalRs` and a caller's matrix, which need not be MDS.

use rs_core::{Gf256, Layout, PrimeField, Reach, Verdict};
use testkit::{Code, Oracle, Random, subsets};

use crate::support::{Pair, Tested, column, groups, layout, matrix, rest, select, without};

fn gf256(parity: Vec<Vec<u32>>) -> Pair<Gf256> {
    matrix(Gf256::default(), Oracle::GF256, parity)
}

/// Two local XOR groups of three, and two global checks.
fn locally_repairable() -> Pair<Gf256> {
    let local = vec![vec![1, 1, 1, 0, 0, 0], vec![0, 0, 0, 1, 1, 1]];
    gf256([local, Code::layout("cauchy", 6, 2).parity].concat())
}

/// Calls `check` on matrices that are MDS, nearly so, and far from it.
macro_rules! on_each_matrix {
    ($check:ident) => {{
        let mut random = Random::new(1);
        $check(gf256(Code::layout("cauchy", 4, 4).parity));
        $check(locally_repairable());
        $check(groups(5, 2, 1));
        $check(gf256(vec![vec![1, 2, 3]; 3]));
        $check(gf256(vec![vec![0, 1, 1], vec![0, 0, 0], vec![0, 1, 2]]));
        // The fewer values the weights take, the more often rows depend on each other.
        for weights in [2, 3, 7].into_iter().cycle().take(12) {
            let parity = random.shards(Oracle::Prime(weights), 4, 3);
            $check(matrix(PrimeField::new(7).unwrap(), Oracle::Prime(7), parity));
        }
    }};
}

fn every_loss<F: Tested>(pair: &Pair<F>) -> impl Iterator<Item = Vec<usize>> {
    let (_, m, n) = pair.shape();
    (0..=m).flat_map(move |lost| subsets(&Vec::from_iter(0..n), lost))
}

#[test]
fn recovery_succeeds_exactly_when_the_rest_determine_the_data() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((k, m, _), mut random) = (pair.shape(), Random::new(2));
        let stripe = pair.stripe(&mut random, 20);
        let mut parity = random.shards(pair.naive.field, m, 20);
        pair.code.encode(&stripe[..k], &mut parity).unwrap();
        assert!(parity == stripe[k..] && pair.code.layout().is_none());
        for missing in every_loss(&pair) {
            let determined = pair.naive.complete(&column(&stripe, 0), &missing).is_some();
            let damaged = pair.ruin(&mut random, &stripe, &missing);
            let [mut recovered, mut corrected] = [damaged.clone(), damaged.clone()];
            let case = format!("{:?} without {missing:?}", pair.naive);
            assert_eq!(pair.code.recover(&mut recovered, &missing).is_ok(), determined, "{case}");
            assert_eq!(pair.code.correct(&mut corrected, &missing).is_ok(), determined, "{case}");
            let want = if determined { &stripe } else { &damaged };
            assert!(recovered == *want && corrected == *want, "{case}");
        }
    }
    on_each_matrix!(check);
}

#[test]
fn verify_is_consistent_exactly_when_some_codeword_fits_and_every_shard_is_seen() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((k, m, n), field, mut random) = (pair.shape(), pair.naive.field, Random::new(3));
        let stripe = pair.stripe(&mut random, 1);
        for missing in every_loss(&pair).filter(|missing| missing.len() < m) {
            let shard = random.below(n);
            let damaged = pair.ruin(&mut random, &stripe, &[shard]);
            let word = column(&damaged, 0);
            let equation = |i: usize| [pair.naive.row(i), vec![word[i]]].concat();
            let mut system: Vec<_> =
                (0..n).filter(|i| !missing.contains(i)).map(equation).collect();
            let pivots = field.eliminate(&mut system);
            let want = match (pivots.contains(&k), pair.naive.detects(&rest(n, &missing), 1)) {
                (true, _) => Verdict::Inconsistent,
                (false, true) => Verdict::Consistent,
                (false, false) => Verdict::Unchecked,
            };
            match pair.code.verify(&without(&damaged, &missing), &missing) {
                Ok(verdict) => assert_eq!(verdict, want, "{:?} without {missing:?}", pair.naive),
                Err(error) => assert!(!pivots.starts_with(&Vec::from_iter(0..k)), "{error}"),
            }
        }
    }
    on_each_matrix!(check);
}

#[test]
fn a_plan_reads_the_first_shards_that_add_something() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((k, _, n), mut random) = (pair.shape(), Random::new(4));
        let stripe = pair.stripe(&mut random, 20);
        for count in (1..=n).cycle().take(60) {
            let (present, wanted) = (random.distinct(n, count), random.distinct(n, 2));
            let adds = |&i: &usize| !pair.naive.determines(&present[..i], &[present[i]]);
            let first: Vec<_> = (0..count).filter(adds).map(|i| present[i]).collect();
            let Ok(plan) = pair.code.plan_recovery(&present, &wanted) else {
                assert!(
                    !pair.naive.determines(&present, &wanted),
                    "{:?} from {present:?}",
                    pair.naive
                );
                continue;
            };
            assert!(plan.sources().iter().all(|source| first.contains(source)));
            assert!(first.len() < k || plan.sources() == first);
            let sources: Vec<_> = plan.sources().iter().map(|&i| &stripe[i]).collect();
            let mut got = random.shards(pair.naive.field, 2, 20);
            plan.run(&sources, &mut got).unwrap();
            assert!(got.iter().eq(wanted.iter().map(|&i| &stripe[i])));
        }
    }
    on_each_matrix!(check);
}

/// In a weak code two shards can explain the same syndromes. Blaming either would be a guess.
#[test]
fn joint_mends_one_shard_exactly_when_no_other_explains_the_damage() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (pair, mut random) = (pair.with_reach(Reach::Joint), Random::new(5));
        let (_, _, n) = pair.shape();
        let stripe = pair.stripe(&mut random, 9);
        // A shard that no check covers can never be cleared.
        let may_be_corrupt = |word: &[u32], i| {
            pair.naive.complete(word, &[i]).is_some()
                || pair.naive.complete(&column(&stripe, 0), &[i]).is_none()
        };
        for shard in 0..n {
            let damaged = pair.ruin(&mut random, &stripe, &[shard]);
            let word = column(&damaged, 0);
            if pair.naive.complete(&word, &[]).is_some() {
                // No check covers this shard.
                let _ = pair.assert_mends(&damaged, &[], &damaged);
            } else if (0..n).any(|i| i != shard && may_be_corrupt(&word, i)) {
                pair.assert_refuses(&damaged, &[]);
            } else {
                // Only local groups have a column decoder.
                let alone = pair.with_reach(Reach::HalfDistance).code.locate(&damaged, &[]);
                let report = pair.assert_mends(&damaged, &[], &stripe);
                assert_eq!(report.used_joint_view(), alone.is_err());
            }
        }
    }
    on_each_matrix!(check);
}

#[test]
fn joint_names_a_shard_whose_only_fault_is_a_symbol_outside_the_field() {
    let parity = vec![vec![1, 1, 1], vec![1, 2, 3], vec![1, 4, 9]];
    let pair = matrix(PrimeField::new(257).unwrap(), Oracle::Prime(257), parity);
    let stripe = pair.stripe(&mut Random::new(7), 5);
    for shard in 0..6 {
        let mut damaged = stripe.clone();
        damaged[shard][2] += 257;
        assert!(
            pair.with_reach(Reach::Joint).assert_mends(&damaged, &[], &stripe).used_joint_view()
        );
    }
}

#[test]
fn the_shapes_that_isal_rs_refuses_really_can_lose_data() {
    let survives = |k, m| {
        let code = gf256(Code::layout("isal-rs", k, m).parity).code;
        subsets(&Vec::from_iter(0..k + m), k)
            .iter()
            .all(|kept| code.plan_recovery(kept, &[]).is_ok())
    };
    assert!(survives(4, 21) && survives(5, 5));
    assert!(!survives(4, 22) && !survives(5, 6) && !survives(6, 5) && !survives(22, 4));
}

#[test]
fn only_joint_locates_damage_without_points() {
    let mut random = Random::new(6);
    for pair in [layout(Layout::IsalRs, 10, 4), gf256(Code::layout("zfec", 10, 4).parity)] {
        let stripe = pair.stripe(&mut random, 9000);
        let lost = pair.ruin(&mut random, &stripe, &[3]);
        let mut damaged = pair.ruin(&mut random, &lost, &[12]);
        damaged[0][8999] ^= 1;
        for reach in [Reach::HalfDistance, Reach::AtMost(2)] {
            let pair = pair.with_reach(reach);
            let _ = pair.assert_mends(&lost, &[3], &stripe);
            let error = pair.assert_refuses(&damaged, &[3]).to_string();
            assert!(error.contains("Reach::Joint"), "{error}");
        }
        let report = pair.with_reach(Reach::Joint).assert_mends(&damaged, &[3], &stripe);
        assert_eq!((report.corrupt_shards(), report.used_joint_view()), (&[0, 12][..], true));
    }
}

/// Large enough that exchanges go by panels, with the shards offered in no order.
#[test]
fn a_large_matrix_recovers_and_repairs() {
    let (k, m, oracle, mut random) = (150, 120, Oracle::Prime(65_521), Random::new(6));
    for sparseness in [1, 8] {
        let mut parity: Vec<Vec<u32>> = random.shards(oracle, m, k);
        parity.iter_mut().flatten().for_each(|x| *x *= u32::from(random.below(sparseness) == 0));
        // A row that adds nothing.
        parity[9] = parity[8].clone();
        let pair = matrix(PrimeField::new(65_521).unwrap(), oracle, parity);
        let (stripe, order) = (pair.stripe(&mut random, 3), random.distinct(k + m, k + m));
        let (lost, present) = order.split_at(70);
        let mut shards = pair.ruin(&mut random, &stripe, lost);
        pair.code.recover(&mut shards, lost).unwrap();
        assert!(shards == stripe);
        let plan = pair.code.plan_repair(present, lost, 1).unwrap();
        let mut outputs = random.shards(oracle, lost.len(), 3);
        let verdict = plan.run(&select(&stripe, plan.sources()), &mut outputs);
        assert!(verdict == Ok(Verdict::Consistent) && outputs == select(&stripe, lost));
    }
}
