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

    let (mut damaged, hurt) =
        (short.clone(), *present.iter().find(|&&i| !short[i].is_empty()).unwrap());
    let at = random.below(short[hurt].len());
    random.corrupt(field, &mut damaged[hurt][at..=at]);
    damaged[missing[0]] = random.symbols(field, len);
    let located = code.locate(&damaged, &missing[..1]).unwrap();
    assert_eq!((located.corrupt_shards(), &located.damage()[0].span), (&[hurt][..], &(at..at + 1)));
    assert_eq!(code.correct(&mut damaged, &missing[..1]), Ok(located), "{case}");
    assert!(damaged[hurt] == short[hurt] && damaged[missing[0]] == padded[missing[0]], "{case}");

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
    assert_eq!(code.correct(&mut stripe([3, 5, 5, 5]), &[0]).map(drop), unequal(0, 5, 3));
    assert_eq!(code.accumulator().add(0, &[1; 6], &mut [[0; 5]; 2]), unequal(0, 5, 6));
}

#[test]
fn a_shard_that_was_cut_off_is_named_and_never_called_mended() {
    let (pair, mut random) = (backblaze(4, 4), Random::new(2));
    let code = pair.code.clone().with_short_data();
    let mut data = random.shards(pair.naive.field, 4, 70_000);
    data[1][68_000..].fill(0);
    data[1][67_999] = 1;
    let sound = pair.naive.stripe(&data);
    let mut shards = sound.clone();
    shards[1].truncate(67_000);
    shards[2][9] ^= 1;
    shards[2][69_999] ^= 1;
    let (before, report) = (shards.clone(), code.locate(&shards, &[]).unwrap());
    assert_eq!((report.corrupt_shards(), report.damage()[0].span.end), (&[1, 2][..], 68_000));
    let cut_off = Error::UnequalLengths { shard: 1, expected: 70_000, found: 67_000 };
    assert!(code.correct(&mut shards, &[]) == Err(cut_off) && shards == before);

    let report = code.salvage(&mut shards, &[]).unwrap();
    assert_eq!((report.corrupt_shards(), report.margin()), (&[2][..], 0));
    assert_eq!(report.lost(), std::slice::from_ref(&(66_560..68_096)));
    assert!(shards[2] == sound[2]);
}
