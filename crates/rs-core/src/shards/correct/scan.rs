//! Decoding a stripe a tile of columns at a time, with Berlekamp-Welch kept off the hot path.
//!
//! In order of cost, a [tile](super::tile) is
//!
//! 1. clean, which one fused comparison shows;
//! 2. free of hard columns, at once or after two have been decoded and the shards that they name have been
//!    moved from the sources to the checks;
//! 3. left with hard columns, which are decoded one by one, or a vector's width at a time.

use alloc::vec::Vec;
use core::ops::Range;

use super::chunks::ChunkDecoder;
use super::columns::ColumnDecoder;
use super::groups::first_local;
use super::predictor::Predictor;
use super::roots::{LANES, RootFinder};
use super::tile::Tile;
use crate::Error;
use crate::code::Code;
use crate::format::{Format, Symbol};
use crate::welch::Errors;

/// A tile's predictions take about this many units,
const PREDICTION_UNITS: usize = 32 << 10;
/// or more, to give a tile this many of each shard,
const MIN_TILE: usize = 1024;
/// but never more than this.
const MAX_PREDICTION_UNITS: usize = 4 << 20;
/// Tiles that are compared at once while there is no damage, since each call has its start and its tail.
const CLEAN_TILES: usize = 4;
/// Up to this many hard columns in a tile are cheapest one by one.
const FEW: usize = 8;
/// The columns that are decoded together have room for at most this many errors.
const BATCH_ERRORS: usize = 1 << 16;
/// Changes of sources to try on one tile.
const ATTEMPTS: usize = 2;
/// The most tiles to go without trying that, once it has stopped helping.
const MAX_PAUSE: usize = 16;

/// What is done with the damage that a scanner finds. Offsets are in units of its shards.
pub trait DamageSink<T: Format> {
    type Shard: AsRef<[T::Unit]>;

    /// If not, [`accept_errors`](Self::accept_errors) may be given a one for each error.
    const NEEDS_VALUES: bool;

    fn shards(&self) -> &[Self::Shard];

    /// Takes what a shard should hold from `start` on.
    fn accept_prediction(&mut self, shard: usize, start: usize, right: &[T::Unit]);

    /// Takes the errors, by shard, of a `column` of the `tile`.
    fn accept_column(&mut self, tile: &Range<usize>, column: usize, errors: &Errors<Symbol<T>>);

    /// The same errors, if they are known without decoding.
    fn recall(&self, _tile: &Range<usize>, _column: usize) -> Option<Errors<Symbol<T>>> {
        None
    }

    /// Takes a shard's errors from `start` on, with as many `zeros`. Units are symbols.
    fn accept_errors(
        &mut self,
        shard: usize,
        start: usize,
        errors: &[Symbol<T>],
        zeros: &[Symbol<T>],
    ) -> Result<(), Error>;
}

pub struct Scanner<'a, T: Format> {
    code: &'a Code<T>,
    predictor: Predictor<T>,
    /// The most wrong symbols that a column may have.
    bound: usize,
    /// The units of each shard that are to be scanned, which is what a new predictor must repay.
    len: usize,
    tile: Tile<T>,
    /// Tiles left before the sources may change again, and how long the last such pause was.
    pause: (usize, usize),

    /// The decoders for the predictor's order, each made when first needed.
    columns: Option<ColumnDecoder<Symbol<T>>>,
    chunks: Option<ChunkDecoder<T::Field>>,
    finder: RootFinder<T::Field>,
    residuals: Vec<Symbol<T>>,
}

impl<'a, T: Format> Scanner<'a, T> {
    /// Decodes columns with up to `bound` errors. At zero it only detects, and at the number of checks it
    /// trusts the sources. In between, the code must have points or groups, and the distance for it.
    pub fn new(code: &'a Code<T>, predictor: Predictor<T>, bound: usize, len: usize) -> Self {
        Self {
            code,
            predictor,
            bound,
            len,
            tile: Tile::new(bound),
            pause: (0, 0),
            columns: None,
            chunks: None,
            finder: RootFinder::new(),
            residuals: Vec::new(),
        }
    }

    /// The most errors in a column so far.
    pub fn worst(&self) -> usize {
        self.tile.worst
    }

    /// Spares the counting that [`worst`](Self::worst) takes.
    pub fn assume_worst(&mut self) {
        self.tile.worst = self.bound;
    }

    /// A power of two, and 64 or more.
    pub fn tile_len(&self) -> usize {
        let rows = self.predictor.checks().len().max(4);
        let wanted = (PREDICTION_UNITS / rows).next_power_of_two().max(MIN_TILE);
        wanted.min(MAX_PREDICTION_UNITS / rows.next_power_of_two())
    }

    /// The first stretch of `range` that may have damage. It is a multiple of 4,096 units into the range.
    pub fn next_stretch<S: AsRef<[T::Unit]>>(
        &self,
        shards: &[S],
        range: Range<usize>,
    ) -> Result<Option<Range<usize>>, Error> {
        for stretch in pieces(range, CLEAN_TILES * self.tile_len().max(MIN_TILE)) {
            let is_worth_comparing = stretch.len() > self.tile_len() && !self.tile.dirty;
            if !is_worth_comparing || !self.predictor.holds(shards, &stretch)? {
                return Ok(Some(stretch));
            }
        }
        Ok(None)
    }

    /// Gives the `sink` all the damage in `range`. After [`Error::Uncorrectable`] it can go on elsewhere.
    pub fn scan<D: DamageSink<T>>(
        &mut self,
        sink: &mut D,
        range: Range<usize>,
    ) -> Result<(), Error> {
        for tile in pieces(range, self.tile_len()) {
            self.inspect(sink.shards(), &tile)?;
            if !self.tile.dirty {
                continue;
            }
            // Only GF(2^8) has lane kernels that beat the plain decoder.
            let has_lanes = size_of::<Symbol<T>>() == 1;
            let runs = if has_lanes && self.tile.hard > FEW {
                self.tile.set_chunks_aside(&self.predictor, sink.shards(), &mut self.residuals)
            } else {
                self.decode_hard_columns(sink)?;
                Vec::new()
            };
            for (&shard, right) in self.predictor.checks().iter().zip(self.tile.predictions()) {
                sink.accept_prediction(shard, tile.start, right);
            }
            if has_lanes && !runs.is_empty() {
                self.decode_chunks(sink, &runs)?;
            }
        }
        Ok(())
    }

    /// Predicts a tile, from other sources if that leaves fewer hard columns.
    fn inspect<S: AsRef<[T::Unit]>>(
        &mut self,
        shards: &[S],
        tile: &Range<usize>,
    ) -> Result<(), Error> {
        let may_change_sources = self.pause.0 == 0;
        self.pause.0 = self.pause.0.saturating_sub(1);
        for attempt in 0.. {
            self.tile.predict(&self.predictor, shards, tile)?;
            if self.tile.hard == 0 {
                self.pause.1 = 0;
            } else if self.bound == 0 {
                let first = self.tile.hard_columns().next().unwrap_or_default();
                return Err(self.tile.uncorrectable(self.code.format(), first));
            } else if self.tile.hard > FEW
                && may_change_sources
                && attempt < ATTEMPTS
                && let Some(suspects) = self.suspects(shards)?
            {
                self.distrust(&suspects)?;
                continue;
            } else if attempt > 0 {
                self.pause.1 = (2 * self.pause.1 + 1).min(MAX_PAUSE);
                self.pause.0 = self.pause.1;
            }
            break;
        }
        Ok(())
    }

    /// The shards that two nearby hard columns name, if they are much the same and one column could have
    /// them all. If not, the errors are scattered, and other sources would be no better.
    fn suspects<S: AsRef<[T::Unit]>>(&mut self, shards: &[S]) -> Result<Option<Vec<usize>>, Error> {
        let sample: Vec<_> = self.tile.hard_columns().step_by(FEW).take(2).collect();
        let errors = self.decode(shards, &sample)?;
        let mut suspects: Vec<_> = errors.iter().flatten().map(|&(shard, _)| shard).collect();
        let (named, fewer) = (suspects.len(), errors.iter().map(Vec::len).min().unwrap_or(0));
        suspects.sort_unstable();
        suspects.dedup();
        let shared = named - suspects.len();
        Ok((suspects.len() <= self.bound && 2 * shared >= fewer).then_some(suspects))
    }

    /// Moves these shards to the end of the order. The checks that have been there longest, and so were
    /// suspected least lately, become sources. Local parities stay last, since they cannot stand in for
    /// any shard.
    fn distrust(&mut self, suspects: &[usize]) -> Result<(), Error> {
        let first_local = first_local(self.code);
        let mut order = self.predictor.order.clone();
        let movable = order.partition_point(|&shard| shard < first_local);
        let is_suspect = |shard: &usize| suspects.binary_search(shard).is_ok();
        let (last, first): (Vec<_>, Vec<_>) =
            order[..movable].iter().copied().partition(is_suspect);
        order.splice(..movable, first.into_iter().chain(last));
        self.predictor = Predictor::new(self.code, &order, self.len)?;
        (self.columns, self.chunks) = (None, None);
        Ok(())
    }

    /// The errors, by shard, of these hard columns of the tile.
    fn decode<S: AsRef<[T::Unit]>>(
        &mut self,
        shards: &[S],
        columns: &[usize],
    ) -> Result<Vec<Errors<Symbol<T>>>, Error> {
        self.prepare()?;
        let gathered = self.tile.gather(&self.predictor, shards, columns);
        let mut all = match &self.columns {
            Some(decoder) => decoder.decode(self.code.field(), &mut self.finder, &gathered)?,
            None => Vec::new(),
        };
        if let Some(&failed) = columns.get(all.len()) {
            return Err(self.tile.uncorrectable(self.code.format(), failed));
        }
        for errors in &mut all {
            self.tile.worst = self.tile.worst.max(errors.len());
            errors.iter_mut().for_each(|(position, _)| *position = self.predictor.order[*position]);
        }
        Ok(all)
    }

    fn prepare(&mut self) -> Result<(), Error> {
        if self.columns.is_none() {
            self.columns = ColumnDecoder::new(self.code, &self.predictor, self.bound)?;
        }
        Ok(())
    }

    fn decode_hard_columns<D: DamageSink<T>>(&mut self, sink: &mut D) -> Result<(), Error> {
        if self.tile.hard == 0 {
            return Ok(());
        }
        let (hard, tile) = (Vec::from_iter(self.tile.hard_columns()), self.tile.range.clone());
        let mut unknown = Vec::with_capacity(hard.len());
        for &column in &hard {
            match sink.recall(&tile, column) {
                Some(errors) => sink.accept_column(&tile, column, &errors),
                None => unknown.push(column),
            }
        }
        for batch in unknown.chunks((BATCH_ERRORS / self.bound).min(LANES)) {
            let errors = self.decode(sink.shards(), batch)?;
            batch
                .iter()
                .zip(&errors)
                .for_each(|(&at, errors)| sink.accept_column(&tile, at, errors));
        }
        self.tile.accept(&self.predictor, sink.shards(), &hard);
        Ok(())
    }

    /// Decodes the `runs` of columns that were set aside.
    fn decode_chunks<D: DamageSink<T>>(
        &mut self,
        sink: &mut D,
        runs: &[Range<usize>],
    ) -> Result<(), Error> {
        self.prepare()?;
        if let (None, Some(decoder)) = (&self.chunks, &self.columns) {
            self.chunks = Some(ChunkDecoder::new(self.code.field(), decoder, D::NEEDS_VALUES)?);
        }
        let Some(decoder) = &mut self.chunks else {
            return Err(self.tile.uncorrectable(self.code.format(), runs[0].start));
        };
        let order = &self.predictor.order;
        let found = |position: usize, start, errors: &[_], zeros: &[_]| {
            sink.accept_errors(order[position], start, errors, zeros)
        };
        let worst = decoder.decode(&self.residuals, &self.tile.range, runs, found)?;
        self.tile.worst = self.tile.worst.max(worst);
        Ok(())
    }
}

/// Cuts `range` into pieces of `len`, and a shorter last one.
pub fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(len).map(move |start| start..range.end.min(start + len))
}
