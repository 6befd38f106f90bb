//! The format, written a second time from `docs/parity-format.md`, and the examples of version 1.

use std::fs;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use testkit::{Random, Wide};
use twox_hash::XxHash3_64;

use super::{Protected, garble};
use crate::harness::Folder;

const HEADER: usize = 97;

/// The header's fields, by their letters in the specification.
struct Fields {
    z: usize,
    c: usize,
    p: usize,
    m: usize,
    n: usize,
    s: usize,
    key: u64,
    seconds: u64,
    nanos: u32,
}

impl Fields {
    fn of(parity: &[u8]) -> Self {
        let field =
            |at: usize, len| (0..len).map(|i| u64::from(parity[at + i]) << (8 * i)).sum::<u64>();
        let [p, m, n, s] =
            [(12, 2), (14, 2), (16, 4), (40, 8)].map(|(at, len)| field(at, len) as usize);
        let (z, c) = (1 << parity[10], 1 << parity[11]);
        Self {
            z,
            c,
            p,
            m,
            n,
            s,
            key: field(48, 8),
            seconds: field(24, 8),
            nanos: field(20, 4) as u32,
        }
    }

    fn draw(&self, purpose: u64, index: usize) -> u64 {
        let mut x =
            self.key.wrapping_add((8 * index as u64 + purpose).wrapping_mul(0x9E3779B97F4A7C15));
        x = (x ^ (x >> 30)).wrapping_mul(0xBF58476D1CE4E5B9);
        x = (x ^ (x >> 27)).wrapping_mul(0x94D049BB133111EB);
        x ^ (x >> 31)
    }

    fn below(&self, bound: usize, purpose: u64, index: usize) -> usize {
        ((self.draw(purpose, index) as u128 * bound as u128) >> 64) as usize
    }

    fn place(&self, purpose: u64, stripe: usize, band: usize) -> usize {
        band * self.s + (stripe + self.below(self.s, purpose, band)) % self.s
    }

    /// The data rows followed by `m` parity rows.
    fn encode(&self, purpose: u64, stripe: usize, data: &[u8], len: usize, m: usize) -> Vec<u8> {
        let turn = |row: usize| self.below(len, purpose, 65536 * stripe + row);
        let mut shards: Vec<_> = data.chunks(len).map(<[u8]>::to_vec).collect();
        shards.iter_mut().enumerate().for_each(|(row, shard)| shard.rotate_left(turn(row)));
        let mut rows = Wide::new("leopard16", shards.len(), m).stripe(&shards);
        rows.iter_mut().enumerate().for_each(|(row, shard)| shard.rotate_right(turn(row)));
        rows.concat()
    }

    fn header(&self, file: &[u8]) -> Vec<u8> {
        let mut header = b"\x89RSEP\r\n\x1a\x01\x00".to_vec();
        header.extend([self.z.trailing_zeros() as u8, self.c.trailing_zeros() as u8]);
        let fields =
            [(self.p as u64, 2), (self.m as u64, 2), (self.n as u64, 4), (self.nanos.into(), 4)];
        let long =
            [self.seconds, file.len() as u64, self.s as u64, self.key].map(|field| (field, 8));
        fields
            .iter()
            .chain(&long)
            .for_each(|(field, len)| header.extend(&field.to_le_bytes()[..*len]));
        header.extend(blake3::hash(file).as_bytes());
        header.push(0);
        header.extend(XxHash3_64::oneshot(&header).to_le_bytes());
        header
    }

    fn parity_file(&self, file: &[u8]) -> Vec<u8> {
        let Self { z, c, p, m, n, s, .. } = *self;
        let span = file.len().min(file.len().div_ceil(c * s) * c).max(1);
        let (k, a) = (span.div_ceil(p), n.div_ceil(2));
        let t = 2 * (4 * span.div_ceil(z)).div_ceil(2 * a);
        let q = z - t - 8;
        let mut pages = vec![Vec::new(); s * n];
        for stripe in 0..s {
            let byte =
                |at: usize| *file.get(self.place(1, stripe, at / c) * c + at % c).unwrap_or(&0);
            let mut data: Vec<u8> = (0..span).map(byte).collect();
            let sum = |sector| (XxHash3_64::oneshot(sector) as u32).to_le_bytes();
            let mut sums: Vec<u8> = data.chunks(z).flat_map(sum).collect();
            sums.resize(a * t, 0);
            let table = self.encode(4, stripe, &sums, t, n - a);
            data.resize(k * p, 0);
            let mut parity = self.encode(3, stripe, &data, p, m).split_off(k * p);
            parity.resize(n * q, 0);
            for page in 0..n {
                let place = self.place(2, stripe, page);
                let slots = [&table[page * t..][..t], &parity[page * q..][..q]].concat();
                let seal = XxHash3_64::oneshot(&slots) ^ self.draw(5, place);
                pages[place] = [&slots[..], &seal.to_le_bytes()].concat();
            }
        }
        let block = &self.header(file).repeat(z / HEADER + 1)[..z];
        let mut bytes = Vec::new();
        for page in pages {
            if [0, 1 << 16, 1 << 20].contains(&bytes.len()) {
                bytes.extend(block);
            }
            bytes.extend(page);
        }
        [&bytes, block].concat()
    }
}

/// The pair opens, and each of the two files can be restored to the byte.
fn assert_opens(file: &[u8], parity: &[u8], damage: usize) {
    let (folder, fields) = (Folder::empty(), Fields::of(parity));
    folder.write("f", file);
    folder.write("f.rsp", parity);
    folder.set_modified("f", UNIX_EPOCH + Duration::new(fields.seconds, fields.nanos));
    let pristine = folder.snapshot(".");
    folder.says("verify f", 0, "intact");
    folder.rot("f", |bytes| garble(&mut bytes[1000..][..damage], &mut Random::new(1)));
    folder.run("repair f", 0);
    folder.remove("f.damaged");
    folder.assert_holds(".", &pristine);
    folder.rot("f.rsp", |bytes| bytes.truncate(HEADER));
    folder.run("repair f", 0);
    folder.assert_holds(".", &pristine);
}

fn example(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v1/parity").join(name)).unwrap()
}

#[test]
fn the_examples_of_version_1_open() {
    let (file, parity) = (example("small"), example("small.rsp"));
    assert!(Fields::of(&parity).parity_file(&file) == parity);
    assert_opens(&file, &parity, 500);

    let mut file = vec![0; 6_300_001];
    blake3::Hasher::new().finalize_xof().fill(&mut file);
    let parity = example("striped.rsp");
    assert_eq!(Fields::of(&parity).s, 2);
    assert_opens(&file, &parity, 40_000);
}

#[test]
fn protect_writes_what_the_specification_says() {
    for (len, options) in [(0, ""), (1, ""), (4097, "-r 100"), (100_000, "")] {
        let protected = Protected::random(len, options);
        let parity = protected.read("f.rsp");
        assert!(Fields::of(&parity).parity_file(&protected.content) == parity, "{len}");
    }
}

#[test]
fn a_shape_that_protect_does_not_choose_is_read_too() {
    let file = Random::new(2).bytes(790_000);
    let fields =
        Fields { z: 512, c: 2048, p: 960, m: 30, n: 71, s: 3, key: 7, seconds: 0, nanos: 0 };
    assert_opens(&file, &fields.parity_file(&file), 50_000);
}

#[test]
fn a_later_version_is_named_and_left_alone() {
    let protected = Protected::random(1000, "");
    protected
        .rot("f.rsp", |bytes| *bytes = [&b"\x89RSEP\r\n\x1a\x02\x00"[..], &[7; 3000]].concat());
    for args in ["verify f", "repair f", "protect f --force", "repair --all ."] {
        protected.assert_refused(args, 2, "version 2");
    }
}

#[test]
fn a_header_that_claims_an_enormous_file_costs_nothing() {
    let protected = Protected::random(1000, "");
    let fields = Fields {
        z: 4096,
        c: 1 << 15,
        p: 512,
        m: 3072,
        n: 401,
        s: 1 << 36,
        ..Fields::of(&protected.read("f.rsp"))
    };
    let mut header = fields.header(&[]);
    header[32..40].copy_from_slice(&(1u64 << 60).to_le_bytes());
    let seal = XxHash3_64::oneshot(&header[..HEADER - 8]);
    header[HEADER - 8..].copy_from_slice(&seal.to_le_bytes());
    protected.rot("f.rsp", |bytes| *bytes = header);
    for args in ["verify f", "repair f", "repair f --salvage -o out"] {
        protected.assert_refused(args, 3, "only 1097 bytes are left");
    }
}
