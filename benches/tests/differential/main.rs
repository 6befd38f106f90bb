//! Stripes crossed both ways with other libraries, over seeded random shapes and losses.
//!
//! A peer that is absent is printed as skipped, or fails the test if `REQUIRE_PEERS` is set.

mod narrow;
#[cfg(feature = "differential")]
mod wide;

use std::{env, fmt::Display, io::Write};

use rs_core::Codec;
use testkit::{Oracle, Random};

type Shards = Vec<Vec<u8>>;

/// Another library's codec for one shape.
trait Peer {
    fn encode(&self, shards: &mut Shards);
    fn recover(&self, shards: &mut Shards, lost: &[usize]);
}

/// Has both codecs encode the stripe, and each recover the other's. Gives the encoded stripe.
fn exchange(
    random: &mut Random,
    (code, peer): (&impl Codec, &impl Peer),
    mut ours: Shards,
    lost: &[usize],
    case: &str,
) -> Shards {
    let mut theirs = ours.clone();
    let (data, parity) = ours.split_at_mut(code.data_shards());
    code.encode(data, parity).unwrap();
    peer.encode(&mut theirs);
    assert!(ours == theirs, "the parity differs: {case}");

    let mut shards = spoiled(random, &ours, lost);
    peer.recover(&mut shards, lost);
    assert!(shards == ours, "the peer did not recover our stripe: {case}");

    let mut shards = spoiled(random, &theirs, lost);
    code.recover(&mut shards, lost).unwrap();
    assert!(shards == theirs, "we did not recover the peer's stripe: {case}");
    theirs
}

#[expect(clippy::explicit_write, reason = "the test harness would swallow `eprintln!`")]
fn skip(peer: &str, reason: impl Display) {
    assert!(env::var_os("REQUIRE_PEERS").is_none(), "{peer} is required: {reason:#}");
    writeln!(std::io::stderr(), "skipped {peer}: {reason:#}").unwrap();
}

fn spoiled(random: &mut Random, stripe: &Shards, indices: &[usize]) -> Shards {
    let mut shards = stripe.clone();
    indices.iter().for_each(|&index| random.corrupt(Oracle::GF256, &mut shards[index]));
    shards
}

#[test]
#[cfg(not(feature = "differential"))]
fn wide_stripes_cross() {
    skip("the peers of WideCode", "build with --features differential");
}
