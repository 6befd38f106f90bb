//! Running a map on a caller's shards: checking them, and spreading them over threads.

use alloc::vec::Vec;
use core::iter::empty;
use core::ops::Range;

use gf_kernels::steps::Hints;

use super::short;
use crate::borrow::{with_slices, with_slices_mut};
use crate::format::Format;
use crate::map::Map;
use crate::parallel::{Threads, spread};
use crate::{Error, check};

/// A map, and the rules for the shards that it is run on.
pub struct Runner<'a, T: Format> {
    pub map: &'a Map<T>,
    pub threads: Threads,
    /// As in [`Code`](crate::code::Code).
    pub short_below: usize,
    pub names: Names<'a>,
}

/// The index in the stripe of each input and output.
#[derive(Clone, Copy)]
pub enum Names<'a> {
    /// The inputs from 0, and the outputs after them.
    InOrder,
    Listed {
        inputs: &'a [usize],
        outputs: &'a [usize],
    },
}

impl<T: Format> Runner<'_, T> {
    /// Whether the map's own checks of counts and lengths are all that these `inputs` need, and one thread
    /// is to do the work. The map asks each shard once, and writes nothing if it refuses them.
    #[inline]
    pub fn is_direct<I: AsRef<[T::Unit]>>(&self, inputs: &[I]) -> bool {
        let len = inputs.first().map_or(0, |input| input.as_ref().len());
        check::is_total(self.map.format()) && self.pieces(len) == 1
    }

    #[inline]
    fn pieces(&self, len: usize) -> usize {
        self.threads.pieces(self.map.columns() + self.map.rows(), len)
    }

    /// Checks the shards, and overwrites `outputs`.
    #[inline]
    pub fn apply<I: AsRef<[T::Unit]>, O: AsMut<[T::Unit]>>(
        &self,
        inputs: &[I],
        outputs: &mut [O],
    ) -> Result<(), Error> {
        if self.is_direct(inputs) && self.map.apply(inputs, &mut *outputs).is_ok() {
            return Ok(());
        }
        self.apply_indirectly(inputs, outputs)
    }

    /// Apart, so that a direct call does not pay for the lists on the stack.
    #[inline(never)]
    fn apply_indirectly<I: AsRef<[T::Unit]>, O: AsMut<[T::Unit]>>(
        &self,
        inputs: &[I],
        outputs: &mut [O],
    ) -> Result<(), Error> {
        with_slices(inputs, |inputs| {
            with_slices_mut(outputs, |outputs| self.apply_to_slices(inputs, outputs))
        })
    }

    pub fn apply_to_slices(
        &self,
        inputs: &[&[T::Unit]],
        outputs: &mut [&mut [T::Unit]],
    ) -> Result<(), Error> {
        let lengths = outputs.iter().map(|output| output.len());
        let len = self.check(inputs, outputs.len(), lengths)?;
        self.run(len, inputs, outputs, &[]).map(drop)
    }

    /// Checks the shards, and extends `outputs`. `len` is the stripe's length, if other shards have shown
    /// it: the inputs may all be short.
    pub fn append(
        &self,
        inputs: &[&[T::Unit]],
        outputs: &mut [Vec<T::Unit>],
        len: Option<usize>,
    ) -> Result<(), Error> {
        let len = len.unwrap_or(self.check(inputs, outputs.len(), empty())?);
        if self.pieces(len) == 1 && inputs.iter().all(|input| input.len() == len) {
            return self.map.append(inputs, outputs);
        }
        let mut ends = Vec::with_capacity(outputs.len());
        for output in outputs {
            let start = output.len();
            output.resize(start + len, T::Unit::default());
            ends.push(&mut output[start..]);
        }
        self.run(len, inputs, &mut ends, &[]).map(drop)
    }

    /// Gives the shards' length.
    fn check(
        &self,
        inputs: &[&[T::Unit]],
        outputs: usize,
        output_lengths: impl Iterator<Item = usize>,
    ) -> Result<usize, Error> {
        check::count(self.map.columns(), inputs.len())?;
        check::count(self.map.rows(), outputs)?;
        let read = inputs.iter().enumerate().map(|(i, &input)| match self.names {
            Names::InOrder => (i, input),
            Names::Listed { inputs, .. } => (inputs[i], input),
        });
        let written = output_lengths.enumerate().map(|(i, len)| match self.names {
            Names::InOrder => (inputs.len() + i, len),
            Names::Listed { outputs, .. } => (outputs[i], len),
        });
        let lengths = read.clone().map(|(i, input)| (i, input.len()));
        let len = check::stripe_len::<T>(self.short_below, lengths, written)?;
        check::symbols(self.map.format(), read)?;
        Ok(len)
    }

    /// Writes the map's first rows to `outputs`, and tells whether `expected` holds the others. The slices
    /// have been checked: outputs are `len` long, and the others no longer.
    pub fn run(
        &self,
        len: usize,
        inputs: &[&[T::Unit]],
        outputs: &mut [&mut [T::Unit]],
        expected: &[&[T::Unit]],
    ) -> Result<bool, Error> {
        let pieces = self.pieces(len);
        if pieces == 1 {
            return self.run_range(0..len, inputs, outputs, expected);
        }
        // The whole stripe decides whether the outputs leave the caches, and each piece would judge by itself.
        let bytes = len.saturating_mul(size_of::<T::Unit>() * (inputs.len() + outputs.len()));
        let cold_map = (bytes >= Hints::COLD_FROM && !outputs.is_empty()).then(|| {
            let mut map = self.map.clone();
            map.hints_mut().cold = true;
            map
        });
        let runner = Runner { map: cold_map.as_ref().unwrap_or(self.map), ..*self };
        let work = |range, mut outputs: Vec<&mut [T::Unit]>| {
            runner.run_range(range, inputs, &mut outputs, expected)
        };
        let outputs = outputs.iter_mut().map(|output| &mut **output).collect();
        spread(pieces, 0..len, outputs, &work, &|left, right| left && right)
    }

    /// `outputs` cover just `range`, and the other slices are whole shards.
    fn run_range(
        &self,
        range: Range<usize>,
        inputs: &[&[T::Unit]],
        outputs: &mut [&mut [T::Unit]],
        expected: &[&[T::Unit]],
    ) -> Result<bool, Error> {
        let shortest = inputs.iter().chain(expected).map(|shard| shard.len()).min();
        if shortest.is_some_and(|len| len < range.end) {
            return short::run(self.map, range, inputs, outputs, expected);
        }
        let [inputs, expected] =
            [inputs, expected].map(|shards| shards.iter().map(|shard| &shard[range.clone()]));
        self.map.apply_checked(inputs, outputs, expected)
    }
}
