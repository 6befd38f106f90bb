//! The single-word codes, with any parameters, erasures and damage.

use rs_core::{
    BinaryField, CyclicCode, Decoded, Error, EvaluationCode, Field, Gf256, PrimeField, Roots,
};
use testkit::{Code, Oracle, Symbol, narrow, widen};

use crate::choices::{Choices, valid};
use crate::codec::{POLYNOMIALS, PRIMES};
use crate::damage::outside;

/// Up to this length, the oracle can afford to try every set of error positions.
const SEARCHABLE: usize = 9;

/// Builds an [`EvaluationCode`] or a [`CyclicCode`], and decodes one word.
pub fn word_decoders(input: &[u8]) {
    let choices = &mut Choices::new(input);
    if choices.one_in(16) {
        return crate::long::word(choices);
    }
    match choices.between(0, 2) {
        0 => over(Gf256::default(), Oracle::GF256, choices),
        1 => {
            let p = choices.pick(&PRIMES);
            over(PrimeField::new(p).unwrap(), Oracle::Prime(p), choices);
        }
        _ => {
            let polynomial = choices.pick(&POLYNOMIALS);
            let field = BinaryField::new(polynomial.ilog2(), polynomial).unwrap();
            over(field, Oracle::Binary(polynomial), choices);
        }
    }
}

fn over<F: Field<Symbol: Symbol>>(field: F, oracle: Oracle, choices: &mut Choices<'_>) {
    let field = field.with_backend(choices.backend());
    if choices.one_in(8) {
        return crate::packing::round_trip(field, choices);
    }
    let longest = if choices.one_in(64) { 256 } else { choices.pick(&[SEARCHABLE, 40]) };
    let n = choices.between(1, longest.min(oracle.order() as usize));
    let k = choices.between(1, n);
    let k = choices.around(k);
    if choices.one_in(2) {
        evaluation(field, oracle, (n, k), choices);
    } else {
        cyclic(field, oracle, (n, k), choices);
    }
}

fn evaluation<F: Field<Symbol: Symbol>>(
    field: F,
    oracle: Oracle,
    (n, k): (usize, usize),
    choices: &mut Choices<'_>,
) {
    let order = oracle.order() as usize;
    let start = if choices.one_in(2) { choices.between(0, order - 1) } else { 0 };
    let offsets = choices.distinct(order.min(2 * n), n).into_iter();
    let mut points: Vec<u32> = offsets.map(|offset| ((start + offset) % order) as u32).collect();
    if choices.one_in(16) {
        let repeated = choices.pick(&points);
        points[0] = outside(oracle, F::Symbol::of(repeated))
            .filter(|_| choices.one_in(2))
            .map_or(repeated, Into::into);
    }
    let indices: Vec<usize> = points.iter().map(|&point| point as usize).collect();
    let code = EvaluationCode::new(field, &narrow(&points), k);
    assert_eq!(code.is_ok(), valid(&indices, order) && (1..=n).contains(&k), "{points:?}, k = {k}");
    let Ok(code) = code else { return };

    let coefficients: Vec<u32> = choices.random().symbols(oracle, k);
    let values: Vec<u32> = points.iter().map(|&x| oracle.evaluate(&coefficients, x)).collect();
    assert_eq!(widen(&code.encode_coefficients(&narrow(&coefficients)).unwrap()), values);
    let model = Code::on_points(oracle, &points, k);
    let decode = |word: &[F::Symbol], erasures: &[usize]| {
        agreed(code.decode(word, erasures), word, |word| code.correct(word, erasures))
    };
    transmit(&model, |message| code.encode(message), decode, choices);
}

fn cyclic<F: Field<Symbol: Symbol>>(
    field: F,
    oracle: Oracle,
    (n, k): (usize, usize),
    choices: &mut Choices<'_>,
) {
    let mut exponent = || {
        let most = choices.pick(&[3, 300, u32::MAX]);
        choices.between(0, most as usize) as u32
    };
    let (first, step) = (exponent(), exponent());
    let ratio = oracle.pow(field.alpha().into(), step.into());
    let code = CyclicCode::new(field, n, k, Roots { first, step });
    let usable = (1..=n).contains(&k) && (1..n as u64).all(|power| oracle.pow(ratio, power) != 1);
    assert_eq!(code.is_ok(), usable, "({n}, {k}), first {first}, step {step}");
    let Ok(code) = code else { return };

    // A codeword, highest term first, vanishes at every root. Solve that for the parity.
    let equation = |i: usize| {
        let root = oracle.pow(ratio, u64::from(first) + i as u64);
        (k..n).chain(0..k).map(|at| oracle.pow(root, (n - 1 - at) as u64)).collect()
    };
    let mut equations: Vec<Vec<u32>> = (0..n - k).map(equation).collect();
    oracle.eliminate(&mut equations);
    let weights = |row: &Vec<u32>| row[n - k..].iter().map(|&x| oracle.sub(0, x)).collect();
    let model = Code { field: oracle, k, parity: equations.iter().map(weights).collect() };
    let decode = |word: &[F::Symbol], erasures: &[usize]| {
        let decoded = code.decode(word, erasures);
        assert_eq!(code.decode_pgz(word, erasures), decoded, "the two decoders differ");
        agreed(decoded, word, |word| code.correct(word, erasures))
    };
    transmit(&model, |message| code.encode(message), decode, choices);
}

/// Checks that `correct` does in place what gave `decoded`.
fn agreed<S: Symbol>(
    decoded: Result<Decoded<S>, Error>,
    received: &[S],
    correct: impl FnOnce(&mut [S]) -> Result<Vec<usize>, Error>,
) -> Result<Decoded<S>, Error> {
    let mut word = received.to_vec();
    let errors = correct(&mut word);
    assert_eq!(errors.as_deref(), decoded.as_ref().map(Decoded::error_positions));
    assert_eq!(word, decoded.as_ref().map_or(received, Decoded::codeword));
    decoded
}

/// Encodes a message, damages the word to either side of the bound, and decodes it.
fn transmit<S: Symbol>(
    model: &Code,
    encode: impl Fn(&[S]) -> Result<Vec<S>, Error>,
    decode: impl Fn(&[S], &[usize]) -> Result<Decoded<S>, Error>,
    choices: &mut Choices<'_>,
) {
    let (field, k, n, mut random) = (model.field, model.k, model.n(), choices.random());
    let message: Vec<S> = random.symbols(field, choices.size(k));
    let Ok(mut received) = encode(&message) else { return assert_ne!(message.len(), k) };
    let sent = model.word(&widen(&message));
    assert_eq!(widen(&received), sent);

    let mut erasures = choices.indices(n);
    if !choices.one_in(4) {
        erasures.truncate(choices.between(0, n - k));
    }
    let radius = (n - k).saturating_sub(erasures.len()) / 2;
    let errors = choices.between(0, radius + 2).min(n);
    for &at in choices.distinct(n, errors).iter().chain(&erasures).filter(|&&at| at < n) {
        match outside(field, received[at]).filter(|_| choices.one_in(8)) {
            Some(symbol) => received[at] = symbol,
            None => random.corrupt(field, &mut received[at..=at]),
        }
    }
    received.resize(choices.size(n), S::default());

    let decoded = decode(&received, &erasures);
    if received.len() != n || !valid(&erasures, n) || erasures.len() > n - k {
        return assert!(decoded.is_err(), "{received:?} with erasures {erasures:?}");
    }
    let received = widen(&received);
    let wrong = |word: &[u32]| -> Vec<usize> {
        (0..n).filter(|at| !erasures.contains(at) && word[*at] != received[*at]).collect()
    };
    let found = decoded.as_ref().ok().map(|decoded| widen(decoded.codeword()));
    if wrong(&sent).len() <= radius {
        assert_eq!(found.as_ref(), Some(&sent));
    } else if n <= SEARCHABLE {
        assert_eq!(found, model.nearest(&received, &erasures));
    }
    if let (Ok(decoded), Some(word)) = (decoded, found) {
        assert_eq!(word, model.word(&word[..k]), "not a codeword");
        assert_eq!(decoded.error_positions(), wrong(&word));
        assert!(wrong(&word).len() <= radius, "too far from what was received");
    }
}
