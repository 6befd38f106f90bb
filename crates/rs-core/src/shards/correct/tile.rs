//! A few thousand columns, beside what their sources predict.
//!
//! A column in which few enough checks differ from their prediction is decoded already: the prediction is
//! the nearest codeword. Any other column is *hard*, and has a bad source.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;

use super::chunks::CHUNK;
use super::predictor::{Predictor, parts};
use super::tally::push_range;
use crate::format::{Format, Symbol};
use crate::{Error, check};

/// Columns are counted from the tile's first.
pub struct Tile<T: Format> {
    /// In units of a shard.
    pub range: Range<usize>,
    /// Whether any column is damaged.
    pub dirty: bool,
    /// The number of hard columns.
    pub hard: usize,
    /// The most errors in a column that is not hard, in this tile or an earlier one.
    pub worst: usize,
    /// The most wrong symbols that a column may have.
    bound: usize,
    /// A row for each check.
    predicted: Vec<T::Unit>,
    /// For each column, how many checks differ. Set only if there are hard columns.
    misses: Vec<u16>,
}

/// What a decoder needs of one hard column.
pub struct Column<S> {
    /// Each check's symbol less its prediction.
    pub residuals: Vec<S>,
    /// The positions whose symbols are outside the field.
    pub outside: Vec<usize>,
}

impl<T: Format> Tile<T> {
    pub fn new(bound: usize) -> Self {
        let (predicted, misses) = (Vec::new(), Vec::new());
        Self { range: 0..0, dirty: false, hard: 0, worst: 0, bound, predicted, misses }
    }

    /// Moves to `range`. Unless it is clean, the checks are then predicted.
    pub fn predict<S: AsRef<[T::Unit]>>(
        &mut self,
        predictor: &Predictor<T>,
        shards: &[S],
        range: &Range<usize>,
    ) -> Result<(), Error> {
        (self.range, self.hard) = (range.clone(), 0);
        // After a tile with damage the next is likely to have some, and skips the comparison.
        if !self.dirty && predictor.holds(shards, range)? {
            return Ok(());
        }
        let (format, len) = (predictor.format(), range.len());
        let sources = parts(predictor.sources(), shards, range);
        let inside = check::all_inside(format, sources.clone());
        self.predicted.resize(predictor.checks().len() * len, T::Unit::default());
        predictor.map.apply(sources.clone(), self.predicted.chunks_mut(len))?;
        let checks = parts(predictor.checks(), shards, range).zip(self.predicted.chunks(len));
        let mut differing = checks.filter(|(stored, predicted)| stored != predicted);
        let count = differing.clone().take(self.worst.max(1) + 1).count();
        self.dirty = count > 0 || !inside;
        // With so few checks in question, no column can be hard or be a new worst.
        if inside && count <= self.worst.max(1).min(self.bound) {
            self.worst = self.worst.max(count);
            return Ok(());
        }

        self.misses.clear();
        self.misses.resize(len / T::UNITS, 0);
        for (stored, predicted) in &mut differing {
            format.count_differences(stored, predicted, &mut self.misses);
        }
        // A source outside the field predicts as its remainder does, perhaps rightly.
        for source in sources.filter(|_| !inside).filter_map(T::as_symbols) {
            let columns = self.misses.iter_mut().zip(source);
            let outside = columns.filter(|(_, symbol)| !format.field().contains(**symbol));
            outside.for_each(|(misses, _)| *misses = u16::MAX);
        }
        let bound = self.bound as u16;
        self.hard =
            self.misses.iter().fold(0, |n: u16, &misses| n + u16::from(misses > bound)).into();
        if self.worst < self.bound {
            let easy = self.misses.iter().map(|&misses| if misses > bound { 0 } else { misses });
            self.worst = self.worst.max(easy.fold(0, u16::max).into());
        }
        Ok(())
    }

    /// The runs of [`CHUNK`] columns that have a hard one.
    fn hard_chunks(&self) -> impl Iterator<Item = Range<usize>> {
        let bound = self.bound as u16;
        // With no early exit, this compiles to vector code.
        let is_hard = move |chunk: &[u16]| chunk.iter().fold(false, |any, &n| any | (n > bound));
        let chunks = (0..).step_by(CHUNK).zip(self.misses.chunks(CHUNK));
        chunks.filter(move |(_, chunk)| is_hard(chunk)).map(|(at, chunk)| at..at + chunk.len())
    }

    pub fn hard_columns(&self) -> impl Iterator<Item = usize> {
        self.hard_chunks().flatten().filter(|&column| usize::from(self.misses[column]) > self.bound)
    }

    /// The error for a column that cannot be decoded.
    pub fn uncorrectable(&self, format: &T, column: usize) -> Error {
        let [low, high] = format.offsets(self.range.len(), column);
        Error::Uncorrectable { column: self.range.start + low.min(high) }
    }

    /// Reads these `columns` together, since neighbours share their cache lines.
    pub fn gather<S: AsRef<[T::Unit]>>(
        &self,
        predictor: &Predictor<T>,
        shards: &[S],
        columns: &[usize],
    ) -> Vec<Column<Symbol<T>>> {
        let (format, field) = (predictor.format(), predictor.format().field());
        let empty =
            |_| Column { residuals: vec![0.into(); predictor.checks().len()], outside: vec![] };
        let mut gathered: Vec<_> = columns.iter().map(empty).collect();
        let checks = parts(predictor.checks(), shards, &self.range).zip(self.predictions());
        for (check, (stored, predicted)) in checks.enumerate() {
            for (column, &at) in gathered.iter_mut().zip(columns) {
                column.residuals[check] =
                    field.sub(format.get(stored, at), format.get(predicted, at));
            }
        }
        if !check::is_total(format) {
            for (position, stored) in parts(&predictor.order, shards, &self.range).enumerate() {
                let each = gathered.iter_mut().zip(columns);
                let outside = each.filter(|(_, at)| !field.contains(format.get(stored, **at)));
                outside.for_each(|(column, _)| column.outside.push(position));
            }
        }
        gathered
    }

    /// Replaces the predictions of these `columns` with the stored symbols, so that they show no damage.
    pub fn accept<S: AsRef<[T::Unit]>>(
        &mut self,
        predictor: &Predictor<T>,
        shards: &[S],
        columns: &[usize],
    ) {
        let (format, rows) = (predictor.format(), self.predicted.chunks_mut(self.range.len()));
        for (stored, predicted) in parts(predictor.checks(), shards, &self.range).zip(rows) {
            columns.iter().for_each(|&at| format.set(predicted, at, format.get(stored, at)));
        }
    }

    /// The same for every chunk that has a hard column, where units are symbols. Returns those runs of
    /// columns, and writes their `residuals`, in the shape of the predictions.
    pub fn set_chunks_aside<S: AsRef<[T::Unit]>>(
        &mut self,
        predictor: &Predictor<T>,
        shards: &[S],
        residuals: &mut Vec<Symbol<T>>,
    ) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        self.hard_chunks().for_each(|chunk| push_range(&mut runs, chunk));
        let (field, len) = (predictor.format().field(), self.range.len());
        residuals.resize(self.predicted.len(), 0.into());
        let checks = parts(predictor.checks(), shards, &self.range).filter_map(T::as_symbols);
        let rows = self.predicted.chunks_mut(len).filter_map(T::as_symbols_mut);
        for ((stored, predicted), residuals) in checks.zip(rows).zip(residuals.chunks_mut(len)) {
            for run in &runs {
                let pairs = predicted[run.clone()].iter_mut().zip(&stored[run.clone()]);
                for (residual, (predicted, &stored)) in residuals[run.clone()].iter_mut().zip(pairs)
                {
                    *residual = field.sub(stored, core::mem::replace(predicted, stored));
                }
            }
        }
        runs
    }

    /// A row for each check.
    pub fn predictions(&self) -> impl Iterator<Item = &[T::Unit]> {
        self.predicted.chunks(self.range.len())
    }
}
