//! Shamir's secret sharing that survives wrong shares, and names who gave them.
//!
//! **Do not guard real secrets with this.** The kernels are not constant-time: their timing and memory
//! accesses depend on the symbols, so they can leak the secret. Nothing here wipes memory either.
//!
//! ```sh
//! cargo run --example secret_sharing
//! ```

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use rs_core::{Error, EvaluationCode, PrimeField, pack, unpack};

const PRIME: u32 = (1 << 31) - 1;
/// Any 3 honest shares give the secret, and 2 say nothing of it but its length.
const THRESHOLD: usize = 3;
const HOLDERS: u32 = 8;

type Code = EvaluationCode<PrimeField>;

/// A stand-in. Real shares need the operating system's cryptographic generator.
fn random_symbol() -> u32 {
    (RandomState::new().hash_one(0) % u64::from(PRIME)) as u32
}

/// Each symbol of the secret is the constant term of a random polynomial. A share is their values at
/// the holder's point, which is never 0.
fn deal(code: &Code, secret: &[u8]) -> Result<Vec<Vec<u32>>, Error> {
    let mut shares = vec![Vec::new(); code.n()];
    for symbol in pack(code.field(), secret)? {
        let mut coefficients = vec![symbol];
        coefficients.resize_with(THRESHOLD, random_symbol);
        let values = code.encode_coefficients(&coefficients)?;
        shares.iter_mut().zip(values).for_each(|(share, value)| share.push(value));
    }
    Ok(shares)
}

/// The secret, and the holders whose shares were wrong.
fn combine(
    code: &Code,
    shares: &[Vec<u32>],
    absent: &[usize],
) -> Result<(Vec<u8>, BTreeSet<usize>), Error> {
    let (mut symbols, mut liars) = (Vec::new(), BTreeSet::new());
    for i in 0..shares[0].len() {
        let word: Vec<u32> = shares.iter().map(|share| share[i]).collect();
        let decoded = code.decode(&word, absent)?;
        liars.extend(decoded.error_positions());
        symbols.push(code.coefficients(decoded.codeword())?[0]);
    }
    Ok((unpack(code.field(), &symbols)?, liars))
}

fn main() -> Result<(), Error> {
    println!("WARNING: the kernels are not constant-time. Do not use this for real secrets.");
    let secret = b"the key is under the mat";
    let code = Code::new(PrimeField::new(PRIME)?, &Vec::from_iter(1..=HOLDERS), THRESHOLD)?;
    let mut shares = deal(&code, secret)?;

    // The 5 spare shares pay for one holder who stays away and two who lie.
    shares[6].fill(0);
    shares[1].fill_with(random_symbol);
    shares[4][2] ^= 1;
    let (recovered, liars) = combine(&code, &shares, &[6])?;
    println!("secret: {}", String::from_utf8_lossy(&recovered));
    println!("wrong shares: {liars:?}");
    assert_eq!((&recovered[..], liars), (&secret[..], [1, 4].into()));
    Ok(())
}
