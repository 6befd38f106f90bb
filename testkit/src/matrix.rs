//! Matrix products and Gaussian elimination.

use crate::{Oracle, Symbol};

/// A matrix, as its rows.
pub type Rows = Vec<Vec<u32>>;

impl Oracle {
    /// `matrix` times `inputs`: one output a row, each a weighted sum of the inputs.
    pub fn product<S: Symbol>(
        self,
        matrix: &[Vec<u32>],
        inputs: &[impl AsRef<[S]>],
    ) -> Vec<Vec<S>> {
        let len = inputs.first().map_or(0, |input| input.as_ref().len());
        let output = |row: &Vec<u32>| {
            assert_eq!(row.len(), inputs.len());
            let mut sum = vec![S::default(); len];
            for (&weight, input) in row.iter().zip(inputs) {
                self.mul_add(weight, input.as_ref(), &mut sum);
            }
            sum
        };
        matrix.iter().map(output).collect()
    }

    /// `sum += weight * input`, symbol by symbol.
    pub fn mul_add<S: Symbol>(self, weight: u32, input: &[S], sum: &mut [S]) {
        assert_eq!(input.len(), sum.len());
        // Listing the multiples once keeps long shards affordable under an emulator.
        let listed = if input.len() > self.order() as usize { self.order() } else { 0 };
        let multiples: Vec<u32> = (0..listed).map(|x| self.mul(weight, x)).collect();
        for (sum, &x) in sum.iter_mut().zip(input) {
            let x = x.into();
            let term = multiples.get(x as usize).copied().unwrap_or_else(|| self.mul(weight, x));
            *sum = S::of(self.add((*sum).into(), term));
        }
    }

    /// Brings `rows` to reduced row echelon form, and returns the pivot columns.
    pub fn eliminate(self, rows: &mut [Vec<u32>]) -> Vec<usize> {
        let mut pivots = Vec::new();
        for column in 0..rows.first().map_or(0, Vec::len) {
            let top = pivots.len();
            let Some(found) = (top..rows.len()).find(|&row| rows[row][column] != 0) else {
                continue;
            };
            rows.swap(top, found);
            let scale = self.inv(rows[top][column]);
            let pivot: Vec<u32> = rows[top].iter().map(|&x| self.mul(scale, x)).collect();
            for row in rows.iter_mut() {
                self.mul_add(self.sub(0, row[column]), &pivot, row);
            }
            rows[top] = pivot;
            pivots.push(column);
        }
        pivots
    }

    /// The number of independent rows.
    pub fn rank(self, rows: &[Vec<u32>]) -> usize {
        self.eliminate(&mut rows.to_vec()).len()
    }

    /// The x with `rows · x = values`, if there is exactly one.
    pub fn solve(self, rows: &[Vec<u32>], values: &[u32]) -> Option<Vec<u32>> {
        assert_eq!(rows.len(), values.len());
        let unknowns = rows.first()?.len();
        let mut system: Rows =
            rows.iter().zip(values).map(|(row, &value)| [&row[..], &[value]].concat()).collect();
        let unique = self.eliminate(&mut system).into_iter().eq(0..unknowns);
        unique.then(|| system[..unknowns].iter().map(|row| row[unknowns]).collect())
    }
}
