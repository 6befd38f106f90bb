//! Data shards that are shorter than the rest, against the same stripe padded with zeros.

use rs_core::{Error, ReedSolomon, Verdict};
use testkit::{Random, Symbol};

use crate::support::{Pair, Stripe, Tested, backblaze, groups, on_each_code, select, without};

/// A stripe with short data, and the same one padded.
pub fn stripes<F: Tested>(pair: &Pair<F>, random: &mut Random, len: usize) -> [Stripe<F>; 2] {
    let (k, _, _) = pair.shape();
    let mut short = random.shards(pair.naive.field, k, len);
    let least = random.pick(&[0, len / 2]);
    let whole = random.below(k);
    for shard in (0..k).filter(|&shard| shard != whole) {
        let some = random.between(least, len);
        short[shard].truncate(random.pick(&[least, some, some, len]));
    }
    let mut padded = short.clone();
    padded.iter_mut().for_each(|shard| shard.resize(len, Symbol::of(0)));
    let padded = pair.naive.stripe(&padded);
    short.extend_from_slice(&padded[k..]);
    [short, padded]
}

pub fn assert_as_if_padded<F: Tested>(pair: &Pair<F>, [short, padded]: &[Stripe<F>; 2], seed: u64) {
    let ((k, m, n), field, mut random) = (pair.shape(), pair.naive.field, Random::new(seed));
    let (code, len, case) = (pair.code.clone().with_short_data(), padded[0].len(), pair.label());

    let mut parity = random.shards(field, m, len);
    code.encode(&short[..k], &mut parity).unwrap();
    assert!(parity == padded[k..], "{case}");
    let mut parity = vec![Vec::new(); m];
    code.encode_append(&short[..k], &mut parity).unwrap();
    assert!(parity == padded[k..], "{case}");
    let (mut parity, mut work) = (random.shards(field, m, len), code.accumulator());
    random.distinct(k, k).iter().for_each(|&i| work.add(i, &short[i], &mut parity).unwrap());
    assert!(work.finish().is_ok() && parity == padded[k..], "{case}");

    let order = random.distinct(n, n);
    let (missing, present) = order.split_at(2);
    let mut shards = short.clone();
    missing.iter().for_each(|&i| shards[i] = random.symbols(field, len));
    code.recover(&mut shards, missing).unwrap();
    assert!(select(&shards, missing) == select(padded, missing), "{case}");
    assert!(select(&shards, present) == select(short, present), "{case}");
    let held: Vec<_> = (0..n).map(|i| present.contains(&i).then(|| short[i].clone())).collect();
    let [mut first, mut second] = [held.clone(), held];
    code.recover_options(&mut first).unwrap();
    code.recover_only_options(&mut second, missing).unwrap();
    assert!(first == second && first.into_iter().flatten().eq(shards), "{case}");

    let plan = code.plan_repair(present, missing, 1).unwrap();
    let mut outputs = random.shards(field, 2, len);
    let verdict = plan.run(&select(short, plan.sources()), &mut outputs);
    assert!(verdict == Ok(Verdict::Consistent) && outputs == select(padded, missing), "{case}");
    for missing in [&[], missing] {
        assert_eq!(code.verify(&without(short, missing), missing), Ok(Verdict::Consistent));
    }

    // Damage past the end of some shards shows too.
    let victim = *plan.sources().iter().max_by_key(|&&i| short[i].len()).unwrap();
    let mut damaged = short.clone();
    random.corrupt(field, &mut damaged[victim][len - 1..]);
    let verdict = plan.run(&select(&damaged, plan.sources()), &mut outputs);
    assert_eq!(verdict, Ok(Verdict::Inconsistent), "{case}");
    for missing in [&[], missing] {
        assert_eq!(code.verify(&damaged, missing), Ok(Verdict::Inconsistent), "{case}");
    }
}

#[test]
fn every_operation_treats_short_data_as_padded() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (k, mut random) = (pair.naive.k, Random::new(1));
        for (seed, len) in (0..).zip(
            [1, 5, 70, 70, 1400, 1400, 9000, 70_000].into_iter().filter(|len| len * k < 500_000),
        ) {
            assert_as_if_padded(&pair, &stripes(&pair, &mut random, len), seed);
        }
    }
    on_each_code!(check, 6, 4);
    check(groups(6, 2, 2));
    check(backblaze(32, 32));
    check(backblaze(250, 6));
}

#[test]
fn a_short_shard_that_serves_as_a_check_must_be_predicted_to_end_in_zeros() {
    let code = ReedSolomon::new(2, 2).unwrap().with_short_data();
    let (data, mut parity) = ([[1, 2], [3, 4]], [[0; 2]; 2]);
    code.encode(&data, &mut parity).unwrap();
    let plan = code.plan_repair(&[2, 3, 0], &[1], 1).unwrap();
    let verdict = plan.run(&[&parity[0][..], &parity[1], &data[0][..1]], &mut [[0; 2]]);
    assert_eq!(verdict, Ok(Verdict::Inconsistent));
}

#[test]
fn only_data_that_is_read_may_be_short() {
    let code = ReedSolomon::new(2, 2).unwrap();
    let unequal = |shard, expected, found| Err(Error::UnequalLengths { shard, expected, found });
    let stripe = |lengths: [usize; 4]| lengths.map(|len| vec![1; len]);
    assert_eq!(code.recover(&mut stripe([3, 5, 5, 5]), &[1]), unequal(0, 5, 3));

    let code = code.with_short_data();
    assert_eq!(code.recover(&mut stripe([3, 5, 5, 5]), &[1]), Ok(()));
    assert_eq!(code.recover(&mut stripe([3, 4, 5, 5]), &[1]), unequal(1, 5, 4));
    assert_eq!(code.recover(&mut stripe([6, 5, 5, 5]), &[1]), unequal(0, 5, 6));
    assert_eq!(code.recover(&mut stripe([3, 5, 5, 4]), &[1]), unequal(3, 5, 4));
    assert_eq!(code.correct(&mut stripe([3, 5, 5, 5]), &[]).map(drop), unequal(0, 5, 3));
    assert_eq!(code.accumulator().add(0, &[1; 6], &mut [[0; 5]; 2]), unequal(0, 5, 6));
}
