//! The ways to hold a stripe: any list of slices, one buffer, `Option`s, or an object to split.

use rs_core::{Error, ReedSolomon, Verdict};
use testkit::Random;

use crate::support::{Pair, Tested, backblaze, on_each_code};

#[test]
fn shards_may_be_arrays_slices_boxes_or_bytes() {
    let code = ReedSolomon::new(4, 2).unwrap();
    let mut arrays = [[1], [2], [3], [4], [0], [0]];
    let (data, parity) = arrays.split_at_mut(4);
    code.encode(data, parity).unwrap();
    assert_eq!(arrays.as_flattened(), [1, 2, 3, 4, 69, 94]);

    let shared = arrays.map(|shard| bytes::Bytes::copy_from_slice(&shard));
    assert_eq!(code.verify(&shared, &[]), Ok(Verdict::Consistent));
    let mut boxes: [Box<[u8]>; 2] = [Box::new([0]), Box::new([0])];
    code.encode(&shared[..4], &mut boxes).unwrap();
    assert_eq!(boxes.concat(), [69, 94]);

    let mut flat = [1, 2, 0, 4, 69, 94];
    let mut slices: Vec<&mut [u8]> = flat.chunks_mut(1).collect();
    assert_eq!(code.correct(&mut slices, &[]).unwrap().corrupt_shards(), [2]);
    assert_eq!(flat, [1, 2, 3, 4, 69, 94]);
}

#[test]
fn a_stripe_in_one_buffer() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (mut random, code) = (Random::new(1), &pair.code);
        for len in [0, 1, 67, 5000] {
            let stripe = pair.stripe(&mut random, len);
            let want = stripe.concat();
            let mut ruined = |shards: &[usize]| pair.ruin(&mut random, &stripe, shards).concat();

            let mut flat = ruined(&[6, 7, 8, 9]);
            code.encode_contiguous(&mut flat).unwrap();
            assert!(flat == want, "{}", pair.label());

            let mut flat = ruined(&[9, 1, 2]);
            assert_eq!(code.verify_contiguous(&flat, &[9, 1, 2]), Ok(Verdict::Consistent));
            code.recover_contiguous(&mut flat, &[9, 1, 2]).unwrap();
            assert!(flat == want, "{}", pair.label());

            let mut flat = ruined(&[0, 4, 7]);
            let corrupt: &[usize] = if len == 0 { &[] } else { &[4] };
            let verdict = code.verify_contiguous(&flat, &[0, 7]).unwrap();
            assert_eq!(verdict == Verdict::Consistent, len == 0);
            assert_eq!(code.locate_contiguous(&flat, &[0, 7]).unwrap().corrupt_shards(), corrupt);
            assert_eq!(
                code.correct_contiguous(&mut flat, &[0, 7]).unwrap().corrupt_shards(),
                corrupt
            );
            assert!(flat == want, "{}", pair.label());
        }
    }
    on_each_code!(check, 6, 4);
}

#[test]
fn split_pads_with_zeros_and_join_undoes_it() {
    let mut random = Random::new(2);
    for (k, size) in [1, 4, 7].into_iter().flat_map(|k| (0..30).map(move |size| (k, size))) {
        let code = ReedSolomon::new(k, 2).unwrap();
        let object = random.bytes(size);
        assert_eq!(code.shard_len(size), size.div_ceil(k));
        for len in [0, 1, 64].map(|slack| code.shard_len(size) + slack) {
            let mut shards = vec![vec![0xFF; len]; k + 2];
            code.split(&object, &mut shards[..k]).unwrap();
            assert_eq!(shards[..k].concat(), [object.clone(), vec![0; k * len - size]].concat());
            // Parity is not read, so it may be absent.
            shards[k].clear();
            for count in [k, k + 2] {
                let mut joined = vec![0xEE; size];
                code.join(&shards[..count], &mut joined).unwrap();
                assert_eq!(joined, object);
            }
        }
    }
    assert_eq!(ReedSolomon::new(2, 1).unwrap().shard_len(usize::MAX), usize::MAX / 2 + 1);
}

fn options<T: Clone>(stripe: &[T], missing: &[usize]) -> Vec<Option<T>> {
    (0..stripe.len()).map(|i| (!missing.contains(&i)).then(|| stripe[i].clone())).collect()
}

#[test]
fn absent_options_are_filled() {
    fn check<F: Tested>(pair: Pair<F>) {
        let mut random = Random::new(3);
        for len in [0, 70] {
            let stripe = pair.stripe(&mut random, len);
            let mut held = options(&stripe, &[0, 3, 8, 9]);
            pair.code.recover_data_options(&mut held).unwrap();
            assert!(held == options(&stripe, &[8, 9]), "{}", pair.label());
            held[1] = None;
            pair.code.recover_options(&mut held).unwrap();
            assert!(held == options(&stripe, &[]), "{}", pair.label());

            let mut held = options(&pair.ruin(&mut random, &stripe, &[5]), &[0, 9]);
            let report = pair.code.correct_options(&mut held).unwrap();
            assert_eq!(report.corrupt_shards(), &[5][..len.min(1)]);
            assert_eq!(report.spare_checks(), 2);
            assert!(held == options(&stripe, &[]), "{}", pair.label());
        }
    }
    on_each_code!(check, 6, 4);
}

#[test]
fn options_hold_any_buffer_that_can_be_collected() {
    fn check<T: AsMut<[u8]> + FromIterator<u8>>() {
        let held = |byte: Option<u8>| byte.map(|byte| T::from_iter([byte]));
        let mut shards = [None, Some(2), Some(3), Some(4), Some(69), None].map(held);
        ReedSolomon::new(4, 2).unwrap().recover_options(&mut shards).unwrap();
        assert_eq!(shards.map(|shard| shard.unwrap().as_mut()[0]), [1, 2, 3, 4, 69, 94]);
    }
    check::<Box<[u8]>>();
    check::<bytes::BytesMut>();
}

#[test]
fn none_is_still_none_after_an_error() {
    let (pair, mut random) = (backblaze(4, 2), Random::new(4));
    let stripe = pair.stripe(&mut random, 9);
    let mut uneven = options(&stripe, &[0]);
    uneven[5] = Some(vec![0; 8]);
    let too_few = [options(&stripe, &[0, 1, 5]), vec![None; 6]];
    for before in too_few.into_iter().chain([uneven, options(&stripe[..5], &[0]), vec![]]) {
        let mut held = before.clone();
        assert!(pair.code.recover_options(&mut held).is_err());
        assert!(pair.code.recover_data_options(&mut held).is_err());
        assert!(pair.code.correct_options(&mut held).is_err());
        assert_eq!(held, before);
    }

    let before = options(&pair.ruin(&mut random, &stripe, &[3]), &[0]);
    let mut held = before.clone();
    assert_eq!(
        pair.code.correct_options(&mut held).err(),
        Some(Error::Uncorrectable { column: 0 })
    );
    assert_eq!(held, before);
}

#[test]
fn shared_options_are_only_read() {
    let (pair, mut random) = (backblaze(6, 4), Random::new(5));
    let stripe: Vec<_> = pair.stripe(&mut random, 70).into_iter().map(bytes::Bytes::from).collect();
    let mut held = options(&stripe, &[0, 3, 8]);
    assert_eq!(pair.code.verify_options(&held), Ok(Verdict::Consistent));
    pair.code.recover_only_options(&mut held, &[8, 1, 0]).unwrap();
    assert_eq!(held, options(&stripe, &[3]));
    assert_eq!(held[1].as_ref().unwrap().as_ptr(), stripe[1].as_ptr());

    held[5] = Some(random.bytes(70).into());
    assert_eq!(pair.code.verify_options(&held), Ok(Verdict::Inconsistent));
    assert_eq!(pair.code.locate_options(&held).unwrap().corrupt_shards(), [5]);

    held[5] = Some(random.bytes(69).into());
    let before = held.clone();
    let error = Error::UnequalLengths { shard: 5, expected: 70, found: 69 };
    assert_eq!(pair.code.recover_only_options(&mut held, &[3]), Err(error));
    assert_eq!(held, before);
}

#[test]
fn outputs_can_be_appended() {
    fn check<F: Tested>(pair: Pair<F>) {
        let mut random = Random::new(6);
        let plan = pair.code.plan_recovery(&[4, 5, 6, 7, 8, 9], &[0, 1, 2, 3]).unwrap();
        let (mut all, mut want) = (vec![Vec::new(); 10], vec![Vec::new(); 10]);
        for len in [0, 1, 67, 5000] {
            let stripe = pair.stripe(&mut random, len);
            pair.code.encode_append(&stripe[..6], &mut all[6..]).unwrap();
            plan.run_append(&stripe[4..], &mut all[..4]).unwrap();
            [0, 1, 2, 3, 6, 7, 8, 9].into_iter().for_each(|i| want[i].extend(&stripe[i]));
            assert!(all == want, "{}", pair.label());
        }
        let mut uneven = pair.stripe(&mut random, 9);
        uneven[4].pop();
        let error = Err(Error::UnequalLengths { shard: 4, expected: 9, found: 8 });
        assert_eq!(pair.code.encode_append(&uneven[..6], &mut all[6..]), error);
        assert_eq!(plan.run_append(&uneven[4..], &mut all[..4]), error);
        assert!(pair.code.encode_append(&uneven[..6], &mut all[7..]).is_err() && all == want);
    }
    on_each_code!(check, 6, 4);
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "starts a thread")]
fn an_accumulator_outlives_its_plan_and_refuses_other_outputs() {
    let (pair, mut random) = (backblaze(3, 2), Random::new(7));
    let stripe = pair.stripe(&mut random, 70);
    let mut work = pair.code.plan_recovery(&[4, 1, 3], &[2, 0]).unwrap().accumulator();
    let mut outputs = [random.bytes(70), random.bytes(70)];
    work.add(3, &stripe[3], &mut outputs).unwrap();

    let before = outputs.clone();
    let refusals = [
        (work.add(3, &stripe[3], &mut outputs), Error::RepeatedIndex { index: 3 }),
        (work.add(0, &stripe[0], &mut outputs), Error::NotASource { index: 0 }),
        (work.add(1, &stripe[1], &mut outputs[..1]), Error::ShardCount { expected: 2, found: 1 }),
        (
            work.add(1, &stripe[1][..9], &mut [[0; 9]; 2]),
            Error::UnequalLengths { shard: 2, expected: 70, found: 9 },
        ),
        (work.finish(), Error::Incomplete { remaining: 2 }),
    ];
    refusals.into_iter().for_each(|(result, error)| assert_eq!(result, Err(error)));
    assert_eq!(outputs, before);

    let rest = move || {
        [1, 4].into_iter().for_each(|i| work.add(i, &stripe[i], &mut outputs).unwrap());
        assert!(work.finish().is_ok() && outputs.iter().eq([&stripe[2], &stripe[0]]));
    };
    std::thread::spawn(rest).join().unwrap();
}

#[test]
fn the_parity_matrix_is_the_oracles() {
    fn check<F: Tested>(pair: Pair<F>) {
        let matrix = testkit::widen(&pair.code.parity_matrix());
        assert_eq!(matrix, pair.naive.parity.concat(), "{}", pair.label());
    }
    on_each_code!(check, 6, 4);
    on_each_code!(check, 3, 0);
    on_each_code!(check, 64, 40);
}
