//! Words and stripes over GF(p) that are long enough for the transform and for halving.
//!
//! The oracle cannot afford their matrices. It makes codewords from polynomials of a few terms instead, and
//! tests a cyclic word at some of its roots.

use rs_core::{CyclicCode, Error, EvaluationCode, Field, PrimeField, ReedSolomon, Roots, Verdict};
use testkit::Oracle;

use crate::choices::Choices;
use crate::placed::{collect, place};
use crate::points;

/// The first four have roots of unity, of orders from 2¹² to 2³⁰.
const PRIMES: [u32; 7] =
    [12_289, 65_537, 15 << 27 | 1, 3 << 30 | 1, 10_007, (1 << 31) - 1, u32::MAX - 4];

fn field(primes: &[u32], choices: &mut Choices<'_>) -> (PrimeField, Oracle) {
    let p = choices.pick(primes);
    (PrimeField::new(p).unwrap().with_backend(choices.backend()), Oracle::Prime(p))
}

/// n of at least 200, and k. Powers of two are common for both.
fn shape(longest: usize, choices: &mut Choices<'_>) -> (usize, usize) {
    let mut side = |low: usize, high| {
        let any = choices.between(low, high);
        if choices.one_in(3) { 1 << any.ilog2() } else { any }
    };
    let n = side(200, longest);
    (n, side(1, n - 1))
}

/// `len` codewords, with a row for each point.
fn codewords(
    field: Oracle,
    points: &[u32],
    k: usize,
    len: usize,
    choices: &mut Choices<'_>,
) -> Vec<Vec<u32>> {
    let degrees = [choices.between(0, k - 1), k - 1];
    let terms = choices.random().shards::<u32>(field, len, 2);
    let row = |&x: &u32| {
        let powers = degrees.map(|degree| field.pow(x, degree as u64));
        terms.iter().map(|terms| field.dot(terms, &powers)).collect()
    };
    points.iter().map(row).collect()
}

/// Positions to spoil, in any order: at random, or a run that often lies among the last.
fn positions(n: usize, count: usize, choices: &mut Choices<'_>) -> Vec<usize> {
    let (mut random, span) = (choices.random(), choices.pick(&[n, n, count, n.min(2 * count)]));
    let start = if choices.one_in(2) { n - span } else { choices.between(0, n - span) };
    random.distinct(span, count).into_iter().map(|i| start + i).collect()
}

pub fn word(choices: &mut Choices<'_>) {
    let (field, oracle) = field(&PRIMES, choices);
    let (alpha, longest) = (field.alpha(), if choices.one_in(8) { 10_000 } else { 1500 });
    let (mut n, mut k) = shape(longest, choices);
    if choices.one_in(2) {
        let points = points::any(oracle, alpha, n, choices);
        let (code, sent) = (
            EvaluationCode::new(field, &points, k).unwrap(),
            codewords(oracle, &points, k, 1, choices).concat(),
        );
        assert!(code.encode(&sent[..k]).unwrap() == sent, "encode: {code:?}");
        return transmit(oracle, &sent, k, |word, erasures| code.correct(word, erasures), choices);
    }
    if oracle.order() > 1 << 19 && choices.one_in(16) {
        // This long, a code keeps no tables.
        (n, k) = (n + (1 << 18), k + (1 << 18));
    }
    let (first, mut random) = (choices.between(0, u32::MAX as usize) as u32, choices.random());
    let code = CyclicCode::new(field, n, k, Roots { first, step: 1 }).unwrap();
    let mut sent: Vec<u32> = random.symbols(oracle, n);
    code.encode_in_place(&mut sent).unwrap();
    let ascending = Vec::from_iter(sent.iter().rev().copied());
    for j in [random.below(n - k), n - k - 1] {
        let root = oracle.pow(alpha, u64::from(first) + j as u64);
        assert_eq!(oracle.evaluate(&ascending, root), 0, "encode: {code:?}");
    }
    transmit(oracle, &sent, k, |word, erasures| code.correct(word, erasures), choices);
}

/// Damages a word to either side of the bound, and corrects it.
fn transmit(
    field: Oracle,
    sent: &[u32],
    k: usize,
    correct: impl Fn(&mut [u32], &[usize]) -> Result<Vec<usize>, Error>,
    choices: &mut Choices<'_>,
) {
    let (n, mut random, mut word) = (sent.len(), choices.random(), sent.to_vec());
    let erased = if choices.one_in(2) { 0 } else { choices.between(0, n - k) };
    let limit = (n - k - erased) / 2;
    let any = choices.between(0, limit);
    let mut erasures =
        positions(n, erased + choices.pick(&[any, any / 16, limit, limit + 1]), choices);
    erasures.iter().for_each(|&i| random.corrupt(field, &mut word[i..=i]));
    let mut errors = erasures.split_off(erased);
    if let Some(&i) = errors.first().filter(|_| choices.one_in(4)) {
        word[i] = u32::MAX;
    }
    errors.sort_unstable();
    let received = word.clone();
    match correct(&mut word, &erasures) {
        found if errors.len() <= limit => {
            assert!(found == Ok(errors) && word == sent, "({n}, {k})")
        }
        Err(error) => assert!(error == Error::TooManyErrors { limit } && word == received),
        Ok(found) => assert!(found.len() <= limit && correct(&mut word, &[]) == Ok(Vec::new())),
    }
}

/// The life of a stripe on cosets.
pub fn stripe(choices: &mut Choices<'_>) {
    let ((field, oracle), (n, k)) = (field(&PRIMES[..4], choices), shape(2500, choices));
    let (points, len) = (points::cosets(oracle, field.alpha(), n, choices), choices.between(1, 40));
    let (code, stripe) = (
        ReedSolomon::with_points(field, &points, k).unwrap(),
        codewords(oracle, &points, k, len, choices),
    );
    let mut shards = place(&stripe, &Vec::from_iter(k..n), choices);
    let (data, parity) = shards.split_at_mut(k);
    code.encode(data, parity).unwrap();
    assert!(collect(&shards) == stripe, "encode: {code:?}");

    let (lost, mut random, mut damaged) =
        (choices.between(0, n - k), choices.random(), stripe.clone());
    let mut missing = positions(n, lost + choices.between(0, (n - k - lost) / 2), choices);
    let corrupt = missing.split_off(lost);
    let mut shards = place(&stripe, &missing, choices);
    assert_ne!(code.verify(&shards, &missing).unwrap(), Verdict::Inconsistent, "{code:?}");
    code.recover(&mut shards, &missing).unwrap();
    assert!(collect(&shards) == stripe, "recover: {code:?}");

    corrupt.iter().for_each(|&i| random.corrupt(oracle, &mut damaged[i][len / 2..]));
    let mut shards = place(&damaged, &missing, choices);
    assert_eq!(code.correct(&mut shards, &missing).unwrap().corrupt_shards().len(), corrupt.len());
    assert!(collect(&shards) == stripe, "correct: {code:?}");
}
