//! `WideCode`, against other libraries' stripes.

use rs_core::{Backend, Error, ReedSolomon, Verdict, WideCode, WideLayout};
use sha2::{Digest, Sha256};
use testkit::{Random, vectors};

use crate::support::{select, without};

fn on_each_backend(layout: &str, k: usize, m: usize) -> impl Iterator<Item = WideCode> {
    let code = WideCode::with_layout(k, m, layout.parse().unwrap()).unwrap();
    Backend::available().map(move |backend| code.clone().with_backend(backend))
}

pub fn stripe(code: &WideCode, random: &mut Random, len: usize) -> Vec<Vec<u8>> {
    let mut shards: Vec<_> = (0..code.total_shards()).map(|_| random.bytes(len)).collect();
    let (data, parity) = shards.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
    shards
}

pub fn ruin(stripe: &[Vec<u8>], shards: &[usize]) -> Vec<Vec<u8>> {
    let mut damaged = stripe.to_vec();
    shards.iter().for_each(|&i| damaged[i].iter_mut().for_each(|byte| *byte ^= 0xA5));
    damaged
}

/// Every operation that trusts its sources, on a sound stripe with `lost` shards lost.
pub fn assert_recovers(code: &WideCode, stripe: &[Vec<u8>], lost: usize, random: &mut Random) {
    let (k, n) = (code.data_shards(), code.total_shards());
    let order = random.distinct(n, n);
    let (missing, present) = order.split_at(lost);
    let case = format!("{code:?} without {lost}");

    let mut shards = ruin(stripe, missing);
    let sound = if present.len() > k { Verdict::Consistent } else { Verdict::Unchecked };
    assert_eq!(code.verify(&without(stripe, missing), missing), Ok(sound), "{case}");
    code.recover(&mut shards, missing).unwrap();
    assert!(shards == stripe, "{case}");

    let parity: Vec<_> = missing.iter().copied().filter(|&i| i >= k).collect();
    let mut shards = without(&ruin(stripe, missing), &parity);
    code.recover_data(&mut shards, missing).unwrap();
    assert!(shards == without(stripe, &parity), "{case}");

    let (wanted, unwanted) = missing.split_at(lost / 2);
    let mut shards = without(&ruin(stripe, missing), unwanted);
    code.recover_only(&mut shards, missing, wanted).unwrap();
    assert!(shards == without(stripe, unwanted), "{case}");

    // Wanted shards may be sources or checks too.
    let checks = (present.len() - k).min(2);
    let wanted = [missing, &present[(k + checks).saturating_sub(3)..k + checks]].concat();
    let plan = code.plan_repair(present, &wanted, checks).unwrap();
    assert_eq!(plan.sources(), &present[..k + checks], "{case}");
    let mut sources = select(stripe, plan.sources());
    let mut outputs = vec![vec![0xEE; stripe[0].len()]; wanted.len()];
    assert_eq!(plan.run(&sources, &mut outputs), Ok(sound), "{case}");
    assert!(outputs == select(stripe, &wanted), "{case}");
    if checks > 0 {
        let (source, at) = (random.below(k + checks), random.below(stripe[0].len()));
        sources[source][at] ^= 1;
        assert_eq!(plan.run(&sources, &mut outputs), Ok(Verdict::Inconsistent), "{case}");
        let mut shards = without(stripe, missing);
        shards[present[source]][at] ^= 1;
        assert_eq!(code.verify(&shards, missing), Ok(Verdict::Inconsistent), "{case}");
    }
}

#[test]
fn every_layout_writes_and_reads_the_stripes_of_its_library() {
    let mut random = Random::new(1);
    for vectors::Stripe { layout, k, m, shards } in vectors::wide() {
        for code in on_each_backend(layout, k, m) {
            let mut parity = vec![vec![0xEE; shards[0].len()]; m];
            code.encode(&shards[..k], &mut parity).unwrap();
            assert!(parity == shards[k..], "{code:?}");
            for lost in [0, 1, random.between(1, m), m] {
                assert_recovers(&code, &shards, lost, &mut random);
            }
        }
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "slow under Node")]
fn large_stripes_have_the_digests_of_their_libraries() {
    let mut random = Random::new(2);
    let digest = |shards: &[Vec<u8>]| Sha256::digest(shards.concat()).to_vec();
    for case in vectors::wide_large() {
        let mut shards = case.data();
        assert_eq!(digest(&shards), case.data_sha256);
        let mut first = None;
        for code in on_each_backend(case.layout, case.k, case.m) {
            let mut parity = vec![vec![0xEE; case.len]; case.m];
            code.encode(&shards, &mut parity).unwrap();
            assert!(*first.get_or_insert_with(|| parity.clone()) == parity, "{code:?}");
        }
        shards.extend(first.unwrap());
        assert_eq!(digest(&shards[case.k..]), case.parity_sha256, "{case:?}");
        let code = WideCode::with_layout(case.k, case.m, case.layout.parse().unwrap()).unwrap();
        for lost in [1, case.m - random.below(3)] {
            assert_recovers(&code, &shards, lost, &mut random);
        }
    }
}

#[test]
fn any_shape_and_length_recovers_and_updates() {
    let mut random = Random::new(3);
    for &layout in WideLayout::ALL.iter().cycle().take(150) {
        let mut count = |least| {
            let most = random.pick(&[3, 17, 70]);
            random.between(least, most)
        };
        let (k, m) = (count(1), count(0));
        let backend = random.pick(&Vec::from_iter(Backend::available()));
        let code = WideCode::with_layout(k, m, layout).unwrap().with_backend(backend);
        let symbol = if layout == WideLayout::Leopard8 { 1 } else { 2 };
        let most = random.pick(&[40, 300, 3000]);
        let len = symbol * random.between(1, most);
        let mut shards = stripe(&code, &mut random, len);

        let (index, new) = (random.below(k), random.bytes(len));
        let old = std::mem::replace(&mut shards[index], new.clone());
        code.update(index, &old, &new, &mut shards[k..]).unwrap();
        let lost = random.between(0, m);
        assert_recovers(&code, &shards, lost, &mut random);
    }
}

#[test]
fn each_layout_takes_the_shapes_that_it_documents() {
    use WideLayout::*;
    let too_many_points = [
        (RsSimd, 32_769, 16_385),
        (RsSimd, 4095, 61_441),
        (Leopard16, 3000, 60_000),
        (Leopard8, 200, 56),
        (Leopard8, 257, 0),
        (Jam, 60_000, 3000),
    ];
    for (layout, k, m) in too_many_points {
        let error = WideCode::with_layout(k, m, layout).unwrap_err();
        assert!(matches!(error, Error::TooManyPoints { .. }), "{error}");
        assert!(
            error.to_string().starts_with(&format!("{k}+{m} does not fit the {layout} layout"))
        );
    }
    for &layout in WideLayout::ALL {
        assert_eq!(layout.to_string().to_uppercase().parse(), Ok(layout));
        assert_eq!(WideCode::with_layout(0, 4, layout).err(), Some(Error::NoDataShards));
        for (k, m) in [(65_536, 1), (1, 65_536), (usize::MAX, 1), (1, usize::MAX)] {
            let error = WideCode::with_layout(k, m, layout).unwrap_err();
            assert!(matches!(error, Error::TooManyShards { .. }), "{error}");
        }
        let most = if layout == Leopard8 { 256 } else { 65_536 };
        for (k, m) in [(most, 0), (1, most / 2)] {
            let code = WideCode::with_layout(k, m, layout).unwrap();
            assert_eq!((code.data_shards(), code.parity_shards(), code.layout()), (k, m, layout));
        }
    }
    assert!("leopard".parse::<WideLayout>().unwrap_err().to_string().contains("leopard16"));
    assert!(ReedSolomon::new(1000, 200).unwrap_err().to_string().contains("WideCode"));
    assert!(!ReedSolomon::new(70_000, 2).unwrap_err().to_string().contains("WideCode"));
}

#[test]
fn an_odd_or_unequal_length_is_refused_and_changes_nothing() {
    for &layout in WideLayout::ALL.iter().filter(|&&layout| layout != WideLayout::Leopard8) {
        let code = WideCode::with_layout(5, 3, layout).unwrap();
        let plan = code.plan_repair(&[0, 1, 2, 3, 4, 5], &[6, 7], 1).unwrap();
        let mut uneven = vec![vec![7; 66]; 8];
        uneven[0].truncate(64);
        for (before, message) in [
            (vec![vec![7; 65]; 8], "shards of 16-bit symbols need an even length, not 65"),
            (uneven, "shard 0 has length 64, where 66 was expected"),
        ] {
            let mut shards = before.clone();
            let errors = [
                code.encode(&before[..5], &mut shards[5..]).err(),
                code.update(0, &before[0], &before[0], &mut shards[5..]).err(),
                code.verify(&shards, &[]).err(),
                code.verify(&shards, &[2]).err(),
                code.recover(&mut shards, &[2]).err(),
                code.recover_data(&mut shards, &[2]).err(),
                code.recover_only(&mut shards, &[2], &[2]).err(),
                plan.run(&before[..6], &mut shards[6..]).err(),
            ];
            errors.into_iter().for_each(|error| assert_eq!(error.unwrap().to_string(), message));
            assert_eq!(shards, before);
        }
        let mut empty = vec![Vec::new(); 8];
        assert_eq!(code.recover(&mut empty, &[0, 7]), Ok(()));
        assert_eq!(code.verify(&empty, &[]), Ok(Verdict::Consistent));
    }
}
