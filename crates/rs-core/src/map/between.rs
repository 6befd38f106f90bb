//! A map between positions of a code, before it is planned.

use gf_kernels::steps::{self, Row};

use super::binary::{Planner, Position};
use crate::Error;
use crate::buffer::{with_list, with_scratch};
use crate::format::{Format, Symbol};
use crate::grs::{Grs, lagrange};

pub struct Between<'a, T: Format> {
    pub format: &'a T,
    pub grs: &'a Grs<Symbol<T>>,
    pub sources: &'a [usize],
    pub targets: &'a [usize],
    /// Those of the sources, and then those of the targets.
    pub points: &'a [Symbol<T>],
    /// In the same order, and with respect to the sources. A target that is a source has the weight zero.
    pub weights: &'a [Symbol<T>],
}

impl<'a, T: Format> Between<'a, T> {
    /// Fills `room` with the points and then the weights.
    pub fn new(
        format: &'a T,
        grs: &'a Grs<Symbol<T>>,
        [sources, targets]: [&'a [usize]; 2],
        room: &'a mut [Symbol<T>],
    ) -> Result<Self, Error> {
        let (points, weights) = room.split_at_mut(sources.len() + targets.len());
        grs.reweigh(
            format.field(),
            sources,
            sources.iter().chain(targets).copied(),
            points,
            weights,
        )?;
        with_list(grs.points.len(), |is_source: &mut [bool]| {
            sources.iter().for_each(|&source| is_source[source] = true);
            let weights = weights[sources.len()..].iter_mut().zip(targets);
            weights
                .filter(|(_, target)| is_source[**target])
                .for_each(|(weight, _)| *weight = 0.into());
        });
        Ok(Self { format, grs, sources, targets, points, weights })
    }

    /// Calls `f` with the coefficients, row after row.
    pub fn with_matrix<R>(
        &self,
        f: impl FnOnce(&[Symbol<T>]) -> Result<R, gf_kernels::Error>,
    ) -> Result<R, Error> {
        let k = self.sources.len();
        with_scratch(self.targets.len() * k, |matrix| {
            lagrange(self.format.field(), k, self.points, self.weights, matrix)?;
            Ok(f(matrix)?)
        })
    }

    /// Calls `f` with the planner for binary fields, if the field is one.
    pub fn with_binary_planner<R>(&self, f: &mut dyn FnMut(&Planner<'_>) -> R) -> Option<R> {
        let (k, field) = (self.sources.len(), steps::logarithms(self.format.field())?);
        with_list(self.points.len(), |positions: &mut [Position]| {
            let narrow = |symbol: Symbol<T>| symbol.into() as u16;
            for (i, &shard) in self.sources.iter().chain(self.targets).enumerate() {
                positions[i] = Position {
                    point: narrow(self.points[i]),
                    weight: narrow(self.weights[i]),
                    data_weight: narrow(self.grs.weights[shard]),
                    is_data: shard < k,
                    row: if i < k { Row::Input(i as u32) } else { Row::Output((i - k) as u32) },
                };
            }
            Some(f(&Planner::new(field, positions.split_at_mut(k).into())))
        })
    }
}
