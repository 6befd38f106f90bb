//! Decoding runs of columns of GF(2^8), gathered into batches for the [lane decoder](super::lanes).

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;

use super::columns::ColumnDecoder;
use super::groups::Locals;
use super::lanes::{LaneDecoder, Rows};
use crate::Error;

/// Columns are set aside for this decoder in runs of the widest vector.
pub const CHUNK: usize = 64;
/// A batch's values at all the points take about this many symbols.
const BATCH_SYMBOLS: usize = 8 << 10;
/// Narrower batches would spend their time on calls.
const MIN_BATCH: usize = 512;

pub struct ChunkDecoder<F: Field> {
    field: F,
    lanes: LaneDecoder<F>,
    locals: Option<Locals<F::Symbol>>,
    /// The sources, and the checks of the code that `lanes` decodes.
    k: usize,
    folded_checks: usize,
    /// The most wrong symbols that a column may have.
    bound: u8,

    /// The batch's residuals, a row for each check, and the same with the `locals` folded.
    residuals: Rows<F::Symbol>,
    folded: Rows<F::Symbol>,
    /// A row for each position.
    errors: Rows<F::Symbol>,
    /// The errors in each column.
    counts: Vec<u8>,
    /// As many as a batch has columns.
    zeros: Vec<F::Symbol>,
}

impl<F: Field> ChunkDecoder<F> {
    /// Decodes as `columns` does. Without `values`, it may only mark each error, as a one.
    pub fn new(field: &F, columns: &ColumnDecoder<F::Symbol>, values: bool) -> Result<Self, Error> {
        let (grs, locals) = (&columns.grs, columns.locals.clone());
        let width = (BATCH_SYMBOLS / grs.points.len()).next_multiple_of(CHUNK).max(MIN_BATCH);
        Ok(Self {
            field: field.clone(),
            lanes: LaneDecoder::new(field, grs, values || locals.is_some())?,
            locals,
            k: grs.k,
            folded_checks: grs.points.len() - grs.k,
            bound: columns.bound as u8,
            residuals: Rows::default(),
            folded: Rows::default(),
            errors: Rows::default(),
            counts: Vec::new(),
            zeros: vec![0.into(); width],
        })
    }

    /// Decodes the `runs` of a tile, whose `residuals` have a row for each check. Calls `found` with a
    /// position, a column, a run of errors from there, and as many zeros. Returns the most errors in a
    /// column.
    pub fn decode(
        &mut self,
        residuals: &[F::Symbol],
        tile: &Range<usize>,
        runs: &[Range<usize>],
        mut found: impl FnMut(usize, usize, &[F::Symbol], &[F::Symbol]) -> Result<(), Error>,
    ) -> Result<usize, Error> {
        let mut worst = 0;
        for batch in batches(runs, self.zeros.len()) {
            let width: usize = batch.iter().map(Range::len).sum();
            let mut rest = self.residuals.reset(residuals.len() / tile.len() * width);
            for row in residuals.chunks(tile.len()) {
                for run in &batch {
                    let part;
                    (part, rest) = rest.split_at_mut(run.len());
                    part.copy_from_slice(&row[run.clone()]);
                }
            }
            self.decode_batch(width)?;
            worst = self.counts.iter().copied().fold(worst, u8::max);
            if worst > self.bound {
                let mut columns = batch.into_iter().flatten().zip(&self.counts);
                let at = columns.find(|(_, count)| **count > self.bound).map_or(0, |(at, _)| at);
                return Err(Error::Uncorrectable { column: tile.start + at });
            }
            for (position, mut errors) in self.errors.chunks(width).enumerate() {
                for run in &batch {
                    let (part, rest) = errors.split_at(run.len());
                    found(position, tile.start + run.start, part, &self.zeros[..run.len()])?;
                    errors = rest;
                }
            }
        }
        Ok(worst.into())
    }

    /// Sets `errors` and `counts` from `residuals`. A column that fails has a count above the bound.
    fn decode_batch(&mut self, width: usize) -> Result<(), Error> {
        let errors = self.errors.reset(self.k * width + self.residuals.len());
        let counts = &mut self.counts;
        counts.resize(width, 0);
        let Some(locals) = &self.locals else {
            return self.lanes.decode(&self.residuals, errors, counts);
        };
        let folded = self.folded.reset(self.folded_checks * width);
        locals.fold_lanes(&self.field, width, &self.residuals, folded)?;
        self.lanes.decode(folded, &mut errors[..self.k * width + folded.len()], counts)?;
        locals.unfold_lanes(&self.field, width, &self.residuals, errors)?;
        counts.iter_mut().filter(|count| **count <= self.bound).for_each(|count| *count = 0);
        for row in errors.chunks(width) {
            for (count, &error) in counts.iter_mut().zip(row) {
                *count = count.saturating_add((error != 0.into()).into());
            }
        }
        Ok(())
    }
}

/// Cuts and groups `runs` into batches of at most `width` columns.
fn batches(runs: &[Range<usize>], width: usize) -> Vec<Vec<Range<usize>>> {
    let mut batches: Vec<Vec<Range<usize>>> = Vec::new();
    let mut room = 0;
    for mut run in runs.iter().cloned() {
        while !run.is_empty() {
            if room == 0 {
                batches.push(Vec::new());
                room = width;
            }
            let part = run.start..run.end.min(run.start + room);
            (run.start, room) = (part.end, room - part.len());
            batches.last_mut().into_iter().for_each(|batch| batch.push(part.clone()));
        }
    }
    batches
}
