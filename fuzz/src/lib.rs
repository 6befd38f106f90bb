//! Trials that compare the product with the oracle. Each takes any bytes, and panics on a fault.
//!
//! libFuzzer supplies the bytes for `cargo xtask fuzz`, and a seed for `cargo xtask soak`.

mod arguments;
mod choices;
mod cluster;
mod codec;
mod damage;
mod long;
mod packing;
mod parity_file;
mod placed;
mod points;
mod repair;
mod salvage;
mod shard_file;
mod stripe;
mod wide;
mod words;

use self::choices::Choices;
use self::codec::with_codec;
pub use self::parity_file::parity_file;
pub use self::shard_file::shard_file;
pub use self::words::word_decoders;

/// One stripe of any shape, encoded, updated, recovered, repaired, damaged and corrected.
pub fn stripe(input: &[u8]) {
    life(&mut Choices::new(input));
}

fn life(choices: &mut Choices<'_>) {
    if choices.one_in(64) {
        long::stripe(choices);
    } else if choices.one_in(10) {
        cluster::heal(choices);
    } else if choices.one_in(4) {
        wide::life(choices);
    } else {
        with_codec::<stripe::Life>(choices);
    }
}

/// One stripe, damaged in many ways, each of which its sketches must show. Gives the number of ways.
pub fn sketches(input: &[u8]) -> u64 {
    cluster::scrub(&mut Choices::new(input))
}

/// Either [`stripe()`], or calls whose arguments may be wrong in any way.
pub fn shard_api(input: &[u8]) {
    let choices = &mut Choices::new(input);
    if choices.one_in(2) {
        life(choices);
    } else {
        with_codec::<arguments::Calls>(choices);
    }
}

/// The input of trial `number` of the sequence `seed`.
pub fn seeded_input(seed: u32, number: u32) -> Vec<u8> {
    testkit::Random::new(u64::from(seed) << 32 | u64::from(number)).bytes(2048)
}
