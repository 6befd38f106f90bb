//! Proving a lower bound on the distance of a code that is given by its parity matrix.
//!
//! A code detects every c corrupt shards exactly when none of its non-zero words has c or fewer non-zero
//! symbols. Finding the lightest word is hard in general, so the search has a budget.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;
use gf_kernels::elimination::eliminate;

use crate::Error;
use crate::poly::div;

/// What a call to a slice kernel costs, in symbols multiplied.
const CALL: usize = 32;

/// The outcome of a search for light words.
pub enum Lightest {
    /// Positions that are non-zero in a word of the least weight, and that weight.
    Found { positions: Vec<usize>, weight: usize },
    /// No non-zero word is lighter than this.
    AtLeast(usize),
}

impl Lightest {
    pub fn distance(&self) -> usize {
        let (Self::Found { weight, .. } | Self::AtLeast(weight)) = *self;
        weight
    }
}

/// Looks for a word of weight `limit` or less in the code with this parity matrix of `k` ≥ 1 columns.
/// `budget` counts symbols multiplied. The search stops before a weight that it cannot afford.
pub fn lightest<F: Field>(
    field: &F,
    k: usize,
    matrix: &[F::Symbol],
    limit: usize,
    budget: &mut usize,
) -> Result<Lightest, Error> {
    let unseen: Vec<usize> = zero_columns(matrix, k).collect();
    if !unseen.is_empty() {
        return Ok(Lightest::Found { positions: unseen, weight: 1 });
    }
    let (m, n) = (matrix.len() / k, k + matrix.len() / k);
    if limit < 2 {
        return Ok(Lightest::AtLeast(2));
    } else if is_cauchy(field, k, matrix) {
        return Ok(Lightest::AtLeast(m + 1));
    }
    // n choose (weight − 1): each such set of columns is eliminated once.
    let mut sets: usize = 1;
    for weight in 2..=limit {
        sets = sets.saturating_mul(n + 2 - weight) / (weight - 1);
        let cost = sets.saturating_mul(m).saturating_mul(CALL + n / weight);
        let Some(left) = budget.checked_sub(cost) else {
            return Ok(Lightest::AtLeast(weight));
        };
        *budget = left;
        // The check matrix is the parity matrix beside an identity. Signs do not affect dependence.
        let mut room = vec![F::Symbol::from(0); weight * m * n];
        let (checks, room) = room.split_at_mut(m * n);
        for (i, (check, row)) in checks.chunks_mut(n).zip(matrix.chunks(k)).enumerate() {
            check[..k].copy_from_slice(row);
            check[k + i] = 1.into();
        }
        if let Some(from_end) = dependent(field, checks, n, weight, room)? {
            return Ok(Lightest::Found {
                positions: from_end.iter().map(|i| n - i).collect(),
                weight,
            });
        }
    }
    Ok(Lightest::AtLeast(limit + 1))
}

fn zero_columns<S: Copy + Eq + From<u8>>(rows: &[S], width: usize) -> impl Iterator<Item = usize> {
    let is_zero = move |&column: &usize| {
        (column..rows.len()).step_by(width).all(|entry| rows[entry] == 0.into())
    };
    (0..width).filter(is_zero)
}

/// Finds `count` dependent columns of `rows`, given that no fewer are. Each is named by its distance from
/// the end of a row, which stays the same as the search drops columns from the start.
fn dependent<F: Field>(
    field: &F,
    rows: &[F::Symbol],
    width: usize,
    count: usize,
    room: &mut [F::Symbol],
) -> Result<Option<Vec<usize>>, Error> {
    if count == 1 {
        return Ok(zero_columns(rows, width).next().map(|column| vec![width - column]));
    }
    for column in 0..(width + 1).saturating_sub(count) {
        let all =
            || rows.chunks_exact(width).map(|row| (row[column], &row[column + 1..])).enumerate();
        let Some((pivot, (lead, pivot_row))) = all().find(|(_, (lead, _))| *lead != 0.into())
        else {
            continue;
        };
        let rest = pivot_row.len();
        let (reduced, room) = room.split_at_mut((rows.len() / width - 1) * rest);
        let others = all().filter(|&(i, _)| i != pivot).zip(reduced.chunks_exact_mut(rest));
        let copies = others.map(|((_, (entry, row)), copy)| {
            copy.copy_from_slice(row);
            (entry, copy)
        });
        // The next level overwrites this copy.
        room[..rest].copy_from_slice(pivot_row);
        eliminate(field, (lead, &mut room[..rest]), copies)?;
        if let Some(mut found) = dependent(field, reduced, rest, count - 1, room)? {
            found.push(width - column);
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// Whether this is a Cauchy matrix with its rows and columns scaled, every square part of which is
/// invertible. Scaled so that its first row and column are ones, such a matrix has the entries
/// 1/(1 + aᵢ·bⱼ), for distinct aᵢ and distinct bⱼ that both start with zero.
fn is_cauchy<F: Field>(field: &F, k: usize, matrix: &[F::Symbol]) -> bool {
    let m = matrix.len() / k;
    if matrix.contains(&0.into()) {
        return false;
    } else if m == 1 || k == 1 {
        return true;
    }
    // aᵢ·bⱼ, as a numerator and a denominator: dividing for every entry would be slow in GF(p).
    let fraction = |i: usize, j: usize| {
        let below = field.mul(matrix[i * k + j], matrix[0]);
        (field.sub(field.mul(matrix[i * k], matrix[j]), below), below)
    };
    let quotient = |(above, below)| div(field, above, below);
    let are_distinct = |values: &[F::Symbol]| {
        let mut sorted = values.to_vec();
        sorted.sort_unstable();
        sorted.windows(2).all(|pair| pair[0] != pair[1])
    };
    let a: Vec<_> = (0..m).map(|i| quotient(fraction(i, 1))).collect();
    let b: Vec<_> = (0..k).map(|j| quotient(fraction(1, j))).collect();
    let fits = |i: usize, j: usize| {
        let (above, below) = fraction(i, j);
        field.mul(above, a[1]) == field.mul(field.mul(a[i], b[j]), below)
    };
    are_distinct(&a) && are_distinct(&b) && (2..m).all(|i| (2..k).all(|j| fits(i, j)))
}
