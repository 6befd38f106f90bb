//! With the `rayon` feature, a stripe spread over a pool gives what one thread gives, and is really
//! spread.

use rs_core::{Error, Layout, Reach, WideCode, WideLayout};
use testkit::Random;

use crate::memory::take_usage;
use crate::support::{BABY_BEAR, Pair, Tested, backblaze, layout, prime};
use crate::wide_correction::Wide;
use crate::{short, wide};

/// Long enough to be split, and a multiple of nothing.
const LEN: usize = 400_009;

fn in_pools(work: impl Fn() + Sync) {
    for threads in [1, 2, 5] {
        rayon_core::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&work);
    }
}

/// Whether the second thread of a pool takes part in one of `tries` runs of `work`.
///
/// A thread that takes half of a stripe allocates, to cut it again. Whether it gets one is up to the
/// scheduler, so a call that is spread may need several runs to show it. `verify` has no outputs to cut,
/// so its test is beside `spread`.
fn is_shared(tries: usize, mut work: impl FnMut() + Send) -> bool {
    let pool = rayon_core::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let allocations = || pool.broadcast(|_| take_usage().allocations);
    // A pool's threads allocate as they start, and now and then to collect their queues' garbage.
    allocations();
    (0..tries).any(|_| {
        let caller = pool.install(|| {
            work();
            rayon_core::current_thread_index().unwrap()
        });
        allocations()[1 - caller] >= 6
    })
}

#[test]
fn every_operation_uses_the_pool_unless_the_codec_opts_out() {
    let (pair, mut random) = (backblaze(10, 4), Random::new(7));
    let mut stripe = pair.stripe(&mut random, LEN);
    let mut flat = stripe.concat();
    let mut outputs = stripe[..2].to_vec();
    let wide_code = WideCode::new(20, 8).unwrap();
    let mut wide_stripe = wide::stripe(&wide_code, &mut random, LEN / 4 * 2);
    let available = Vec::from_iter(2..14);
    for (allowed, tries) in [(true, 5000), (false, 5)] {
        let code = pair.code.clone().with_threads(allowed).with_backend(pair.code.backend());
        let wide_code = wide_code.clone().with_threads(allowed);
        let recovery = code.plan_recovery(&available, &[0, 1]).unwrap();
        let repair = code.plan_repair(&available, &[0, 1], 1).unwrap();
        let shared = [
            is_shared(tries, || {
                let (data, parity) = stripe.split_at_mut(10);
                code.encode(data, parity).unwrap();
            }),
            is_shared(tries, || code.encode_contiguous(&mut flat).unwrap()),
            is_shared(tries, || code.recover(&mut stripe, &[3]).unwrap()),
            is_shared(tries, || drop(code.locate(&stripe, &[]).unwrap())),
            is_shared(tries, || recovery.run(&stripe[2..12], &mut outputs).unwrap()),
            is_shared(tries, || _ = repair.run(&stripe[2..13], &mut outputs).unwrap()),
            is_shared(tries, || {
                let (data, parity) = wide_stripe.split_at_mut(20);
                wide_code.encode(data, parity).unwrap();
            }),
            is_shared(tries, || wide_code.recover(&mut wide_stripe, &[3]).unwrap()),
        ];
        assert_eq!(shared, [allowed; 8]);
    }
}

#[test]
fn short_data_and_checks_span_the_pieces() {
    let pair = backblaze(6, 4);
    let stripes = short::stripes(&pair, &mut Random::new(8), LEN / 2);
    in_pools(|| short::assert_as_if_padded(&pair, &stripes, 9));
}

#[test]
fn wide_stripes_are_cut_between_symbols() {
    for &layout in rs_core::WideLayout::ALL {
        let code = WideCode::with_layout(9, 5, layout).unwrap();
        let stripe = wide::stripe(&code, &mut Random::new(10), 100_038);
        in_pools(|| wide::assert_recovers(&code, &stripe, 3, &mut Random::new(11)));
    }
}

#[test]
fn encoding_and_recovery() {
    fn check<F: Tested>(pair: Pair<F>, len: usize) {
        let ((k, m, n), mut random) = (pair.shape(), Random::new(1));
        let stripe = pair.stripe(&mut random, len);
        let missing = random.distinct(n, m);
        let damaged = pair.ruin(&mut random, &stripe, &missing);
        let plan = pair.code.plan_recovery(&Vec::from_iter(m..n), &Vec::from_iter(0..m)).unwrap();
        in_pools(|| {
            let mut outputs = stripe[..m].to_vec();
            pair.code.encode(&stripe[..k], &mut outputs).unwrap();
            assert!(outputs == stripe[k..], "{}", pair.label());
            plan.run(&stripe[m..], &mut outputs).unwrap();
            assert!(outputs == stripe[..m], "{}", pair.label());
            let mut shards = damaged.clone();
            pair.code.recover(&mut shards, &missing).unwrap();
            assert!(shards == stripe, "{}", pair.label());
        });
    }
    check(backblaze(10, 4), LEN);
    check(backblaze(10, 4), 3);
    check(backblaze(32, 32), LEN / 4);
    check(prime(BABY_BEAR, 4, 2), LEN);
}

#[test]
fn reports_merge_across_threads() {
    let (pair, mut random) = (backblaze(6, 5), Random::new(2));
    let stripe = pair.stripe(&mut random, LEN);
    let mut damaged = pair.ruin(&mut random, &stripe, &[10]);
    random.corrupt(pair.naive.field, &mut damaged[3][1000..LEN - 1000]);
    pair.scatter(&mut random, &mut damaged, (0..LEN).step_by(4099).chain([LEN - 1]), 1, &[3, 10]);
    in_pools(|| drop(pair.assert_mends(&damaged, &[10], &stripe)));
}

#[test]
fn no_thread_writes_if_one_meets_a_hopeless_column() {
    let (pair, mut random) = (backblaze(6, 5), Random::new(3));
    let stripe = pair.stripe(&mut random, LEN);
    for column in [LEN - 1, LEN / 3] {
        let mut damaged = pair.ruin(&mut random, &stripe, &[0, 1]);
        damaged[7][column] ^= 1;
        in_pools(|| {
            assert_eq!(pair.assert_refuses(&damaged, &[]), Error::Uncorrectable { column })
        });
    }
}

#[test]
fn a_reach_applies_to_the_stripe_and_not_to_each_part() {
    let pair = backblaze(6, 4);
    let stripe = pair.stripe(&mut Random::new(4), LEN);
    let mut damaged = stripe.clone();
    damaged[0][0] ^= 1;
    damaged[2][LEN / 2] ^= 1;
    in_pools(|| drop(pair.with_reach(Reach::AtMost(1)).assert_refuses(&damaged, &[])));

    [0, 2, 7].iter().zip([1, 2, 3]).for_each(|(&shard, error)| damaged[shard][LEN - 1] ^= error);
    let joint = pair.with_reach(Reach::Joint);
    in_pools(|| assert!(joint.assert_mends(&damaged, &[], &stripe).used_joint_view()));

    let pointless = layout(Layout::IsalRs, 6, 4).with_reach(Reach::Joint);
    let stripe = pointless.stripe(&mut Random::new(5), LEN);
    let damaged = pointless.ruin(&mut Random::new(6), &stripe, &[1, 9]);
    in_pools(|| drop(pointless.assert_mends(&damaged, &[], &stripe)));
}

#[test]
fn salvage_gives_up_the_same_runs_however_the_stripe_is_cut() {
    let (pair, mut random) = (backblaze(6, 6), Random::new(7));
    let stripe = pair.stripe(&mut random, LEN);
    let mut damaged = pair.ruin(&mut random, &stripe, &[4]);
    pair.scatter(&mut random, &mut damaged, (1..LEN).step_by(50), 2, &[4]);
    pair.scatter(&mut random, &mut damaged, (0..LEN).step_by(700), 3, &[4]);
    let mut want = damaged.clone();
    let report = pair.code.salvage(&mut want, &[4]).unwrap();
    in_pools(|| {
        let mut shards = damaged.clone();
        assert!(pair.code.salvage(&mut shards, &[4]).unwrap() == report && shards == want);
    });
}

#[test]
fn scattered_errors_in_a_wide_code() {
    let random = &mut Random::new(8);
    let wide = Wide::new(WideLayout::RsSimd, 300, 8, 8070, random);
    let mut damaged = wide.stripe.clone();
    (5..wide.columns()).step_by(3).for_each(|at| wide.strike(&mut damaged, (at, 3), &[9], random));
    in_pools(|| drop(wide.assert_mends(&damaged, &[9])));
}
