//! Matrix products and Gaussian elimination.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::{Oracle, Symbol, narrow, widen};

/// Listing the bitwise products once keeps wide codes and long shards affordable under an emulator.
static GF256_PRODUCTS: LazyLock<[[u8; 256]; 256]> =
    LazyLock::new(|| from_fn(|a| from_fn(|b| Oracle::GF256.mul(a as u32, b as u32) as u8)));

/// A matrix, as its rows.
pub type Rows = Vec<Vec<u32>>;

impl Oracle {
    /// `matrix` times `inputs`: one output a row, each a weighted sum of the inputs.
    pub fn product<S: Symbol>(
        self,
        matrix: &[Vec<u32>],
        inputs: &[impl AsRef<[S]>],
    ) -> Vec<Vec<S>> {
        let inputs: Rows = inputs.iter().map(|input| widen(input.as_ref())).collect();
        let output = |row: &Vec<u32>| {
            assert_eq!(row.len(), inputs.len());
            let mut sum = vec![0; inputs.first().map_or(0, Vec::len)];
            for (&weight, input) in row.iter().zip(&inputs) {
                self.mul_add(weight, input, &mut sum);
            }
            narrow(&sum)
        };
        matrix.iter().map(output).collect()
    }

    /// `sum += weight * input`, symbol by symbol.
    pub fn mul_add(self, weight: u32, input: &[u32], sum: &mut [u32]) {
        assert_eq!(input.len(), sum.len());
        let pairs = sum.iter_mut().zip(input);
        if self == Self::GF256 {
            let multiples = &GF256_PRODUCTS[weight as usize % 256];
            pairs.for_each(|(sum, &x)| *sum ^= u32::from(multiples[x as usize % 256]));
        } else {
            pairs.for_each(|(sum, &x)| *sum = self.add(*sum, self.mul(weight, x)));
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
