//! `ReedSolomon::with_points`, above all on cosets of roots of unity.

use rs_core::{Backend, BinaryField, Error, Field, Gf256, PrimeField, ReedSolomon, Verdict};
use testkit::{Code, Oracle, Random, Symbol, narrow};

use crate::support::{BABY_BEAR, column, rest, select};

/// `count` cosets of the `size` roots of unity, one after another, each in natural or bit-reversed order.
fn cosets(p: u32, size: usize, count: usize, reversed: bool) -> Vec<u32> {
    let (oracle, alpha) = (Oracle::Prime(p), PrimeField::new(p).unwrap().alpha());
    let root = oracle.pow(alpha, u64::from(p - 1) / size as u64);
    let exponent = |j: u32| if reversed { j.reverse_bits() >> (32 - size.ilog2()) } else { j };
    let group = Vec::from_iter((0..size as u32).map(|j| oracle.pow(root, exponent(j).into())));
    let coset = |c| group.iter().map(move |&x| (x, oracle.pow(alpha, c)));
    (0..count as u64).flat_map(coset).map(|(x, leader)| oracle.mul(x, leader)).collect()
}

fn blanked<S: Symbol>(stripe: &[Vec<S>], lost: &[usize]) -> Vec<Vec<S>> {
    let mut shards = stripe.to_vec();
    lost.iter().for_each(|&i| shards[i].fill(S::of(1)));
    shards
}

/// Every operation on a `stripe` that is known to be right.
fn lives<F: Field<Symbol: Symbol>>(
    code: &ReedSolomon<F>,
    oracle: Oracle,
    stripe: &[Vec<F::Symbol>],
) {
    let (k, m, n) = (code.data_shards(), code.parity_shards(), code.total_shards());
    let mut random = Random::new(n as u64);
    let mut shards = blanked(stripe, &Vec::from_iter(k..n));
    let (data, parity) = shards.split_at_mut(k);
    code.encode(data, parity).unwrap();
    assert!(shards == stripe, "encode: {code:?}");

    for missing in [random.distinct(n, m), random.distinct(n, m / 3), Vec::from_iter(0..m), vec![0]]
    {
        let mut shards = blanked(stripe, &missing);
        if missing.len() < m {
            assert_eq!(code.verify(&shards, &missing), Ok(Verdict::Consistent), "{code:?}");
            let (shard, at) = (random.pick(&rest(n, &missing)), random.below(stripe[0].len()));
            random.corrupt(oracle, &mut shards[shard][at..=at]);
            assert_eq!(code.verify(&shards, &missing), Ok(Verdict::Inconsistent), "{code:?}");
            shards[shard][at] = stripe[shard][at];
        }
        code.recover(&mut shards, &missing).unwrap();
        assert!(shards == stripe, "recover {}: {code:?}", missing.len());
    }

    // A plan may be asked for shards that it also reads.
    let (sources, wanted) = (random.distinct(n, k), random.distinct(n, n / 2));
    let (plan, mut outputs) = (
        code.plan_recovery(&sources, &wanted).unwrap(),
        select(&shards, &sources[..1].repeat(n / 2)),
    );
    plan.run(&select(stripe, plan.sources()), &mut outputs).unwrap();
    assert!(outputs == select(stripe, &wanted), "plan: {code:?}");

    let mut hit = random.distinct(n, m / 4 + (m - m / 4) / 2);
    let missing = hit.split_off(hit.len() - m / 4);
    let mut shards = blanked(stripe, &missing);
    hit.iter().for_each(|&i| random.corrupt(oracle, &mut shards[i]));
    if let Some(outside) = hit.first().and(F::Symbol::try_from(u32::MAX).ok()) {
        shards[hit[0]][0] = outside;
    }
    hit.sort_unstable();
    assert!(code.correct(&mut shards, &missing).unwrap().corrupt_shards() == hit, "{code:?}");
    assert!(shards == stripe, "correct: {code:?}");
}

/// Each column is a polynomial of a few terms, up to the highest degree, which the oracle can evaluate
/// quickly at any number of points.
fn sparse_stripe(oracle: Oracle, points: &[u32], k: usize, len: usize) -> Vec<Vec<u32>> {
    let mut random = Random::new(1);
    let (degrees, terms) = ([0, random.below(k), k - 1], random.shards::<u32>(oracle, len, 3));
    let shard = |&x: &u32| {
        let powers = degrees.map(|degree| oracle.pow(x, degree as u64));
        terms.iter().map(|terms| oracle.dot(terms, &powers)).collect()
    };
    points.iter().map(shard).collect()
}

#[test]
fn small_codes_on_cosets_equal_the_oracle_on_every_backend() {
    let mut random = Random::new(1);
    for p in [BABY_BEAR, 3 << 30 | 1, 257] {
        for (size, count, k, n) in
            [(8, 2, 8, 16), (32, 2, 32, 64), (16, 4, 16, 64), (64, 1, 37, 59)]
        {
            let (oracle, points) = (Oracle::Prime(p), &cosets(p, size, count, k == 16)[..n]);
            let stripe =
                Code::on_points(oracle, points, k).stripe(&random.shards::<u32>(oracle, k, 83));
            for backend in Backend::available() {
                let code =
                    ReedSolomon::with_points(PrimeField::new(p).unwrap(), points, k).unwrap();
                lives(&code.with_backend(backend), oracle, &stripe);
            }
        }
    }
}

#[test]
fn wide_codes_on_cosets_in_any_order_take_the_transform() {
    let mut random = Random::new(2);
    for (p, size, count, k, n, len) in [
        (BABY_BEAR, 128, 2, 128, 256, 300),
        (BABY_BEAR, 512, 4, 512, 2048, 20),
        (3 << 30 | 1, 16, 70, 1100, 1120, 33),
        (65_537, 1024, 1, 700, 1001, 17),
        (BABY_BEAR, 256, 9, 2048, 2304, 5),
    ] {
        let (oracle, field) = (Oracle::Prime(p), PrimeField::new(p).unwrap());
        let [natural, reversed] =
            [false, true].map(|order| cosets(p, size, count, order)[..n].to_vec());
        let shuffled = select(&natural, &random.distinct(n, n));
        for points in [natural, reversed, shuffled] {
            let code = ReedSolomon::with_points(field.clone(), &points, k).unwrap();
            assert!(n - k < 100 || format!("{code:?}").contains("fft"), "{code:?}");
            lives(&code, oracle, &sparse_stripe(oracle, &points, k, len));
        }
    }
}

#[test]
fn the_widest_code_has_no_matrix() {
    let (oracle, points) = (Oracle::Prime(BABY_BEAR), cosets(BABY_BEAR, 32_768, 2, true));
    let code =
        ReedSolomon::with_points(PrimeField::new(BABY_BEAR).unwrap(), &points, 32_768).unwrap();
    let (stripe, mut random) = (sparse_stripe(oracle, &points, 32_768, 2), Random::new(3));
    let mut shards = blanked(&stripe, &Vec::from_iter(32_768..65_536));
    let (data, parity) = shards.split_at_mut(32_768);
    code.encode(data, parity).unwrap();
    assert!(shards == stripe);

    let hit = random.distinct(65_536, 26_000);
    hit.iter().for_each(|&i| random.corrupt(oracle, &mut shards[i][1..]));
    let report = code.correct(&mut shards, &hit[6000..]).unwrap();
    assert!(report.corrupt_shards().len() == 6000 && column(&shards, 1) == column(&stripe, 1));
}

#[test]
fn any_other_points_work_in_any_field() {
    fn check<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle) {
        let mut random = Random::new(4);
        for (k, n) in [(1, 2), (10, 14), (40, 70)] {
            let points = Vec::from_iter(random.distinct(250, n).into_iter().map(|x| x as u32));
            let code = ReedSolomon::with_points(field.clone(), &narrow(&points), k).unwrap();
            let data = random.shards(oracle, k, 700);
            lives(&code, oracle, &Code::on_points(oracle, &points, k).stripe(&data));
        }
    }
    check(Gf256::default(), Oracle::GF256);
    check(BinaryField::with_bits(16).unwrap(), Oracle::Binary(0x1100B));
    check(PrimeField::new(251).unwrap(), Oracle::Prime(251));

    let (oracle, points) = (Oracle::Binary(0x1100B), Random::new(5).distinct(65_536, 400));
    let points = Vec::from_iter(points.into_iter().map(|x| x as u32));
    let code = ReedSolomon::with_points(BinaryField::with_bits(16).unwrap(), &narrow(&points), 300);
    let stripe =
        Vec::from_iter(sparse_stripe(oracle, &points, 300, 9).iter().map(|shard| narrow(shard)));
    lives(&code.unwrap(), oracle, &stripe);
}

#[test]
fn bad_points_and_shapes_are_refused() {
    let field = PrimeField::new(BABY_BEAR).unwrap();
    let error = |points: &[u32], k| ReedSolomon::with_points(field.clone(), points, k).unwrap_err();
    assert_eq!(error(&[], 0), Error::NoDataShards);
    assert_eq!(error(&[1, 2], 3), Error::MessageSize { n: 2, k: 3 });
    assert_eq!(error(&[1, 2, 2], 2), Error::RepeatedPoint { point: 2 });
    assert!(matches!(error(&[1, BABY_BEAR], 1), Error::NotInField { index: 1, .. }));
    let counting = Vec::from_iter(1..=65_537);
    assert_eq!(
        error(&counting, 9),
        Error::TooManyShards { data: 9, parity: 65_528, limit: 65_536 }
    );
    let too_large = Error::MatrixTooLarge { data: 4097, parity: 4097, limit: 1 << 24 };
    assert_eq!(error(&counting[..8194], 4097), too_large);
    assert_eq!(error(&cosets(BABY_BEAR, 2, 4097, false), 4097), too_large);
    let on_one_group = &cosets(BABY_BEAR, 16_384, 1, false)[..8194];
    assert!(ReedSolomon::with_points(field, on_one_group, 4097).is_ok());
}
