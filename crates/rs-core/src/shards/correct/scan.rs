//! Decoding a stripe a tile of columns at a time, with Berlekamp-Welch kept off the hot path.
//!
//! k *sources* predict the other shards, the *checks*. A column in which at most half the checks differ
//! from their prediction is decoded already: the prediction is the nearest codeword. Any other column is
//! *hard*, and has a bad source. In order of cost, a tile is therefore
//!
//! 1. clean, which one fused comparison shows;
//! 2. free of hard columns, at once or after two have been decoded and the shards that they name have been
//!    moved from the sources to the checks;
//! 3. left with hard columns, which are decoded one by one, or a vector's width at a time.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;

use super::lanes::{CHUNK, LaneDecoder};
use super::report::Tally;
use crate::code::Code;
use crate::grs::Grs;
use crate::map::Map;
use crate::shards::plan::Plan;
use crate::{Error, check, welch};

/// A tile's predictions take about this many symbols.
const PREDICTION_SYMBOLS: usize = 32 << 10;
/// Tiles that are compared at once while there is no damage, since each call has its start and its tail.
const CLEAN_RUN: usize = 4;
/// Up to this many hard columns in a tile are cheapest one by one.
const FEW: usize = 8;
/// Changes of sources to try on one tile.
const ATTEMPTS: usize = 2;
/// The most tiles to go without trying that, once it has stopped helping.
const MAX_PAUSE: usize = 16;

pub struct Scanner<'a, F: Field> {
    /// The code, if it has points to decode hard columns with.
    code: Option<&'a Code<F>>,
    /// The sources, then the checks. A shard's *position* is its place in this list.
    order: Vec<usize>,
    predictor: Cow<'a, alloc::sync::Arc<Map<F>>>,
    /// The most wrong symbols that a column may have.
    bound: usize,
    /// The code on `order`, and its lane decoder, each made when first needed.
    grs: Option<Grs<F::Symbol>>,
    lanes: Option<LaneDecoder<F>>,
    /// Tiles left before the sources may change again, and how long the last such pause was.
    pause: (usize, usize),

    /// Whether the last tile had damage. The next is then likely to, and skips the comparison.
    dirty: bool,
    /// A row for each check. Once a tile is inspected it holds the right symbols, except in `chunks`,
    /// where it holds the stored ones.
    predicted: Vec<F::Symbol>,
    /// For each column, how many checks differ.
    misses: Vec<u16>,
    /// The shard, column and right symbol of each error found in a source.
    fixes: Vec<(usize, usize, F::Symbol)>,
    /// The runs of columns that are left for the lane decoder, and their residuals, in the shape of
    /// `predicted`.
    chunks: Vec<Range<usize>>,
    residuals: Vec<F::Symbol>,
}

impl<'a, F: Field> Scanner<'a, F> {
    /// Decodes up to half the distance of the `present` shards. Without points, it only detects.
    pub fn new(code: &'a Code<F>, present: &[usize]) -> Result<Self, Error> {
        let (order, predictor) = if present.len() == code.total_shards() {
            (present.to_vec(), Cow::Borrowed(&code.encoder))
        } else {
            let plan = code.plan_checks(present, None)?;
            (plan.order, Cow::Owned(plan.map))
        };
        let code = code.grs().is_some().then_some(code);
        let bound = if code.is_some() { predictor.rows() / 2 } else { 0 };
        Ok(Self::with(code, order, predictor, bound))
    }

    /// Takes the plan's sources to be sound, and blames its wanted shards for every difference.
    pub fn trusting(plan: &'a Plan<F>) -> Self {
        Self::with(None, plan.order.clone(), Cow::Borrowed(&plan.map), plan.map.rows())
    }

    fn with(
        code: Option<&'a Code<F>>,
        order: Vec<usize>,
        predictor: Cow<'a, alloc::sync::Arc<Map<F>>>,
        bound: usize,
    ) -> Self {
        Self {
            code,
            order,
            predictor,
            bound,
            grs: None,
            lanes: None,
            pause: (0, 0),
            dirty: false,
            predicted: Vec::new(),
            misses: Vec::new(),
            fixes: Vec::new(),
            chunks: Vec::new(),
            residuals: Vec::new(),
        }
    }

    /// Counts the damage in `range`.
    pub fn tally(mut self, shards: &[&[F::Symbol]], range: Range<usize>) -> Result<Tally, Error> {
        let mut tally = Tally::default();
        for run in pieces(range, CLEAN_RUN * self.tile_len()) {
            if run.len() > self.tile_len() && !self.dirty && self.is_clean(shards, &run)? {
                continue;
            }
            for tile in pieces(run, self.tile_len()) {
                if !self.inspect(shards, &tile)? {
                    continue;
                }
                for (shard, column, right) in self.right_symbols(&tile) {
                    tally.compare(shard, column, &shards[shard][column..][..right.len()], right);
                }
                self.decode_chunks(&tile, false, |shard, column, marks, zeros| {
                    tally.compare(shard, column, marks, zeros);
                    Ok(())
                })?;
            }
        }
        Ok(tally)
    }

    /// Mends shards that are known to be within the bound.
    pub fn mend(mut self, shards: &mut [&mut [F::Symbol]]) -> Result<(), Error> {
        let field = self.predictor.format().clone();
        for tile in pieces(0..shards[self.order[0]].len(), self.tile_len()) {
            if !self.inspect(shards, &tile)? {
                continue;
            }
            for (shard, column, right) in self.right_symbols(&tile) {
                let stored = &mut shards[shard][column..][..right.len()];
                if stored != right {
                    stored.copy_from_slice(right);
                }
            }
            self.decode_chunks(&tile, true, |shard, column, errors, zeros| {
                if errors == zeros {
                    return Ok(());
                }
                let stored = &mut shards[shard][column..][..errors.len()];
                Ok(field.mul_add_slice(field.neg(1.into()), errors, stored)?)
            })?;
        }
        Ok(())
    }

    fn tile_len(&self) -> usize {
        (PREDICTION_SYMBOLS / self.predictor.rows().max(4)).next_power_of_two().max(1024)
    }

    fn is_clean(&self, shards: &[&[F::Symbol]], run: &Range<usize>) -> Result<bool, Error> {
        let (sources, checks) = self.order.split_at(self.k());
        let (sources, field) = (Self::parts(sources, shards, run), self.predictor.format());
        Ok(check::all_inside(field, sources.clone())
            && self.predictor.matches(sources, Self::parts(checks, shards, run))?)
    }

    fn k(&self) -> usize {
        self.predictor.columns()
    }

    /// The tile's part of each shard in `order`.
    fn parts<'s, T: AsRef<[F::Symbol]>>(
        order: &'s [usize],
        shards: &'s [T],
        tile: &'s Range<usize>,
    ) -> impl Iterator<Item = &'s [F::Symbol]> + Clone {
        order.iter().map(move |&shard| &shards[shard].as_ref()[tile.clone()])
    }

    /// Decodes a tile, but for the `chunks`. Returns whether it has damage.
    fn inspect<T: AsRef<[F::Symbol]>>(
        &mut self,
        shards: &[T],
        tile: &Range<usize>,
    ) -> Result<bool, Error> {
        self.fixes.clear();
        self.chunks.clear();
        let may_change_sources = self.pause.0 == 0;
        self.pause.0 = self.pause.0.saturating_sub(1);
        for attempt in 0.. {
            let hard = self.predict(shards, tile)?;
            if hard == 0 {
                self.pause.1 = 0;
                return Ok(self.dirty);
            }
            if hard > FEW
                && may_change_sources
                && attempt < ATTEMPTS
                && let Some(suspects) = self.suspects(shards, tile)?
            {
                self.distrust(&suspects)?;
                continue;
            }
            if attempt > 0 {
                self.pause.1 = (2 * self.pause.1 + 1).min(MAX_PAUSE);
                self.pause.0 = self.pause.1;
            }
            // Only GF(2^8) has lane kernels that beat the plain decoder.
            if hard > FEW && size_of::<F::Symbol>() == 1 {
                self.set_chunks_aside(shards, tile);
            } else {
                self.decode_hard_columns(shards, tile)?;
            }
            break;
        }
        Ok(true)
    }

    /// Sets `dirty` and, if it is, `predicted`. Returns the number of hard columns; if there are any,
    /// `misses` is set too.
    fn predict<T: AsRef<[F::Symbol]>>(
        &mut self,
        shards: &[T],
        tile: &Range<usize>,
    ) -> Result<usize, Error> {
        let (field, len) = (self.predictor.format(), tile.len());
        let (sources, checks) = self.order.split_at(self.k());
        let (sources, checks) =
            (Self::parts(sources, shards, tile), Self::parts(checks, shards, tile));
        let inside = check::all_inside(field, sources.clone());
        if !self.dirty && inside && self.predictor.matches(sources.clone(), checks.clone())? {
            return Ok(0);
        }
        self.predicted.resize(self.predictor.rows() * len, 0.into());
        self.predictor.apply(sources.clone(), self.predicted.chunks_mut(len))?;
        let differing =
            checks.zip(self.predicted.chunks(len)).filter(|(stored, row)| stored != row);
        let count = differing.clone().count();
        self.dirty = count > 0 || !inside;
        if inside && count <= self.bound {
            return Ok(0);
        }
        self.misses.clear();
        self.misses.resize(len, 0);
        for (stored, row) in differing {
            for ((misses, stored), predicted) in self.misses.iter_mut().zip(stored).zip(row) {
                *misses += u16::from(stored != predicted);
            }
        }
        // A source outside the field predicts as its remainder does, perhaps rightly.
        for source in sources.filter(|_| !inside) {
            let outside = self.misses.iter_mut().zip(source).filter(|(_, x)| !field.contains(**x));
            outside.for_each(|(misses, _)| *misses = u16::MAX);
        }
        let bound = self.bound as u16;
        Ok(self.misses.iter().fold(0, |hard: u16, &misses| hard + u16::from(misses > bound)).into())
    }

    /// Offsets in the tile.
    fn hard_columns(&self) -> impl Iterator<Item = usize> {
        let bound = self.bound as u16;
        let chunks =
            self.misses.chunks(CHUNK).enumerate().filter(move |(_, c)| any_above(c, bound));
        chunks.flat_map(move |(i, chunk)| {
            (i * CHUNK..).zip(chunk).filter(move |(_, misses)| **misses > bound).map(|(at, _)| at)
        })
    }

    fn grs(&mut self) -> Result<Option<&Grs<F::Symbol>>, Error> {
        if let (None, Some(grs)) = (&self.grs, self.code.and_then(Code::grs)) {
            self.grs = Some(grs.select(self.predictor.format(), &self.order)?);
        }
        Ok(self.grs.as_ref())
    }

    /// The position and right symbol of each error in the column at offset `at` of the tile.
    fn decode_column<T: AsRef<[F::Symbol]>>(
        &mut self,
        shards: &[T],
        tile: &Range<usize>,
        at: usize,
    ) -> Result<Vec<(usize, F::Symbol)>, Error> {
        let column = tile.start + at;
        self.grs()?;
        let grs = self.grs.as_ref().ok_or(Error::Uncorrectable { column })?;
        let field = self.predictor.format();
        let stored = |position: usize| shards[self.order[position]].as_ref()[column];
        let rows = (self.k()..).zip(self.predicted.chunks(tile.len()));
        let residuals: Vec<_> =
            rows.map(|(check, row)| field.sub(stored(check), row[at])).collect();
        let mut errors =
            welch::decode(field, grs, &residuals)?.ok_or(Error::Uncorrectable { column })?;
        for position in (0..self.order.len()).filter(|&position| !field.contains(stored(position)))
        {
            if errors.iter().all(|&(known, _)| known != position) {
                errors.push((position, 0.into()));
            }
        }
        if errors.len() > self.bound {
            return Err(Error::Uncorrectable { column });
        }
        errors.iter_mut().for_each(|(position, e)| *e = field.sub(stored(*position), *e));
        Ok(errors)
    }

    /// The shards that two nearby hard columns name, if one column could have them all. If not, the
    /// errors are scattered, and other sources would be no better.
    fn suspects<T: AsRef<[F::Symbol]>>(
        &mut self,
        shards: &[T],
        tile: &Range<usize>,
    ) -> Result<Option<Vec<usize>>, Error> {
        let mut suspects = Vec::new();
        for at in self.hard_columns().step_by(FEW).take(2).collect::<Vec<_>>() {
            let errors = self.decode_column(shards, tile, at)?;
            suspects.extend(errors.iter().map(|&(position, _)| self.order[position]));
        }
        suspects.sort_unstable();
        suspects.dedup();
        Ok((suspects.len() <= self.bound).then_some(suspects))
    }

    /// Moves these shards to the end of the order. The checks that have been there longest, and so were
    /// suspected least lately, become sources.
    fn distrust(&mut self, suspects: &[usize]) -> Result<(), Error> {
        self.order.retain(|shard| suspects.binary_search(shard).is_err());
        self.order.extend(suspects);
        if let Some(code) = self.code {
            self.predictor = Cow::Owned(code.plan_checks(&self.order, None)?.map);
        }
        self.grs = None;
        self.lanes = None;
        Ok(())
    }

    fn decode_hard_columns<T: AsRef<[F::Symbol]>>(
        &mut self,
        shards: &[T],
        tile: &Range<usize>,
    ) -> Result<(), Error> {
        let (k, len) = (self.k(), tile.len());
        for at in self.hard_columns().collect::<Vec<_>>() {
            let errors = self.decode_column(shards, tile, at)?;
            let checks = Self::parts(&self.order[k..], shards, tile);
            self.predicted
                .chunks_mut(len)
                .zip(checks)
                .for_each(|(row, stored)| row[at] = stored[at]);
            for (position, right) in errors {
                match position.checked_sub(k) {
                    Some(check) => self.predicted[check * len + at] = right,
                    None => self.fixes.push((self.order[position], tile.start + at, right)),
                }
            }
        }
        Ok(())
    }

    fn set_chunks_aside<T: AsRef<[F::Symbol]>>(&mut self, shards: &[T], tile: &Range<usize>) {
        for (i, chunk) in self.misses.chunks(CHUNK).enumerate() {
            if any_above(chunk, self.bound as u16) {
                match self.chunks.last_mut() {
                    Some(run) if run.end == i * CHUNK => run.end += chunk.len(),
                    _ => self.chunks.push(i * CHUNK..i * CHUNK + chunk.len()),
                }
            }
        }
        let (field, len) = (self.predictor.format(), tile.len());
        self.residuals.resize(self.predicted.len(), 0.into());
        let checks = Self::parts(&self.order[self.predictor.columns()..], shards, tile);
        let rows = self.predicted.chunks_mut(len).zip(self.residuals.chunks_mut(len));
        for ((predicted, residuals), stored) in rows.zip(checks) {
            for run in &self.chunks {
                let pairs = predicted[run.clone()].iter_mut().zip(&stored[run.clone()]);
                for (residual, (predicted, &stored)) in residuals[run.clone()].iter_mut().zip(pairs)
                {
                    *residual = field.sub(stored, core::mem::replace(predicted, stored));
                }
            }
        }
    }

    /// After `inspect`: runs of right symbols, with their shard and first column.
    fn right_symbols(
        &self,
        tile: &Range<usize>,
    ) -> impl Iterator<Item = (usize, usize, &[F::Symbol])> {
        let start = tile.start;
        let rows = self.order[self.k()..].iter().zip(self.predicted.chunks(tile.len()));
        let fixes =
            self.fixes.iter().map(|(shard, at, right)| (*shard, *at, core::slice::from_ref(right)));
        rows.map(move |(&shard, row)| (shard, start, row)).chain(fixes)
    }

    /// After `inspect`: decodes the `chunks`, and calls `found` with a shard, a column, a run of errors
    /// from there, and as many zeros. Without `values`, each error is only marked, as a one.
    fn decode_chunks(
        &mut self,
        tile: &Range<usize>,
        values: bool,
        mut found: impl FnMut(usize, usize, &[F::Symbol], &[F::Symbol]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let Some(first) = self.chunks.first() else { return Ok(()) };
        let column = tile.start + first.start;
        if self.lanes.is_none() {
            let field = self.predictor.format().clone();
            let grs = self.grs()?.ok_or(Error::Uncorrectable { column })?;
            self.lanes = Some(LaneDecoder::new(&field, grs, values)?);
        }
        let Some(lanes) = &mut self.lanes else { return Ok(()) };
        lanes.decode_runs(&self.residuals, tile, &self.chunks, |position, column, errors, zeros| {
            found(self.order[position], column, errors, zeros)
        })
    }
}

fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(len).map(move |start| start..range.end.min(start + len))
}

/// With no early exit, this compiles to vector code.
fn any_above(misses: &[u16], bound: u16) -> bool {
    misses.iter().fold(false, |any, &misses| any | (misses > bound))
}
