//! Choosing the shards that a repair reads, for a code that is given by its parity matrix.
//!
//! A set of shards is *sound* if it determines the wanted shards, and no word of the code is non-zero on
//! from 1 to `checks` of its members: such a word is damage that no comparison could show. The smallest
//! sound set is hard to find in general. So each of a few orders of preference yields one from which no
//! shard can be dropped, and the smallest of those wins.

use alloc::vec;
use alloc::vec::Vec;
use core::cell::Cell;

use gf_kernels::Field;

use super::distance::{Lightest, lightest};
use super::sources::others;
use super::tableau::{READ_COST, Tableau};
use crate::{Error, check};

/// The symbols that one plan may multiply in its proofs: a fraction of a second's work.
const BUDGET: usize = 1 << 29;
/// What is left once some order has given a plan. A much smaller set is also much cheaper to prove.
const BUDGET_TO_IMPROVE: usize = 1 << 22;
/// The symbols that one plan may multiply in its eliminations, whose rows are longer and so go faster. Past
/// it, the search makes only those without which it would have no plan at all.
const ELIMINATION_BUDGET: u64 = 1 << 32;

/// The search for one repair's reads.
pub struct Search<'a, F: Field> {
    pub field: &'a F,
    pub k: usize,
    pub matrix: &'a [F::Symbol],
    /// A lower bound on the whole code's distance.
    pub distance: usize,
    pub wanted: &'a [usize],
    pub checks: usize,
    /// The symbols that the eliminations have multiplied so far.
    pub spent: Cell<u64>,
}

/// A sound set, and how many of its shards follow from the others.
struct Sound {
    shards: Vec<usize>,
    redundant: usize,
}

impl<F: Field> Search<'_, F> {
    /// A sound set of the `available` shards, in their order. It is empty if the wanted shards are zero in
    /// every stripe.
    pub fn reads(&self, available: &[usize]) -> Result<Vec<usize>, Error> {
        let mut orders = vec![available.to_vec(), self.sparse_first(available)?];
        let m = self.total() - self.k;
        if self.distance <= m {
            // This finds a parity that is a sum of others, at the price of up to m exchanges.
            if self.matrix.len().saturating_mul(m) <= BUDGET {
                let (data, parity): (Vec<_>, _) = available.iter().partition(|&&i| i < self.k);
                orders.push([parity, data].concat());
            }
            // This puts the global parities of a code with groups first, and those need no search.
            let mut ascending = available.to_vec();
            ascending.sort_unstable();
            orders.push(ascending);
        }
        let (mut best, mut budget) = (None::<Vec<usize>>, BUDGET);
        for (_, order) in orders.iter().enumerate().filter(|(i, o)| !orders[..*i].contains(o)) {
            if !self.can_eliminate() {
                break;
            } else if let Some(reads) = self.reads_in_order(order, &mut budget)?
                && best.as_ref().is_none_or(|best| reads.len() < best.len())
            {
                (best, budget) = (Some(reads), budget.min(BUDGET_TO_IMPROVE));
            }
        }
        let best = best.ok_or(Error::CannotCheck { checks: self.checks })?;
        let is_read = check::flags(&best, self.total())?;
        Ok(available.iter().copied().filter(|&i| is_read[i]).collect())
    }

    fn total(&self) -> usize {
        self.k + self.matrix.len() / self.k
    }

    fn with_tableau<R>(
        &self,
        shards: &[usize],
        f: impl FnOnce(&Tableau<'_, F::Symbol>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        Tableau::with(self.field, self.k, self.matrix, shards, |tableau| {
            self.spent.set(self.spent.get() + tableau.work);
            f(tableau)
        })
    }

    fn can_eliminate(&self) -> bool {
        self.spent.get() <= ELIMINATION_BUDGET
    }

    /// An order that starts with the cheapest single rows that give wanted shards, and goes on with the
    /// data and then the parity from sparse to dense.
    fn sparse_first(&self, available: &[usize]) -> Result<Vec<usize>, Error> {
        let (k, n) = (self.k, self.total());
        let (is_available, is_wanted) =
            (check::flags(available, n)?, check::flags(self.wanted, n)?);
        let members = |parity: usize| {
            let row = &self.matrix[(parity - k) * k..][..k];
            (0..k).filter(|&j| row[j] != 0.into()).chain([parity])
        };
        let weights: Vec<_> = (0..n).map(|i| if i < k { 0 } else { members(i).count() }).collect();
        let sparse: Vec<_> = (k..n).filter(|&parity| weights[parity] <= k).collect();

        let mut order: Vec<_> = self.wanted.iter().copied().filter(|&i| is_available[i]).collect();
        let mut is_known = check::flags(&order, n)?;
        // Of each sparse row's members that are not yet known: those to read, to rebuild, and neither.
        let kind = |i: usize| if is_available[i] { 0 } else { 2 - usize::from(is_wanted[i]) };
        let mut unknown = vec![[0usize; 3]; n];
        for &parity in &sparse {
            members(parity).filter(|&i| !is_known[i]).for_each(|i| unknown[parity][kind(i)] += 1);
        }
        for _ in 0..ELIMINATION_BUDGET / READ_COST / sparse.len().max(1) as u64 {
            let solves_one = sparse.iter().filter(|&&parity| unknown[parity][1..] == [1, 0]);
            let Some(&parity) = solves_one.min_by_key(|&&parity| unknown[parity][0]) else { break };
            for i in members(parity).filter(|&i| !core::mem::replace(&mut is_known[i], true)) {
                order.extend(is_available[i].then_some(i));
                if i >= k {
                    unknown[i][kind(i)] -= 1;
                    continue;
                }
                let involve_it =
                    sparse.iter().filter(|&&row| self.matrix[(row - k) * k + i] != 0.into());
                involve_it.for_each(|&row| unknown[row][kind(i)] -= 1);
            }
        }
        let chosen = order.len();
        order.extend(available.iter().filter(|&&i| !is_known[i]));
        order[chosen..].sort_by_key(|&i| weights[i]);
        Ok(order)
    }

    /// Takes a start of `order` that holds a sound set, and then drops what it can, from the end.
    fn reads_in_order(
        &self,
        order: &[usize],
        budget: &mut usize,
    ) -> Result<Option<Vec<usize>>, Error> {
        let (needed, redundant): (Vec<_>, Vec<_>) = self.with_tableau(order, |tableau| {
            Ok((tableau.needed_for(self.wanted)?, others(order, tableau.sources).collect()))
        })?;
        if self.checks == 0 || needed.is_empty() {
            return Ok(Some(needed));
        }
        let mut taken = self.checks;
        let mut sound = loop {
            let start = others(order, redundant.get(taken..).unwrap_or_default()).collect();
            let is_everything = taken >= redundant.len();
            let sure_rounds = if is_everything { 2 } else { usize::from(taken == self.checks) };
            match self.largest_sound_part(start, sure_rounds, budget)? {
                Some(sound) => break sound,
                None if is_everything => return Ok(None),
                None if self.can_eliminate() => taken *= 2,
                None => taken = redundant.len(),
            }
        };
        for shard in sound.shards.clone().into_iter().rev() {
            // Detecting c errors takes c redundant shards, and dropping any shard would cost one.
            if sound.redundant == self.checks || !self.can_eliminate() {
                break;
            }
            let rest: Vec<_> = sound.shards.iter().copied().filter(|&i| i != shard).collect();
            if rest.len() < sound.shards.len() {
                sound = self.largest_sound_part(rest, 0, budget)?.unwrap_or(sound);
            }
        }
        Ok(Some(sound.shards))
    }

    /// A word that is light on `shards` is light on any part of them that it touches. So dropping the
    /// shards of such words, until there are none, keeps every sound part. `None` if there is no sound
    /// part, or the budgets cannot prove it. The first `sure_rounds` eliminations are made whatever they cost.
    fn largest_sound_part(
        &self,
        mut shards: Vec<usize>,
        sure_rounds: usize,
        budget: &mut usize,
    ) -> Result<Option<Sound>, Error> {
        for _ in (0..).take_while(|&round| round < sure_rounds || self.can_eliminate()) {
            let assessed = self.with_tableau(&shards, |tableau| {
                let redundant: Vec<_> = others(&shards, tableau.sources).collect();
                if redundant.len() < self.checks
                    || self.wanted.iter().any(|&i| !tableau.determines(i))
                {
                    return Ok(None);
                }
                let known = self.distance.saturating_sub(self.total() - shards.len());
                let found = if known > self.checks {
                    Lightest::AtLeast(known)
                } else {
                    tableau.with_rows(&redundant, |rows| {
                        lightest(self.field, tableau.sources.len(), rows, self.checks, budget)
                    })?
                };
                Ok(Some((found, [tableau.sources, &redundant].concat(), redundant.len())))
            })?;
            match assessed {
                Some((Lightest::AtLeast(distance), _, redundant)) if distance > self.checks => {
                    return Ok(Some(Sound { shards, redundant }));
                }
                Some((Lightest::Found { positions, .. }, listed, _)) => {
                    let weak: Vec<_> = positions.iter().map(|&position| listed[position]).collect();
                    let is_weak = check::flags(&weak, self.total())?;
                    shards.retain(|&i| !is_weak[i]);
                }
                _ => break,
            }
        }
        Ok(None)
    }
}
