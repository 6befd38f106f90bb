//! The forms that a map between the shards of a code over a binary field can take, and their steps.

use gf_kernels::steps::{Logarithms, Row, Steps};

use super::cauchy::{Blocking, Sum, merge};
use super::choice::NARROW;
use super::cost::{Cost, Model, Offer};
use super::extension::{Extension, Remainder};
use super::subspaces::Subspaces;
use super::transform::{Node, Writer, scratch};
use crate::buffer::with_list;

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

/// One way to write a map as steps. `docs/mathematics.md` derives them.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// Every target is a source.
    Copies,
    /// Lagrange's formula as one [`Sum`].
    Direct(Blocking),
    /// An [`Extension`], with its bits and remainder.
    Extension(usize, Remainder),
    /// Recovery as the sum of two codewords. The first is the data that is present, encoded with zeros
    /// for the rest, which needs no more scaling than encoding does. The second is then zero on that
    /// data, so it follows from its values on the parity sources alone: the *syndromes*.
    TwoStages([Blocking; 2]),
}

/// Estimates and writes the forms of one map.
pub struct Planner<'a> {
    subspaces: Subspaces<'a>,
    /// Both are in ascending order, and they share no point.
    sources: &'a [Position],
    targets: &'a [Position],
    /// The targets that are sources.
    copies: &'a [Position],
}

impl<'a> Planner<'a> {
    pub fn new(field: Logarithms<'a>, [sources, targets]: [&'a mut [Position]; 2]) -> Self {
        for side in [&mut *sources, &mut *targets] {
            // Where the parity has the lowest points, this alone puts them in order, which the sort sees at once.
            let descent = side.windows(2).position(|pair| pair[0].point > pair[1].point);
            side.rotate_left(descent.map_or(0, |last| last + 1));
            side.sort_unstable_by_key(|position| (position.weight == 0, position.point));
        }
        let (targets, copies) =
            targets.split_at(targets.partition_point(|target| target.weight != 0));
        let last = |side: &[Position]| side.last().map_or(0, |position| position.point);
        let bits = u16::BITS - (last(sources) | last(targets)).leading_zeros();
        Self { subspaces: Subspaces::new(field, bits as usize), sources, targets, copies }
    }

    /// The largest side of the block forms that the map's matrix is likely to have.
    pub fn matrix_block(&self) -> usize {
        let is_aligned =
            self.sources.iter().zip(0..).all(|(p, i)| p.is_data && p.point % 4 == i % 4);
        if is_aligned { 4 } else { 1 }
    }

    /// Offers each form with its cost. There is at least one.
    pub fn forms(&self, model: &Model, offer: Offer<'_, Form>) {
        let copies = model.copy(self.copies.len());
        let mut offer = |form, cost: Cost| offer(form, cost + copies);
        if self.targets.is_empty() {
            return offer(Form::Copies, Cost::default());
        }
        self.with_sum(&mut |sum| {
            sum.blockings(model, &mut |blocking, cost| offer(Form::Direct(blocking), cost));
        });
        let data = self.sources.iter().filter(|source| source.is_data).count();
        if data == self.sources.len() && self.extends() {
            self.with_values(&mut |sides| {
                Extension::all(model, sides, &mut |(bits, remainder), cost| {
                    offer(Form::Extension(bits, remainder), cost);
                });
            });
        } else if (1..self.sources.len()).contains(&data) {
            self.with_stages(&mut |stages| {
                let [Some(first), Some(second)] =
                    stages.map(|sum| model.quickest(|offer| sum.blockings(model, offer)))
                else {
                    unreachable!("every sum has a blocking")
                };
                let (syndromes, held) = (stages[1].sources.len(), stages[0].targets.len());
                let between = model.copy(syndromes) + model.adds(syndromes);
                let cost = first.1 + between + second.1 + model.copy(held - syndromes);
                offer(Form::TwoStages([first.0, second.0]), cost.with_scratch(held + cost.scratch));
            });
        }
    }

    /// Writes a form that [`forms`](Self::forms) offered for the same backend.
    pub fn write(&self, form: Form, model: &Model, steps: &mut Steps) {
        let (subspaces, tuning) = (&self.subspaces, model.profile.tuning);
        let writer = &mut Writer {
            steps,
            subspaces,
            max_radix: tuning.max_radix,
            max_rows: tuning.max_rows,
        };
        match form {
            Form::Copies => {}
            Form::Direct(blocking) => self.with_sum(&mut |sum| sum.write(blocking, writer, 0)),
            Form::Extension(bits, remainder) => self.with_values(&mut |[sources, targets]| {
                Extension { sources, targets, bits, remainder }.write(writer);
            }),
            Form::TwoStages(blockings) => self.with_stages(&mut |[first, second]| {
                let ([stored, wanted], held) = (self.held_parity(), first.targets.len());
                first.write(blockings[0], writer, held);
                writer.copy(&mut stored.map(|(p, row)| (p.row, row)), true);
                second.write(blockings[1], writer, held);
                writer.copy(&mut wanted.map(|(p, row)| (row, p.row)), false);
            }),
        }
        let source = |point| self.sources[self.sources.partition_point(|p| p.point < point)].row;
        writer.copy(&mut self.copies.iter().map(|copy| (source(copy.point), copy.row)), false);
    }

    /// Whether it is a narrow map from the points 0 to k − 1 to distinct others.
    fn extends(&self) -> bool {
        let k = self.sources.len();
        k + self.targets.len() <= NARROW
            && usize::from(self.sources[k - 1].point) == k - 1
            && self.targets.is_sorted_by(|a, b| a.point < b.point)
    }

    /// Calls `f` with the sum of [`Form::Direct`].
    fn with_sum(&self, f: &mut dyn FnMut(Sum<'_>)) {
        self.with_nodes(&|position| position.weight, &mut |sides| f(self.sum(sides)));
    }

    /// Calls `f` with the sources and targets of an [`Extension`], scaled to be values of one polynomial.
    fn with_values(&self, f: &mut dyn FnMut([&[Node]; 2])) {
        let (field, k) = (self.subspaces.field, self.sources.len());
        let relative = |p: &Position| field.div(p.weight, self.subspaces.weight(k, p.point.into()));
        let first = relative(&self.sources[0]);
        self.with_nodes(&|position| field.div(relative(position), first), f);
    }

    /// Calls `f` with a node for each source, divided by its `weight`, and for each target, times its.
    #[inline]
    fn with_nodes(&self, weight: &impl Fn(&Position) -> u16, f: &mut dyn FnMut([&[Node]; 2])) {
        with_list(self.sources.len() + self.targets.len(), |nodes| {
            let (sources, targets) = nodes.split_at_mut(self.sources.len());
            for (node, p) in sources.iter_mut().zip(self.sources) {
                *node = self.source(p, weight(p), p.row);
            }
            for (node, p) in targets.iter_mut().zip(self.targets) {
                *node = Node { point: p.point, scale: weight(p), row: p.row, add: false };
            }
            f([sources, targets]);
        });
    }

    fn source(&self, position: &Position, weight: u16, row: Row) -> Node {
        Node { point: position.point, scale: self.subspaces.field.div(1, weight), row, add: false }
    }

    fn sum<'s>(&'s self, [sources, targets]: [&'s [Node]; 2]) -> Sum<'s> {
        Sum { subspaces: &self.subspaces, sources, targets }
    }

    /// The parity among the sources and among the targets, each with the row of scratch that
    /// [`Form::TwoStages`] holds it in.
    fn held_parity(&self) -> [impl Iterator<Item = (&Position, Row)> + Clone; 2] {
        let is_parity = |position: &&Position| !position.is_data;
        let syndromes = self.sources.iter().filter(is_parity).count();
        [(self.sources, 0), (self.targets, syndromes)]
            .map(|(side, first)| side.iter().filter(is_parity).zip((first..).map(scratch)))
    }

    /// Calls `f` with the sums of [`Form::TwoStages`]: from the data to the parity, and from the syndromes
    /// to the targets.
    fn with_stages(&self, f: &mut dyn FnMut([Sum<'_>; 2])) {
        let [stored, wanted] = self.held_parity();
        let (k, syndromes, sums) =
            (self.sources.len(), stored.clone().count(), wanted.clone().count());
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
            for (node, (p, row)) in from.iter_mut().zip(stored) {
                *node = self.source(p, p.weight, row);
            }
            let mut sum_rows = wanted.map(|(_, row)| row);
            for (node, p) in to.iter_mut().zip(self.targets) {
                let sum = if p.is_data { None } else { sum_rows.next() };
                *node = Node {
                    point: p.point,
                    scale: p.weight,
                    row: sum.unwrap_or(p.row),
                    add: sum.is_some(),
                };
            }
            f([self.sum([data, parity]), self.sum([from, to])]);
        });
    }
}
