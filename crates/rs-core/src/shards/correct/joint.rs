//! The joint view of Metzner and Kapturowski.
//!
//! An error in a shard adds a multiple of that shard's own vector to the column's residuals. If r shards
//! are damaged independently, the residuals of the whole stripe therefore span a space of rank r. Each
//! new direction is eliminated from the checks, at the cost of one check. Those that are left hold in
//! every column, and the corrupt shards are exactly those that none of them involves.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use gf_kernels::Field;

use crate::Error;
use crate::code::Code;
use crate::map::Map;
use crate::poly::div;
use crate::shards::plan::Plan;

/// The most columns that are compared at once, and searched if one of them fails a check.
const TILE: usize = 16 << 10;

/// The plan that rebuilds the corrupt shards from sound ones, if the view names any.
pub fn view<F: Field>(
    code: &Code<F>,
    shards: &[&[F::Symbol]],
    present: &[usize],
    len: usize,
) -> Result<Option<Plan<F>>, Error> {
    let mut checks = Checks::new(code.field(), &code.plan_checks(present, None)?);
    // A symbol outside the field is damage even when it leaves no residual.
    for &outside in present.iter().filter(|&&i| code.field().first_outside(shards[i]).is_some()) {
        checks.eliminate(|shard| u8::from(shard == outside).into())?;
    }
    let mut column = 0;
    while column < len && !checks.predicted.is_empty() {
        // The next new direction is most often in the very next column, so a search is rarely prepared.
        if checks.eliminate(|shard| shards[shard][column])? {
            column += 1;
        } else {
            column = checks.first_failure(shards, column + 1..len)?.unwrap_or(len);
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
struct Checks<'a, F: Field> {
    field: &'a F,
    predicted: Vec<usize>,
    terms: Vec<Term<F::Symbol>>,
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

impl<'a, F: Field> Checks<'a, F> {
    fn new(field: &'a F, plan: &Plan<F>) -> Self {
        let mut terms: Vec<_> =
            plan.sources().iter().map(|&shard| Term { shard, weights: Vec::new() }).collect();
        let mut row = vec![0.into(); terms.len()];
        for check in 0..plan.map.rows() {
            plan.map.write_row(check, &mut row);
            terms.iter_mut().zip(&row).for_each(|(term, &weight)| term.weights.push(weight));
        }
        Self { field, predicted: plan.wanted().to_vec(), terms }
    }

    /// If `word`, which gives each shard's symbol, fails a check, spends that check on making the others
    /// blind to it. Returns whether it did.
    fn eliminate(&mut self, word: impl Fn(usize) -> F::Symbol) -> Result<bool, Error> {
        let field = self.field;
        let mut residuals: Vec<_> = self.predicted.iter().map(|&shard| word(shard)).collect();
        for term in &self.terms {
            field.mul_add_slice(field.neg(word(term.shard)), &term.weights, &mut residuals)?;
        }
        let Some(pivot) = residuals.iter().position(|&x| x != 0.into()) else { return Ok(false) };
        let scale = div(field, 1.into(), residuals.swap_remove(pivot));
        field.scale_slice(scale, &mut residuals);
        for Term { weights, .. } in &mut self.terms {
            field.mul_add_slice(field.neg(weights.swap_remove(pivot)), &residuals, weights)?;
        }
        self.terms.push(Term { shard: self.predicted.swap_remove(pivot), weights: residuals });
        Ok(true)
    }

    /// The first column of `range` that fails a check.
    fn first_failure(
        &self,
        shards: &[&[F::Symbol]],
        range: Range<usize>,
    ) -> Result<Option<usize>, Error> {
        // A map needs at least one column.
        let (first, rest) = self.terms.split_at(1);
        let terms: Vec<_> = first.iter().chain(rest.iter().filter(|term| term.is_used())).collect();
        let row = |check: usize| terms.iter().map(move |term| term.weights[check]);
        let matrix: Vec<_> = (0..self.predicted.len()).flat_map(row).collect();
        let map = Map::dense(self.field, self.predicted.len(), terms.len(), &matrix)?;
        let passes = |range: Range<usize>| {
            let part = |shard: usize| &shards[shard][range.clone()];
            let inputs = terms.iter().map(|term| part(term.shard));
            map.matches(inputs, self.predicted.iter().map(|&shard| part(shard)))
        };

        // Steps double, so that a search costs in proportion to the columns that it passes.
        let (mut start, mut step) = (range.start, 1);
        while start < range.end {
            let end = range.end.min(start + step);
            match (passes(start..end)?, end - start) {
                (true, _) => (start, step) = (end, (2 * step).min(TILE)),
                (false, 1) => return Ok(Some(start)),
                (false, len) => step = len / 2,
            }
        }
        Ok(None)
    }
}
