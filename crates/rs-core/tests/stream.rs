//! Streams against the oracle, through readers and writers that are as awkward as `std` allows.

#![cfg(feature = "std")]

use std::io::{self, ErrorKind, Read, Write};

use rs_core::{Error, Reach, ReedSolomon, StreamError, Verdict};
use testkit::{Code, Random};

const WINDOW: usize = 64 << 10;

/// Moves a few bytes a call, is often interrupted, and may fail for good at some offset.
#[derive(Debug)]
struct Awkward {
    bytes: Vec<u8>,
    position: usize,
    flushed: usize,
    fails_at: usize,
    random: Random,
}

impl Awkward {
    fn new(bytes: &[u8]) -> Self {
        let (bytes, random) = (bytes.to_vec(), Random::new(bytes.len() as u64));
        Self { bytes, position: 0, flushed: 0, fails_at: usize::MAX, random }
    }

    fn step(&mut self, most: usize) -> io::Result<std::ops::Range<usize>> {
        if self.position == self.fails_at {
            return Err(io::Error::other("bad sector"));
        }
        if self.random.below(3) == 0 {
            return Err(ErrorKind::Interrupted.into());
        }
        let start = self.position;
        self.position += most.min(self.random.between(1, 5000)).min(self.fails_at - start);
        Ok(start..self.position)
    }
}

impl Read for Awkward {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let range = self.step(buffer.len().min(self.bytes.len() - self.position))?;
        buffer[..range.len()].copy_from_slice(&self.bytes[range.clone()]);
        Ok(range.len())
    }
}

impl Write for Awkward {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        let len = self.step(buffer.len())?.len();
        self.bytes.extend(&buffer[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.flushed = self.bytes.len();
        Ok(())
    }
}

fn code() -> ReedSolomon {
    ReedSolomon::new(2, 4).unwrap()
}

fn stripe(len: usize) -> Vec<Vec<u8>> {
    Code::layout("backblaze", 2, 4).stripe(&[Random::new(1).bytes(len), Random::new(2).bytes(len)])
}

fn readers(shards: &[Vec<u8>], missing: &[usize]) -> Vec<Option<Awkward>> {
    (0..6).map(|shard| (!missing.contains(&shard)).then(|| Awkward::new(&shards[shard]))).collect()
}

fn writers(wanted: &[usize]) -> Vec<Option<Awkward>> {
    (0..6).map(|shard| wanted.contains(&shard).then(|| Awkward::new(&[]))).collect()
}

#[track_caller]
fn assert_written(outputs: &[Option<Awkward>], shards: &[Vec<u8>]) {
    for (output, shard) in outputs.iter().zip(shards) {
        assert!(output.as_ref().is_none_or(|out| out.bytes[..out.flushed] == shard[..]));
    }
}

#[test]
fn every_operation_matches_the_oracle_around_the_window_length() {
    for len in [0, 1, WINDOW - 1, WINDOW, 2 * WINDOW + 1] {
        let shards = stripe(len);
        let mut data = [Awkward::new(&shards[0]), Awkward::new(&shards[1])];
        let mut parity = [(); 4].map(|()| Awkward::new(&[]));
        assert_eq!(code().encode_stream(&mut data, &mut parity).unwrap(), len as u64);
        assert_written(&parity.map(Some), &shards[2..]);

        let verify = |missing| code().verify_stream(&mut readers(&shards, missing)).unwrap();
        assert_eq!(verify(&[0, 5]), Verdict::Consistent);
        assert_eq!(verify(&[0, 1, 2, 3]), Verdict::Unchecked);

        // Wanted: two missing shards, one source, and one that is present but not read.
        let (mut inputs, mut outputs) = (readers(&shards, &[0, 3]), writers(&[0, 2, 3, 5]));
        assert_eq!(code().recover_stream(&mut inputs, &mut outputs).unwrap(), len as u64);
        assert_written(&outputs, &shards);
        assert!(inputs[4..].iter().flatten().all(|unread| unread.position == 0));

        let mut outputs = writers(&[0, 1]);
        let report = code().correct_stream(&mut readers(&shards, &[0]), &mut outputs).unwrap();
        assert_eq!((report.shard_len(), report.spare_checks()), (len as u64, 3));
        assert_written(&outputs, &shards);
    }
}

#[test]
fn damage_adds_up_over_windows() {
    let shards = stripe(2 * WINDOW + 1);
    let mut damaged = shards.clone();
    for (shard, at) in [(4, 7), (1, WINDOW), (4, WINDOW + 1), (4, 2 * WINDOW)] {
        damaged[shard][at] ^= 1;
    }
    let inputs = || readers(&damaged, &[0]);
    assert_eq!(code().verify_stream(&mut inputs()).unwrap(), Verdict::Inconsistent);

    let mut outputs = writers(&[0, 1, 4]);
    let report = code().correct_stream(&mut inputs(), &mut outputs).unwrap();
    assert_written(&outputs, &shards);
    assert_eq!(report, code().locate_stream(&mut inputs()).unwrap());
    assert_eq!(report.corrupt_shards(), [1, 4]);
    let window = WINDOW as u64;
    let damage = report.damage().iter().map(|found| (found.symbols, found.span.clone()));
    assert_eq!(Vec::from_iter(damage), [(1, window..window + 1), (3, 7..2 * window + 1)]);
}

#[test]
fn the_reach_holds_across_windows() {
    let mut shards = stripe(WINDOW + 100);
    shards[0][5] ^= 1;
    shards[1][WINDOW + 9] ^= 1;
    let locate =
        |reach, shards: &[_]| code().with_reach(reach).locate_stream(&mut readers(shards, &[]));
    let fails_at = |result: Result<_, _>| match result {
        Err(StreamError::Uncorrectable { offset }) => offset as usize,
        other => panic!("{other:?}"),
    };
    assert!(!locate(Reach::AtMost(2), &shards).unwrap().used_joint_view());
    let error = locate(Reach::AtMost(1), &shards).unwrap_err();
    assert!(matches!(error, StreamError::Code(Error::TooManyCorrupt { found: 2, limit: 1 })));

    for (seed, shard) in (10..).zip(&mut shards[1..4]) {
        shard[WINDOW + 50..].copy_from_slice(&Random::new(seed).bytes(50));
    }
    assert!((WINDOW + 50..WINDOW + 100).contains(&fails_at(locate(Reach::HalfDistance, &shards))));
    let report = locate(Reach::Joint, &shards).unwrap();
    assert_eq!((report.used_joint_view(), report.corrupt_shards()), (true, &[0, 1, 2, 3][..]));
}

#[test]
fn errors_name_the_shard() {
    let shards = stripe(WINDOW + 10);
    let message = |mut inputs: Vec<_>, mut outputs: Vec<_>| {
        code().correct_stream(&mut inputs, &mut outputs).unwrap_err().to_string()
    };
    for (shard, len, expected) in [
        (1, WINDOW, "shard 1 ends after 65536 bytes, but shard 2 goes on"),
        (4, 0, "shard 4 ends after 0 bytes, but shard 1 goes on"),
        (4, WINDOW + 11, "shard 1 ends after 65546 bytes, but shard 4 goes on"),
    ] {
        let mut uneven = shards.clone();
        uneven[shard].resize(len, 0);
        assert_eq!(message(readers(&uneven, &[0]), writers(&[])), expected);
    }

    let mut inputs = readers(&shards, &[]);
    inputs[3].as_mut().unwrap().fails_at = WINDOW + 2;
    assert_eq!(message(inputs, writers(&[])), "cannot read shard 3 at byte 65538");
    let mut outputs = writers(&[5]);
    outputs[5].as_mut().unwrap().fails_at = 9;
    assert_eq!(message(readers(&shards, &[]), outputs), "cannot write shard 5");
    assert_eq!(message(Vec::new(), writers(&[])), "expected 6 shards, found 0");

    let mut inputs = readers(&shards, &[0, 1, 2, 3, 4]);
    let error = code().recover_stream(&mut inputs, &mut writers(&[0])).unwrap_err();
    assert!(matches!(error, StreamError::Code(Error::TooManyMissing { missing: 5, .. })));
    assert_eq!(inputs[5].as_ref().unwrap().position, 0);
}
