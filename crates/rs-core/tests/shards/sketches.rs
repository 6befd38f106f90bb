//! Sketches against their vectors and the oracle, and sums by rack.

use rs_core::{
    Backend, Codec, Error, Gf256, Layout, Reach, ReedSolomon, Verdict, WideCode, WideLayout,
};
use testkit::{Oracle, Random, Wide, vectors};

use crate::codec::{on_each_codec, random_stripe};
use crate::support::rest;

fn xor(sum: &mut [u8], term: &[u8]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum ^= term);
}

fn sketches(code: &impl Codec, seed: u64, stripe: &[Vec<u8>]) -> Vec<[u8; 64]> {
    let sketcher = code.sketcher(seed);
    stripe.iter().map(|shard| sketcher.sketch(0, shard).unwrap()).collect()
}

#[test]
fn every_backend_gives_the_vectors() {
    fn check(code: impl Codec, case: &vectors::Sketch) {
        for backend in Backend::available() {
            let sketcher = code.clone().with_backend(backend).sketcher(case.seed);
            let sketch = sketcher.sketch(case.offset, &case.part).unwrap();
            assert_eq!(sketch[..], case.sketch, "{} at {} on {backend}", case.layout, case.offset);
        }
    }
    for case in vectors::sketches() {
        match case.layout.parse() {
            Ok(layout) => check(WideCode::with_layout(3, 2, layout).unwrap(), &case),
            Err(_) => {
                check(ReedSolomon::with_layout(10, 4, Layout::Zfec).unwrap(), &case);
                check(ReedSolomon::with_groups(4, 2, 1).unwrap(), &case);
            }
        }
    }
}

#[test]
fn any_part_has_the_oracles_sketch() {
    let mut random = Random::new(1);
    let aes = ReedSolomon::with_field(Gf256::new(0x11B).unwrap(), 2, 1).unwrap();
    for &layout in WideLayout::ALL.iter().cycle().take(24) {
        let (seed, shard) = (u64::from(random.u32()) << 20, random.bytes(12_002));
        let start = random.below(shard.len());
        let wanted = start..random.between(start, shard.len() + 2000).min(shard.len());
        let sketch = aes.sketcher(seed).sketch(start as u64, &shard[wanted.clone()]).unwrap();
        let part = &shard[wanted.clone()];
        assert_eq!(sketch[..], testkit::sketch(Oracle::Binary(0x11B), seed, start as u64, part));

        let code = WideCode::with_layout(2, 1, layout).unwrap();
        let range = code.aligned_range(wanted, shard.len());
        let (offset, part) = (range.start as u64, &shard[range]);
        let sketch = code.sketcher(seed).sketch(offset, part).unwrap();
        assert_eq!(
            sketch[..],
            Wide::new(layout.name(), 2, 1).sketch(seed, offset, part),
            "{layout}"
        );
    }
}

#[test]
fn sketches_of_a_stripe_are_a_stripe_that_shows_its_damage() {
    fn check(code: &impl Codec) {
        let (mut random, n) = (Random::new(2), code.total_shards());
        for (seed, len) in (0..).zip([2, 70, 4608, 20_006]) {
            let mut stripe = random_stripe(code, &mut random, len);
            assert_eq!(code.verify(&sketches(code, seed, &stripe), &[]), Ok(Verdict::Consistent));
            let victim = random.below(n);
            stripe[victim][random.below(len)] ^= 1 << random.below(8);
            let report = code.locate(&sketches(code, seed, &stripe), &[]).unwrap();
            assert_eq!(report.corrupt_shards(), [victim], "{code:?}");
        }
    }
    on_each_codec!(check, 4, 3);
    check(&ReedSolomon::with_groups(6, 2, 2).unwrap());
    let matrix = Random::new(3).bytes(15);
    let code = ReedSolomon::with_matrix(Gf256::new(0x11B).unwrap(), 5, 3, &matrix).unwrap();
    check(&code.with_reach(Reach::Joint));
}

#[test]
fn a_shards_sketch_is_the_xor_of_its_parts() {
    fn check(code: &impl Codec) {
        let (mut random, sketcher) = (Random::new(4), code.sketcher(9));
        let shard = random.bytes(160_010);
        let (mut sum, mut start) = ([0; 64], 0);
        while start < shard.len() {
            let end = start + random.pick(&[1, 100, 4608, 30_000]);
            let range = code.aligned_range(start..end, shard.len());
            xor(&mut sum, &sketcher.sketch(start as u64, &shard[range.clone()]).unwrap());
            start = range.end;
        }
        assert_eq!(sketcher.sketch(0, &shard), Ok(sum), "{code:?}");
        assert_ne!(code.sketcher(10).sketch(0, &shard), Ok(sum));
    }
    on_each_codec!(check, 2, 1);
}

#[test]
fn a_part_that_no_shard_has_is_refused() {
    let wide = |layout| WideCode::with_layout(2, 1, layout).unwrap().sketcher(0);
    let error = wide(WideLayout::RsSimd).sketch(32, &[0; 64]).unwrap_err();
    assert_eq!(error.to_string(), "this layout's shards are cut at multiples of 64, not at 32");
    assert!(matches!(wide(WideLayout::Jam).sketch(3, &[0; 2]), Err(Error::Unaligned { .. })));
    assert!(matches!(wide(WideLayout::Jam).sketch(2, &[0; 3]), Err(Error::OddLength { .. })));
    let sketcher = wide(WideLayout::Leopard8);
    assert!(matches!(sketcher.sketch(u64::MAX, &[0; 2]), Err(Error::Overflow { .. })));
    assert_eq!(sketcher.sketch(7, &[]), Ok([0; 64]));
}

#[test]
fn shares_add_up_to_the_wanted_shards_and_sketches_confirm_them() {
    fn check(code: &impl Codec) {
        let (n, len, wanted) = (code.total_shards(), 1002, [7, 1]);
        let stripe = random_stripe(code, &mut Random::new(5), len);
        for checks in [0, 1] {
            let plan = code.plan_repair(&rest(n, &wanted), &wanted, checks).unwrap();
            let mut racks = [(); 3].map(|()| vec![vec![0; len]; 2]);
            for &index in plan.sources() {
                plan.add_share(index, &stripe[index], &mut racks[index % 3]).unwrap();
            }
            let mut healed = stripe.clone();
            for (at, &index) in wanted.iter().enumerate() {
                healed[index].fill(0);
                racks.iter().for_each(|sums| xor(&mut healed[index], &sums[at]));
            }
            assert!(healed == stripe, "{code:?}");

            let (sums, source) = (&mut racks[0], &stripe[0]);
            let before = sums.clone();
            for index in [1, n, usize::MAX] {
                assert_eq!(plan.add_share(index, source, sums), Err(Error::NotASource { index }));
            }
            let count = Error::ShardCount { expected: 2, found: 1 };
            assert_eq!(plan.add_share(0, source, &mut sums[1..]), Err(count));
            let short = plan.add_share(0, &source[2..], sums);
            assert!(
                matches!(short, Err(Error::UnequalLengths { shard: 0, .. })) && *sums == before
            );

            // A share that is added twice cancels, and only the sketches show it.
            plan.add_share(0, source, &mut healed.get_disjoint_mut(wanted).unwrap()).unwrap();
            assert_eq!(code.verify(&sketches(code, 1, &healed), &[]), Ok(Verdict::Inconsistent));
        }
    }
    on_each_codec!(check, 6, 4);
    check(&ReedSolomon::with_groups(6, 2, 2).unwrap());
}

#[test]
fn each_shard_is_in_the_group_whose_parity_involves_it() {
    let code = ReedSolomon::with_groups(7, 3, 2).unwrap();
    let (data, locals) = ([0, 0, 0, 1, 1, 2, 2].map(Some), [0, 1, 2].map(Some));
    let expected = [&data[..], &[None; 2], &locals, &[None]].concat();
    assert_eq!(Vec::from_iter((0..13).map(|index| code.group_of(index))), expected);
    assert_eq!([code.group_of(usize::MAX), ReedSolomon::new(4, 2).unwrap().group_of(0)], [None; 2]);
}
