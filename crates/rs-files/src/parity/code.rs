//! A wide code over rows of bytes, each of which is first turned by its own random amount.
//!
//! Without the turn, a stuck byte in every page of a disk would put all its errors in a few columns.

use anyhow::Result;
use itertools::Itertools;
use rayon::prelude::*;
use rs_core::{Error, WideCode, WideLayout};

use super::format::{Header, Key, PIECE_GRAIN, POINTS, Purpose};
use super::suspects::Guess;

/// Wrong bytes of a slice cost two checks in each of their symbols, and erasing the slice costs one in
/// all 32. Up to 32 neighbouring bytes are in as many symbols.
const WORTH_ERASING: usize = 16;

pub struct TurnedCode {
    code: WideCode,
    row_len: usize,
    /// The runs that a [`Look`] sees are whole rows, and whole chunks of this many bytes.
    chunk: usize,
    key: Key,
    purpose: Purpose,
}

/// Is shown each run of the data as it is stored, with its offset. A stripe is larger than the caches, so
/// work on a run is much quicker beside its turn than in a pass of its own.
pub trait Look<T>: Fn(usize, &[u8]) -> Vec<T> + Sync {}

impl<T, F: Fn(usize, &[u8]) -> Vec<T> + Sync> Look<T> for F {}

pub fn ignore(_: usize, _: &[u8]) -> Vec<()> {
    Vec::new()
}

/// The rows of one stripe as they are stored, end to end.
pub struct Rows<'a> {
    pub stripe: u64,
    pub data: &'a mut [u8],
    pub parity: &'a mut [u8],
    /// Into how many slices of columns to cut the work. Each is coded on its own, on any thread.
    pub slices: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Fills the erased data rows, and trusts the others.
    Recover,
    /// Also finds and mends errors, by Berlekamp-Welch.
    Correct,
}

/// Which slices were decoded. The others are as they were.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decoded {
    All,
    Some,
    None,
}

impl TurnedCode {
    pub fn new(
        k: usize,
        m: usize,
        row_len: usize,
        header: &Header,
        purpose: Purpose,
    ) -> Result<Self> {
        let code = WideCode::with_layout(k, m, WideLayout::Leopard16)?.with_threads(false);
        Ok(Self { code, row_len, chunk: header.shape.chunk, key: header.key, purpose })
    }

    pub fn parity_rows(&self) -> usize {
        self.code.parity_shards()
    }

    /// Overwrites the parity, and leaves the data turned. Returns what `look` makes of the data.
    pub fn encode_and_spoil<T: Send>(&self, rows: &mut Rows, look: impl Look<T>) -> Vec<T> {
        let seen = self.turn(rows.stripe, 0, rows.data, true, look);
        let encoded = self.in_slices(rows, rows.slices, |_, shards| {
            let (data, parity) = shards.split_at_mut(self.code.data_shards());
            self.code.encode(data, parity)
        });
        assert!(encoded == Decoded::All, "the rows have the code's shape");
        self.turn(rows.stripe, self.code.data_shards(), rows.parity, false, ignore);
        seen
    }

    pub fn encode(&self, rows: &mut Rows) {
        self.encode_and_spoil(rows, ignore);
        self.turn(rows.stripe, 0, rows.data, false, ignore);
    }

    /// Also returns what `look` makes of the data afterwards.
    pub fn decode<T: Send>(
        &self,
        rows: &mut Rows,
        (guess, method): (&Guess, Method),
        look: impl Look<T>,
    ) -> (Decoded, Vec<T>) {
        let k = self.code.data_shards();
        self.turn(rows.stripe, 0, rows.data, true, ignore);
        self.turn(rows.stripe, k, rows.parity, true, ignore);
        let by_slice = self.erased_by_slice(rows.stripe, guess);
        let slices = rows.slices.max(by_slice.len());
        let decoded = self.in_slices(rows, slices, |slice, shards| {
            let erased = by_slice.get(slice).unwrap_or(&guess.erased);
            match method {
                Method::Recover => self.code.recover_data(shards, erased),
                Method::Correct => self.code.correct(shards, erased).map(drop),
            }
        });
        self.turn(rows.stripe, k, rows.parity, false, ignore);
        (decoded, self.turn(rows.stripe, 0, rows.data, false, look))
    }

    /// The rows to erase in each of the narrowest slices. Empty if the guess erases only whole rows.
    fn erased_by_slice(&self, stripe: u64, guess: &Guess) -> Vec<Vec<usize>> {
        let len = self.row_len;
        let count = if guess.parts.is_empty() { 0 } else { len / PIECE_GRAIN };
        let mut by_slice = vec![guess.erased.clone(); count];
        for (row, part) in &guess.parts {
            let turn = self.turn_of(stripe, *row);
            let mut bytes = vec![0; count];
            part.clone().for_each(|at| bytes[(at + len - turn) % len / PIECE_GRAIN] += 1);
            bytes
                .iter()
                .positions(|&it| it >= WORTH_ERASING)
                .for_each(|at| by_slice[at].push(*row));
        }
        by_slice.into_iter().map(|rows| rows.into_iter().sorted().dedup().collect()).collect()
    }

    fn turn_of(&self, stripe: u64, row: usize) -> usize {
        self.key.below(self.row_len as u64, self.purpose, stripe * POINTS as u64 + row as u64)
            as usize
    }

    /// Turns stored rows into the code's shards, or back.
    fn turn<T: Send>(
        &self,
        stripe: u64,
        first_row: usize,
        rows: &mut [u8],
        to_shards: bool,
        look: impl Look<T>,
    ) -> Vec<T> {
        let len = self.row_len;
        let run_len = self.chunk * (len >> len.trailing_zeros().min(self.chunk.ilog2()));
        let turn_run = |start: usize, run: &mut [u8]| {
            let first = first_row + start / len;
            // Copies of one length are several times as fast as `rotate_left`, whose lengths vary.
            let mut twice = vec![0; 2 * len];
            for (row, index) in run.chunks_exact_mut(len).zip(first..) {
                let turn = self.turn_of(stripe, index);
                twice[..len].copy_from_slice(row);
                twice[len..].copy_from_slice(row);
                row.copy_from_slice(&twice[if to_shards { turn } else { len - turn }..][..len]);
            }
        };
        let runs = rows.par_chunks_mut(run_len).enumerate();
        runs.flat_map_iter(|(nth, run)| {
            let start = nth * run_len;
            let before = to_shards.then(|| look(start, run));
            turn_run(start, run);
            before.unwrap_or_else(|| look(start, run))
        })
        .collect()
    }

    /// Cuts the rows into at most `slices` slices of columns. Each takes a list of all the rows, so
    /// only as many are in hand at once as the stripe has threads.
    fn in_slices(
        &self,
        rows: &mut Rows,
        slices: usize,
        work: impl Fn(usize, &mut [&mut [u8]]) -> Result<(), Error> + Sync,
    ) -> Decoded {
        let width = self.row_len.div_ceil(slices).next_multiple_of(PIECE_GRAIN);
        let (count, mut done) = (self.row_len.div_ceil(width), 0);
        for first in (0..count).step_by(rows.slices) {
            let numbers = first..count.min(first + rows.slices);
            let mut lists =
                numbers.clone().map(|_| Vec::with_capacity(self.code.total_shards())).collect_vec();
            for row in
                rows.data.chunks_mut(self.row_len).chain(rows.parity.chunks_mut(self.row_len))
            {
                let parts = row[first * width..].chunks_mut(width);
                lists.iter_mut().zip(parts).for_each(|(list, part)| list.push(part));
            }
            let slices = lists.par_iter_mut().zip(numbers);
            done += slices.filter_map(|(shards, slice)| work(slice, shards).ok()).count();
        }
        match done {
            0 => Decoded::None,
            done if done == count => Decoded::All,
            _ => Decoded::Some,
        }
    }
}
