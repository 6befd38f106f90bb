//! `locate` and `correct` at the default reach, where each column decodes on its own.

use proptest::prelude::*;
use rs_core::{Error, Layout, Reach, Verdict};
use testkit::{Random, Symbol, subsets};

use crate::support::{
    BABY_BEAR, Pair, Stripe, Tested, WITH_POINTS, backblaze, binary, column, layout, on_each_code,
    prime, shards_of,
};

/// Every received word there is, under every set of erasures, against the list of all codewords.
#[test]
fn every_word_of_tiny_codes() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((_, m, n), order) = (pair.shape(), pair.naive.field.order());
        let codewords = pair.naive.codewords();
        for missing in (0..=m).flat_map(|lost| subsets(&Vec::from_iter(0..n), lost)) {
            let present: Vec<usize> = (0..n).filter(|i| !missing.contains(i)).collect();
            let [mut received_all, mut nearest_all]: [Stripe<F>; 2] =
                [vec![vec![]; n], vec![vec![]; n]];
            for number in 0..order.pow(present.len() as u32) {
                let mut received = vec![1; n];
                for (digit, &i) in present.iter().enumerate() {
                    received[i] = number / order.pow(digit as u32) % order;
                }
                let errors =
                    |word: &[u32]| present.iter().filter(|&&i| word[i] != received[i]).count();
                let mut shards = shards_of(&received);
                let outcome = pair.code.correct(&mut shards, &missing).map(drop);
                let Some(word) =
                    codewords.iter().find(|word| 2 * errors(word) + missing.len() <= m)
                else {
                    assert_eq!(outcome, Err(Error::Uncorrectable { column: 0 }), "{received:?}");
                    assert_eq!(shards, shards_of(&received));
                    continue;
                };
                assert_eq!(
                    (outcome, shards),
                    (Ok(()), shards_of(word)),
                    "{received:?} {missing:?}"
                );
                for i in 0..n {
                    received_all[i].push(Symbol::of(received[i]));
                    nearest_all[i].push(Symbol::of(word[i]));
                }
            }
            // Side by side in one stripe, the same words meet a decoder that suspects other shards.
            let _ = pair.assert_mends(&received_all, &missing, &nearest_all);
        }
    }
    check(prime(2, 1, 1));
    check(prime(3, 1, 2));
    check(prime(5, 1, 4));
    check(prime(5, 2, 3));
    check(prime(7, 1, 3));
    check(binary(0x7, 1, 3));
    check(binary(0x7, 2, 2));
}

/// One error past the bound, or any more, gives the search's codeword or an error, whatever the
/// other columns have led the decoder to suspect.
#[test]
fn columns_past_the_bound_decode_as_a_search_does() {
    fn check<F: Tested>(pair: Pair<F>) -> [usize; 2] {
        let (_, m, n) = pair.shape();
        let mut random = Random::new(1);
        let mut outcomes = [0; 2];
        for trial in 0..40 {
            let missing = random.distinct(n, trial % m);
            let (bound, len) = ((m - missing.len()) / 2, random.pick(&[1, 3, 40]));
            let mut damaged = pair.stripe(&mut random, len);
            let far = random.below(len);
            let errors = (bound + 1 + trial / 30).min(n - missing.len());
            pair.scatter(
                &mut random,
                &mut damaged,
                (0..len).filter(|&at| at != far),
                bound,
                &missing,
            );
            pair.scatter(&mut random, &mut damaged, [far], errors, &missing);
            outcomes[usize::from(pair.assert_decodes_as_search(&damaged, &missing))] += 1;
        }
        outcomes
    }
    on_each_code!(check, 3, 4);
    // In small fields a far word often lies within reach of another codeword.
    for outcomes in [check(prime(7, 3, 4)), check(prime(7, 4, 3)), check(binary(0xB, 4, 4))] {
        assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
    }
}

/// Random errors all but never reach another codeword in GF(2^8), so these are aimed at one.
#[test]
fn damage_aimed_at_another_codeword_lands_there_only_within_the_bound() {
    for (each, m) in WITH_POINTS.into_iter().flat_map(|each| [(each, 4), (each, 5)]) {
        let (pair, mut random) = (layout(each, 3, m), Random::new(2));
        for moved in (0..=m + 1).cycle().take(14) {
            let order = random.distinct(m + 3, m + 3);
            let mut damaged = pair.stripe(&mut random, 40);
            let (sent, at) = (column(&damaged, 37), 37);
            let mut other = sent.clone();
            other[order[0]] ^= 0x53;
            let other = pair.naive.complete(&other, &order[1..=m]).unwrap();
            order[..moved].iter().for_each(|&i| damaged[i][at] = other[i] as u8);
            pair.scatter(&mut random, &mut damaged, 0..at, 2, &[]);
            assert_eq!(pair.assert_decodes_as_search(&damaged, &[]), (m, moved) != (5, 3));
        }
    }
}

#[test]
fn every_split_of_errors_and_erasures() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (_, m, n) = pair.shape();
        let mut random = Random::new(3);
        let stripe = pair.stripe(&mut random, 70);
        for lost in 0..=m {
            let errors = (m - lost) / 2;
            let shards = random.distinct(n, lost + errors);
            let missing = &shards[..lost];
            let whole = pair.ruin(&mut random, &stripe, &shards);
            let mut scattered = pair.ruin(&mut random, &stripe, missing);
            pair.scatter(&mut random, &mut scattered, 0..70, errors, missing);
            for damaged in [whole, scattered] {
                assert!(!pair.assert_mends(&damaged, missing, &stripe).used_joint_view());
            }
        }
    }
    for (k, m) in [(1, 0), (1, 2), (4, 1), (10, 4), (6, 7), (8, 12)] {
        on_each_code!(check, k, m);
    }
    check(prime(59, 12, 28));
    check(backblaze(32, 32));
}

/// The point 0 is in every layout, and is the one that textbook decoders miss.
#[test]
fn every_pair_of_shards_in_every_layout() {
    fn check<F: Tested>(pair: Pair<F>) {
        let mut random = Random::new(4);
        let pairs = subsets(&Vec::from_iter(0..14), 2);
        let stripe = pair.stripe(&mut random, pairs.len());
        let mut scattered = stripe.clone();
        for (at, shards) in pairs.iter().enumerate() {
            let damaged = pair.ruin(&mut random, &stripe, shards);
            shards.iter().for_each(|&i| scattered[i][at] = damaged[i][at]);
            let _ = pair.assert_mends(&damaged, &[], &stripe);
        }
        for pair in pair.on_each_backend() {
            assert_eq!(pair.assert_mends(&scattered, &[], &stripe).corrupt_shards().len(), 14);
        }
    }
    on_each_code!(check, 10, 4);
}

/// Some steps of the vector decoder are taken only after two chance zeros, once in 65,536 columns.
#[test]
fn enough_columns_to_meet_rare_coincidences() {
    const LEN: usize = 400_000;
    let (pair, stripe) = (backblaze(4, 6), vec![vec![0; LEN]; 10]);
    let mut damaged = stripe.clone();
    pair.scatter(&mut Random::new(14), &mut damaged, 0..LEN, 3, &[]);
    let _ = pair.code.correct(&mut damaged, &[]).unwrap();
    assert!(damaged == stripe);
}

/// Fills the stripe with runs of columns, each clean, ruined in a few shards, sparse or scattered.
fn patchwork<F: Tested>(pair: &Pair<F>, len: usize, longest_run: usize, random: &mut Random) {
    let (_, m, n) = pair.shape();
    let stripe = pair.stripe(random, len);
    let lost = random.pick(&[0, 0, 1, m / 2]).min(m);
    let missing = random.distinct(n, lost);
    let bound = (m - lost) / 2;
    let mut damaged = pair.ruin(random, &stripe, &missing);
    let mut start = 0;
    while start < len {
        let end = len.min(start + random.between(1, longest_run));
        let errors = random.between(bound.min(1), bound);
        match random.below(4) {
            0 => {}
            1 => pair.scatter(random, &mut damaged, (start..end).step_by(97), errors, &missing),
            2 => pair.scatter(random, &mut damaged, start..end.min(start + 700), errors, &missing),
            _ => {
                for shard in random.distinct(n, errors) {
                    random.corrupt(pair.naive.field, &mut damaged[shard][start..end]);
                }
            }
        }
        start = end;
    }
    let pair = random.pick(&Vec::from_iter(pair.on_each_backend()));
    let _ = pair.assert_mends(&damaged, &missing, &stripe);
}

proptest! {
    #![proptest_config(testkit::config(96))]

    #[test]
    fn any_correctable_damage(
        kind in 0..8usize, k in 1..24usize, m in 0..20usize, len in 0..1500usize, seed: u64,
    ) {
        let random = &mut Random::new(seed);
        let run = random.pick(&[2, 40, 600]);
        match kind {
            0..4 => patchwork(&layout(WITH_POINTS[kind], k, m), len, run, random),
            4 => patchwork(&prime(43, k, m), len, run, random),
            5 => patchwork(&prime(BABY_BEAR, k, m), len, run, random),
            6 => patchwork(&prime(u32::MAX - 4, k, m), len / 4, run, random),
            _ => patchwork(&binary(0x43, k, m), len / 4, run, random),
        }
    }
}

#[test]
fn damage_that_changes_along_long_shards() {
    let mut random = Random::new(5);
    for run in [300, 5000, 40_000] {
        patchwork(&backblaze(10, 4), 150_001, run, &mut random);
        patchwork(&layout(Layout::Zfec, 4, 8), 70_001, run, &mut random);
        patchwork(&prime(BABY_BEAR, 4, 4), 40_001, run, &mut random);
    }
}

#[test]
fn single_symbols_at_the_edges_of_tiles() {
    let (pair, mut random) = (backblaze(4, 2), Random::new(6));
    let stripe = pair.stripe(&mut random, 65_537);
    let edges = (6..=16).flat_map(|bits| [(1 << bits) - 1, 1 << bits]);
    for at in edges.clone().chain([0]) {
        let mut damaged = stripe.clone();
        damaged[at % 6][at] ^= 0x80;
        let _ = pair.assert_mends(&damaged, &[], &stripe);
    }
    let mut damaged = stripe.clone();
    pair.scatter(&mut random, &mut damaged, edges, 1, &[]);
    let _ = pair.assert_mends(&damaged, &[], &stripe);
}

/// More separate damaged ranges than any fixed list of them could hold.
#[test]
fn hundreds_of_bad_sectors() {
    let (pair, mut random) = (backblaze(2, 2), Random::new(7));
    let stripe = pair.stripe(&mut random, 2_000_000);
    let mut damaged = stripe.clone();
    pair.scatter(&mut random, &mut damaged, (100..2_000_000).step_by(9001), 1, &[]);
    let _ = pair.assert_mends(&damaged, &[], &stripe);
}

#[test]
fn the_widest_codes() {
    fn check<F: Tested>(pair: Pair<F>, lost: usize, len: usize) {
        let (_, m, n) = pair.shape();
        let mut random = Random::new(8);
        let stripe = pair.stripe(&mut random, len);
        let missing = random.distinct(n, lost);
        let mut damaged = pair.ruin(&mut random, &stripe, &missing);
        pair.scatter(&mut random, &mut damaged, 0..len, (m - lost) / 2, &missing);
        let _ = pair.assert_mends(&damaged, &missing, &stripe);

        // With an odd number of checks, one error more is never within reach of any codeword.
        if (m - lost) % 2 == 1 {
            let column = len - 2;
            damaged
                .iter_mut()
                .zip(&stripe)
                .for_each(|(shard, right)| shard[column] = right[column]);
            pair.scatter(&mut random, &mut damaged, [column], (m - lost) / 2 + 1, &missing);
            assert_eq!(pair.assert_refuses(&damaged, &missing), Error::Uncorrectable { column });
        }
    }
    WITH_POINTS.into_iter().for_each(|each| check(layout(each, 128, 128), 7, 20));
    check(backblaze(223, 32), 0, 300);
    check(backblaze(1, 255), 0, 40);
    check(backblaze(254, 2), 0, 300);
    check(binary(0x409, 260, 6), 2, 12);
    check(binary(0x1100B, 20, 300), 281, 12);
    check(binary(0x211, 4, 508), 1, 2);
    check(prime(257, 7, 250), 200, 12);
    check(prime(65_537, 260, 6), 1, 12);
}

#[test]
fn a_hopeless_column_anywhere_leaves_every_buffer_alone() {
    fn check<F: Tested>(pair: Pair<F>) {
        const LEN: usize = 20_001;
        let mut random = Random::new(9);
        let stripe = pair.stripe(&mut random, LEN);
        let whole = pair.ruin(&mut random, &stripe, &[0, 3, 7]);
        let mut scattered = pair.ruin(&mut random, &stripe, &[0]);
        pair.scatter(&mut random, &mut scattered, (0..LEN).step_by(7), 2, &[0]);
        for (mendable, at) in
            [(&whole, LEN - 1), (&scattered, LEN - 1), (&whole, 0), (&scattered, 8192)]
        {
            // Five checks are left, so three errors are never within two of any codeword.
            let mut damaged = mendable.clone();
            damaged.iter_mut().zip(&stripe).for_each(|(shard, right)| shard[at] = right[at]);
            pair.scatter(&mut random, &mut damaged, [at], 3, &[0]);
            assert_eq!(pair.assert_refuses(&damaged, &[0]), Error::Uncorrectable { column: at });
        }
    }
    check(backblaze(4, 6));
    check(prime(BABY_BEAR, 4, 6));
}

/// Adding the order to a symbol keeps its residue, or its low bits, so no syndrome shows it.
#[test]
fn a_symbol_outside_the_field_is_damage() {
    fn check<F: Tested>(pair: Pair<F>) {
        let ((_, _, n), order) = (pair.shape(), pair.naive.field.order());
        let mut random = Random::new(10);
        let mut outcomes = [0; 2];
        for trial in 0..90 {
            let missing = random.distinct(n, trial % 5);
            let len = random.pick(&[1, 2, 50]);
            let stripe = pair.stripe(&mut random, len);
            let mut damaged = stripe.clone();
            let worst = random.below(len);
            for at in 0..len {
                let most = (4 - missing.len()) / 2 + usize::from(at == worst);
                let errors = random.between(0, most);
                for shard in random.distinct(n, errors).into_iter().chain(missing.iter().copied()) {
                    let right: u32 = stripe[shard][at].into();
                    let wrong = pair.naive.field.add(right, 1);
                    damaged[shard][at] =
                        Symbol::of(random.pick(&[right + order, wrong + order, wrong]));
                }
            }
            outcomes[usize::from(pair.assert_decodes_as_search(&damaged, &missing))] += 1;
        }
        assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
    }
    check(prime(7, 1, 4));
    check(prime(7, 3, 4));
    check(prime((1 << 31) - 1, 3, 4));
    check(binary(0x13, 3, 4));
}

#[test]
fn a_lone_symbol_outside_the_field_is_seen_in_long_shards() {
    let (pair, mut random) = (prime(BABY_BEAR, 4, 2), Random::new(11));
    let stripe = pair.stripe(&mut random, 9001);
    for (shard, at) in [(0, 0), (3, 4096), (4, 777), (5, 9000)] {
        let mut damaged = stripe.clone();
        damaged[shard][at] += BABY_BEAR;
        let _ = pair.assert_mends(&damaged, &[], &stripe);
        assert_eq!(pair.code.verify(&damaged, &[1]), Ok(Verdict::Inconsistent));
        assert_eq!(pair.code.verify(&damaged, &[1, 2]), Ok(Verdict::Inconsistent));
        assert_eq!(pair.assert_refuses(&damaged, &[1, 2]), Error::Uncorrectable { column: at });
    }
}

#[test]
fn a_report_is_one_line_for_a_log() {
    let pair = backblaze(10, 4).with_reach(Reach::Joint);
    let stripe = pair.stripe(&mut Random::new(12), 9000);
    let line = |shards: &[Vec<u8>], missing: &[usize]| {
        pair.code.locate(shards, missing).unwrap().to_string()
    };
    assert_eq!(line(&stripe, &[]), "clean; 4 spare checks");
    assert_eq!(line(&stripe, &[0, 1, 2]), "clean; 1 spare check");
    assert_eq!(line(&stripe, &[0, 1, 2, 3]), "unchecked; 0 spare checks");

    let mut damaged = stripe.clone();
    damaged[11][7] ^= 1;
    damaged[3][4096..8192].iter_mut().for_each(|byte| *byte ^= 1);
    let want = "corrupt: shard 3 (4096 symbols in 4096..8192), shard 11 (1 symbol in 7..8); 4 spare checks";
    assert_eq!(line(&damaged, &[]), want);
    assert!(
        line(&pair.ruin(&mut Random::new(13), &stripe, &[0, 1, 2]), &[]).ends_with("; joint view")
    );
}

#[test]
fn a_log_line_stays_short_however_many_shards_are_corrupt() {
    let code = backblaze(200, 2).code;
    let line = |corrupt: usize| {
        let mut shards = vec![[0; 200]; 202];
        (0..corrupt).for_each(|i| shards[i][i] = 1);
        code.locate(&shards, &[]).unwrap().to_string()
    };
    assert!(line(16).ends_with("shard 15 (1 symbol in 15..16); 2 spare checks"));
    assert!(line(200).ends_with("shard 15 (1 symbol in 15..16), and 184 more; 2 spare checks"));
}
