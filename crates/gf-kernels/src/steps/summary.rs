//! Reads a list back, so that a planner can hold its estimates against what it wrote.

use super::Steps;
use super::list::{flag, kind, parse};
use crate::kernel::butterfly::phase;

/// What one step does, without its rows and constants.
#[derive(Clone, Copy, Debug)]
pub struct Summary {
    /// The kind of step.
    pub work: Work,
    /// The rows, or runs of rows, that it reads.
    pub from: usize,
    /// The same for those that it writes.
    pub to: usize,
    /// The rows in a run.
    pub run: usize,
    /// How many of `from` and `to` are multiplied by a scale.
    pub scaled: usize,
    /// Whether it adds to its rows.
    pub adds: bool,
    /// How many constants it has.
    pub constants: usize,
}

/// A kind of step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    /// It zeroes rows.
    Clear,
    /// A product by one row of ones.
    Sum,
    /// Any other product.
    Product,
    /// Butterflies with no derivative.
    Butterflies {
        /// None for a copy, and two for an inverse transform followed by a forward one.
        transforms: usize,
    },
    /// Butterflies with a derivative.
    Derivative {
        /// Whether all its factors are one.
        ones: bool,
    },
    /// A chain.
    Chain {
        /// The rows in a block.
        radix: usize,
    },
}

impl Steps {
    /// The steps that have been written.
    #[inline]
    pub fn summaries(&mut self) -> impl Iterator<Item = Summary> {
        parse(self.finish().1).map(|(step, _)| {
            let has = |phase: u32| u32::from(step.phases) & phase != 0;
            let count = |phase: u32| usize::from(has(phase));
            let work = match step.kind {
                kind::CLEAR => Work::Clear,
                kind::SUM => Work::Sum,
                kind::PRODUCT => Work::Product,
                radix if has(phase::CHAIN) => Work::Chain { radix: radix.into() },
                _ if has(phase::DERIVATIVE) => Work::Derivative { ones: has(phase::ONES) },
                _ => {
                    Work::Butterflies { transforms: count(phase::INVERSE) + count(phase::FORWARD) }
                }
            };
            let (from, to) = (usize::from(step.from), usize::from(step.to));
            Summary {
                work,
                from,
                to,
                run: step.run as usize,
                scaled: from * count(phase::SCALE_IN) + to * count(phase::SCALE_OUT),
                adds: step.has(flag::ADDS),
                constants: step.constants.into(),
            }
        })
    }

    /// The rows of scratch that they use.
    #[inline]
    pub fn scratch(&mut self) -> usize {
        self.finish().0.scratch
    }
}
