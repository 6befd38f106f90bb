//! Rational interpolation by halving, over GF(p), in O(e log² e).
//!
//! The pairs that solve some equations are spanned by two, a *basis*. Whatever also solves further equations
//! is a combination of those two, and its polynomial factors solve equations of the same kind, in which the
//! basis's discrepancies stand for −y and 1. So the first half of the equations gives a basis, that reduces
//! the second half, and the product of the two bases solves all. A leaf takes [`Pair`]'s steps.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;

use super::{Problem, Solution, pair::Pair};
use crate::poly::tree::{LEAF, Tree, split};
use crate::poly::{self, Points, Ring};
use crate::{Error, memory};

/// Once the spare pair is this much higher in degree, the led pair has met that many equations in a row by
/// itself, and is likely the answer.
const STALL: usize = 4;

/// The led pair and then the spare one, each as the factors of an equation's two discrepancies.
type Basis<S> = [[Vec<S>; 2]; 2];

/// As for [`super::interpolate`].
///
/// It takes the equations in order, in runs that double, and stops when the led pair stalls. With e errors,
/// any 2e equations fix N/E. What the led pair then misses among the rest are wrong checks, each of which
/// adds its root to both polynomials.
pub fn solve<F: Field>(
    ring: &mut Ring,
    field: &F,
    problem: Problem<'_, F::Symbol>,
) -> Result<Option<Solution<F::Symbol>>, Error> {
    let most = problem.shift + problem.limit();
    let Problem { points, mut minus_ys, erased, shift } = problem;
    // An equation whose discrepancies are both zero asks for nothing.
    let mut ones = memory::filled(F::Symbol::from(1), points.len())?;
    erased.iter().for_each(|&i| (minus_ys[i], ones[i]) = Default::default());

    let mut solver = Solver { ring, field, degrees: [shift, 0], most, taken: 0, patience: 0 };
    let mut basis = [[vec![1.into()], vec![]], [vec![], vec![1.into()]]];
    while solver.taken < points.len() {
        let run = solver.taken..points.len().min(solver.taken + solver.taken.max(LEAF));
        let part = points.slice(field, run.clone());
        let rows = solver.reduce(&basis, part, [&minus_ys[run.clone()], &ones[run]])?;
        let is_first = solver.taken == 0;
        let step = solver.run(part, rows)?;
        basis = if is_first { step } else { solver.compose(&step, &basis)? };
        if solver.degrees[0] > most {
            return Ok(None);
        } else if solver.has_stalled() {
            let (rest, led) = (solver.taken..points.len(), &mut basis[0]);
            let rows = [&minus_ys[rest.clone()], &ones[rest.clone()]];
            if solver.complete(led, points.slice(field, rest), rows)? {
                break;
            }
            solver.patience = 2 * solver.taken;
        }
    }
    let [[locator, numerator], _] = basis;
    Ok(Some(Solution { locator, numerator }))
}

struct Solver<'a, F: Field> {
    ring: &'a mut Ring,
    field: &'a F,
    /// Those of the led and the spare pair that solve the equations taken so far.
    degrees: [usize; 2],
    /// The highest degree that the led pair may reach.
    most: usize,
    taken: usize,
    /// A stall counts only after this many equations, so that false ones cost little.
    patience: usize,
}

/// A run of equations.
struct Equations<'a, S> {
    points: Points<'a, S>,
    /// Points in a geometric progression need none, since evaluating on them takes one product.
    tree: Option<&'a Tree<'a, S>>,
    /// The two discrepancies of each equation, or with a tree, the series that has those as its weights.
    /// A factor on both changes no equation.
    rows: [Vec<S>; 2],
}

impl<F: Field> Solver<'_, F> {
    fn has_stalled(&self) -> bool {
        self.degrees[1] >= self.degrees[0] + STALL && self.taken >= self.patience
    }

    fn should_stop(&self) -> bool {
        self.has_stalled() || self.degrees[0] > self.most
    }

    /// The basis for the equations with these discrepancies, or for as many as come before a stop.
    fn run(
        &mut self,
        points: Points<'_, F::Symbol>,
        rows: [Vec<F::Symbol>; 2],
    ) -> Result<Basis<F::Symbol>, Error> {
        if points.is_geometric() || points.len() <= LEAF {
            return self.halve(Equations { points, tree: None, rows });
        }
        let list = points.to_list(self.field)?;
        let tree = Tree::new(self.ring, self.field, &list)?;
        let [a, b] = memory::each(rows, |row| tree.lagrange_sum(self.ring, self.field, &row))?;
        let rows = tree.series(self.ring, self.field, [&a, &b])?;
        self.halve(Equations { points, tree: Some(&tree), rows })
    }

    fn halve(&mut self, equations: Equations<'_, F::Symbol>) -> Result<Basis<F::Symbol>, Error> {
        let (field, Equations { points, tree, rows }) = (self.field, equations);
        if points.len() <= LEAF {
            let rows = match tree {
                Some(tree) => memory::each(rows, |series| tree.values(self.ring, field, &series))?,
                None => rows,
            };
            return self.leaf(&points.to_list(field)?, rows);
        }
        let (half, len) = (split(points.len()), points.len());
        let subtree = |which: usize| Some(&tree?.halves.as_ref()?[which]);
        let first_rows = memory::each(rows.each_ref(), |row| match tree {
            Some(tree) => tree.restrict(self.ring, field, row, 0),
            None => memory::copy(&row[..half]),
        })?;
        let (near, far) = (points.slice(field, 0..half), points.slice(field, half..len));
        let first = self.halve(Equations { points: near, tree: subtree(0), rows: first_rows })?;
        if self.should_stop() {
            return Ok(first);
        }
        let reduced = match tree {
            Some(_) => self.reduce_series(&first, &rows, half)?,
            None => self.reduce(&first, far, [&rows[0][half..], &rows[1][half..]])?,
        };
        drop(rows);
        let second = self.halve(Equations { points: far, tree: subtree(1), rows: reduced })?;
        self.compose(&second, &first)
    }

    fn leaf(
        &mut self,
        points: &[F::Symbol],
        [a, b]: [Vec<F::Symbol>; 2],
    ) -> Result<Basis<F::Symbol>, Error> {
        let (zero, one, capacity) = (0.into(), 1.into(), 3 * points.len() + 4);
        let mut led = Pair::new(a.into_iter(), [one, zero], self.degrees[0], capacity);
        let mut spare = Pair::new(b.into_iter(), [zero, one], self.degrees[1], capacity);
        let mut scratch = Vec::with_capacity(capacity);
        for step in 0..points.len() {
            Pair::meet(self.field, [&mut led, &mut spare], &points[step..], &mut scratch)?;
            (self.degrees, self.taken) = ([led.degree, spare.degree], self.taken + 1);
            if self.should_stop() {
                break;
            }
        }
        Ok([led, spare].map(|pair| pair.polynomials().map(poly::trimmed)))
    }

    /// The discrepancies of both pairs of a `basis`.
    fn reduce(
        &mut self,
        basis: &Basis<F::Symbol>,
        points: Points<'_, F::Symbol>,
        rows: [&[F::Symbol]; 2],
    ) -> Result<[Vec<F::Symbol>; 2], Error> {
        let [[a, b], [c, d]] = basis;
        let [a, b, c, d] = points.evaluate_scaled(self.ring, self.field, [a, b, c, d])?;
        memory::each([[a, b], [c, d]], |values| self.combine(values, rows))
    }

    /// A pair's discrepancies, from the `values` of its polynomials.
    fn combine(
        &self,
        [mut first, second]: [Vec<F::Symbol>; 2],
        rows: [&[F::Symbol]; 2],
    ) -> Result<Vec<F::Symbol>, Error> {
        self.field.mul_lanes(rows[0], &mut first)?;
        self.field.mul_add_lanes(rows[1], &second, &mut first)?;
        Ok(first)
    }

    /// The same on series. The basis takes the weights of the first `half` to zero, so the series that is
    /// left belongs to the other half.
    fn reduce_series(
        &mut self,
        basis: &Basis<F::Symbol>,
        [a, b]: &[Vec<F::Symbol>; 2],
        half: usize,
    ) -> Result<[Vec<F::Symbol>; 2], Error> {
        let (size, window) = (self.ring.fit(self.field, a.len())?, half..a.len());
        let spectrum = |poly| self.ring.spectrum(size, poly);
        let (a, b) = (spectrum(a)?, spectrum(b)?);
        memory::each(basis.each_ref(), |[first, second]| {
            self.ring.sum(&[[&spectrum(first)?, &a], [&spectrum(second)?, &b]], window.clone())
        })
    }

    /// The product of two bases, as 2×2 matrices.
    fn compose(
        &mut self,
        later: &Basis<F::Symbol>,
        earlier: &Basis<F::Symbol>,
    ) -> Result<Basis<F::Symbol>, Error> {
        let len_of = |row: usize, column: usize| {
            let term =
                |i: usize| (later[row][i].len() + earlier[i][column].len()).saturating_sub(1);
            term(0).max(term(1))
        };
        let longest = len_of(0, 0).max(len_of(0, 1)).max(len_of(1, 0)).max(len_of(1, 1));
        let size = self.ring.fit(self.field, longest + 1)?;
        let spectra = |[a, b]: &[Vec<F::Symbol>; 2]| {
            Ok::<_, Error>([self.ring.spectrum(size, a)?, self.ring.spectrum(size, b)?])
        };
        let (led, spare) = (spectra(&earlier[0])?, spectra(&earlier[1])?);
        let pair = |row: usize| {
            let [first, second] = spectra(&later[row])?;
            memory::each([0, 1], |column| {
                let products = [[&first, &led[column]], [&second, &spare[column]]];
                self.ring.sum(&products, 0..len_of(row, column)).map(poly::trimmed)
            })
        };
        Ok([pair(0)?, pair(1)?])
    }

    /// Gives the `led` pair a root at each further equation that it misses, if its degree allows that many.
    fn complete(
        &mut self,
        led: &mut [Vec<F::Symbol>; 2],
        points: Points<'_, F::Symbol>,
        rows: [&[F::Symbol]; 2],
    ) -> Result<bool, Error> {
        let values = points.evaluate_scaled(self.ring, self.field, [&led[0], &led[1]])?;
        let discrepancies = self.combine(values, rows)?;
        let misses = (0..points.len()).filter(|&i| discrepancies[i] != 0.into());
        let count = misses.clone().count();
        if self.degrees[0] + count > self.most {
            return Ok(false);
        } else if count > 0 {
            let mut positions = memory::with_capacity(count)?;
            positions.extend(misses);
            let roots =
                poly::from_roots(self.ring, self.field, &points.pick(self.field, &positions)?)?;
            *led = memory::each(led.each_ref(), |of| poly::mul(self.ring, self.field, of, &roots))?;
        }
        Ok(true)
    }
}
