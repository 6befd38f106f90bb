//! Wide codes.

use reed_solomon_erasure::galois_16;
use reed_solomon_novelpoly::{CodeParams, WrappedShard};
use reed_solomon_simd::ReedSolomonEncoder;
use rs_core::{WideCode, WideLayout};
use testkit::Random;

use crate::{Peer, Shards, exchange, spoiled};

/// The most silent errors in a case, which keeps the largest shapes quick to mend.
const MOST_ERRORS: usize = 8;

fn cross(layout: WideLayout, random: &mut Random, (k, m): (usize, usize), peer: &impl Peer) {
    let longest = if k + m < 100 { random.pick(&[40, 400, 3000]) } else { 70 };
    let len = 2 * random.between(1, if k + m < 5000 { longest } else { 3 });
    let count = random.between(1, m);
    let count = random.pick(&[1, count, count, m]);
    let lost = random.distinct(k + m, count);
    let case = format!("{layout} {k}+{m}x{len}, losing {count}");
    let code = WideCode::with_layout(k, m, layout).unwrap();

    let stripe = (0..k + m).map(|_| random.bytes(len)).collect();
    let theirs = exchange(random, (&code, peer), stripe, &lost, &case);

    let (silent, missing) = lost.split_at(count.min(m - count).min(MOST_ERRORS));
    let mut shards = spoiled(random, &theirs, &lost);
    let report = code.correct(&mut shards, missing).unwrap();
    assert!(shards == theirs, "we did not mend the peer's stripe: {case}");
    assert_eq!(report.corrupt_shards().len(), silent.len(), "{case}");
}

/// A count of up to 2^`bits`, often at a power of two or next to one.
fn any_count(random: &mut Random, bits: usize) -> usize {
    let power = 1 << random.between(1, bits);
    let any = random.between(1, power);
    random.pick(&[power / 2 + 1, power - 1, power, any, any])
}

struct Simd {
    k: usize,
}

impl Peer for Simd {
    fn encode(&self, shards: &mut Shards) {
        let (data, parity) = shards.split_at_mut(self.k);
        parity.clone_from_slice(&reed_solomon_simd::encode(self.k, parity.len(), data).unwrap());
    }

    fn recover(&self, shards: &mut Shards, lost: &[usize]) {
        let mut kept: Vec<Option<&Vec<u8>>> = shards.iter().map(Some).collect();
        lost.iter().for_each(|&index| kept[index] = None);
        let (data, parity) = kept.split_at(self.k);
        let [data, parity] = [data, parity]
            .map(|part| part.iter().enumerate().filter_map(|(at, shard)| Some((at, (*shard)?))));
        let restored = reed_solomon_simd::decode(self.k, shards.len() - self.k, data, parity);
        restored.unwrap().into_iter().for_each(|(index, shard)| shards[index] = shard);
        self.encode(shards);
    }
}

#[test]
fn stripes_cross_with_reed_solomon_simd() {
    let mut random = Random::new(1);
    let mut shapes = vec![(1000, 200), (342, 681), (1024, 1024), (65535, 1), (1, 65535)];
    shapes.extend((0..60).map(|_| (any_count(&mut random, 9), any_count(&mut random, 9))));
    for (k, m) in shapes {
        cross(WideLayout::RsSimd, &mut random, (k, m), &Simd { k });
    }
}

#[test]
fn we_take_the_shapes_that_reed_solomon_simd_takes() {
    let counts = (0..16).flat_map(|bits| [1 << bits, 65536 - (1 << bits)]);
    let counts: Vec<usize> = counts.flat_map(|count| [count, count + 1]).collect();
    let near_the_limit = |&(k, m): &(usize, usize)| (65535..=65537).contains(&(k + m));
    let shapes = counts.iter().flat_map(|&k| counts.iter().map(move |&m| (k, m)));
    for (k, m) in shapes.filter(near_the_limit) {
        assert_eq!(WideCode::new(k, m).is_ok(), ReedSolomonEncoder::supports(k, m), "{k}+{m}");
    }
}

impl Peer for galois_16::ReedSolomon {
    fn encode(&self, shards: &mut Shards) {
        let symbols = shards.iter_mut().map(|shard| shard.as_chunks_mut::<2>().0);
        self.encode(Vec::from_iter(symbols)).unwrap();
    }

    fn recover(&self, shards: &mut Shards, lost: &[usize]) {
        let symbols = shards.iter_mut().map(|shard| shard.as_chunks_mut::<2>().0);
        let flags = (0..).map(|index| !lost.contains(&index));
        self.reconstruct(&mut Vec::from_iter(symbols.zip(flags))).unwrap();
    }
}

/// The peer inverts a k by k matrix to start, so only m is large here.
#[test]
fn stripes_cross_with_galois_16() {
    let mut random = Random::new(1);
    let mut shapes = vec![(20, 300), (3, 1100)];
    shapes.extend((0..30).map(|_| (any_count(&mut random, 5), any_count(&mut random, 6))));
    for (k, m) in shapes {
        let peer = galois_16::ReedSolomon::new(k, m).unwrap();
        cross(WideLayout::Galois16, &mut random, (k, m), &peer);
    }
}

/// It takes a payload, whose symbols it deals to the data shards in turn.
struct Novelpoly {
    k: usize,
    code: reed_solomon_novelpoly::ReedSolomon,
}

impl Novelpoly {
    fn spread(&self, payload: &[u8], shards: &mut Shards) {
        let chunks = self.code.encode::<WrappedShard>(payload).unwrap();
        *shards = chunks.into_iter().map(WrappedShard::into_inner).collect();
    }
}

impl Peer for Novelpoly {
    fn encode(&self, shards: &mut Shards) {
        let column = |at| shards[..self.k].iter().flat_map(move |shard| &shard[at..at + 2]);
        let payload: Vec<u8> = (0..shards[0].len()).step_by(2).flat_map(column).copied().collect();
        self.spread(&payload, shards);
    }

    fn recover(&self, shards: &mut Shards, lost: &[usize]) {
        let mut kept: Vec<_> = shards.iter().cloned().map(WrappedShard::new).map(Some).collect();
        lost.iter().for_each(|&index| kept[index] = None);
        self.spread(&self.code.reconstruct(kept).unwrap(), shards);
    }
}

/// The shapes are those that Polkadot gives to so many validators.
#[test]
fn stripes_cross_with_novelpoly() {
    let mut random = Random::new(1);
    for n in [2, 3, 4, 7, 10, 16, 17, 50, 100, 297, 500, 1000, 1024, 1025, 5000] {
        let params = CodeParams::derive_parameters(n, (n - 1) / 3 + 1).unwrap();
        let (k, code) = (params.k(), params.make_encoder());
        cross(WideLayout::Polkadot, &mut random, (k, n - k), &Novelpoly { k, code });
    }
}
