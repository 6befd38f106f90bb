//! Parity: whole, updated and progressive; and `verify`.

use proptest::prelude::*;
use rs_core::{Backend, Gf256, Layout, Reach, ReedSolomon, Verdict};
use testkit::{Code, Oracle, Random, vectors};

use crate::support::{
    Pair, Tested, WITH_POINTS, backblaze, binary, layout, on_each_code, prime, without,
};

fn check_encode<F: Tested>(pair: Pair<F>, len: usize, random: &mut Random) {
    let (k, m, _) = pair.shape();
    let stripe = pair.stripe(random, len);
    let stale = random.shards(pair.naive.field, m, len);
    for pair in pair.on_each_backend() {
        let mut parity = stale.clone();
        pair.code.encode(&stripe[..k], &mut parity).unwrap();
        assert!(parity == stripe[k..], "{}, {len} symbols", pair.label());
    }
}

#[test]
fn parity_equals_that_of_other_libraries() {
    for vectors::Stripe { layout, k, m, shards } in vectors::shards() {
        let code = ReedSolomon::with_layout(k, m, layout.parse().unwrap()).unwrap();
        for backend in Backend::available() {
            let code = code.clone().with_backend(backend);
            let mut parity = vec![vec![0xEE; shards[0].len()]; m];
            code.encode(&shards[..k], &mut parity).unwrap();
            assert!(parity == shards[k..], "{layout} {k}+{m} on {backend}");
            assert_eq!(code.verify(&shards, &[]), Ok(Verdict::Consistent));
        }
    }
}

#[test]
fn one_jerasure_parity_shard_is_plain_xor() {
    for k in [1, 2, 10, 255] {
        let data = Random::new(9).shards::<u8>(Oracle::GF256, k, 1);
        let mut parity = [[0]];
        layout(Layout::Jerasure, k, 1).code.encode(&data, &mut parity).unwrap();
        assert_eq!(parity[0][0], data.iter().fold(0, |sum, shard| sum ^ shard[0]));
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "reads files")]
fn a_seaweedfs_volume_is_recognised_and_mended() {
    let stripe = vectors::seaweedfs();
    assert_eq!(Layout::detect(&stripe, 10), Ok(vec![Layout::Backblaze]));
    let pair = backblaze(10, 4);
    let damaged = pair.ruin(&mut Random::new(1), &stripe, &[0, 6, 12]);
    assert_eq!(pair.assert_mends(&damaged, &[12, 0], &stripe).corrupt_shards(), [6]);
}

#[test]
fn detection_lists_exactly_the_layouts_that_fit() {
    for vectors::Stripe { layout, k, m, mut shards } in vectors::shards() {
        if k + m > 64 {
            continue;
        }
        let fits = |each: &Layout| Code::layout(each.name(), k, m).stripe(&shards[..k]) == shards;
        let want: Vec<Layout> = Layout::ALL.iter().copied().filter(fits).collect();
        assert!(want.contains(&layout.parse().unwrap()));
        assert_eq!(Layout::detect(&shards, k), Ok(want), "{layout} {k}+{m}");
        *shards[k + m - 1].last_mut().unwrap() ^= 1;
        assert_eq!(Layout::detect(&shards, k), Ok(vec![]), "{layout} {k}+{m}");
    }
    assert_eq!(Layout::detect(&[[0; 9]; 6], 4).unwrap(), Layout::ALL);
}

#[test]
fn detection_recognises_a_shape_that_isal_rs_refuses() {
    let data = Random::new(8).shards::<u8>(Oracle::GF256, 10, 9);
    let stripe = Code::layout("isal-rs", 10, 10).stripe(&data);
    assert_eq!(Layout::detect(&stripe, 10), Ok(vec![Layout::IsalRs]));
}

#[test]
fn layout_names_round_trip() {
    assert_eq!(Layout::ALL.len(), vectors::LAYOUTS.len());
    for name in vectors::LAYOUTS {
        let layout: Layout = name.parse().unwrap();
        assert_eq!((layout.name(), layout.to_string().as_str()), (name, name));
    }
    assert!("".parse::<Layout>().is_err() && "vandermonde".parse::<Layout>().is_err());
}

#[test]
fn getters_return_what_the_codec_was_built_with() {
    fn shareable<T: Clone + Send + Sync + std::fmt::Debug>(value: T) -> T {
        value
    }
    let code = shareable(ReedSolomon::new(10, 4).unwrap());
    assert_eq!((code.data_shards(), code.parity_shards(), code.total_shards()), (10, 4, 14));
    assert_eq!((code.layout(), code.reach()), (Some(Layout::Backblaze), Reach::HalfDistance));
    assert_eq!(code.backend(), Backend::detect());
    shareable(code.plan_recovery(&Vec::from_iter(0..10), &[13]).unwrap());
    for backend in Backend::available() {
        let code =
            layout(Layout::Zfec, 3, 2).code.with_reach(Reach::AtMost(1)).with_backend(backend);
        assert_eq!((code.backend(), code.reach()), (backend, Reach::AtMost(1)));
        assert_eq!(code.layout(), Some(Layout::Zfec));
    }
    assert_eq!(prime(7, 3, 2).code.layout(), None);
}

#[test]
fn every_small_shape_equals_its_definition() {
    let mut random = Random::new(2);
    for each in WITH_POINTS {
        for (k, m) in (1..=17).flat_map(|k| (0..=9).map(move |m| (k, m))) {
            check_encode(layout(each, k, m), random.between(0, 140), &mut random);
        }
    }
}

proptest! {
    #![proptest_config(testkit::config(24))]

    #[test]
    fn any_shape_equals_its_definition(each in 0..4usize, n in 2..=256usize, seed: u64) {
        let mut random = Random::new(seed);
        let k = random.between(1, n - 1);
        check_encode(layout(WITH_POINTS[each], k, n - k), random.between(1, 300), &mut random);
    }
}

#[test]
fn other_fields_evaluate_on_the_points_from_zero() {
    let mut random = Random::new(3);
    for (p, k, m) in
        [(2, 1, 1), (7, 3, 4), (257, 20, 237), (65_537, 5, 300), (u32::MAX - 4, 32, 32)]
    {
        check_encode(prime(p, k, m), 70, &mut random);
    }
    for (polynomial, k, m) in [(0x7, 2, 2), (0x13, 8, 8), (0x11D, 32, 32), (0x409, 12, 400)] {
        check_encode(binary(polynomial, k, m), 70, &mut random);
    }
    for (k, m) in [(10, 4), (12, 4), (32, 32)] {
        let code = ReedSolomon::with_field(Gf256::new(0x11B).unwrap(), k, m).unwrap();
        assert_eq!(code.layout(), None, "these are not the bytes of any layout");
        let naive = Code::vandermonde(Oracle::Binary(0x11B), k, m);
        check_encode(Pair { code, naive }, 300, &mut random);
    }
}

#[test]
fn isal_rs_takes_exactly_the_shapes_that_survive_every_loss() {
    let mut random = Random::new(4);
    let sizes = || (0..=26).chain([128, 252, 253, 254, 255, 256]);
    for (k, m) in sizes().skip(1).flat_map(|k| sizes().map(move |m| (k, m))) {
        let survives =
            k <= 3 || m <= 3 || (m == 4 && k <= 21) || (k == 4 && m <= 21) || (k, m) == (5, 5);
        let valid = survives && k <= 255 && k + m <= 256;
        assert_eq!(ReedSolomon::with_layout(k, m, Layout::IsalRs).is_ok(), valid, "{k}+{m}");
        if valid {
            check_encode(layout(Layout::IsalRs, k, m), 33, &mut random);
        }
    }
}

#[test]
fn verify_sees_one_bad_symbol_anywhere() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (_, m, n) = pair.shape();
        let mut random = Random::new(5);
        let stripe = pair.stripe(&mut random, 4200);
        for lost in [0, 1, m / 2, m - 1] {
            let order = random.distinct(n, n);
            let (missing, present) = order.split_at(lost);
            let mut held = without(&stripe, missing);
            assert_eq!(
                pair.code.verify(&held, missing),
                Ok(Verdict::Consistent),
                "{}",
                pair.label()
            );
            for (&shard, at) in
                present.iter().zip([0, 4199, 4096, 1023, 2500].into_iter().cycle()).take(14)
            {
                random.corrupt(pair.naive.field, &mut held[shard][at..=at]);
                let verdict = pair.code.verify(&held, missing);
                assert_eq!(verdict, Ok(Verdict::Inconsistent), "{}: {shard} at {at}", pair.label());
                held[shard][at] = stripe[shard][at];
            }
        }
    }
    on_each_code!(check, 10, 4);
    check(layout(Layout::IsalRs, 10, 4));
    check(layout(Layout::IsalRs, 3, 40));
    check(backblaze(32, 32));
}

#[test]
fn updates_equal_encoding_afresh() {
    fn check<F: Tested>(pair: Pair<F>) {
        const LEN: usize = 5003;
        let (k, ..) = pair.shape();
        let mut random = Random::new(6);
        let mut stripe = pair.stripe(&mut random, LEN);
        let (data, parity) = stripe.split_at_mut(k);
        for (index, span) in
            [0..LEN, 0..1, 1..70, 4000..LEN, 9..9, LEN..LEN].into_iter().enumerate()
        {
            let new = random.symbols(pair.naive.field, span.len());
            let old = &mut data[index * 7 % k][span.clone()];
            if span.len() == LEN {
                pair.code.update(index * 7 % k, old, &new, parity).unwrap();
            } else {
                pair.code.update_at(index * 7 % k, span.start, old, &new, parity).unwrap();
            }
            old.copy_from_slice(&new);
        }
        assert!(stripe == pair.naive.stripe(&stripe[..k]), "{}", pair.label());
    }
    on_each_code!(check, 8, 4);
    check(layout(Layout::IsalRs, 8, 4));
    check(backblaze(32, 32));
    check(backblaze(3, 0));
}

#[test]
fn progressive_encoding_takes_shards_in_any_order() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (k, m, _) = pair.shape();
        let mut random = Random::new(7);
        for len in [0, 1, 333] {
            let stripe = pair.stripe(&mut random, len);
            let mut parity = random.shards(pair.naive.field, m, len);
            let mut encoder = pair.code.begin_encode(&mut parity).unwrap();
            for (added, index) in random.distinct(k, k).into_iter().enumerate() {
                assert_eq!(encoder.remaining(), k - added);
                encoder.add(index, &stripe[index]).unwrap();
            }
            assert_eq!(encoder.remaining(), 0);
            encoder.finish().unwrap();
            assert!(parity == stripe[k..], "{}", pair.label());
        }
    }
    on_each_code!(check, 10, 4);
    check(layout(Layout::IsalRs, 10, 4));
    check(backblaze(130, 40));
    check(backblaze(3, 0));
}

/// The table in `docs/migrating.md`.
#[test]
fn each_layout_keeps_its_parity_at_the_counts_that_it_documents() {
    use rs_core::{WideCode, WideLayout};

    use crate::codec::random_stripe;

    let counts = [1usize, 2, 3, 4, 5, 8, 9];
    for (k, few, many) in
        counts.iter().flat_map(|&k| counts.windows(2).map(move |m| (k + 1, m[0], m[1])))
    {
        let is_kept = |[few, many]: [Vec<Vec<u8>>; 2]| many.starts_with(&few);
        for &layout in Layout::ALL {
            let codes = [few, many].map(|m| ReedSolomon::with_layout(k, m, layout));
            let [Ok(a), Ok(b)] = codes else { continue };
            let stripes = [a, b].map(|code| random_stripe(&code, &mut Random::new(1), 16));
            assert_eq!(
                is_kept(stripes),
                layout != Layout::Jerasure || few == 1,
                "{layout} {k}+{few}"
            );
        }
        let [big_k, big_few, big_many] = [k, few, many].map(usize::next_power_of_two);
        for &layout in WideLayout::ALL {
            let codes = [few, many].map(|m| WideCode::with_layout(k, m, layout).unwrap());
            let stripes = codes.map(|code| random_stripe(&code, &mut Random::new(1), 16));
            let is_promised = match layout {
                WideLayout::Leopard8 | WideLayout::Leopard16 => big_few == big_many,
                WideLayout::RsSimd => big_few == big_many || big_k <= big_few,
                _ => true,
            };
            assert_eq!(is_kept(stripes), is_promised, "{layout} {k}+{few}");
        }
    }
}
