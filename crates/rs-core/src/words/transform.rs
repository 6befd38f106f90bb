//! The discrete Fourier transform over a binary field: a polynomial's values at the powers of a root of unity.
//!
//! The n symbols are laid out as a near-square table, which is transformed down its columns, transposed,
//! and transformed down its columns again. Every butterfly thus acts on whole rows, with the slice kernels.

use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use gf_kernels::{Field, Matrix};

use crate::Error;
use crate::poly::{div, integer, powers};

/// The largest prime factor that a length may have. 2¹⁶ − 1 is 3·5·17·257.
const MAX_RADIX: usize = 257;

/// The transform of one length, at one root ω.
#[derive(Clone)]
pub struct Transform<S> {
    /// 1, ω, …, ωⁿ⁻¹.
    powers: Vec<S>,
    /// The factors of the table's height, and of its width.
    radices: [Vec<usize>; 2],
}

impl<S: Copy + Default + Eq + From<u8>> Transform<S> {
    /// `None` unless `root` has order `n` exactly, and `n` has only small factors.
    pub fn new<F: Field<Symbol = S>>(field: &F, root: S, n: usize) -> Option<Self> {
        if root == 1.into() || field.pow(root, n as u64) != 1.into() {
            return None;
        }
        let (mut radices, mut left) = ([Vec::new(), Vec::new()], n);
        for radix in [4].into_iter().chain(2..=MAX_RADIX) {
            while left.is_multiple_of(radix) {
                radices.iter_mut().min_by_key(|side| side.iter().product::<usize>())?.push(radix);
                left /= radix;
            }
        }
        let powers: Vec<S> = powers(field, root).take(n).collect();
        (left == 1 && !powers[1..].contains(&1.into())).then_some(Self { powers, radices })
    }

    /// ω.
    pub fn root(&self) -> S {
        self.powers[1]
    }

    /// The multiplications that each symbol costs.
    pub fn cost(&self) -> usize {
        self.radices.iter().flatten().sum()
    }

    /// The values at 1, ω, ω², … of a polynomial with at most n `coefficients`.
    pub fn forward<F: Field<Symbol = S>>(
        &self,
        field: &F,
        mut coefficients: Vec<S>,
    ) -> Result<Vec<S>, Error> {
        let n = self.powers.len();
        coefficients.resize(n, S::default());
        let (mut table, mut other) = (coefficients, vec![S::default(); n]);
        let height: usize = self.radices[0].iter().product();
        let width = n / height;

        self.columns(field, &self.radices[0], &mut table, &mut other)?;
        for (column, transposed) in other.chunks_exact_mut(height).enumerate() {
            for (row, symbol) in transposed.iter_mut().enumerate() {
                *symbol = field.mul(table[row * width + column], self.powers[row * column]);
            }
        }
        self.columns(field, &self.radices[1], &mut other, &mut table)?;
        Ok(other)
    }

    /// The n coefficients of the polynomial that has these `values`.
    pub fn inverse<F: Field<Symbol = S>>(
        &self,
        field: &F,
        values: Vec<S>,
    ) -> Result<Vec<S>, Error> {
        let mut coefficients = self.forward(field, values)?;
        coefficients[1..].reverse();
        let scale = div(field, 1.into(), integer(field, coefficients.len()));
        field.scale_slice(scale, &mut coefficients);
        Ok(coefficients)
    }

    /// Transforms each column of a `table` whose height is the product of `radices`. This is Stockham's
    /// form, which needs no reordering: each stage leaves fewer and wider rows.
    fn columns<F: Field<Symbol = S>>(
        &self,
        field: &F,
        radices: &[usize],
        table: &mut Vec<S>,
        scratch: &mut Vec<S>,
    ) -> Result<(), Error> {
        let n = self.powers.len();
        let mut width = n / radices.iter().product::<usize>();
        let mut butterfly = Vec::new();
        for &radix in radices {
            let apart = n / radix;
            for (group, outputs) in scratch.chunks_exact_mut(radix * width).enumerate() {
                let starts = (group * width..n).step_by(apart);
                butterfly.clear();
                for output in 0..radix {
                    butterfly.extend(starts.clone().map(|start| self.powers[output * start % n]));
                }
                let inputs = starts.map(|start| &table[start..][..width]);
                Matrix::new(field, radix, radix, &butterfly)?
                    .apply(inputs, outputs.chunks_exact_mut(width))?;
            }
            mem::swap(table, scratch);
            width *= radix;
        }
        Ok(())
    }
}
