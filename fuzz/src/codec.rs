//! Chooses a shard codec, and builds the oracle's copy of it.

use rs_core::{BinaryField, Field, Gf256, Layout, PrimeField, ReedSolomon, Verdict};
use testkit::{Code, Oracle, Symbol, narrow};

use crate::choices::Choices;
use crate::points;

/// Either side of each bound at which the kernels change their arithmetic.
pub const PRIMES: [u32; 11] = [
    2,
    3,
    7,
    59,
    257,
    65_537,
    2_013_265_921,
    (1 << 31) - 1,
    (1 << 31) + 11,
    3 << 30 | 1,
    u32::MAX - 4,
];
/// Primitive polynomials, of degree 2 to 16.
pub const POLYNOMIALS: [u32; 7] = [0x7, 0xB, 0x13, 0x11D, 0x187, 0x409, 0x1100B];

pub type Stripe<F> = Vec<Vec<<F as Field>::Symbol>>;

pub struct Codec<F: Field> {
    pub code: ReedSolomon<F>,
    pub oracle: Code,
    pub has_points: bool,
    /// Whether it decodes column by column. If not, it only notices damage.
    pub decodes: bool,
    /// Whether any k shards determine the rest. A caller's matrix may fall short of that.
    pub is_mds: bool,
    /// The distance that the documentation promises.
    pub distance: usize,
}

/// A trial for a codec over any field.
pub trait Trial {
    /// The most data shards, and the most parity shards.
    fn largest_side(choices: &mut Choices<'_>) -> usize;

    fn run<F: Field<Symbol: Symbol>>(codec: Codec<F>, choices: &mut Choices<'_>);
}

pub fn with_codec<T: Trial>(choices: &mut Choices<'_>) {
    match choices.between(0, 8) {
        0..=3 => in_layout::<T>(choices),
        4 => compiled::<T>(choices),
        8 => with_groups::<T>(choices),
        5 => {
            let polynomial = choices.pick(&[0x11D, 0x11B, 0x187]);
            over::<T, _>(Gf256::new(polynomial).unwrap(), Oracle::Binary(polynomial), choices);
        }
        6 => {
            let p = choices.pick(&PRIMES);
            over::<T, _>(PrimeField::new(p).unwrap(), Oracle::Prime(p), choices);
        }
        _ => {
            let polynomial = choices.pick(&POLYNOMIALS);
            let field = BinaryField::new(polynomial.ilog2(), polynomial).unwrap();
            over::<T, _>(field, Oracle::Binary(polynomial), choices);
        }
    }
}

/// k and m, of which the sum is at most `limit`. The planner's routes turn on powers of two.
fn shape<T: Trial>(choices: &mut Choices<'_>, limit: usize) -> (usize, usize) {
    let largest = T::largest_side(choices);
    let mut side = |low, high: usize| {
        let any = choices.between(low, high.min(largest));
        if any > 0 && choices.one_in(4) { 1 << any.ilog2() } else { any }
    };
    let k = side(1, limit);
    (k, side(0, limit - k))
}

fn in_layout<T: Trial>(choices: &mut Choices<'_>) {
    let layout = choices.pick(Layout::ALL);
    let (k, mut m) = shape::<T>(choices, 256);
    let has_points = layout != Layout::IsalRs;
    let is_safe = k <= 3 || m <= 3 || matches!((k, m), (..=21, 4) | (4, ..=21) | (5, 5));
    if !has_points && !is_safe {
        assert!(ReedSolomon::with_layout(k, m, layout).is_err(), "isal-rs takes {k}+{m}");
        m = 3;
    }
    if !has_points && k == 256 {
        return;
    }
    run_layout::<T>(ReedSolomon::with_layout(k, m, layout).unwrap(), choices);
}

/// A compiled shape of each layout. `compiled!` would unroll none, since the trials run with debug assertions.
fn compiled<T: Trial>(choices: &mut Choices<'_>) {
    use rs_core::compiled::{codec, number};
    let build = choices.pick(&[
        codec::<10, 4, { number(Layout::Backblaze) }, true>,
        codec::<6, 3, { number(Layout::Cauchy) }, true>,
        codec::<3, 3, { number(Layout::Jerasure) }, true>,
        codec::<2, 2, { number(Layout::Zfec) }, true>,
        codec::<3, 2, { number(Layout::IsalRs) }, true>,
    ]);
    run_layout::<T>(build(), choices);
}

fn run_layout<T: Trial>(code: ReedSolomon, choices: &mut Choices<'_>) {
    let (k, m, layout) = (code.data_shards(), code.parity_shards(), code.layout().unwrap());
    let code = code.with_backend(choices.backend()).with_cold_outputs(choices.one_in(4));
    let (oracle, has_points) = (Code::layout(layout.name(), k, m), layout != Layout::IsalRs);
    T::run(
        Codec { code, oracle, has_points, decodes: has_points, is_mds: true, distance: m + 1 },
        choices,
    );
}

fn with_groups<T: Trial>(choices: &mut Choices<'_>) {
    let (k, m) = shape::<T>(choices, 169);
    let groups = choices.between(1, k.min(m.max(1)));
    let globals = m.saturating_sub(groups).min(86);
    let code =
        ReedSolomon::with_groups(k, groups, globals).unwrap().with_backend(choices.backend());
    let oracle = Code::groups(k, groups, globals);
    let codec = Codec {
        code,
        oracle,
        has_points: false,
        is_mds: false,
        distance: globals + 2,
        decodes: true,
    };
    T::run(codec, choices);
}

fn over<T: Trial, F: Field<Symbol: Symbol>>(field: F, oracle: Oracle, choices: &mut Choices<'_>) {
    let (k, m) = shape::<T>(choices, oracle.order().min(300) as usize);
    let has_points = !choices.one_in(4);
    let (code, oracle) = if has_points && choices.one_in(2) {
        let points = points::any(oracle, field.alpha().into(), k + m, choices);
        (ReedSolomon::with_points(field, &narrow(&points), k), Code::on_points(oracle, &points, k))
    } else if has_points {
        (ReedSolomon::with_field(field, k, m), Code::vandermonde(oracle, k, m))
    } else {
        let mut parity: Vec<Vec<u32>> = choices.random().shards(oracle, m, k);
        if choices.one_in(2) {
            // Zeros and ones make singular losses common.
            parity.iter_mut().flatten().for_each(|weight| *weight &= 1);
        }
        let code = ReedSolomon::with_matrix(field, k, m, &narrow(&parity.concat()));
        (code, Code { field: oracle, k, parity })
    };
    let code = code.unwrap().with_backend(choices.backend());
    let distance = if has_points { m + 1 } else { 1 };
    T::run(
        Codec { code, oracle, has_points, decodes: has_points, is_mds: has_points, distance },
        choices,
    );
}

impl<F: Field<Symbol: Symbol>> Codec<F> {
    /// k, m and n.
    pub fn shape(&self) -> (usize, usize, usize) {
        (self.oracle.k, self.oracle.parity.len(), self.oracle.n())
    }

    /// Random data with the oracle's parity.
    pub fn stripe(&self, len: usize, choices: &mut Choices<'_>) -> Stripe<F> {
        self.oracle.stripe(&choices.random().shards(self.oracle.field, self.oracle.k, len))
    }

    /// Brings `part` of parity shard `row` up to date with a change to data shard `index`.
    pub fn update(
        &self,
        (row, index): (usize, usize),
        [old, new]: [&[F::Symbol]; 2],
        part: &mut [F::Symbol],
    ) {
        let (field, weight) = (self.oracle.field, self.oracle.parity[row][index]);
        let sums = field.product(&[vec![1, field.sub(0, weight), weight]], &[&*part, old, new]);
        part.copy_from_slice(&sums[0]);
    }

    /// The shards that are not `missing`.
    pub fn others(&self, missing: &[usize]) -> Vec<usize> {
        (0..self.oracle.n()).filter(|i| !missing.contains(i)).collect()
    }

    /// The errors in a column that the code must mend with this many shards missing.
    pub fn radius(&self, missing: usize) -> usize {
        if self.decodes { (self.distance - 1).saturating_sub(missing) / 2 } else { 0 }
    }

    /// What `verify` must say of these shards, which determine the data, if they agree.
    pub fn verdict_if_sound(&self, shards: &[usize]) -> Verdict {
        let (field, k) = (self.oracle.field, self.oracle.k);
        let all_seen = self.is_mds || {
            // Reduced, each pivot's row holds its weight in every shard that follows from the pivots.
            let columns: Vec<_> = shards.iter().map(|&i| self.oracle.row(i)).collect();
            let mut rows: Vec<Vec<u32>> =
                (0..k).map(|j| columns.iter().map(|column| column[j]).collect()).collect();
            field.eliminate(&mut rows);
            rows.iter().all(|row| row.iter().filter(|&&weight| weight != 0).count() > 1)
        };
        if shards.len() > k && all_seen { Verdict::Consistent } else { Verdict::Unchecked }
    }

    /// Whether these shards determine the data.
    pub fn determined_by(&self, shards: &[usize]) -> bool {
        let rows = || shards.iter().map(|&i| self.oracle.row(i)).collect::<Vec<_>>();
        let k = self.oracle.k;
        shards.len() >= k && (self.is_mds || self.oracle.field.rank(&rows()) == k)
    }
}
