//! A Toeplitz matrix over GF(p) times a vector, as a product of polynomials.
//!
//! The vector is taken in blocks of a few times the rows, so the time is O(n log m) for m rows.

use alloc::vec::Vec;

use gf_kernels::{Field, prime};

use crate::poly::{Ring, Size, Spectrum, chirp};
use crate::{Error, memory};

pub struct Toeplitz {
    ring: Ring,
    rows: usize,
    /// The columns in each block.
    block: usize,
    /// That of each block's diagonals.
    spectra: Vec<Spectrum>,
}

impl Toeplitz {
    /// The products of a plain matrix that each row and column costs.
    pub fn cost<F: Field>(field: &F, rows: usize, columns: usize) -> Result<usize, Error> {
        Ok(32 * Self::shape(field, rows, columns)?.1.transforms())
    }

    fn shape<F: Field>(field: &F, rows: usize, columns: usize) -> Result<(usize, Size), Error> {
        let block = columns.min(chirp::block(rows));
        Ok((block, Size::new(field, block + rows - 1, columns)?))
    }

    /// The matrix with `diagonals[t − s + columns − 1]` in row t and column s.
    pub fn new<F: Field>(
        field: &F,
        diagonals: &[F::Symbol],
        columns: usize,
    ) -> Result<Self, Error> {
        let rows = diagonals.len() + 1 - columns;
        let ((block, size), mut ring) = (Self::shape(field, rows, columns)?, Ring::default());
        ring.reserve(prime::field(field), size)?;
        let mut spectra = memory::with_capacity(columns.div_ceil(block))?;
        for first in (0..columns).step_by(block) {
            // The last block is filled out with columns, whose own diagonals are zero.
            let (end, mut window) = (diagonals.len() - first, memory::zeros(block + rows - 1)?);
            let known = end.min(window.len());
            window[block + rows - 1 - known..].copy_from_slice(&diagonals[end - known..end]);
            spectra.push(ring.spectrum(size, &window)?);
        }
        Ok(Self { ring, rows, block, spectra })
    }

    /// The matrix times the `symbols`, each of which is first multiplied by its scale.
    pub fn apply<F: Field>(
        &self,
        field: &F,
        symbols: &[F::Symbol],
        scales: &[F::Symbol],
    ) -> Result<Vec<F::Symbol>, Error> {
        let (ring, size) = (&self.ring, self.spectra[0].size());
        let window = self.block - 1..self.block - 1 + self.rows;
        if let [whole] = &self.spectra[..] {
            return ring.convolve(field, ([symbols, scales], whole), window, &mut Vec::new());
        }
        let mut sum = Spectrum::new(size)?;
        let blocks = symbols.chunks(self.block).zip(scales.chunks(self.block));
        for ((symbols, scales), diagonals) in blocks.zip(&self.spectra) {
            let terms = ring.spectrum_of_scaled(field, size, [symbols, scales])?;
            ring.mul_add([&terms, diagonals], &mut sum)?;
        }
        ring.coefficients(sum, window)
    }
}
