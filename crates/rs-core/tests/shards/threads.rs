//! With the `rayon` feature, a stripe spread over a pool gives what one thread gives.

use rs_core::{Error, Layout, Reach};
use testkit::Random;

use crate::support::{BABY_BEAR, Pair, Tested, backblaze, layout, prime};

/// Long enough to be split, and a multiple of nothing.
const LEN: usize = 400_009;

fn in_pools(work: impl Fn() + Sync) {
    for threads in [1, 2, 5] {
        rayon_core::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(&work);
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
