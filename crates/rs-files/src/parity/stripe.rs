//! One stripe in memory: making its pages from its data, and mending its data from its pages.

use std::ops::Range;

use anyhow::Result;
use itertools::Itertools;
use rayon::prelude::*;

use super::code::{Decoded, Method, Rows, TurnedCode, ignore};
use super::format::{self, Header, PIECE_GRAIN, Purpose, SEAL_LEN, SUM_LEN, Sum, is_blank};
use super::suspects::{Doubt, Doubts, Guess, guesses};
use super::tree_hash::TreeHash;
use super::wipes::{self, Strictness};
use crate::scan::{Block, Verdict};

/// This many failed sectors in a row are taken for a burst.
const BURST: usize = 4;

/// The two codes of a parity file.
pub struct Codec {
    pub header: Header,
    pieces: TurnedCode,
    table: TurnedCode,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Gives up on a stripe that erasures alone do not mend, since finding errors takes more memory.
    Frugal,
    Usual,
    /// Checks all the parity, even where the checksums pass. One wrong sector in 2³² does.
    Thorough,
    /// Also mends what columns it can of a stripe that is lost.
    Salvage,
}

/// What was found of one stripe.
pub struct Mended {
    pub verdict: Verdict,
    /// The sectors that were wrong or, if the stripe is lost, may still be.
    pub failed: Vec<usize>,
    /// The checksum that each sector should have, as far as is known.
    pub sums: Vec<Sum>,
}

/// What a stripe's pages hold.
struct Record {
    sums: Vec<Sum>,
    /// False if the table is beyond repair. A sector that matches it is sound even so.
    are_sums_right: bool,
    parity: Vec<u8>,
    doubts: Doubts,
}

impl Codec {
    pub fn new(header: Header) -> Result<Self> {
        let shape = header.shape;
        let (k, m) = (shape.data_pieces(), shape.parity_pieces);
        let pieces = TurnedCode::new(k, m, shape.piece, &header, Purpose::PieceTurn)?;
        let (k, m) = (shape.table_pages(), shape.pages - shape.table_pages());
        let table = TurnedCode::new(k, m, shape.table_slot(), &header, Purpose::TableTurn)?;
        Ok(Self { header, pieces, table })
    }

    pub fn hash(&self, stripe: u64, data: &[u8], hash: &TreeHash) {
        let len = self.header.shape.chunk;
        let chunks = data.par_chunks(len).enumerate();
        chunks.for_each(|(band, chunk)| self.hash_run(stripe, band * len, chunk, hash));
    }

    /// Hashes the stripe and writes its `pages`. The `data` is of no use afterwards.
    pub fn encode(
        &self,
        stripe: u64,
        (data, pages): (&mut [u8], &mut Vec<u8>),
        hash: &TreeHash,
        slices: usize,
    ) {
        let shape = &self.header.shape;
        let mut slots = vec![0; shape.pages * shape.parity_slot()];
        let rows = &mut Rows { stripe, data, parity: &mut slots[..shape.parity_len()], slices };
        let sums = self.pieces.encode_and_spoil(rows, |start, run: &[u8]| {
            self.hash_run(stripe, start, run, hash);
            self.sums_of_run(start, run)
        });

        let mut table = sums.into_flattened();
        table.resize(shape.pages * shape.table_slot(), 0);
        self.table.encode(&mut self.table_rows(stripe, &mut table));

        pages.clear();
        pages.reserve_exact(shape.record_len());
        let contents = table.chunks(shape.table_slot()).zip(slots.chunks(shape.parity_slot()));
        for (page, (table, parity)) in contents.enumerate() {
            pages.extend(table);
            pages.extend(parity);
            let place = self.header.page_place(stripe, page);
            pages.extend(self.header.seal(place, &pages[page * shape.sector..]));
        }
    }

    /// Makes the `data` what it should be. A wrong decoding is undone with `reread`.
    pub fn mend(
        &self,
        stripe: u64,
        (data, pages): (&mut Block, &Block),
        (effort, slices): (Effort, usize),
        reread: impl Fn(&mut Block),
    ) -> Mended {
        let mut record = self.unpack(stripe, pages);
        let found = self.sums(&data.bytes);
        let failed = differences(&found, &record.sums);
        if failed.is_empty() && effort != Effort::Thorough {
            return Mended { verdict: Verdict::Proven, failed, sums: found };
        }

        let checks = self.pieces.parity_rows();
        let mut guesses = guesses(&self.doubts(data, &failed), &record.doubts, checks);
        let has_sums = record.are_sums_right;
        guesses.retain(|guess| has_sums || guess.stands_alone(checks));
        let is_plain = guesses.first().is_some_and(|guess| guess.is_complete);
        let quick = guesses.first().filter(|_| is_plain && effort != Effort::Thorough);
        let slow = guesses.iter().filter(|_| effort != Effort::Frugal);
        let quick = quick.map(|guess| (guess, Method::Recover)).into_iter();
        let mut attempt = |data: &mut Block, guess: &Guess, method: Method| {
            let rows =
                &mut Rows { stripe, data: &mut data.bytes, parity: &mut record.parity, slices };
            let look = |start, run: &[u8]| self.sums_of_run(start, run);
            let (decoded, sums) = self.pieces.decode(rows, (guess, method), look);
            if decoded == Decoded::All && (sums == record.sums || !record.are_sums_right) {
                let is_proven = record.are_sums_right;
                let verdict = if is_proven { Verdict::Proven } else { Verdict::Unproven };
                return Some(Mended { verdict, failed: differences(&found, &sums), sums });
            }
            if decoded != Decoded::None {
                reread(data);
                record = self.unpack(stripe, pages);
            }
            None
        };
        let mut attempts = quick.chain(slow.map(|guess| (guess, Method::Correct)));
        if let Some(mended) = attempts.find_map(|(guess, method)| attempt(data, guess, method)) {
            return mended;
        }

        // Wiped runs may be part of a sector, or not quite blank. Only the checksums show where to look.
        let mut tried = Vec::new();
        for strictness in
            Strictness::ALL.into_iter().filter(|_| has_sums && effort != Effort::Frugal)
        {
            let spans = failed.chunk_by(|a, b| a + 1 == *b);
            let spans =
                spans.map(|run| self.sector(run[0]).start..self.sector(run[run.len() - 1]).end);
            let runs =
                spans.flat_map(|span| wipes::find(&data.bytes, span, strictness)).collect_vec();
            let wider = guesses.iter().filter(|_| runs != tried);
            let mut wider = wider.filter_map(|it| it.and(&runs, self.header.shape.piece, checks));
            if let Some(mended) = wider.find_map(|guess| attempt(data, &guess, Method::Correct)) {
                return mended;
            }
            tried = runs;
        }

        // Just past the bound, most columns still decode. With many checks, a wrong decoding is too
        // unlikely to matter.
        let is_safe = |erased: &[usize]| erased.len() + 16 <= checks;
        if let Some(guess) =
            guesses.last().filter(|it| effort == Effort::Salvage && is_safe(&it.erased))
        {
            let slices = self.header.shape.piece / PIECE_GRAIN;
            let rows =
                &mut Rows { stripe, data: &mut data.bytes, parity: &mut record.parity, slices };
            self.pieces.decode(rows, (guess, Method::Correct), ignore);
        }
        let failed = differences(&self.sums(&data.bytes), &record.sums);
        Mended { verdict: Verdict::Lost, failed, sums: record.sums }
    }

    /// The bytes of the span that a sector covers.
    pub fn sector(&self, sector: usize) -> Range<usize> {
        let shape = &self.header.shape;
        sector * shape.sector..shape.span().min((sector + 1) * shape.sector)
    }

    fn sums(&self, data: &[u8]) -> Vec<Sum> {
        let len = self.header.shape.chunk;
        let chunks = data.par_chunks(len).enumerate();
        chunks.flat_map_iter(|(band, chunk)| self.sums_of_run(band * len, chunk)).collect()
    }

    /// A *run* is whole chunks of the data, from offset `start`. The last may hold padding.
    fn unpadded<'a>(&self, start: usize, run: &'a [u8]) -> &'a [u8] {
        &run[..self.header.shape.span().saturating_sub(start).min(run.len())]
    }

    fn sums_of_run(&self, start: usize, run: &[u8]) -> Vec<Sum> {
        self.unpadded(start, run).chunks(self.header.shape.sector).map(format::sum).collect()
    }

    fn hash_run(&self, stripe: u64, start: usize, run: &[u8], hash: &TreeHash) {
        let len = self.header.shape.chunk;
        for (chunk, band) in self.unpadded(start, run).chunks(len).zip(start / len..) {
            hash.add(self.header.chunk_offset(stripe, band), chunk);
        }
    }

    /// A gap in a sector that passes its checksum hid only zeros, and casts no doubt.
    fn doubts(&self, data: &Block, failed: &[usize]) -> Doubts {
        let shape = &self.header.shape;
        let mut doubts = Doubts::new(shape.data_pieces(), shape.piece);
        let gaps = &data.gaps.unreadable;
        for run in failed.chunk_by(|a, b| a + 1 == *b) {
            let doubt = if run.len() >= BURST { Doubt::InBurst } else { Doubt::Failed };
            for bytes in run.iter().map(|&sector| self.sector(sector)) {
                let is_wiped = is_blank(&data.bytes[bytes.clone()]);
                doubts.cast(bytes.clone(), if is_wiped { Doubt::Blank } else { doubt });
                let later = &gaps[gaps.partition_point(|gap| gap.end <= bytes.start)..];
                for gap in later.iter().take_while(|gap| gap.start < bytes.end) {
                    doubts.cast(gap.start.max(bytes.start)..gap.end.min(bytes.end), Doubt::Missing);
                }
            }
        }
        doubts
    }

    fn unpack(&self, stripe: u64, pages: &Block) -> Record {
        let shape = &self.header.shape;
        let (table_slot, parity_slot) = (shape.table_slot(), shape.parity_slot());
        let mut table = Vec::with_capacity(shape.pages * table_slot);
        let mut parity = Vec::with_capacity(shape.pages * parity_slot);
        let mut doubts = Doubts::new(shape.parity_pieces, shape.piece);
        let mut table_doubts = [shape.table_pages(), shape.pages - shape.table_pages()]
            .map(|rows| Doubts::new(rows, 1));
        for (page, bytes) in pages.bytes.chunks(shape.sector).enumerate() {
            table.extend(&bytes[..table_slot]);
            parity.extend(&bytes[table_slot..shape.sector - SEAL_LEN]);
            if self.header.is_sealed(self.header.page_place(stripe, page), bytes) {
                continue;
            }
            // No page is blank as written. Left in, enough of them would decode to a stripe of zeros.
            let is_missing = is_blank(bytes) || pages.gaps.contains((page + 1) * shape.sector - 1);
            let doubt = if is_missing { Doubt::Missing } else { Doubt::Failed };
            doubts.cast(page * parity_slot..(page + 1) * parity_slot, doubt);
            let row = page % shape.table_pages();
            table_doubts[page / shape.table_pages()].cast(row..row + 1, doubt);
        }
        parity.truncate(shape.parity_len());

        let are_sums_right = self.mend_table(stripe, &mut table, &table_doubts);
        let sums = table.as_chunks::<SUM_LEN>().0[..shape.sectors()].to_vec();
        Record { sums, are_sums_right, parity, doubts }
    }

    fn mend_table(&self, stripe: u64, table: &mut [u8], [data, parity]: &[Doubts; 2]) -> bool {
        let checks = self.table.parity_rows();
        guesses(data, parity, checks).iter().filter(|guess| guess.stands_alone(checks)).any(
            |guess| {
                let method = if guess.is_complete { Method::Recover } else { Method::Correct };
                let rows = &mut self.table_rows(stripe, table);
                (guess.is_complete && guess.erased.is_empty())
                    || self.table.decode(rows, (guess, method), ignore).0 == Decoded::All
            },
        )
    }

    fn table_rows<'a>(&self, stripe: u64, table: &'a mut [u8]) -> Rows<'a> {
        let shape = &self.header.shape;
        let (data, parity) = table.split_at_mut(shape.table_pages() * shape.table_slot());
        Rows { stripe, data, parity, slices: 1 }
    }
}

fn differences(a: &[Sum], b: &[Sum]) -> Vec<usize> {
    a.iter().zip(b).positions(|(a, b)| a != b).collect()
}
