//! Words over GF(p) on both sides of each length at which the method changes.

use rs_core::{Backend, CyclicCode, Error, EvaluationCode, Field, PrimeField, Roots};
use testkit::{Oracle, Random};

use crate::support::{Received, damage, scattered_points};

const BABY_BEAR: u32 = 15 << 27 | 1;
/// With roots of unity and without, on each side of 2³¹. 12,289 has them only up to 4,096, and products
/// modulo 10,007 take two helpers.
const PRIMES: [u32; 6] = [BABY_BEAR, 3 << 30 | 1, (1 << 31) - 1, u32::MAX - 4, 12_289, 10_007];

fn gf(p: u32) -> (PrimeField, Oracle) {
    (PrimeField::new(p).unwrap(), Oracle::Prime(p))
}

trait Correct: Fn(&mut [u32], &[usize]) -> Result<Vec<usize>, Error> {}
impl<C: Fn(&mut [u32], &[usize]) -> Result<Vec<usize>, Error>> Correct for C {}

/// Mends light, full and mixed damage, and refuses one error more with nothing changed.
fn corrects(oracle: Oracle, sent: &[u32], m: usize, correct: impl Correct) {
    let mut random = Random::new(m as u64);
    let some = random.between(0, m);
    for counts in
        [(0, 0), (m.min(6) / 2, 0), (m / 2, 0), (0, m), ((m - some) / 2, some), (m / 9, m / 7)]
    {
        let Received { mut word, errors, erasures } = damage(&mut random, oracle, sent, counts);
        assert!(correct(&mut word, &erasures) == Ok(errors), "{oracle:?} {m} {counts:?}");
        assert!(word == sent, "{oracle:?} {m} {counts:?}");
    }
    if m >= 40 {
        let limit = (m - m / 3) / 2;
        let Received { word, erasures, .. } = damage(&mut random, oracle, sent, (limit + 1, m / 3));
        let mut kept = word.clone();
        assert_eq!(correct(&mut kept, &erasures), Err(Error::TooManyErrors { limit }));
        assert!(kept == word);
    }
}

/// A codeword, which the oracle finds to vanish at the first, the last and some other roots.
fn cyclic_word(code: &CyclicCode<PrimeField>, oracle: Oracle) -> Vec<u32> {
    let (n, k, mut random) = (code.n(), code.k(), Random::new(1));
    let mut word: Vec<u32> = random.symbols(oracle, n);
    let (message, Roots { first, step }) = (word[..k].to_vec(), code.roots());
    code.encode_in_place(&mut word).unwrap();
    assert!(word[..k] == message);
    let ascending: Vec<u32> = word.iter().rev().copied().collect();
    for j in (n > k).then(|| [0, n - k - 1, random.below(n - k)]).into_iter().flatten() {
        let root =
            oracle.pow(code.field().alpha(), u64::from(step) * (u64::from(first) + j as u64));
        assert_eq!(oracle.evaluate(&ascending, root), 0, "{code:?} at root {j}");
    }
    word
}

/// A codeword, whose symbols at some places the oracle finds to be its polynomial's values.
fn evaluation_word(code: &EvaluationCode<PrimeField>, oracle: Oracle) -> Vec<u32> {
    let (n, k, mut random) = (code.n(), code.k(), Random::new(2));
    let coefficients: Vec<u32> = random.symbols(oracle, k);
    let sent = code.encode_coefficients(&coefficients).unwrap();
    for i in [0, n - 1, random.below(n), random.below(n)] {
        assert_eq!(sent[i], oracle.evaluate(&coefficients, code.points()[i]), "{code:?} at {i}");
    }
    let mut word = sent.clone();
    word[k..].fill(u32::MAX);
    code.encode_in_place(&mut word).unwrap();
    assert!(word == sent && code.coefficients(&word).unwrap() == coefficients, "{code:?}");
    sent
}

#[test]
fn cyclic_codes_of_every_size_of_solver() {
    let shapes =
        [(300, 40), (600, 256), (600, 257), (1100, 505), (2600, 2599), (9000, 1009), (9000, 6)];
    for ((field, oracle), (n, m)) in PRIMES.into_iter().flat_map(|p| shapes.map(|s| (gf(p), s))) {
        let code = CyclicCode::new(field, n, n - m, Roots { first: 3, step: 1 }).unwrap();
        corrects(oracle, &cyclic_word(&code, oracle), m, |word, e| code.correct(word, e));
    }
}

#[test]
fn every_backend_gives_the_same_word() {
    for p in [BABY_BEAR, 3 << 30 | 1, u32::MAX - 4] {
        let words = Backend::available().map(|backend| {
            let (field, oracle) = gf(p);
            let code = CyclicCode::new(
                field.with_backend(backend),
                2500,
                1500,
                Roots { first: 0, step: 1 },
            );
            let (code, mut random) = (code.unwrap(), Random::new(3));
            let sent = cyclic_word(&code, oracle);
            let Received { mut word, errors, erasures } =
                damage(&mut random, oracle, &sent, (400, 200));
            assert!(code.correct(&mut word, &erasures) == Ok(errors) && word == sent, "{backend}");
            sent
        });
        assert!(Vec::from_iter(words).windows(2).all(|pair| pair[0] == pair[1]));
    }
}

#[test]
fn cyclic_codes_with_and_without_tables() {
    let listed = 1 << 18;
    for (p, n, m) in [
        (BABY_BEAR, listed, 600),
        (BABY_BEAR, listed + 1, 600),
        (3 << 30 | 1, listed + 77, 3001),
        ((1 << 31) - 1, listed + 1, 90),
        (BABY_BEAR, listed + 1, 1),
        (BABY_BEAR, listed + 1, 0),
    ] {
        let (field, oracle) = gf(p);
        let code = CyclicCode::new(field, n, n - m, Roots { first: 5, step: 13 }).unwrap();
        let sent = cyclic_word(&code, oracle);
        corrects(oracle, &sent, m, |word, e| code.correct(word, e));

        // Random damage would rarely reach the checks.
        let (mut word, wrong) = (sent.clone(), Vec::from_iter(n - m / 4..n));
        let erased = Vec::from_iter(n - m..n - m + m / 2);
        wrong.iter().chain(&erased).for_each(|&i| word[i] = oracle.add(word[i], 1));
        assert!(m > 90 || code.decode_pgz(&word, &erased).unwrap().codeword() == sent);
        assert!(code.correct(&mut word, &erased) == Ok(wrong) && word == sent);
    }
}

#[test]
fn a_long_code_has_a_generator_and_a_quotient() {
    for (n, k) in [(3000, 1000), (300_000, 299_000)] {
        let (field, oracle) = gf(BABY_BEAR);
        let code = CyclicCode::new(field, n, k, Roots { first: 1, step: 1 }).unwrap();
        let mut generator = code.generator_polynomial();
        assert!(
            code.generator_matrix().next().unwrap()
                == code.encode(&[&[1], &vec![0; k - 1][..]].concat()).unwrap()
        );
        generator.reverse();
        let at = |j| oracle.evaluate(&generator, oracle.pow(code.field().alpha(), j));
        let m = (n - k) as u64;
        assert!(generator[n - k] == 1 && at(1) == 0 && at(m) == 0 && at(m + 1) != 0);

        let message: Vec<u32> = Random::new(1).symbols(oracle, k);
        let mut word = code.encode_product(&message).unwrap();
        assert!(code.quotient(&word).unwrap() == message);
        word[n - 2] = oracle.add(word[n - 2], 1);
        assert_eq!(code.quotient(&word), Err(Error::NotACodeword));
        assert_eq!(code.syndromes(&word).unwrap()[6], oracle.pow(code.field().alpha(), 7));
    }
}

/// The solver stops early when the equations that it meets agree with what it has. Here they do for long
/// stretches before the answer is complete.
#[test]
fn damage_that_hides_from_the_first_checks_is_found() {
    let ((field, oracle), n, k) = (gf(BABY_BEAR), 6000, 1000);
    for ratio in [1, 31] {
        let points: Vec<u32> =
            (0..n).map(|i| if ratio == 1 { i } else { oracle.pow(ratio, i.into()) }).collect();
        let code = EvaluationCode::new(field.clone(), &points, k).unwrap();
        let sent = evaluation_word(&code, oracle);
        // A codeword that is zero on 999 of the first checks. Its sources alone leave those no residual.
        let mut hidden = vec![1; k];
        for root in &points[k..2 * k - 1] {
            hidden
                .iter_mut()
                .zip(&points)
                .for_each(|(y, &x)| *y = oracle.mul(*y, oracle.sub(x, *root)));
        }
        for wrong in
            [vec![5999], Vec::from_iter(3500..6000), Vec::from_iter((0..k).chain(5000..6000))]
        {
            let mut word = sent.clone();
            wrong.iter().for_each(|&i| word[i] = oracle.add(word[i], hidden[i % k]));
            assert!(code.correct(&mut word, &[]) == Ok(wrong) && word == sent);
        }
    }
}

#[test]
fn evaluation_codes_on_every_kind_of_points() {
    let mut random = Random::new(4);
    for (p, n, m) in [
        (BABY_BEAR, 512, 300),
        (BABY_BEAR, 960, 480),
        (12_289, 2048, 100),
        (BABY_BEAR, 8192, 4096),
        (BABY_BEAR, 8192, 4097),
        ((1 << 31) - 1, 4681, 4300),
    ] {
        let (field, oracle) = gf(p);
        let root = oracle.pow(field.alpha(), u64::from(p - 1) / n as u64);
        let roots = |leader| (0..n).map(move |i| oracle.mul(leader, oracle.pow(root, i as u64)));
        let natural: Vec<u32> = roots(5).collect();
        let shuffled: Vec<u32> = random.distinct(n, n).into_iter().map(|i| natural[i]).collect();
        let most = shuffled[..n - 7].to_vec();
        let two_cosets = roots(1).step_by(2).chain(roots(7).step_by(2)).collect();
        let (counting, scattered) =
            ((1..=n as u32).collect(), scattered_points(&mut random, oracle, n));
        for points in [natural, shuffled, most, two_cosets, counting, scattered] {
            let code = EvaluationCode::new(field.clone(), &points, points.len() - m).unwrap();
            corrects(oracle, &evaluation_word(&code, oracle), m, |word, e| code.correct(word, e));
        }
    }
}

#[test]
fn symbols_outside_the_field_are_mended_in_place_or_left_alone() {
    let (field, oracle) = gf(BABY_BEAR);
    for n in [100, 3000, 300_000] {
        let code = CyclicCode::new(field.clone(), n, n - 80, Roots { first: 0, step: 1 }).unwrap();
        let sent = cyclic_word(&code, oracle);
        let mut word = sent.clone();
        (word[3], word[7], word[n - 1], word[9]) =
            (sent[3] + BABY_BEAR, !0, !0, sent[9] + BABY_BEAR);
        assert!(code.correct(&mut word, &[9]) == Ok(vec![3, 7, n - 1]) && word == sent);

        word[..41].iter_mut().for_each(|symbol| *symbol += BABY_BEAR);
        let before = word.clone();
        assert_eq!(code.correct(&mut word, &[]), Err(Error::TooManyErrors { limit: 40 }));
        assert!(matches!(code.encode_in_place(&mut word), Err(Error::NotInField { index: 0, .. })));
        assert!(word == before);
    }
}
