//! Every form of every operation through `Codec`, against `encode`, which other tests hold to the oracle.

use std::ops::Range;

use rs_core::{Codec, Error, ReedSolomon, Verdict, WideCode, WideLayout};
use testkit::Random;

use crate::support::{rest, select, without};

/// Calls a generic check on a k+m code of each kind that decodes column by column.
macro_rules! on_each_codec {
    ($check:ident, $k:expr, $m:expr) => {{
        $check(&rs_core::ReedSolomon::new($k, $m).unwrap());
        $check(&rs_core::ReedSolomon::with_layout($k, $m, rs_core::Layout::Jerasure).unwrap());
        for &layout in rs_core::WideLayout::ALL {
            $check(&rs_core::WideCode::with_layout($k, $m, layout).unwrap());
        }
    }};
}
pub(crate) use on_each_codec;

/// The `data`, padded to `len`, and its parity.
pub fn encoded(code: &impl Codec, data: &[Vec<u8>], len: usize) -> Vec<Vec<u8>> {
    let mut stripe = data.to_vec();
    stripe.resize(code.total_shards(), Vec::new());
    stripe.iter_mut().for_each(|shard| shard.resize(len, 0));
    let (data, parity) = stripe.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
    stripe
}

pub fn random_stripe(code: &impl Codec, random: &mut Random, len: usize) -> Vec<Vec<u8>> {
    encoded(code, &Vec::from_iter((0..code.data_shards()).map(|_| random.bytes(len))), len)
}

fn cut(stripe: &[Vec<u8>], range: &Range<usize>) -> Vec<Vec<u8>> {
    stripe.iter().map(|shard| shard[range.clone()].to_vec()).collect()
}

fn options(stripe: &[Vec<u8>], missing: &[usize]) -> Vec<Option<Vec<u8>>> {
    (0..stripe.len()).map(|i| (!missing.contains(&i)).then(|| stripe[i].clone())).collect()
}

#[test]
fn an_object_goes_through_every_form() {
    fn check(code: &impl Codec) {
        let (k, n, object) = (5, 9, Random::new(1).bytes(1001));
        let len = code.shard_len(object.len());
        assert_eq!(len, code.aligned_range(0..201, 202).end);
        let mut stripe = vec![vec![1; len]; n];
        code.split(&object, &mut stripe).unwrap();
        let stripe = encoded(code, &stripe[..k], len);
        let mut joined = vec![0; object.len()];
        code.join(&stripe, &mut joined).unwrap();
        assert_eq!(joined, object);

        let mut parity = vec![Vec::new(); 4];
        code.encode_append(&stripe[..k], &mut parity).unwrap();
        assert_eq!(parity, stripe[k..]);
        parity.iter_mut().for_each(|shard| shard.fill(7));
        let mut work = code.begin_encode(&mut parity).unwrap();
        (0..k).rev().for_each(|i| work.add(i, &stripe[i]).unwrap());
        work.finish().unwrap();
        assert_eq!(parity, stripe[k..]);

        let mut whole = stripe.concat();
        whole[k * len..].fill(0);
        code.encode_contiguous(&mut whole).unwrap();
        assert_eq!(code.verify_contiguous(&whole, &[]), Ok(Verdict::Consistent));
        whole[..len].fill(0);
        code.recover_contiguous(&mut whole, &[0]).unwrap();
        whole[3 * len - 1] ^= 1;
        assert_eq!(code.locate_contiguous(&whole, &[]).unwrap().corrupt_shards(), [2]);
        assert_eq!(code.correct_contiguous(&mut whole, &[]).unwrap().corrupt_shards(), [2]);
        assert_eq!(whole, stripe.concat());

        let mut held = options(&stripe, &[1, 2, 7]);
        assert_eq!(code.verify_options(&held), Ok(Verdict::Consistent));
        code.recover_only_options(&mut held, &[2]).unwrap();
        assert_eq!(held, options(&stripe, &[1, 7]));
        code.recover_data_options(&mut held).unwrap();
        assert_eq!(held, options(&stripe, &[7]));
        code.recover_options(&mut held).unwrap();
        (held[0], held[4].as_mut().unwrap()[9]) = (None, !stripe[4][9]);
        assert_eq!(code.locate_options(&held).unwrap().corrupt_shards(), [4]);
        assert_eq!(code.correct_options(&mut held).unwrap().corrupt_shards(), [4]);
        assert_eq!(held, options(&stripe, &[]));

        let plan = code.plan_recovery(&[8, 6, 4, 2, 0, 1], &[3, 7]).unwrap();
        let (sources, wanted) = (select(&stripe, plan.sources()), select(&stripe, &[3, 7]));
        let (mut run, mut appended) = (vec![vec![0; len]; 2], vec![Vec::new(); 2]);
        plan.run(&sources, &mut run).unwrap();
        plan.run_append(&sources, &mut appended).unwrap();
        let (mut work, mut added) = (plan.accumulator(), vec![vec![1; len]; 2]);
        plan.sources().iter().for_each(|&i| work.add(i, &stripe[i], &mut added).unwrap());
        assert_eq!([&run, &appended, &added], [&wanted; 3]);
    }
    on_each_codec!(check, 5, 4);
}

#[cfg(feature = "std")]
#[test]
fn streams_give_the_bytes_of_whole_shards() {
    fn check(code: &impl Codec) {
        let (k, n) = (code.data_shards(), code.total_shards());
        // Several windows, and a tail that is no whole block.
        let len = if n > 1024 { 32_806 } else { 65_574 };
        let stripe = random_stripe(code, &mut Random::new(2), len);
        let mut parity = vec![Vec::new(); n - k];
        let mut data: Vec<_> = stripe[..k].iter().map(Vec::as_slice).collect();
        assert_eq!(code.encode_stream(&mut data, &mut parity).unwrap(), len as u64);
        assert!(parity == stripe[k..]);

        let mut held = options(&stripe, &[0]);
        fn readers(held: &[Option<Vec<u8>>]) -> Vec<Option<&[u8]>> {
            held.iter().map(Option::as_deref).collect()
        }
        let writers = || Vec::from_iter((0..n).map(|i| (i < 2).then(Vec::new)));
        assert_eq!(code.verify_stream(&mut readers(&held)).unwrap(), Verdict::Consistent);
        let (mut recovered, mut corrected) = (writers(), writers());
        code.recover_stream(&mut readers(&held), &mut recovered).unwrap();
        held[1].as_mut().unwrap()[len - 3] ^= 1;
        let located = code.locate_stream(&mut readers(&held)).unwrap();
        assert_eq!(located.damage()[0].span, len as u64 - 3..len as u64 - 2);
        assert_eq!(code.correct_stream(&mut readers(&held), &mut corrected).unwrap(), located);
        assert!(recovered[..2] == options(&stripe[..2], &[]) && corrected == recovered);
    }
    on_each_codec!(check, 3, 3);
    check(&WideCode::new(1022, 3).unwrap());
}

#[test]
fn odd_lengths_are_refused_in_every_form() {
    let code = WideCode::new(2, 1).unwrap();
    let is_odd = |result: Result<(), Error>| matches!(result, Err(Error::OddLength { len: 3, .. }));
    let mut shards = vec![vec![1; 3]; 3];
    assert!(is_odd(code.split(b"abc", &mut shards)));
    assert!(is_odd(code.encode_contiguous(&mut [0; 9])));
    assert!(is_odd(code.encode_append(&shards[..2], &mut [vec![]])));
    assert!(is_odd(code.begin_encode(&mut shards[2..]).map(drop)));
    assert!(is_odd(code.update_at(0, 0, &[1, 1], &[2, 2], &mut shards[2..])));
    assert!(is_odd(code.recover_options(&mut options(&shards, &[0]))));
    assert!(is_odd(code.plan_recovery(&[0, 1], &[2]).unwrap().run(&shards[..2], &mut [[0; 3]])));
    #[cfg(feature = "std")]
    assert!(matches!(
        code.encode_stream(&mut [&[0; 65_539][..]; 2], &mut [std::io::sink()]),
        Err(rs_core::StreamError::Code(Error::OddLength { len: 65_539, .. }))
    ));
    assert_eq!(shards, [[1; 3]; 3]);
}

#[test]
fn an_aligned_range_is_a_stripe_and_no_lesser_one_is() {
    fn check(code: &impl Codec) {
        let (mut random, len) = (Random::new(3), 230);
        let stripe = random_stripe(code, &mut random, len);
        let is_stripe = |range| code.verify(&cut(&stripe, &range), &[]) == Ok(Verdict::Consistent);
        for _ in 0..100 {
            let start = random.below(len);
            let wanted = start..random.between(start + 1, len);
            let range = code.aligned_range(wanted.clone(), len);
            assert!(range.start <= wanted.start && wanted.end <= range.end);
            assert!(is_stripe(range.clone()), "{code:?} {range:?}");
            assert!((range.start + 1..=wanted.start).all(|start| !is_stripe(start..range.end)));
            assert!((wanted.end..range.end).all(|end| !is_stripe(range.start..end)));
        }
        assert_eq!(code.aligned_range(192..usize::MAX, len), 192..len);
        assert_eq!(code.aligned_range(300..400, len), len..len);
    }
    on_each_codec!(check, 19, 12);
}

#[test]
fn an_update_may_start_and_end_at_any_byte() {
    fn check(code: &impl Codec) {
        let (mut random, len) = (Random::new(4), 300);
        let mut stripe = random_stripe(code, &mut random, len);
        for _ in 0..200 {
            let (index, start) = (random.below(5), random.between(0, len));
            let longest = random.pick(&[2, 70, len]).min(len - start);
            let count = random.between(0, longest);
            let (new, (data, parity)) = (random.bytes(count), stripe.split_at_mut(5));
            let old = &mut data[index][start..start + count];
            code.update_at(index, start, old, &new, parity).unwrap();
            old.copy_from_slice(&new);
            assert!(stripe == encoded(code, &stripe[..5], len), "{code:?} {start}+{count}");
        }
    }
    on_each_codec!(check, 5, 3);
}

#[test]
fn short_data_counts_as_ending_in_zero_bytes() {
    fn check(code: &impl Codec) {
        let (mut random, short) = (Random::new(5), code.clone().with_short_data());
        for len in [2, 70, 128, 20_038] {
            let lengths = [0, 1, len / 2, len - 1, random.below(len)];
            let data: Vec<_> = lengths.iter().map(|&len| random.bytes(len)).collect();
            let stripe = encoded(code, &data, len);
            let held = [&data, &stripe[5..]].concat();

            let (mut direct, mut added) = (vec![vec![1; len]; 3], vec![vec![1; len]; 3]);
            short.encode(&data, &mut direct).unwrap();
            let mut work = short.accumulator();
            (0..5).for_each(|i| work.add(i, &data[i], &mut added).unwrap());
            assert!(direct == stripe[5..] && added == direct, "{code:?} {len}");
            assert_eq!(short.verify(&without(&held, &[2]), &[2]), Ok(Verdict::Consistent));
            let mut damaged = held.clone();
            damaged[3][len - 2] ^= 1;
            assert_eq!(short.correct(&mut damaged, &[]).unwrap().corrupt_shards(), [3]);
            damaged[2].fill(1);
            let report = short.correct_ranges(&mut damaged, &[(2, 0..len / 2)]).unwrap();
            assert!(damaged == held && report.corrupt_shards().is_empty(), "{code:?} {len}");
            for lost in [3, 7] {
                let mut held = options(&held, &[lost]);
                short.recover_only_options(&mut held, &[lost]).unwrap();
                assert!(held[lost].as_ref() == Some(&stripe[lost]), "{code:?} {len}");
            }
        }
    }
    on_each_codec!(check, 5, 3);
}

#[test]
fn a_whole_local_group_rebuilds_its_lost_shard() {
    let code = ReedSolomon::with_groups(12, 2, 2).unwrap();
    let stripe = random_stripe(&code, &mut Random::new(6), 100);
    // Shard 0 is in the other group, and is not needed.
    let (group, present) = ([6, 7, 9, 10, 11, 15], [0, 6, 7, 9, 10, 11, 15]);
    let missing = rest(16, &present);

    let plan = code.plan_recovery(&present, &[8]).unwrap();
    assert_eq!(plan.sources(), group);
    let mut outputs = [vec![0; 100]];
    plan.run(&select(&stripe, &group), &mut outputs).unwrap();
    assert_eq!(outputs[0], stripe[8]);

    let mut held = without(&stripe, &missing);
    held[8] = vec![0; 100];
    code.recover_only(&mut held, &missing, &[8]).unwrap();
    assert_eq!(held[8], stripe[8]);
    let mut held = options(&stripe, &missing);
    #[cfg(feature = "std")]
    {
        let mut readers: Vec<_> = held.iter().map(Option::as_deref).collect();
        let mut writers = Vec::from_iter((0..16).map(|i| [0, 8].contains(&i).then(Vec::new)));
        code.recover_stream(&mut readers, &mut writers).unwrap();
        assert_eq!(writers, options(&stripe, &rest(16, &[0, 8])));
    }
    code.recover_only_options(&mut held, &[8]).unwrap();
    assert_eq!(held[8].as_ref(), Some(&stripe[8]));

    let too_few = Error::TooManyMissing { missing: 9, limit: 4 };
    assert_eq!(code.plan_recovery(&present, &[8, 1]).err(), Some(too_few.clone()));
    assert_eq!(code.recover_only(&mut stripe.clone(), &missing, &[1]), Err(too_few));
    // Four losses in one group are too many for it, but leave the other whole.
    let present = rest(16, &[0, 1, 2, 14]);
    assert!(matches!(code.plan_recovery(&present, &[0]), Err(Error::Singular { .. })));
    assert_eq!(code.plan_recovery(&present, &[15]).unwrap().sources(), [6, 7, 8, 9, 10, 11]);
}

#[test]
fn builders_keep_the_layout() {
    fn build<C: Codec>(code: C) -> C {
        let code =
            code.with_backend(rs_core::Backend::available().last().unwrap()).with_threads(false);
        code.with_reach(rs_core::Reach::Joint).with_short_data()
    }
    let code = build(WideCode::with_layout(3, 3, WideLayout::Jam).unwrap());
    assert_eq!((code.layout(), code.backend().name()), (WideLayout::Jam, "scalar"));
    assert_eq!(build(ReedSolomon::new(3, 3).unwrap()).reach(), rs_core::Reach::Joint);
}

/// Programs from before `Codec`, with traits of their own for what was missing.
mod callers_own_traits {
    #[test]
    fn one_of_the_same_name_hides_ours_in_a_glob() {
        use rs_core::*;

        trait Codec {
            fn shard_len(&self) -> &str {
                "theirs"
            }
        }
        impl Codec for WideCode {}
        assert_eq!(WideCode::new(2, 1).unwrap().shard_len(), "theirs");
    }

    #[test]
    fn one_that_forwards_still_reaches_the_released_methods() {
        use rs_core::*;

        trait Coder {
            fn total_shards(&self) -> usize;
        }
        impl Coder for WideCode {
            fn total_shards(&self) -> usize {
                self.total_shards()
            }
        }
        assert_eq!(Coder::total_shards(&WideCode::new(2, 1).unwrap()), 3);
    }

    #[test]
    fn no_new_inherent_method_hides_theirs() {
        trait Extra {
            fn split(&self) -> u8 {
                1
            }
            fn aligned_range(&self) -> u8 {
                2
            }
        }
        impl<T> Extra for T {}
        assert_eq!(rs_core::WideCode::new(2, 1).unwrap().split(), 1);
        assert_eq!(rs_core::ReedSolomon::new(2, 1).unwrap().aligned_range(), 2);
    }
}
