//! An `AsRef` or `AsMut` may answer differently each time. A call must then fail, or be right for one set
//! of answers: it must never check one slice and use another.

use std::cell::Cell;

use rs_core::{Error, Field, Verdict, WideCode};
use testkit::Random;

use crate::support::{Pair, Tested, backblaze, prime};
use crate::wide;

/// Gives all its symbols for the first `honest` questions, and half of them after that.
struct Shrinking<S> {
    symbols: Vec<S>,
    honest: Cell<usize>,
}

impl<S> Shrinking<S> {
    fn next_len(&self) -> usize {
        match self.honest.replace(self.honest.get().saturating_sub(1)) {
            0 => self.symbols.len() / 2,
            _ => self.symbols.len(),
        }
    }
}

impl<S> AsRef<[S]> for Shrinking<S> {
    fn as_ref(&self) -> &[S] {
        &self.symbols[..self.next_len()]
    }
}

impl<S> AsMut<[S]> for Shrinking<S> {
    fn as_mut(&mut self) -> &mut [S] {
        let len = self.next_len();
        &mut self.symbols[..len]
    }
}

/// Runs `call` with each shard in turn shrinking after one, two or three questions. It must leave `after`,
/// or fail and leave `before`.
#[track_caller]
fn assert_all_or_nothing<S: Clone + Eq>(
    before: &[Vec<S>],
    after: &[Vec<S>],
    call: impl Fn(&mut [Shrinking<S>]) -> Result<(), Error>,
) {
    for (victim, honest) in (0..before.len()).flat_map(|i| [(i, 1), (i, 2), (i, 3)]) {
        let wrap = |(i, symbols): (usize, &Vec<S>)| Shrinking {
            symbols: symbols.clone(),
            honest: Cell::new(if i == victim { honest } else { usize::MAX }),
        };
        let mut shards: Vec<_> = before.iter().enumerate().map(wrap).collect();
        let result = call(&mut shards);
        let want = if result.is_ok() { after } else { before };
        let left = shards.iter().map(|shard| &shard.symbols);
        assert!(left.eq(want), "{result:?} when shard {victim} shrinks after {honest}");
    }
}

#[test]
fn no_narrow_operation_is_fooled() {
    fn check<F: Tested>(pair: Pair<F>) {
        let (code, mut random) = (&pair.code, Random::new(1));
        let (stripe, other) = (pair.stripe(&mut random, 8), pair.stripe(&mut random, 8));
        let data: Vec<<F as Field>::Symbol> = stripe[..4].concat();

        assert_all_or_nothing(&other[..4], &stripe[..4], |shards| code.split(&data, shards));
        assert_all_or_nothing(&stripe, &stripe, |shards| {
            let mut joined = other[..4].concat();
            code.join(shards, &mut joined).map(|()| assert_eq!(joined, data))
        });

        let stale = [&stripe[..4], &other[4..]].concat();
        assert_all_or_nothing(&stale, &stripe, |shards| {
            let (data, parity) = shards.split_at_mut(4);
            code.encode(data, parity)
        });
        assert_all_or_nothing(&stale, &stripe, |shards| code.recover(shards, &[4, 5]));
        assert_all_or_nothing(&stale, &stripe, |shards| code.correct(shards, &[4, 5]).map(drop));
        assert_all_or_nothing(&stale, &stripe, |shards| {
            let (data, parity) = shards.split_at_mut(4);
            code.plan_repair(&[0, 1, 2, 3], &[4, 5], 0)?.run(data, parity).map(drop)
        });

        let changed = pair.naive.stripe(&[&other[..1], &stripe[1..4]].concat());
        let (old, new) = (&stripe[0], &changed[0]);
        assert_all_or_nothing(&stripe[4..], &changed[4..], |parity| {
            code.update(0, old, new, parity)
        });
        assert_all_or_nothing(&stripe[4..], &changed[4..], |parity| {
            code.update_at(0, 0, old, new, parity)
        });

        let mut damaged = stripe.clone();
        random.corrupt(pair.naive.field, &mut damaged[1][7..]);
        for missing in [&[][..], &[0]] {
            assert_all_or_nothing(&damaged, &damaged, |shards| {
                code.verify(shards, missing).map(|found| assert_eq!(found, Verdict::Inconsistent))
            });
        }
    }
    check(backblaze(4, 2));
    check(prime(257, 4, 2));
}

#[test]
fn no_wide_operation_is_fooled() {
    let code = WideCode::new(4, 2).unwrap();
    let stripe = wide::stripe(&code, &mut Random::new(2), 8);
    let stale = wide::ruin(&stripe, &[4, 5]);
    assert_all_or_nothing(&stale, &stripe, |shards| code.recover(shards, &[4, 5]));
    assert_all_or_nothing(&stale, &stripe, |shards| {
        let (data, parity) = shards.split_at_mut(4);
        code.encode(data, parity)
    });
}
