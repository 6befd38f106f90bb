//! Moving stripes between memory and the two files, where each lies in many bands.

use std::ops::Range;

use anyhow::Result;
use itertools::Itertools;
use rayon::prelude::*;

use super::format::Header;
use crate::disk::medium::{Gaps, Medium};
use crate::disk::replace::Draft;
use crate::scan::Block;

/// Neighbouring parts are moved in one call, up to this many bytes.
const MAX_TRANSFER: usize = 1 << 20;

/// One of the two files. A stripe has a block in each, made of one part from each band.
#[derive(Clone, Copy)]
pub enum Side {
    /// The parts are chunks.
    File,
    /// The parts are pages.
    Parity,
}

/// The blocks that some consecutive stripes have on one side.
pub struct Weave<'a> {
    pub header: &'a Header,
    pub side: Side,
    pub first_stripe: u64,
}

impl Weave<'_> {
    /// Fills the blocks. Their gaps are all that should be in the file and could not be read from
    /// it, also because the file is short or absent.
    pub fn read(&self, file: Option<&Medium>, blocks: &mut [Block]) {
        let (part_len, used, len) = self.lengths();
        let mut bands = (0..used.div_ceil(part_len)).map(|_| Vec::new()).collect_vec();
        for block in blocks.iter_mut() {
            if block.bytes.len() != len {
                block.bytes = vec![0; len];
            }
            block.gaps = Gaps { end: len, unreadable: Vec::new() };
            let (parts, padding) = block.bytes.split_at_mut(used);
            padding.fill(0);
            bands
                .iter_mut()
                .zip(parts.chunks_mut(part_len))
                .for_each(|(band, part)| band.push(part));
        }
        let read_band = |buffer: &mut Vec<u8>, (band, mut parts): (usize, Vec<&mut [u8]>)| {
            self.read_band(file, band, &mut parts, buffer)
        };
        let gaps: Vec<_> =
            bands.into_par_iter().enumerate().map_init(Vec::new, read_band).collect();
        for (block, range) in gaps.into_iter().flatten() {
            blocks[block].gaps.add_unreadable(range);
        }
    }

    /// Returns the gaps, each with its block.
    fn read_band(
        &self,
        file: Option<&Medium>,
        band: usize,
        parts: &mut [&mut [u8]],
        buffer: &mut Vec<u8>,
    ) -> Vec<(usize, Range<usize>)> {
        let (part_len, ..) = self.lengths();
        let mut found = Vec::new();
        for (offset, run) in self.runs(band, parts.len()) {
            let read = |bytes: &mut [u8]| {
                let (wanted, beyond) = bytes.split_at_mut(self.within_file(offset, bytes.len()));
                beyond.fill(0);
                let mut gaps = file.map_or_else(Gaps::default, |file| file.read_at(offset, wanted));
                wanted[gaps.end..].fill(0);
                gaps.add_unreadable(gaps.end..wanted.len());
                gaps.unreadable
            };
            let gaps = if let [only] = &mut parts[run.clone()] {
                read(only)
            } else {
                buffer.resize(run.len() * part_len, 0);
                let gaps = read(buffer);
                let pairs = parts[run.clone()].iter_mut().zip(buffer.chunks(part_len));
                pairs.for_each(|(part, bytes)| part.copy_from_slice(bytes));
                gaps
            };
            for (gap, (nth, block)) in gaps.iter().cartesian_product(run.enumerate()) {
                let [start, end] = [gap.start, gap.end]
                    .map(|at| band * part_len + at.saturating_sub(nth * part_len).min(part_len));
                found.extend((start < end).then_some((block, start..end)));
            }
        }
        found
    }

    pub fn write(&self, draft: &mut Draft, blocks: &[Block]) -> Result<()> {
        let (part_len, used, _) = self.lengths();
        let mut buffer = Vec::new();
        for (band, start) in (0..used).step_by(part_len).enumerate() {
            let part = start..used.min(start + part_len);
            for (offset, run) in self.runs(band, blocks.len()) {
                let bytes = if let [only] = &blocks[run.clone()] {
                    &only.bytes[part.clone()]
                } else {
                    buffer.clear();
                    blocks[run].iter().for_each(|block| buffer.extend(&block.bytes[part.clone()]));
                    &buffer[..]
                };
                draft.write_at(offset, &bytes[..self.within_file(offset, bytes.len())])?;
            }
        }
        Ok(())
    }

    /// The lengths of a part, of all of a block's parts, and of the block.
    fn lengths(&self) -> (usize, usize, usize) {
        let shape = &self.header.shape;
        match self.side {
            Side::File => (shape.chunk, shape.span(), shape.data_len()),
            Side::Parity => (shape.sector, shape.record_len(), shape.record_len()),
        }
    }

    /// How many of `len` bytes at `offset` come before the place where the file should end.
    fn within_file(&self, offset: u64, len: usize) -> usize {
        match self.side {
            Side::File => {
                self.header.shape.file_len.saturating_sub(offset).min(len as u64) as usize
            }
            Side::Parity => len,
        }
    }

    /// The runs of blocks whose parts of a band lie end to end, each with its offset.
    fn runs(&self, band: usize, blocks: usize) -> impl Iterator<Item = (u64, Range<usize>)> {
        let (part_len, ..) = self.lengths();
        let alone = move |block: usize| {
            let stripe = self.first_stripe + block as u64;
            let offset = match self.side {
                Side::File => self.header.chunk_offset(stripe, band),
                Side::Parity => self.header.shape.page_offset(self.header.page_place(stripe, band)),
            };
            (offset, block..block + 1)
        };
        (0..blocks).map(alone).coalesce(move |run, next| {
            let len = run.1.len() * part_len;
            let is_joined = run.0 + len as u64 == next.0 && len < MAX_TRANSFER;
            if is_joined { Ok((run.0, run.1.start..next.1.end)) } else { Err((run, next)) }
        })
    }
}
