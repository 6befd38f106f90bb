//! `locate`, `correct` and `salvage` on wide codes, against the stripe as it was before the damage.

use std::ops::Range;

use rs_core::{Error, Reach, Report, WideCode, WideLayout};
use testkit::{Oracle, Random};

pub type Stripe = Vec<Vec<u8>>;

#[derive(Clone)]
pub struct Wide {
    pub code: WideCode,
    pub stripe: Stripe,
}

impl Wide {
    pub fn new(layout: WideLayout, k: usize, m: usize, len: usize, random: &mut Random) -> Self {
        let code = WideCode::with_layout(k, m, layout).unwrap();
        let mut stripe = random.shards(Oracle::GF256, k + m, len);
        let (data, parity) = stripe.split_at_mut(k);
        code.encode(data, parity).unwrap();
        Self { code, stripe }
    }

    pub fn columns(&self) -> usize {
        self.stripe[0].len() / self.bytes_of(0).len()
    }

    /// The offsets of a column's bytes, ascending.
    fn bytes_of(&self, column: usize) -> Vec<usize> {
        match self.code.layout() {
            WideLayout::Leopard8 => vec![column],
            WideLayout::Jam | WideLayout::Galois16 | WideLayout::Polkadot => {
                vec![2 * column, 2 * column + 1]
            }
            _ => {
                let (block, lane) = (column / 32 * 64, column % 32);
                vec![block + lane, block + lane + (self.stripe[0].len() - block).min(64) / 2]
            }
        }
    }

    fn ruin(&self, shards: &[usize], random: &mut Random) -> Stripe {
        let mut damaged = self.stripe.clone();
        shards.iter().for_each(|&shard| random.corrupt(Oracle::GF256, &mut damaged[shard]));
        damaged
    }

    /// Leaves a column with exactly this many errors outside the `missing` shards, each in one or both
    /// of its bytes.
    pub fn strike(
        &self,
        damaged: &mut Stripe,
        (column, errors): (usize, usize),
        missing: &[usize],
        random: &mut Random,
    ) {
        let mut present = vec![true; damaged.len()];
        missing.iter().for_each(|&shard| present[shard] = false);
        let present = Vec::from_iter((0..damaged.len()).filter(|&shard| present[shard]));
        let bytes = self.bytes_of(column);
        for &shard in &present {
            bytes.iter().for_each(|&at| damaged[shard][at] = self.stripe[shard][at]);
        }
        for i in random.distinct(present.len(), errors) {
            let which = random.between(1, (1 << bytes.len()) - 1);
            for (_, &at) in bytes.iter().enumerate().filter(|(bit, _)| which >> bit & 1 == 1) {
                random.corrupt(Oracle::GF256, &mut damaged[present[i]][at..=at]);
            }
        }
    }

    #[track_caller]
    pub fn assert_mends(&self, damaged: &Stripe, missing: &[usize]) -> Report {
        let (code, mut shards) = (&self.code, damaged.clone());
        let report = code.correct(&mut shards, missing).unwrap();
        assert!(shards == self.stripe, "{code:?}");
        assert_eq!(code.locate(damaged, missing).as_ref(), Ok(&report));
        assert_reports(&report, damaged, &self.stripe, missing);
        let spare = code.parity_shards() - missing.len();
        let errors = |column| {
            let bytes = self.bytes_of(column);
            let is_wrong = |&&i: &&usize| bytes.iter().any(|&at| damaged[i][at] != shards[i][at]);
            report.corrupt_shards().iter().filter(is_wrong).count()
        };
        let worst = (0..self.columns()).map(errors).max().unwrap_or(0);
        assert_eq!(
            (report.spare_checks(), report.margin()),
            (spare, spare.saturating_sub(2 * worst))
        );
        report
    }
}

/// Asserts that the report counts exactly the bytes that differ.
#[track_caller]
fn assert_reports(report: &Report, before: &Stripe, after: &Stripe, missing: &[usize]) {
    let changed = |shard: usize| -> Option<(usize, usize, Range<usize>)> {
        let (a, b) = (&before[shard], &after[shard]);
        let at = Vec::from_iter((0..a.len()).filter(|&at| a[at] != b[at]));
        Some((shard, at.len(), *at.first()?..at.last()? + 1))
    };
    let expected = (0..before.len()).filter_map(changed).filter(|it| !missing.contains(&it.0));
    assert!(report.damage().iter().map(|it| (it.shard, it.symbols, it.span.clone())).eq(expected));
}

/// High and low rates, with shapes that fill their blocks and shapes that do not.
fn each_code(len: usize, random: &mut Random) -> Vec<Wide> {
    let shapes = |layout| match layout {
        WideLayout::Leopard8 => [(2, 4), (100, 21), (30, 64)],
        _ => [(2, 4), (300, 21), (40, 280)],
    };
    let all =
        WideLayout::ALL.iter().flat_map(|&layout| shapes(layout).map(|shape| (layout, shape)));
    all.map(|(layout, (k, m))| Wide::new(layout, k, m, len, random)).collect()
}

#[test]
fn whole_shards_and_scattered_errors_in_every_layout() {
    let random = &mut Random::new(1);
    for wide in [0, 2, 150].into_iter().flat_map(|len| each_code(len, random)).collect::<Vec<_>>() {
        let (m, n) = (wide.code.parity_shards(), wide.code.total_shards());
        for lost in [0, 1, m / 2, m] {
            let errors = (m - lost) / 2;
            let shards = random.distinct(n, lost + errors);
            let missing = &shards[..lost];
            let _ = wide.assert_mends(&wide.ruin(&shards, random), missing);

            let mut damaged = wide.ruin(missing, random);
            let _ = wide.assert_mends(&damaged, missing);
            for column in 0..wide.columns() {
                let count = if column % 3 == 0 { errors } else { random.between(0, errors) };
                wide.strike(&mut damaged, (column, count), missing, random);
            }
            let _ = wide.assert_mends(&damaged, missing);
        }
    }
}

#[test]
fn a_few_bytes_anywhere_in_long_shards() {
    let random = &mut Random::new(2);
    for &layout in WideLayout::ALL {
        let wide = Wide::new(layout, 20, 6, 40_022, random);
        for (hits, lost) in [(1, &[][..]), (2, &[21]), (5, &[3]), (40, &[])] {
            let mut damaged = wide.ruin(lost, random);
            for column in random.distinct(wide.columns(), hits) {
                wide.strike(&mut damaged, (column, 1 + column % 2), lost, random);
            }
            let _ = wide.assert_mends(&damaged, lost);
        }
    }
}

#[test]
fn one_error_too_many_changes_nothing_and_salvage_mends_the_rest() {
    let random = &mut Random::new(3);
    for &layout in WideLayout::ALL {
        let (k, m) = if layout == WideLayout::Leopard8 { (60, 10) } else { (260, 10) };
        let wide = Wide::new(layout, k, m, 3100, random);
        let (last, width) = (wide.columns() - 1, wide.bytes_of(0).len());
        let mut scattered = wide.ruin(&[7], random);
        (0..last).step_by(3).for_each(|at| wide.strike(&mut scattered, (at, 4), &[7], random));
        let whole = wide.ruin(&[7, 0, 50, k + 1], random);
        for (background, column) in [(&scattered, 600), (&scattered, last), (&whole, 513)] {
            // Nine checks are left, so five errors are never within four of any codeword.
            let mut damaged = background.clone();
            wide.strike(&mut damaged, (column, 5), &[7], random);
            let mut shards = damaged.clone();
            let error = Error::Uncorrectable { column: wide.bytes_of(column)[0] };
            assert_eq!(wide.code.correct(&mut shards, &[7]), Err(error));
            assert!(shards == damaged);

            let report = wide.code.salvage(&mut shards, &[7]).unwrap();
            let lost = column / 512 * 512 * width..3100.min((column / 512 + 1) * 512 * width);
            assert_eq!((report.lost(), report.margin()), (std::slice::from_ref(&lost), 0));
            let mut want = wide.stripe.clone();
            for (shard, damaged) in want.iter_mut().zip(&damaged) {
                shard[lost.clone()].copy_from_slice(&damaged[lost.clone()]);
            }
            assert!(shards == want, "{layout}");
            assert_reports(&report, &damaged, &want, &[7]);
        }
    }
}

#[test]
fn the_reach_is_kept() {
    let random = &mut Random::new(4);
    for &layout in WideLayout::ALL {
        let Wide { code, stripe } = Wide::new(layout, 100, 21, 5000, random);
        let joint = Wide { code: code.clone().with_reach(Reach::Joint), stripe };
        let shards = random.distinct(121, 20);
        // The last shard to go bad does so in one byte, which the view must search for.
        let mut damaged = joint.ruin(&shards[..19], random);
        damaged[shards[19]][4999] ^= 1;
        assert!(matches!(code.locate(&damaged, &shards[..1]), Err(Error::Uncorrectable { .. })));
        assert!(joint.assert_mends(&damaged, &shards[..1]).used_joint_view());

        let refused =
            code.with_reach(Reach::AtMost(2)).locate(&joint.ruin(&shards[..3], random), &[]);
        assert_eq!(refused, Err(Error::TooManyCorrupt { found: 3, limit: 2 }));
    }
}

/// The solver takes the checks 256 at a time, and stops early once its solution fits all that are left.
#[test]
fn every_count_of_errors_around_the_solvers_blocks() {
    let random = &mut Random::new(5);
    let counts = [1, 2, 126, 127, 128, 129, 255, 256, 257, 299, 300];
    let wide = Wide::new(WideLayout::RsSimd, 700, 600, 2 * counts.len(), random);
    let mut damaged = wide.stripe.clone();
    counts.into_iter().enumerate().for_each(|hit| wide.strike(&mut damaged, hit, &[], random));
    let _ = wide.assert_mends(&damaged, &[]);
}

#[test]
fn an_odd_length_is_refused() {
    let (code, mut shards) = (WideCode::new(2, 2).unwrap(), [[1; 3]; 4]);
    for outcome in
        [code.locate(&shards, &[]), code.correct(&mut shards, &[]), code.salvage(&mut shards, &[0])]
    {
        assert!(matches!(outcome, Err(Error::OddLength { len: 3, .. })));
    }
    assert_eq!(shards, [[1; 3]; 4]);
}
