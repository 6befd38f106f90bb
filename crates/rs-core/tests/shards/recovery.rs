//! Filling in shards that are known to be lost.

use proptest::prelude::*;
use rs_core::Layout;
use testkit::{Random, subsets};

use crate::support::{
    Pair, Stripe, Tested, WITH_POINTS, backblaze, binary, layout, on_each_code, prime, without,
};

fn assert_recovers<F: Tested>(pair: &Pair<F>, stripe: &Stripe<F>, missing: &[usize]) {
    let mut shards = pair.ruin(&mut Random::new(0), stripe, missing);
    pair.code.recover(&mut shards, missing).unwrap();
    assert!(shards == *stripe, "{}, missing {missing:?}", pair.label());
}

#[test]
fn every_loss_of_a_small_code() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (_, m, n) = pair.shape();
        let stripe = pair.stripe(&mut Random::new(1), 5);
        for missing in (0..=m).flat_map(|lost| subsets(&Vec::from_iter(0..n), lost)) {
            assert_recovers(&pair, &stripe, &missing);
        }
    }
    for (k, m) in [(1, 0), (1, 3), (3, 1), (4, 4), (5, 5)] {
        on_each_code!(check, k, m);
        check(layout(Layout::IsalRs, k, m));
    }
    check(layout(Layout::IsalRs, 21, 4));
    check(prime(7, 3, 4));
    check(binary(0xB, 4, 4));
}

proptest! {
    #![proptest_config(testkit::config(40))]

    #[test]
    fn any_loss_of_any_shape(each in 0..4usize, n in 2..=160usize, len in 0..600usize, seed: u64) {
        let mut random = Random::new(seed);
        let k = random.between(1, n - 1);
        let pair = layout(WITH_POINTS[each], k, n - k);
        let stripe = pair.stripe(&mut random, len);
        for pair in pair.on_each_backend() {
            let lost = random.between(0, n - k);
            assert_recovers(&pair, &stripe, &random.distinct(n, lost));
        }
    }
}

/// Aligned runs of lost shards give recovery matrices with the structure of a parity matrix.
#[test]
fn runs_of_lost_shards() {
    for each in [Layout::Backblaze, Layout::Cauchy] {
        for (k, m) in [(12, 4), (16, 16), (32, 32), (40, 24)] {
            let pair = layout(each, k, m);
            let stripe = pair.stripe(&mut Random::new(2), 1100);
            for (start, lost) in [(0, m), (0, m / 2), (4, m), (k / 2, m), (k - 1, m), (k, m)] {
                assert_recovers(&pair, &stripe, &Vec::from_iter(start..start + lost));
            }
        }
    }
}

#[test]
fn only_the_wanted_shards_are_written() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (k, m, n) = pair.shape();
        let mut random = Random::new(3);
        let stripe = pair.stripe(&mut random, 70);
        for lost in (0..=m).cycle().take(30) {
            let missing = random.distinct(n, lost);
            let (wanted, unwanted) = missing.split_at(random.between(0, lost));
            let damaged = pair.ruin(&mut random, &stripe, &missing);
            let filled = |shards: &[usize]| -> Stripe<F> {
                let from = |i| if shards.contains(&i) { &stripe } else { &damaged };
                (0..n).map(|i| from(i)[i].clone()).collect()
            };

            let mut shards = damaged.clone();
            pair.code.recover_only(&mut shards, &missing, wanted).unwrap();
            assert!(shards == filled(wanted), "{}: {wanted:?} of {missing:?}", pair.label());
            let mut shards = without(&damaged, unwanted);
            pair.code.recover_only(&mut shards, &missing, wanted).unwrap();
            assert!(shards == without(&stripe, unwanted));

            let (data, parity): (Vec<usize>, Vec<usize>) = missing.iter().partition(|&&i| i < k);
            let mut shards = damaged.clone();
            pair.code.recover_data(&mut shards, &missing).unwrap();
            assert!(shards == filled(&data), "{}: the data of {missing:?}", pair.label());
            let mut shards = without(&damaged, &parity);
            pair.code.recover_data(&mut shards, &missing).unwrap();
            assert!(shards == without(&stripe, &parity));
        }
    }
    on_each_code!(check, 6, 4);
    check(layout(Layout::IsalRs, 6, 4));
}

#[test]
fn a_plan_reads_the_first_k_present_and_writes_what_is_wanted_in_order() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (k, _, n) = pair.shape();
        let mut random = Random::new(4);
        let stripe = pair.stripe(&mut random, 131);
        let pick = |shards: &[usize]| shards.iter().map(|&i| &stripe[i]).collect::<Vec<_>>();
        for outputs in [0, 1, 2, n / 2, n] {
            let count = random.between(k, n);
            let (present, wanted) = (random.distinct(n, count), random.distinct(n, outputs));
            let plan = pair.code.plan_recovery(&present, &wanted).unwrap();
            assert_eq!(plan.sources(), &present[..k]);

            let mut got = random.shards(pair.naive.field, outputs, 131);
            plan.run(&pick(plan.sources()), &mut got).unwrap();
            assert!(got.iter().eq(pick(&wanted)), "{}: {wanted:?} from {present:?}", pair.label());

            let mut repair = plan.begin(&mut got).unwrap();
            for source in random.distinct(k, k).into_iter().map(|i| present[i]) {
                repair.add(source, &stripe[source]).unwrap();
            }
            repair.finish().unwrap();
            assert!(got.iter().eq(pick(&wanted)), "{}: one source at a time", pair.label());
        }
    }
    on_each_code!(check, 10, 4);
    check(layout(Layout::IsalRs, 10, 4));
    check(backblaze(32, 32));
    check(backblaze(3, 0));
}
