//! Shamir's secret sharing that survives wrong shares, and names who gave them.
//!
//! Each symbol of the secret is the value at 0 of its own random polynomial, and a share is their values at
//! its holder's point. So the secret and the shares are the shards of one stripe.
//!
//! **Do not guard real secrets with this.** The kernels are not constant-time: their timing and memory
//! accesses depend on the symbols, so they can leak the secret. Nothing here wipes memory either.
//!
//! ```sh
//! cargo run --example secret_sharing
//! ```

use std::hash::{BuildHasher, RandomState};

use rs_core::{Error, PrimeField, ReedSolomon, pack, unpack};

const PRIME: u32 = (1 << 31) - 1;
/// Any 3 honest shares give the secret, and 2 say nothing of it but its length.
const THRESHOLD: usize = 3;
/// They are numbered from 1, and a holder's number is its point.
const HOLDERS: u32 = 8;

type Code = ReedSolomon<PrimeField>;
type Share = Vec<u32>;

/// A stand-in. Real shares need the operating system's cryptographic generator.
fn random_share(len: usize) -> Share {
    let keys = RandomState::new();
    (0..len).map(|i| (keys.hash_one(i) % u64::from(PRIME)) as u32).collect()
}

/// The secret and two random shares fix the polynomials, and encoding gives the other shares.
fn deal(code: &Code, secret: &[u8]) -> Result<Vec<Share>, Error> {
    let mut shards = vec![pack(code.field(), secret)?];
    let len = shards[0].len();
    shards.resize_with(THRESHOLD, || random_share(len));
    shards.resize(code.total_shards(), vec![0; len]);
    let (data, parity) = shards.split_at_mut(THRESHOLD);
    code.encode(data, parity)?;
    Ok(shards.split_off(1))
}

/// The secret, which is one more missing shard, and the holders whose shares were wrong.
fn combine(
    code: &Code,
    mut shares: Vec<Share>,
    absent: &[usize],
) -> Result<(Vec<u8>, Vec<usize>), Error> {
    shares.insert(0, vec![0; shares[0].len()]);
    let report = code.correct(&mut shares, &[&[0], absent].concat())?;
    Ok((unpack(code.field(), &shares[0])?, report.corrupt_shards().to_vec()))
}

fn main() -> Result<(), Error> {
    println!("WARNING: the kernels are not constant-time. Do not use this for real secrets.");
    let secret = "the key is under the mat. ".repeat(40_000);
    let code = Code::with_points(PrimeField::new(PRIME)?, &Vec::from_iter(0..=HOLDERS), THRESHOLD)?;
    let mut shares = deal(&code, secret.as_bytes())?;

    // The 5 spare shares pay for holder 7, who stays away, and for holders 2 and 5, who lie.
    shares[6].fill(0);
    shares[1] = random_share(shares[1].len());
    shares[4][2] ^= 1;
    let (recovered, liars) = combine(&code, shares, &[7])?;
    println!("secret of {} bytes: {}…", recovered.len(), String::from_utf8_lossy(&recovered[..24]));
    println!("wrong shares: {liars:?}");
    assert!(recovered == secret.as_bytes() && liars == [2, 5]);
    Ok(())
}
