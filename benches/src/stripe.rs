//! The buffers that the contestants of a cell share.

use anyhow::{Result, ensure};
use rs_core::{Codec, ReedSolomon};
use testkit::{Oracle, Random, narrow, widen};

use crate::{race::Call, shape::Shape};

/// The oracle is slow, so it sees only this many columns. Peers are compared on all of them.
const SPOT_CHECKS: usize = 16;

/// An encoded stripe of random data.
pub struct Stripe {
    /// Its dimensions.
    pub shape: Shape,
    /// The buffers to work on, allocated as any program would.
    pub shards: Vec<Vec<u8>>,
    /// What they should hold.
    pub intact: Vec<Vec<u8>>,
    /// The code's parity matrix, row by row; empty for a wide code.
    pub matrix: Vec<u8>,
}

impl Stripe {
    /// Encodes seeded data with `code`, and takes its word for the parity.
    pub fn encoded(code: &impl Codec, shape: Shape) -> Self {
        let mut random = Random::new(shape.len as u64);
        let mut shards: Vec<Vec<u8>> = (0..shape.n()).map(|_| random.bytes(shape.len)).collect();
        let (data, parity) = shards.split_at_mut(shape.k);
        code.encode(data, parity).unwrap();
        Self { shape, intact: shards.clone(), shards, matrix: Vec::new() }
    }

    /// Encodes seeded data with a narrow code, and keeps its matrix.
    ///
    /// # Errors
    /// If encoding fails, or disagrees with the oracle.
    pub fn new(code: &ReedSolomon, len: usize) -> Result<Self> {
        let shape @ Shape { k, m, .. } = Shape::new(code.data_shards(), code.parity_shards(), len);
        let stripe = Self::encoded(code, shape);

        let identity: Vec<Vec<u8>> =
            (0..k).map(|j| (0..k).map(|column| u8::from(column == j)).collect()).collect();
        let mut rows = vec![vec![0; k]; m];
        code.encode(&identity, &mut rows)?;

        let columns = (0..SPOT_CHECKS).map(|at| at * (len - 1) / (SPOT_CHECKS - 1));
        let sample: Vec<Vec<u8>> = stripe
            .shards
            .iter()
            .map(|shard| columns.clone().map(|at| shard[at]).collect())
            .collect();
        let weights: Vec<Vec<u32>> = rows.iter().map(|row| widen(row)).collect();
        let expected = Oracle::GF256.product::<u8>(&weights, &sample[..k]);
        ensure!(expected == sample[k..], "the parity disagrees with the oracle");
        Ok(Self { matrix: narrow(&weights.concat()), ..stripe })
    }

    /// The data and the parity.
    pub fn halves(&mut self) -> (&[Vec<u8>], &mut [Vec<u8>]) {
        let (data, parity) = self.shards.split_at_mut(self.shape.k);
        (data, parity)
    }

    /// The shards `sources` to read and the other shards `outputs` to write, each list ascending.
    pub fn views(&mut self, sources: &[usize], outputs: &[usize]) -> (Vec<&[u8]>, Vec<&mut [u8]>) {
        views(self.shards.iter_mut().map(Vec::as_mut_slice), sources, outputs)
    }

    /// Puts back what every shard should hold.
    pub fn restore(&mut self) {
        for (shard, intact) in self.shards.iter_mut().zip(&self.intact) {
            shard.copy_from_slice(intact);
        }
    }

    /// Makes every byte of the shards `lost` wrong.
    pub fn spoil(&mut self, lost: impl IntoIterator<Item = usize>) {
        for index in lost {
            self.shards[index].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }

    /// Whether every shard holds what it should.
    pub fn is_intact(&self) -> bool {
        self.shards == self.intact
    }

    /// A check that `call` rebuilds the shards `lost`, and harms no other.
    pub fn rebuilds(
        lost: impl IntoIterator<Item = usize>,
    ) -> impl FnOnce(&mut Self, Call<Self>) -> bool {
        move |stripe, call| {
            stripe.spoil(lost);
            call(stripe);
            stripe.is_intact()
        }
    }

    /// The check for an encoder.
    pub fn writes_parity(&mut self, call: Call<Self>) -> bool {
        Self::rebuilds(self.shape.k..self.shape.n())(self, call)
    }
}

/// Parts `shards` into those at `sources`, to read, and those at `outputs`, to write.
pub(crate) fn views<'a>(
    shards: impl Iterator<Item = &'a mut [u8]>,
    sources: &[usize],
    outputs: &[usize],
) -> (Vec<&'a [u8]>, Vec<&'a mut [u8]>) {
    let (mut read, mut written) = (Vec::new(), Vec::new());
    for (index, shard) in shards.enumerate() {
        if outputs.contains(&index) {
            written.push(shard);
        } else if sources.contains(&index) {
            read.push(&*shard);
        }
    }
    (read, written)
}
