//! Codewords written by other implementations. `vectors/README.md` says by which.

use std::fmt::Debug;
use std::str::FromStr;

/// The names of the layouts in [`shards`].
pub const LAYOUTS: [&str; 5] = ["backblaze", "cauchy", "jerasure", "zfec", "isal-rs"];

/// The folder that holds `1.ec00` to `1.ec13`, a 10+4 stripe written by SeaweedFS.
pub const SEAWEEDFS_DIR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/vectors/seaweedfs");

/// A stripe of bytes.
#[derive(Clone, Debug)]
pub struct Stripe {
    /// One of [`LAYOUTS`], or the name of a wide layout.
    pub layout: &'static str,
    /// The number of data shards.
    pub k: usize,
    /// The number of parity shards.
    pub m: usize,
    /// The data shards, then the parity shards.
    pub shards: Vec<Vec<u8>>,
}

/// The digests of a stripe too large to keep.
#[derive(Clone, Debug)]
pub struct Digests {
    /// The name of a wide layout.
    pub layout: &'static str,
    /// The number of data shards.
    pub k: usize,
    /// The number of parity shards.
    pub m: usize,
    /// The length of a shard.
    pub len: usize,
    /// The SHA-256 of [`data`](Self::data), end to end.
    pub data_sha256: Vec<u8>,
    /// The SHA-256 of the parity shards, end to end.
    pub parity_sha256: Vec<u8>,
}

impl Digests {
    /// The data shards, from a linear congruential generator.
    pub fn data(&self) -> Vec<Vec<u8>> {
        let mut bytes = generated();
        (0..self.k).map(|_| bytes.by_ref().take(self.len).collect()).collect()
    }
}

/// The bytes of a linear congruential generator, for input that is too long to keep.
fn generated() -> impl Iterator<Item = u8> {
    let next = |x: &u32| Some(x.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(1), next).skip(1).map(|x| (x >> 24) as u8)
}

/// The sketch of a part of a shard.
#[derive(Clone, Debug)]
pub struct Sketch {
    /// `backblaze`, which stands for every narrow layout, or the name of a wide one.
    pub layout: &'static str,
    /// The seed.
    pub seed: u64,
    /// Where the part starts.
    pub offset: u64,
    /// The part.
    pub part: Vec<u8>,
    /// Its sketch.
    pub sketch: Vec<u8>,
}

/// A stripe with local groups.
#[derive(Clone, Debug)]
pub struct Grouped {
    /// `groups` or `liberasurecode`.
    pub layout: &'static str,
    /// The number of data shards.
    pub k: usize,
    /// The number of groups.
    pub groups: usize,
    /// The number of global parity shards.
    pub globals: usize,
    /// The data, the global parities, then the local ones.
    pub shards: Vec<Vec<u8>>,
}

/// A codeword whose generator has the roots α^(step·(first + i)) for i below n − k.
#[derive(Clone, Debug)]
pub struct Cyclic {
    /// The width of a symbol.
    pub bits: u32,
    /// The field's polynomial.
    pub polynomial: u32,
    /// The index of the first root.
    pub first: u32,
    /// The step between roots.
    pub step: u32,
    /// The length of the codeword.
    pub n: usize,
    /// The length of the message.
    pub k: usize,
    /// Highest power first: the message, then parity.
    pub codeword: Vec<u16>,
}

/// A polynomial over GF(p) and its values.
#[derive(Clone, Debug)]
pub struct Prime {
    /// The modulus.
    pub p: u32,
    /// The number of values.
    pub n: usize,
    /// The number of coefficients.
    pub k: usize,
    /// Constant term first.
    pub coefficients: Vec<u32>,
    /// The values at 1 to n.
    pub values: Vec<u32>,
}

/// Stripes of many shapes in every layout.
pub fn shards() -> Vec<Stripe> {
    parse(include_str!("../vectors/shards.txt"), stripe)
}

/// Stripes of many shapes in every wide layout.
pub fn wide() -> Vec<Stripe> {
    parse(include_str!("../vectors/wide.txt"), stripe)
}

fn stripe([layout, k, m, len, data, parity]: [&'static str; 6]) -> Stripe {
    Stripe { layout, k: decimal(k), m: decimal(m), shards: split(data, parity, len) }
}

/// Stripes of up to 65,536 shards in every wide layout.
pub fn wide_large() -> Vec<Digests> {
    parse(include_str!("../vectors/wide-large.txt"), |[layout, k, m, len, data, parity]| Digests {
        layout,
        k: decimal(k),
        m: decimal(m),
        len: decimal(len),
        data_sha256: bytes(data),
        parity_sha256: bytes(parity),
    })
}

/// Stripes with local groups.
pub fn groups() -> Vec<Grouped> {
    parse(
        include_str!("../vectors/groups.txt"),
        |[layout, k, groups, globals, len, data, parity]| {
            let (k, groups, globals) = (decimal(k), decimal(groups), decimal(globals));
            Grouped { layout, k, groups, globals, shards: split(data, parity, len) }
        },
    )
}

/// Sketches in every field and packing.
pub fn sketches() -> Vec<Sketch> {
    parse(include_str!("../vectors/sketches.txt"), |[layout, seed, offset, len, sketch]| Sketch {
        layout,
        seed: decimal(seed),
        offset: decimal(offset),
        part: generated().take(decimal(len)).collect(),
        sketch: bytes(sketch),
    })
}

/// The 14 shards in [`SEAWEEDFS_DIR`].
pub fn seaweedfs() -> Vec<Vec<u8>> {
    let read = |i| std::fs::read(format!("{SEAWEEDFS_DIR}/1.ec{i:02}")).expect("a committed shard");
    (0..14).map(read).collect()
}

/// Cyclic and shortened codewords over GF(2^r).
pub fn cyclic() -> Vec<Cyclic> {
    parse(include_str!("../vectors/cyclic.txt"), |[bits, polynomial, first, step, n, k, word]| {
        Cyclic {
            bits: decimal(bits),
            polynomial: hex(polynomial),
            first: decimal(first),
            step: decimal(step),
            n: decimal(n),
            k: decimal(k),
            codeword: word.split(',').map(|symbol| hex(symbol) as u16).collect(),
        }
    })
}

/// Evaluation codewords over GF(p).
pub fn prime() -> Vec<Prime> {
    parse(include_str!("../vectors/prime.txt"), |[p, n, k, coefficients, values]| Prime {
        p: decimal(p),
        n: decimal(n),
        k: decimal(k),
        coefficients: coefficients.split(',').map(decimal).collect(),
        values: values.split(',').map(decimal).collect(),
    })
}

fn parse<T, const N: usize>(text: &'static str, case: fn([&'static str; N]) -> T) -> Vec<T> {
    let fields = |line: &'static str| line.split(' ').collect::<Vec<_>>().try_into();
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let cases: Vec<T> = lines.map(|line| case(fields(line).expect("every field"))).collect();
    assert!(!cases.is_empty(), "a test over no vectors could not fail");
    cases
}

fn split(data: &str, parity: &str, len: &str) -> Vec<Vec<u8>> {
    bytes(&[data, parity].concat()).chunks(decimal(len)).map(<[u8]>::to_vec).collect()
}

fn bytes(digits: &str) -> Vec<u8> {
    (0..digits.len()).step_by(2).map(|i| hex(&digits[i..i + 2]) as u8).collect()
}

fn decimal<T: FromStr<Err: Debug>>(text: &str) -> T {
    text.parse().expect("a decimal number")
}

fn hex(text: &str) -> u32 {
    u32::from_str_radix(text.trim_start_matches("0x"), 16).expect("a hexadecimal number")
}
