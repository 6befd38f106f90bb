//! Chooses how to compute a map between the shards of a code over a binary field, and writes its steps.

use gf_kernels::steps::{Logarithms, Row, Steps};

use super::cauchy::{Cauchy, merge};
use super::cost::{Cost, Model};
use super::extension::Extension;
use super::subspaces::Subspaces;
use super::transform::{Node, Writer, scratch};
use crate::buffer::with_list;

/// Up to this many sources and targets, one prepared matrix is a candidate too.
pub const NARROW: usize = 256;
/// Making any list and starting to run it, in instructions.
const SET_UP: [u64; 2] = [12_000, 300];
/// A map that is kept tries its matrix on rows of up to this many bytes.
const SHORT: usize = 2048;

/// A source or a target.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub point: u16,
    /// Its weight with respect to the sources, and with respect to the data. The first is zero for a
    /// target that is also a source.
    pub weight: u16,
    pub data_weight: u16,
    pub is_data: bool,
    pub row: Row,
}

/// Writes the cheapest list from `sources` to `targets`, unless the matrix is cheaper. Returns the bytes
/// in a row from which the list is.
pub fn plan(
    model: &Model,
    field: Logarithms<'_>,
    [sources, targets]: [&mut [Position]; 2],
    steps: &mut Steps,
) -> Option<usize> {
    let (k, wanted) = (sources.len(), targets.len());
    for side in [&mut *sources, &mut *targets] {
        side.sort_unstable_by_key(|position| (position.weight == 0, position.point));
    }
    let (targets, copies) = targets.split_at(targets.partition_point(|target| target.weight != 0));
    let last = sources[k - 1].point | targets.last().map_or(0, |target| target.point);
    let subspaces = &Subspaces::new(field, last.checked_ilog2().map_or(0, |bit| bit as usize + 1));
    let tuning = model.profile.tuning;
    let writer =
        &mut Writer { steps, subspaces, max_radix: tuning.max_radix, max_rows: tuning.max_rows };

    let is_aligned = |side: &[Position]| side.iter().zip(0..).all(|(p, i)| p.point % 4 == i % 4);
    let block = if sources.iter().all(|s| s.is_data) && is_aligned(sources) { 4 } else { 1 };
    let beats_matrix = |cost: Cost, len: usize| {
        let model = Model { len, ..*model };
        let time = model.time(cost) + SET_UP[0] * u64::from(model.once) + SET_UP[1];
        k + wanted > NARROW || time < model.matrix_time(wanted, k, block)
    };

    let problem = Problem { model, subspaces, sources, targets };
    let cost = problem.solve(writer, &|cost| beats_matrix(cost, model.len))?;
    let source = |point| sources[sources.partition_point(|source| source.point < point)].row;
    writer.copy(&mut copies.iter().map(|target| (source(target.point), target.row)), false);

    let lengths = (6..=SHORT.ilog2()).rev().map(|bits| 1 << bits).filter(|_| !model.once);
    Some(lengths.clone().find(|&len| !beats_matrix(cost, len)).map_or(0, |len| len * 3 / 2))
}

struct Problem<'a> {
    model: &'a Model,
    subspaces: &'a Subspaces<'a>,
    /// Both are in ascending order, and they share no point.
    sources: &'a [Position],
    targets: &'a [Position],
}

impl Problem<'_> {
    /// Writes the cheapest list if `is_worthwhile` accepts its cost, which it then returns.
    fn solve(&self, writer: &mut Writer<'_>, is_worthwhile: &dyn Fn(Cost) -> bool) -> Option<Cost> {
        if self.targets.is_empty() {
            return is_worthwhile(Cost::default()).then_some(Cost::default());
        }
        let (k, field) = (self.sources.len(), self.subspaces.field);
        self.with_nodes(&|_, position| position.weight, |nodes| {
            let direct = Cauchy::cheapest(self.model, self.subspaces, &nodes[..k], &nodes[k..]);
            let is_better =
                |cost| self.model.time(cost) < self.model.time(direct.cost) && is_worthwhile(cost);
            let other = if self.sources.iter().any(|source| !source.is_data) {
                self.in_two_stages(writer, &is_better)
            } else if self.extends() {
                let weight = |point: u16, position: &Position| {
                    let relative = |point: u16, weight| {
                        field.div(weight, self.subspaces.weight(k, point.into()))
                    };
                    field.div(relative(point, position.weight), relative(0, self.sources[0].weight))
                };
                self.with_nodes(&weight, |nodes| {
                    let extension = Extension::cheapest(self.model, &nodes[..k], &nodes[k..]);
                    let extension = extension.filter(|extension| is_better(extension.cost))?;
                    extension.write(writer);
                    Some(extension.cost)
                })
            } else {
                None
            };
            other.or_else(|| {
                is_worthwhile(direct.cost).then(|| direct.write(writer, 0)).map(|()| direct.cost)
            })
        })
    }

    /// Whether it is a narrow map from the points 0 to k − 1 to distinct others.
    fn extends(&self) -> bool {
        let k = self.sources.len();
        k + self.targets.len() <= NARROW
            && usize::from(self.sources[k - 1].point) == k - 1
            && self.targets.is_sorted_by(|a, b| a.point < b.point)
    }

    /// Calls `f` with a node for each source, divided by its `weight`, and then each target, times its.
    fn with_nodes<R>(
        &self,
        weight: &dyn Fn(u16, &Position) -> u16,
        f: impl FnOnce(&[Node]) -> R,
    ) -> R {
        with_list(self.sources.len() + self.targets.len(), |nodes| {
            let (sources, targets) = nodes.split_at_mut(self.sources.len());
            for (node, p) in sources.iter_mut().zip(self.sources) {
                *node = self.source(p, weight(p.point, p), p.row);
            }
            for (node, p) in targets.iter_mut().zip(self.targets) {
                *node = Node { point: p.point, scale: weight(p.point, p), row: p.row, add: false };
            }
            f(nodes)
        })
    }

    fn source(&self, position: &Position, weight: u16, row: Row) -> Node {
        Node { point: position.point, scale: self.subspaces.field.div(1, weight), row, add: false }
    }

    /// Recovery as the sum of two codewords. The first is the data that is present, encoded with zeros
    /// for the rest, which needs no more scaling than encoding does. The second is then zero on that
    /// data, so it follows from its values on the parity sources alone: the *syndromes*.
    fn in_two_stages(
        &self,
        writer: &mut Writer<'_>,
        is_worthwhile: &dyn Fn(Cost) -> bool,
    ) -> Option<Cost> {
        let is_parity = |position: &&Position| !position.is_data;
        let (stored, wanted) =
            (self.sources.iter().filter(is_parity), self.targets.iter().filter(is_parity));
        let (k, syndromes, sums) =
            (self.sources.len(), stored.clone().count(), wanted.clone().count());
        if syndromes == k {
            return None;
        }
        // Scratch holds the syndromes, and then the sum for each parity target.
        let (stored, wanted) =
            (stored.zip((0..).map(scratch)), wanted.zip((syndromes..).map(scratch)));
        with_list(k + syndromes + sums + self.targets.len(), |nodes: &mut [Node]| {
            let (first, second) = nodes.split_at_mut(k + sums);
            let (data, parity) = first.split_at_mut(k - syndromes);
            for (node, p) in data.iter_mut().zip(self.sources.iter().filter(|p| p.is_data)) {
                *node = self.source(p, p.data_weight, p.row);
            }
            for (node, (p, row)) in
                parity.iter_mut().zip(merge(stored.clone(), wanted.clone(), |(p, _)| p.point))
            {
                *node = Node { point: p.point, scale: p.data_weight, row, add: false };
            }

            let (from, to) = second.split_at_mut(syndromes);
            for (node, (p, row)) in from.iter_mut().zip(stored.clone()) {
                *node = self.source(p, p.weight, row);
            }
            let mut sum_rows = wanted.clone().map(|(_, row)| row);
            for (node, p) in to.iter_mut().zip(self.targets) {
                let sum = if p.is_data { None } else { sum_rows.next() };
                *node = Node {
                    point: p.point,
                    scale: p.weight,
                    row: sum.unwrap_or(p.row),
                    add: sum.is_some(),
                };
            }

            let first = Cauchy::cheapest(self.model, self.subspaces, data, parity);
            let second = Cauchy::cheapest(self.model, self.subspaces, from, to);
            let cost =
                first.cost + second.cost + self.model.copy(syndromes) + self.model.copy(sums);
            is_worthwhile(cost).then(|| {
                first.write(writer, syndromes + sums);
                writer.copy(&mut stored.map(|(p, row)| (p.row, row)), true);
                second.write(writer, syndromes + sums);
                writer.copy(&mut wanted.map(|(p, row)| (row, p.row)), false);
                cost
            })
        })
    }
}
