//! Ways to damage a stripe, and what a report must then say.

use std::ops::Range;

use rs_core::Report;
use testkit::{Oracle, Symbol};

use crate::choices::Choices;

/// Makes at most `errors` errors in each column, all in the shards that are `present`.
pub fn inflict<S: Symbol>(
    stripe: &mut [Vec<S>],
    field: Oracle,
    present: &[usize],
    errors: usize,
    choices: &mut Choices<'_>,
) {
    let len = stripe[0].len();
    let mut random = choices.random();
    // Up to three stretches, one after another, each with its own kind of damage.
    let mut start = 0;
    for _ in 0..choices.between(1, 3) {
        let from = if choices.one_in(2) { start } else { choices.between(start, len) };
        let end = if choices.one_in(2) { len } else { choices.between(from, len) };
        start = end;
        let count = if choices.one_in(2) { choices.between(0, errors) } else { errors };
        let (kind, spacing) = (choices.between(0, 3), choices.pick(&[1, 1, 7, 300]));
        let step = choices.between(1, field.order() as usize - 1) as u32;
        let mut victims = random.distinct(present.len(), count);
        for column in (from..end).step_by(spacing) {
            if kind == 3 {
                let count = if column % 2 == 0 { count } else { random.between(0, count) };
                victims = random.distinct(present.len(), count);
            }
            for &victim in &victims {
                let symbol = &mut stripe[present[victim]][column];
                match kind {
                    // Every column alike, which is the worst case for a joint view.
                    0 => *symbol = S::of(field.add((*symbol).into(), step)),
                    1 => *symbol = outside(field, *symbol).unwrap_or_default(),
                    _ => random.corrupt(field, std::slice::from_mut(symbol)),
                }
            }
        }
    }
}

/// A value outside the field that reduces to `symbol`, if the type has room for one.
pub fn outside<S: Symbol>(field: Oracle, symbol: S) -> Option<S> {
    S::try_from(field.order().checked_add(symbol.into())?).ok()
}

/// Checks that `report` lists exactly where the `present` shards of two stripes differ.
pub fn assert_reported<S: Symbol>(
    report: &Report,
    before: &[Vec<S>],
    after: &[Vec<S>],
    present: &[usize],
) {
    let difference = |&shard: &usize| {
        let (a, b) = (&before[shard], &after[shard]);
        let wrong: Vec<usize> = (0..a.len()).filter(|&at| a[at] != b[at]).collect();
        Some((shard, wrong.len(), *wrong.first()?..wrong.last()? + 1))
    };
    let expected: Vec<(usize, usize, Range<usize>)> =
        present.iter().filter_map(difference).collect();
    let listed = report.damage().iter().map(|d| (d.shard, d.symbols, d.span.clone()));
    assert_eq!(listed.collect::<Vec<_>>(), expected);
    assert!(report.corrupt_shards().iter().eq(expected.iter().map(|damage| &damage.0)));
}
