//! Gauss-Jordan elimination, for codes that have no points.

use alloc::vec::Vec;
use core::mem::{replace, take};

use gf_kernels::elimination::eliminate;
use gf_kernels::{Field, Matrix};

use crate::Error;
use crate::buffer::{STACK_SCRATCH, with_list, with_scratch};

/// The turn of a shard that is not a candidate.
const NEVER: usize = usize::MAX;
/// In a matrix too large for the cache, the rows that take each exchange as it is made. The others take those
/// of a whole panel in one product, which is several times as fast as a pass over them all for each.
const PANEL: usize = 32;
/// Reading an entry on its own takes as long as multiplying this many in a slice.
pub const READ_COST: u64 = 16;

/// Every shard in terms of k independent ones, of which as many as can be are candidates.
pub struct Tableau<'a, S> {
    /// The candidates that do not follow from earlier ones, in their order. There may be fewer than k.
    pub sources: &'a [usize],
    /// The shard of each column. Those that are no sources are data shards that the candidates do not
    /// determine.
    columns: &'a [usize],
    /// A row for each shard that has no column.
    entries: &'a [S],
    /// A shard's place is its column if it is below k, and otherwise k plus its row.
    places: &'a [usize],
    /// Each shard's position among the candidates.
    turns: &'a [usize],
    /// What making the tableau took, in symbols multiplied.
    pub work: u64,
}

impl<S: Copy + Default + Eq + From<u8>> Tableau<'_, S> {
    /// Starts from the parity matrix. Each candidate in turn takes the column of the least preferred shard
    /// that it can stand in for, if that shard comes after it. A shard that loses its column so follows
    /// from better ones, and never returns: there are at most m exchanges.
    #[inline(never)]
    pub fn with<F: Field<Symbol = S>, R>(
        field: &F,
        k: usize,
        matrix: &[S],
        candidates: &[usize],
        f: impl FnOnce(&Tableau<'_, S>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let n = k + matrix.len() / k;
        with_scratch(matrix.len(), |entries| {
            with_list(n + k, |first: &mut [usize]| {
                with_list(n + k, |second: &mut [usize]| {
                    let ((places, columns), (turns, sources)) =
                        (first.split_at_mut(n), second.split_at_mut(n));
                    entries.copy_from_slice(matrix);
                    places.iter_mut().enumerate().for_each(|(shard, place)| *place = shard);
                    columns.copy_from_slice(&places[..k]);
                    turns.fill(NEVER);
                    candidates.iter().enumerate().for_each(|(turn, &shard)| turns[shard] = turn);

                    let (mut rows, mut count) = (Rows::new(field, k, entries), 0);
                    for (turn, &shard) in candidates.iter().enumerate() {
                        if shard >= k {
                            let row = rows.reach(&candidates[turn..], places)?;
                            let involved =
                                (0..k).rev().filter(|c| rows.entries[row * k + c] != 0.into());
                            let worst = involved.max_by_key(|&column| turns[columns[column]]);
                            let Some(column) = worst.filter(|&c| turns[columns[c]] > turn) else {
                                continue;
                            };
                            rows.exchange(row, column)?;
                            places.swap(shard, columns[column]);
                            columns[column] = shard;
                        } else if places[shard] >= k {
                            continue;
                        }
                        sources[count] = shard;
                        count += 1;
                        if count == k {
                            break;
                        }
                    }
                    rows.catch_up()?;
                    let (sources, work) = (&sources[..count], rows.work);
                    f(&Tableau { sources, columns, entries, places, turns, work })
                })
            })
        })
    }

    /// The data shards that would have to join the sources to determine every shard.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().copied().filter(|&shard| self.turns[shard] == NEVER)
    }

    /// Whether `shard` follows from the candidates.
    pub fn determines(&self, shard: usize) -> bool {
        self.unknowns().all(|unknown| !self.depends(shard, unknown))
    }

    /// The sources that have any weight in the `targets`, all of which they must determine.
    pub fn needed_for(&self, targets: &[usize]) -> Result<Vec<usize>, Error> {
        if let Some(&shard) = targets.iter().find(|&&target| !self.determines(target)) {
            return Err(Error::Singular { shard });
        }
        let is_needed = |&source: &usize| targets.iter().any(|&i| self.depends(i, source));
        Ok(self.sources.iter().copied().filter(is_needed).collect())
    }

    /// Whether `source` has any weight in `target`.
    pub fn depends(&self, target: usize, source: usize) -> bool {
        self.weight(target, source) != 0.into()
    }

    fn weight(&self, target: usize, source: usize) -> S {
        let k = self.columns.len();
        match self.places[target].checked_sub(k) {
            Some(row) => self.entries[row * k + self.places[source]],
            None => u8::from(source == target).into(),
        }
    }

    /// Calls `f` with the matrix that takes the sources to `targets`, which they must determine.
    pub fn with_rows<R>(&self, targets: &[usize], f: impl FnOnce(&[S]) -> R) -> R {
        let width = self.sources.len();
        with_scratch(targets.len() * width, |matrix| {
            for (row, &target) in matrix.chunks_exact_mut(width.max(1)).zip(targets) {
                for (entry, &source) in row.iter_mut().zip(self.sources) {
                    *entry = self.weight(target, source);
                }
            }
            f(matrix)
        })
    }
}

/// The entries of a tableau while it is made. The first rows, the *panel*, are always up to date.
struct Rows<'a, F: Field> {
    field: &'a F,
    k: usize,
    entries: &'a mut [F::Symbol],
    /// The row and column of each exchange that the rows past the panel have yet to take.
    pending: Vec<(usize, usize)>,
    work: u64,
}

impl<'a, F: Field> Rows<'a, F> {
    fn new(field: &'a F, k: usize, entries: &'a mut [F::Symbol]) -> Self {
        Self { field, k, pending: Vec::new(), work: entries.len() as u64 * READ_COST, entries }
    }

    /// Whether any rows are past the panel. No matrix of bytes is large, so their code leaves all that out.
    fn is_large(&self) -> bool {
        size_of::<F::Symbol>() > 1 && self.entries.len() > STACK_SCRATCH.max(PANEL * self.k)
    }

    /// The row of the first of the `next` candidates, which is parity. If that is past the panel, the panel
    /// is first filled with it and the parity that follows.
    fn reach(&mut self, next: &[usize], places: &mut [usize]) -> Result<usize, Error> {
        let k = self.k;
        if self.is_large() && places[next[0]] >= k + PANEL {
            self.catch_up()?;
            for (row, &shard) in next.iter().filter(|&&shard| shard >= k).take(PANEL).enumerate() {
                let (front, back) = self.entries.split_at_mut((places[shard] - k) * k);
                if let Some(ours) = front.get_mut(row * k..(row + 1) * k) {
                    ours.swap_with_slice(&mut back[..k]);
                    let owner = places.iter().position(|&place| place == k + row);
                    places.swap(shard, owner.unwrap_or(shard));
                }
            }
        }
        Ok(places[next[0]] - k)
    }

    /// An exchange step: solves `row` for the variable of `column`, and substitutes it in the panel.
    fn exchange(&mut self, row: usize, column: usize) -> Result<(), Error> {
        let (field, k, mut panel) = (self.field, self.k, self.entries.len());
        if self.is_large() {
            self.pending.push((row, column));
            panel = PANEL * k;
        }
        let (before, rest) = self.entries[..panel].split_at_mut(row * k);
        let (solved, after) = rest.split_at_mut(k);
        // The column passes to the row's own shard, which has the weight −1 in the row's equation.
        let pivot = replace(&mut solved[column], field.neg(1.into()));
        let others = before.chunks_exact_mut(k).chain(after.chunks_exact_mut(k));
        let others = others.map(|other| (field.neg(take(&mut other[column])), other));
        self.work += panel as u64;
        Ok(eliminate(field, (field.neg(pivot), solved), others)?)
    }

    /// Substitutes the pending solutions in the rows past the panel. Each is in terms of the columns as they
    /// are now, so their order does not matter.
    fn catch_up(&mut self) -> Result<(), Error> {
        const AT_ONCE: usize = 4;
        if !self.is_large() || self.pending.is_empty() {
            return Ok(());
        }
        let (k, pending) = (self.k, take(&mut self.pending));
        let (panel, rest) = self.entries.split_at_mut(PANEL * k);
        let mut factors = Vec::with_capacity(AT_ONCE * pending.len());
        for rows in rest.chunks_mut(AT_ONCE * k) {
            factors.clear();
            for row in rows.chunks_exact_mut(k) {
                factors.extend(pending.iter().map(|&(_, column)| take(&mut row[column])));
            }
            if factors.iter().any(|&factor| factor != 0.into()) {
                let matrix = Matrix::new(self.field, rows.len() / k, pending.len(), &factors)?;
                let solved = pending.iter().map(|&(row, _)| &panel[row * k..][..k]);
                matrix.accumulate(solved, rows.chunks_exact_mut(k))?;
                self.work += (factors.len() * k) as u64;
            }
        }
        Ok(())
    }
}
