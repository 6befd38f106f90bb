//! The joint view of Metzner and Kapturowski.
//!
//! An error in a shard adds a multiple of that shard's own vector to the column's residuals. If r shards
//! are damaged independently, the residuals of the whole stripe therefore span a space of rank r. Each
//! new direction is eliminated from the checks, at the cost of one check. Those that are left hold in
//! every column, and the corrupt shards are exactly those that none of them involves.

use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;
use gf_kernels::elimination::eliminate;

use super::predictor::Predictor;
use super::scan::pieces;
use super::survey::Survey;
use crate::format::{Format, Symbol};
use crate::map::Map;
use crate::shards::shard_map::ShardMap;
use crate::{Error, check};

/// The most units of a shard that are compared at once, and searched if a column of them fails a check.
const TILE: usize = 16 << 10;
/// The most weights that are prepared for the kernels at once.
const WEIGHTS_AT_ONCE: usize = 1 << 15;
/// The view holds a weight for each shard and check. A wide code with more than this goes without it.
const MAX_WIDE_WEIGHTS: usize = 1 << 24;

/// The plan that rebuilds the corrupt shards from sound ones, if the view names any.
pub fn view<T: Format>(
    survey: &Survey<'_, T>,
    shards: &[&[T::Unit]],
) -> Result<Option<ShardMap<T>>, Error> {
    let Survey { code, present, len, ref predictor, .. } = *survey;
    let shards_held = if T::UNITS > 1 { present.len() } else { code.data_shards() };
    if shards_held.saturating_mul(predictor.checks().len()) > MAX_WIDE_WEIGHTS {
        return Ok(None);
    }
    let (format, columns) = (code.format(), len / T::UNITS);
    let mut checks = Checks::new(format, predictor);
    // A symbol outside the field is damage even when it leaves no residual.
    for &outside in present.iter().filter(|&&i| !check::all_inside(format, [shards[i]])) {
        checks.eliminate(|shard| u8::from(shard == outside).into())?;
    }
    // Each search ends at the grain that holds a failing column, so it starts at a grain too.
    let grain = T::GRAIN / T::UNITS;
    let mut column = 0;
    while column < columns && !checks.predicted.is_empty() {
        // The next new direction is most often in the very next column, so a search is rarely prepared.
        let is_new = checks.eliminate(|shard| format.get(shards[shard], column))?;
        column += 1;
        if !is_new && column.is_multiple_of(grain) {
            let failure = checks.first_failure(shards, column * T::UNITS..len)?;
            column = failure.unwrap_or(len) / T::UNITS;
        }
    }

    let (mut corrupt, mut sound) = (Vec::new(), Vec::new());
    for term in &checks.terms {
        if term.is_used() { sound.push(term.shard) } else { corrupt.push(term.shard) }
    }
    sound.extend(&checks.predicted);
    let rank = checks.terms.len() - code.data_shards();
    if corrupt.len() != rank {
        return Ok(None);
    }
    // If the sound shards determine the data, the corrupt ones' vectors are independent. They then span
    // the whole space, and so explain every column.
    match code.plan(&sound, &corrupt, Some(len)) {
        Err(Error::Singular { .. }) => Ok(None),
        plan => plan.map(Some),
    }
}

/// Equations, each of which predicts one shard as a weighted sum of the `terms`.
struct Checks<'a, T: Format> {
    format: &'a T,
    predicted: Vec<usize>,
    terms: Vec<Term<Symbol<T>>>,
}

/// A shard, and its weight in each check.
struct Term<S> {
    shard: usize,
    weights: Vec<S>,
}

impl<S: Default + Eq> Term<S> {
    fn is_used(&self) -> bool {
        self.weights.iter().any(|weight| *weight != S::default())
    }
}

impl<'a, T: Format> Checks<'a, T> {
    fn new(format: &'a T, predictor: &Predictor<T>) -> Self {
        let predicted = predictor.checks().to_vec();
        let term = |&shard: &usize| Term { shard, weights: Vec::with_capacity(predicted.len()) };
        let mut terms: Vec<_> = predictor.sources().iter().map(term).collect();
        for check in 0..predicted.len() {
            let row = predictor.rows(check..check + 1);
            terms.iter_mut().zip(row).for_each(|(term, weight)| term.weights.push(weight));
        }
        Self { format, predicted, terms }
    }

    /// If `column`, which gives each shard's symbol, fails a check, spends that check on making the
    /// others blind to it. Returns whether it did.
    fn eliminate(&mut self, column: impl Fn(usize) -> Symbol<T>) -> Result<bool, Error> {
        let field = self.format.field();
        let mut residuals: Vec<_> = self.predicted.iter().map(|&shard| column(shard)).collect();
        for term in &self.terms {
            field.mul_add_slice(field.neg(column(term.shard)), &term.weights, &mut residuals)?;
        }
        let Some(pivot) = residuals.iter().position(|&x| x != 0.into()) else { return Ok(false) };
        let others = self
            .terms
            .iter_mut()
            .map(|Term { weights, .. }| (weights.swap_remove(pivot), weights.as_mut_slice()));
        eliminate(field, (residuals.swap_remove(pivot), &mut residuals), others)?;
        self.terms.push(Term { shard: self.predicted.swap_remove(pivot), weights: residuals });
        Ok(true)
    }

    /// The start of the first grain of `range` in which a column fails a check.
    fn first_failure(
        &self,
        shards: &[&[T::Unit]],
        range: Range<usize>,
    ) -> Result<Option<usize>, Error> {
        // A map needs at least one column.
        let (first, rest) = self.terms.split_at(1);
        let terms: Vec<_> = first.iter().chain(rest.iter().filter(|term| term.is_used())).collect();
        let row = |check: usize| terms.iter().map(move |term| term.weights[check]);
        let mut failure = None;
        for checks in pieces(0..self.predicted.len(), WEIGHTS_AT_ONCE.div_ceil(terms.len())) {
            let rest = range.start..failure.unwrap_or(range.end);
            if rest.is_empty() {
                break;
            }
            let matrix: Vec<_> = checks.clone().flat_map(row).collect();
            let map = Map::dense(self.format, checks.len(), terms.len(), &matrix)?;
            let passes = |range: Range<usize>| {
                let part = |shard: usize| &shards[shard][range.clone()];
                let inputs = terms.iter().map(|term| part(term.shard));
                map.matches(inputs, self.predicted[checks.clone()].iter().map(|&shard| part(shard)))
            };
            failure = search(rest, T::GRAIN, passes)?.or(failure);
        }
        Ok(failure)
    }
}

/// The start of the first `grain` of `range` that does not pass. Steps double, so that a search costs in
/// proportion to how far it gets.
fn search(
    range: Range<usize>,
    grain: usize,
    passes: impl Fn(Range<usize>) -> Result<bool, Error>,
) -> Result<Option<usize>, Error> {
    let (mut start, mut step) = (range.start, grain);
    while start < range.end {
        let end = range.end.min(start + step);
        match (passes(start..end)?, (end - start).div_ceil(grain)) {
            (true, _) => (start, step) = (end, (2 * step).min(TILE)),
            (false, 1) => return Ok(Some(start)),
            (false, grains) => step = grains / 2 * grain,
        }
    }
    Ok(None)
}
