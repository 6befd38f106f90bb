//! A codec beside its naive twin, and the checks that every kind of damage goes through.

use std::ops::Range;

use rs_core::{
    Backend, BinaryField, Error, Field, Gf256, Layout, PrimeField, Reach, ReedSolomon, Report,
    Verdict,
};
use testkit::{Code, Oracle, Random, Rows, Symbol, narrow};

/// The layouts that have evaluation points, and so decode column by column.
pub const WITH_POINTS: [Layout; 4] =
    [Layout::Backblaze, Layout::Cauchy, Layout::Jerasure, Layout::Zfec];

pub const BABY_BEAR: u32 = 2_013_265_921;

pub type Stripe<F> = Vec<Vec<<F as Field>::Symbol>>;

/// A field whose symbols the oracle can read.
pub trait Tested: Field<Symbol: Symbol> {}
impl<F: Field<Symbol: Symbol>> Tested for F {}

#[derive(Clone)]
pub struct Pair<F: Field> {
    pub code: ReedSolomon<F>,
    pub naive: Code,
}

pub fn layout(layout: Layout, k: usize, m: usize) -> Pair<Gf256> {
    let code = ReedSolomon::with_layout(k, m, layout).unwrap();
    Pair { code, naive: Code::layout(layout.name(), k, m) }
}

pub fn backblaze(k: usize, m: usize) -> Pair<Gf256> {
    layout(Layout::Backblaze, k, m)
}

pub fn groups(k: usize, groups: usize, globals: usize) -> Pair<Gf256> {
    let code = ReedSolomon::with_groups(k, groups, globals).unwrap();
    Pair { code, naive: Code::groups(k, groups, globals) }
}

pub fn prime(p: u32, k: usize, m: usize) -> Pair<PrimeField> {
    let code = ReedSolomon::with_field(PrimeField::new(p).unwrap(), k, m).unwrap();
    Pair { code, naive: Code::vandermonde(Oracle::Prime(p), k, m) }
}

pub fn binary(polynomial: u32, k: usize, m: usize) -> Pair<BinaryField> {
    let field = BinaryField::new(polynomial.ilog2(), polynomial).unwrap();
    let code = ReedSolomon::with_field(field, k, m).unwrap();
    Pair { code, naive: Code::vandermonde(Oracle::Binary(polynomial), k, m) }
}

pub fn matrix<F: Tested>(field: F, oracle: Oracle, parity: Rows) -> Pair<F> {
    let (k, m) = (parity[0].len(), parity.len());
    let code = ReedSolomon::with_matrix(field, k, m, &narrow(&parity.concat())).unwrap();
    Pair { code, naive: Code { field: oracle, k, parity } }
}

/// Calls a generic check on a k+m code of each kind that has points.
macro_rules! on_each_code {
    ($check:ident, $k:expr, $m:expr) => {{
        use crate::support::*;
        for each in WITH_POINTS {
            $check(layout(each, $k, $m));
        }
        for p in [257, BABY_BEAR, u32::MAX - 4] {
            $check(prime(p, $k, $m));
        }
        $check(binary(0x409, $k, $m));
    }};
}
pub(crate) use on_each_code;

/// The shards below `n` that are not `missing`.
pub fn rest(n: usize, missing: &[usize]) -> Vec<usize> {
    (0..n).filter(|i| !missing.contains(i)).collect()
}

pub fn select<S: Clone>(stripe: &[S], shards: &[usize]) -> Vec<S> {
    shards.iter().map(|&i| stripe[i].clone()).collect()
}

/// One-symbol shards.
pub fn shards_of<S: Symbol>(word: &[u32]) -> Vec<Vec<S>> {
    word.iter().map(|&symbol| vec![S::of(symbol)]).collect()
}

pub fn column<S: Symbol>(stripe: &[Vec<S>], at: usize) -> Vec<u32> {
    stripe.iter().map(|shard| shard[at].into()).collect()
}

/// The stripe as a reader holds it: missing shards are empty.
pub fn without<S: Clone>(stripe: &[Vec<S>], missing: &[usize]) -> Vec<Vec<S>> {
    let mut held = stripe.to_vec();
    missing.iter().for_each(|&shard| held[shard].clear());
    held
}

fn listed(report: &Report) -> Vec<(usize, usize, Range<usize>)> {
    report.damage().iter().map(|it| (it.shard, it.symbols, it.span.clone())).collect()
}

impl<F: Tested> Pair<F> {
    /// k, m and n.
    pub fn shape(&self) -> (usize, usize, usize) {
        (self.naive.k, self.naive.parity.len(), self.naive.n())
    }

    pub fn with_reach(&self, reach: Reach) -> Self {
        Self { code: self.code.clone().with_reach(reach), naive: self.naive.clone() }
    }

    pub fn on_each_backend(&self) -> impl Iterator<Item = Self> {
        let on = |backend| self.code.clone().with_backend(backend);
        Backend::available()
            .map(move |backend| Self { code: on(backend), naive: self.naive.clone() })
    }

    /// Names the codec in a failure.
    pub fn label(&self) -> String {
        let ((k, m, _), code) = (self.shape(), &self.code);
        let (layout, field) = (code.layout(), self.naive.field);
        format!("{k}+{m} {layout:?} {field:?} {:?} on {}", code.reach(), code.backend())
    }

    /// Random data with the oracle's parity.
    pub fn stripe(&self, random: &mut Random, len: usize) -> Stripe<F> {
        self.naive.stripe(&random.shards(self.naive.field, self.naive.k, len))
    }

    /// A copy of `stripe` in which every symbol of `shards` is wrong.
    pub fn ruin(&self, random: &mut Random, stripe: &Stripe<F>, shards: &[usize]) -> Stripe<F> {
        let mut damaged = stripe.clone();
        shards.iter().for_each(|&shard| random.corrupt(self.naive.field, &mut damaged[shard]));
        damaged
    }

    /// Puts `errors` errors in each of `columns`, in new places each time and never in `missing`.
    pub fn scatter(
        &self,
        random: &mut Random,
        stripe: &mut Stripe<F>,
        columns: impl IntoIterator<Item = usize>,
        errors: usize,
        missing: &[usize],
    ) {
        let present: Vec<usize> = (0..stripe.len()).filter(|i| !missing.contains(i)).collect();
        for at in columns {
            for i in random.distinct(present.len(), errors) {
                random.corrupt(self.naive.field, &mut stripe[present[i]][at..=at]);
            }
        }
    }

    /// Asserts that `correct` turns `damaged` into `want`, and that `verify`, `locate` and the
    /// report all describe exactly the difference between the two.
    #[track_caller]
    pub fn assert_mends(&self, damaged: &Stripe<F>, missing: &[usize], want: &Stripe<F>) -> Report {
        let case = format!("{}, missing {missing:?}", self.label());
        let difference = |shard: usize| {
            let bad = (0..want[shard].len()).filter(|&at| damaged[shard][at] != want[shard][at]);
            Some((shard, bad.clone().count(), bad.clone().next()?..bad.clone().next_back()? + 1))
        };
        let damage: Vec<_> =
            (0..want.len()).filter(|i| !missing.contains(i)).filter_map(difference).collect();
        let spare = self.naive.parity.len() - missing.len();

        let held = without(damaged, missing);
        let verdict = self.code.verify(&held, missing).unwrap();
        match (spare, damage.len()) {
            (0, _) => assert_eq!(verdict, Verdict::Unchecked, "{case}"),
            (_, 0) if verdict == Verdict::Unchecked => {
                assert!(!self.naive.detects(&rest(want.len(), missing), 1), "{case}");
            }
            (_, 0) => assert_eq!(verdict, Verdict::Consistent, "{case}"),
            _ => assert_eq!(verdict, Verdict::Inconsistent, "{case}"),
        }

        let mut mended = damaged.clone();
        let located = self.code.locate(&held, missing).expect(&case);
        let corrected = self.code.correct(&mut mended, missing).expect(&case);
        assert!(mended == *want, "wrong symbols: {case}");
        assert_eq!(located.used_joint_view(), corrected.used_joint_view(), "{case}");
        for report in [&located, &corrected] {
            assert_eq!(listed(report), damage, "{case}");
            assert!(report.corrupt_shards().iter().eq(damage.iter().map(|it| &it.0)), "{case}");
            assert_eq!(report.spare_checks(), spare, "{case}");
        }
        corrected
    }

    /// Asserts that `locate` and `correct` fail alike, and that no buffer changes.
    #[track_caller]
    pub fn assert_refuses(&self, damaged: &Stripe<F>, missing: &[usize]) -> Error {
        let case = format!("{}, missing {missing:?}", self.label());
        let mut shards = damaged.clone();
        let error = self.code.correct(&mut shards, missing).expect_err(&case);
        assert!(shards == *damaged, "a failed correction wrote: {case}");
        assert_eq!(
            self.code.locate(&without(damaged, missing), missing).err(),
            Some(error.clone())
        );
        error
    }

    /// Asserts the outcome that a search for each column's nearest codeword gives, and returns
    /// whether that is success.
    #[track_caller]
    pub fn assert_decodes_as_search(&self, damaged: &Stripe<F>, missing: &[usize]) -> bool {
        let nearest = |at| self.naive.nearest(&column(damaged, at), missing);
        let mut want = damaged.clone();
        for at in 0..damaged[0].len() {
            let Some(word) = nearest(at) else {
                let error = self.assert_refuses(damaged, missing);
                let hopeless =
                    matches!(error, Error::Uncorrectable { column } if nearest(column).is_none());
                assert!(hopeless, "{}: {error}", self.label());
                return false;
            };
            want.iter_mut().zip(word).for_each(|(shard, symbol)| shard[at] = Symbol::of(symbol));
        }
        let _ = self.assert_mends(damaged, missing, &want);
        true
    }
}
