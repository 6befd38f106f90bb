//! Stripes crossed both ways with other libraries, over seeded random shapes and losses.
//!
//! A peer that is absent is printed as skipped, or fails the test if `REQUIRE_PEERS` is set.

mod narrow;
#[cfg(feature = "differential")]
mod wide;

use std::{env, fmt::Display, io::Write};

use testkit::{Oracle, Random};

type Shards = Vec<Vec<u8>>;

/// Another library's codec for one shape.
trait Peer {
    fn encode(&self, shards: &mut Shards);
    fn recover(&self, shards: &mut Shards, lost: &[usize]);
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
