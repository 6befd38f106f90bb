//! Codes of up to 256 shards.

use benches::peers::{ERASURE, ISAL, isal::Isal};
use rs_core::{Layout, ReedSolomon};
use testkit::Random;

use crate::{Peer, Shards, exchange, skip, spoiled};

const CASES: usize = 200;

/// Mostly small shapes, with some that reach the limit of 256 shards.
fn any_shape(random: &mut Random) -> (usize, usize) {
    let n = match random.below(20) {
        0 => 256,
        1 | 2 => random.between(2, 256),
        _ => random.between(2, 40),
    };
    let k = random.between(1, n - 1);
    (k, n - k)
}

fn cross<P: Peer>(
    layout: Layout,
    shape: fn(&mut Random) -> (usize, usize),
    peer: impl Fn(usize, usize) -> P,
) {
    let mut random = Random::new(1);
    for _ in 0..CASES {
        let (k, m) = shape(&mut random);
        let longest = if k * m < 200 { random.pick(&[70, 700, 9000]) } else { 300 };
        let len = random.between(1, longest);
        let count = random.between(1, m);
        let lost = random.distinct(k + m, count);
        let case = format!("{layout} {k}+{m}x{len}, losing {lost:?}");
        let (code, peer) = (ReedSolomon::with_layout(k, m, layout).unwrap(), peer(k, m));

        let stripe = (0..k + m).map(|_| random.bytes(len)).collect();
        let theirs = exchange(&mut random, (&code, &peer), stripe, &lost, &case);

        if layout != Layout::IsalRs {
            // Keep quiet about as many of the losses as the spare checks allow.
            let (silent, missing) = lost.split_at(count.min(m - count));
            let mut shards = spoiled(&mut random, &theirs, &lost);
            let report = code.correct(&mut shards, missing).unwrap();
            assert!(shards == theirs, "we did not mend the peer's stripe: {case}");
            assert_eq!(report.corrupt_shards().len(), silent.len(), "{case}");
        }
    }
}

#[cfg(feature = "differential")]
impl Peer for reed_solomon_erasure::galois_8::ReedSolomon {
    fn encode(&self, shards: &mut Shards) {
        self.encode(shards).unwrap();
    }

    fn recover(&self, shards: &mut Shards, lost: &[usize]) {
        let flag = |(index, shard)| (shard, !lost.contains(&index));
        let mut flagged: Vec<(&mut Vec<u8>, bool)> =
            shards.iter_mut().enumerate().map(flag).collect();
        self.reconstruct(&mut flagged).unwrap();
    }
}

#[test]
fn stripes_cross_with_reed_solomon_erasure() {
    #[cfg(feature = "differential")]
    cross(Layout::Backblaze, any_shape, |k, m| {
        reed_solomon_erasure::galois_8::ReedSolomon::new(k, m).expect(ERASURE)
    });
    #[cfg(not(feature = "differential"))]
    skip(ERASURE, "build with --features differential");
}

/// ISA-L with one of its own generator matrices.
struct IsalCodec {
    isal: Isal,
    k: usize,
    generator: Vec<u8>,
}

impl Peer for IsalCodec {
    fn encode(&self, shards: &mut Shards) {
        let (data, parity) = shards.split_at_mut(self.k);
        self.isal.tables(self.k, &self.generator[self.k * self.k..]).bind(data, parity).encode();
    }

    fn recover(&self, shards: &mut Shards, lost: &[usize]) {
        let k = self.k;
        let kept = (0..shards.len()).filter(|index| !lost.contains(index)).take(k);
        let rows = kept.clone().flat_map(|index| &self.generator[index * k..][..k]);
        let inverse =
            self.isal.invert(rows.copied().collect(), k).expect("the rows are independent");
        let sources: Shards = kept.map(|index| shards[index].clone()).collect();
        self.isal.tables(k, &inverse).bind(&sources, &mut shards[..k]).encode();
        self.encode(shards);
    }
}

#[test]
fn stripes_cross_with_isal() {
    let isal = match Isal::load(None) {
        Ok(isal) => isal,
        Err(error) => return skip(ISAL, error),
    };
    cross(Layout::Cauchy, any_shape, |k, m| IsalCodec {
        isal,
        k,
        generator: isal.cauchy(k, k + m),
    });

    // The shapes for which `gf_gen_rs_matrix` survives every loss, from (k, m) = (1, 1) up to these.
    let safe_shape = |random: &mut Random| {
        let (k, m) = random.pick(&[(3, 253), (253, 3), (21, 4), (4, 21), (5, 5)]);
        (random.between(1, k), random.between(1, m))
    };
    let codec = |k, m| IsalCodec { isal, k, generator: isal.vandermonde(k, k + m) };
    cross(Layout::IsalRs, safe_shape, codec);
}
