//! Faults that other Reed-Solomon libraries have shipped, each on the input that showed it.
//!
//! Faults of kernels (a backend that disagrees, reads past a buffer or needs alignment) are tested
//! in `gf-kernels`, a cache that grows in `memory`, and a race at first use in `first_use.rs`.

use rs_core::{Error, Field, Gf256, Layout, ReedSolomon, Verdict};
use testkit::{Code, Oracle, Random};

use crate::support::{WITH_POINTS, backblaze, layout, prime, shards_of, without};

#[test]
fn a_singular_matrix_is_noticed() {
    let kept = [0, 1, 2, 3, 4, 6, 7, 10, 12, 15];
    let missing: Vec<usize> = (0..20).filter(|i| !kept.contains(i)).collect();
    let mut random = Random::new(1);
    for pair in WITH_POINTS.map(|each| layout(each, 10, 10)) {
        let stripe = pair.stripe(&mut random, 33);
        let mut shards = pair.ruin(&mut random, &stripe, &missing);
        pair.code.recover(&mut shards, &missing).unwrap();
        assert_eq!(shards, stripe);
    }

    for (k, m, missing) in [(10, 10, &missing[..]), (22, 4, &[0, 10, 21, 24])] {
        assert!(ReedSolomon::with_layout(k, m, Layout::IsalRs).is_err());
        // The recipe of docs/migrating.md.
        let field = Gf256::default();
        let rows: Vec<u8> = (0..m * k).map(|i| field.pow(2, (i / k * (i % k)) as u64)).collect();
        let code = ReedSolomon::with_matrix(field, k, m, &rows).unwrap();
        let stripe = Code::layout("isal-rs", k, m).stripe(&random.shards(Oracle::GF256, k, 33));
        assert_eq!(code.verify(&stripe, &[]), Ok(Verdict::Consistent));
        let mut shards = stripe.clone();
        assert!(matches!(code.recover(&mut shards, missing), Err(Error::Singular { .. })));
        assert_eq!(shards, stripe);
    }
}

#[test]
fn parity_can_be_wanted_while_data_is_lost() {
    let mut shards = [[77], [2], [3], [4], [69], [77]];
    ReedSolomon::new(4, 2).unwrap().recover_only(&mut shards, &[0, 5], &[5]).unwrap();
    assert_eq!(shards, [[77], [2], [3], [4], [69], [94]]);
}

#[test]
fn a_readable_stripe_is_not_refused() {
    let (pair, mut random) = (backblaze(6, 4), Random::new(2));
    let stripe = pair.stripe(&mut random, 100);
    assert_eq!(pair.code.verify(&without(&stripe, &[1, 8]), &[1, 8]), Ok(Verdict::Consistent));
    let mut damaged = pair.ruin(&mut random, &stripe, &[1, 8]);
    damaged[2][50] ^= 0xFF;
    assert_eq!(pair.assert_mends(&damaged, &[1, 8], &stripe).corrupt_shards(), [2]);
}

#[test]
fn no_counter_wraps_at_256() {
    let mut random = Random::new(3);
    for each in WITH_POINTS {
        for (k, m) in [(256, 0), (255, 1), (1, 255), (128, 128)] {
            let pair = layout(each, k, m);
            for stripe in [0, 1].map(|len| pair.stripe(&mut random, len)) {
                let mut shards = pair.ruin(&mut random, &stripe, &Vec::from_iter(k..256));
                let (data, parity) = shards.split_at_mut(k);
                pair.code.encode(data, parity).unwrap();
                assert_eq!(shards, stripe);
                for missing in [0..m, k..256].map(Vec::from_iter) {
                    let mut shards = pair.ruin(&mut random, &stripe, &missing);
                    let _ = pair.assert_mends(&shards, &missing, &stripe);
                    pair.code.recover(&mut shards, &missing).unwrap();
                    assert_eq!(shards, stripe);
                }
            }
        }
    }
    for &each in Layout::ALL {
        for (k, m) in [(256, 1), (0, 4), (0, 0), (1, 256), (usize::MAX, 1), (1, usize::MAX)] {
            assert!(ReedSolomon::with_layout(k, m, each).is_err(), "{each} {k}+{m}");
        }
    }
}

#[test]
fn stale_bytes_do_not_become_padding() {
    let code = ReedSolomon::new(4, 2).unwrap();
    let (mut shards, mut joined) = ([[0xFF; 3]; 6], [0xFF; 10]);
    code.split(b"0123456789", &mut shards).unwrap();
    assert_eq!(shards[..4].as_flattened(), b"0123456789\0\0");
    code.join(&shards, &mut joined).unwrap();
    assert_eq!(&joined, b"0123456789");
}

#[test]
fn unaligned_shards_give_the_aligned_result() {
    let (pair, mut random) = (backblaze(4, 2), Random::new(4));
    let stripe = pair.stripe(&mut random, 4097);
    let damaged = pair.ruin(&mut random, &stripe, &[1]);
    for offset in 0..64 {
        let embed = |shard: &Vec<u8>| [&[0xA5; 64][..offset], shard, &[0x5A; 64]].concat();
        let mut buffers: Vec<Vec<u8>> = damaged.iter().map(embed).collect();
        let mut shards: Vec<_> = buffers.iter_mut().map(|it| &mut it[offset..][..4097]).collect();
        assert_eq!(pair.code.correct(&mut shards, &[]).unwrap().corrupt_shards(), [1]);
        let (data, parity) = shards.split_at_mut(4);
        parity.iter_mut().for_each(|shard| shard.fill(0));
        pair.code.encode(data, parity).unwrap();
        assert!(buffers.into_iter().eq(stripe.iter().map(embed)), "offset {offset}");
    }
}

#[test]
fn nothing_to_check_against_is_not_called_clean() {
    let (pair, mut random) = (backblaze(8, 6), Random::new(5));
    let stripe = pair.stripe(&mut random, 50);
    let damaged = pair.ruin(&mut random, &stripe, &[3]);
    let [eight, nine, ten] = [8, 9, 10].map(|present| Vec::from_iter(present..14));

    assert_eq!(pair.code.verify(&damaged, &eight), Ok(Verdict::Unchecked));
    assert_eq!(pair.code.locate(&damaged, &eight).unwrap().spare_checks(), 0);
    assert_eq!(pair.code.verify(&damaged, &nine), Ok(Verdict::Inconsistent));
    assert_eq!(pair.assert_refuses(&damaged, &nine), Error::Uncorrectable { column: 0 });
    assert_eq!(pair.assert_mends(&damaged, &ten, &stripe).corrupt_shards(), [3]);
}

#[test]
fn exactly_m_erasures_full_of_junk_are_filled() {
    let pair = prime(59, 12, 28);
    let stripe = pair.stripe(&mut Random::new(6), 20);
    let missing = Vec::from_iter(0..28);
    let mut shards = stripe.clone();
    shards[..28].iter_mut().for_each(|shard| shard.fill(u32::MAX));
    let _ = pair.assert_mends(&shards, &missing, &stripe);
    pair.code.recover(&mut shards, &missing).unwrap();
    assert_eq!(shards, stripe);
}

#[test]
fn a_hopeless_word_is_an_error() {
    let error = backblaze(4, 2).assert_refuses(&shards_of(&[0, 0, 3, 4, 69, 94]), &[]);
    assert_eq!(error, Error::Uncorrectable { column: 0 });
}

#[test]
fn nothing_within_the_bound_fails() {
    let pair = backblaze(251, 4);
    for stripe in [vec![vec![0; 70]; 255], pair.stripe(&mut Random::new(7), 70)] {
        for errors in [[16, 32], [16, 0], [0, 32], [16, 16]] {
            let mut damaged = stripe.clone();
            [71, 141].iter().zip(errors).for_each(|(&shard, error)| damaged[shard][69] ^= error);
            let _ = pair.assert_mends(&damaged, &[], &stripe);
        }
    }
}

#[test]
fn unreduced_symbols_have_one_result_on_every_backend() {
    const P: u32 = (1 << 31) - 1;
    for pair in prime(P, 4, 2).on_each_backend() {
        let stripe = vec![vec![0; 40]; 6];
        for symbol in [P, 1 << 31, u32::MAX] {
            let (mut damaged, mut parity) = (stripe.clone(), [[7; 40]; 2]);
            damaged[2][33] = symbol;
            assert!(pair.code.encode(&damaged[..4], &mut parity).is_err());
            assert_eq!(parity, [[7; 40]; 2]);
            assert_eq!(pair.assert_mends(&damaged, &[], &stripe).corrupt_shards(), [2]);
        }
    }
}
