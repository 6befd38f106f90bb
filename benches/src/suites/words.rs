//! Single words: RS(255, 223) against libfec, and how decoding time grows with the length.

use std::hint::black_box;

use anyhow::Result;
use rs_core::{CyclicCode, EvaluationCode, Field, Gf256, PrimeField, Roots};
use testkit::{Oracle, Random, Symbol};

use super::{Cell, OURS, Setup, Suite};
use crate::{
    peers::{LIBFEC, libfec},
    race::{Call, Race},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "words",
    about: "RS(255, 223) a word at a time against libfec, and decoding at n = 4,000 against n = 400",
    cells: |asked| if asked.is_empty() { cells() } else { Vec::new() },
    targets: |_| {
        let over_libfec =
            |what, least, cell| Target::new(what, Goal::Speed(least), &[LIBFEC], [cell]);
        vec![
            over_libfec("encoding a word over libfec", 3.0, ENCODE),
            over_libfec("decoding a clean word over libfec", 3.0, CLEAN),
            over_libfec("decoding 16 errors over libfec", 1.5, ERRORS),
            Target::new("decoding n = 4,000 over n = 400", Goal::Time(130.0), &[SHORT], GROWTH),
        ]
    },
};

const N: usize = 255;
const K: usize = 223;
/// A call takes this many different words, so that the branch predictor cannot learn one.
const WORDS: usize = 64;
const ENCODE: &str = "64 words encode";
const CLEAN: &str = "64 words decode clean";
const ERRORS: &str = "64 words decode 16 errors";
const GROWTH: [&str; 2] = ["n=4000 points 1 to n", "n=4000 scattered points"];
const SHORT: &str = "n = 400";
const PRIME: u32 = 65_537;

fn cells() -> Vec<Cell> {
    let bytes = Some(WORDS * K);
    vec![
        Cell::new(ENCODE, bytes, encode),
        Cell::new(CLEAN, bytes, |setup| decode(setup, 0)),
        Cell::new(ERRORS, bytes, |setup| decode(setup, (N - K) / 2)),
        Cell::new(GROWTH[0], None, |setup| growth(setup, |n| (1..=n).collect())),
        Cell::new(GROWTH[1], None, |setup| growth(setup, |n| Random::new(1).distinct(65_536, n))),
    ]
}

type Words = Vec<Vec<u8>>;
type Mend = Box<dyn Fn(&mut Vec<u8>)>;

/// The CCSDS code, for which libfec has its fastest functions, and some codewords.
fn ccsds(setup: &Setup) -> Result<(CyclicCode<Gf256>, Words)> {
    let field = Gf256::new(libfec::POLYNOMIAL)?.with_backend(setup.backend);
    let roots = Roots { first: libfec::FIRST_ROOT, step: libfec::ROOT_STEP };
    let (code, mut random) = (CyclicCode::new(field, N, K, roots)?, Random::new(1));
    let words = (0..WORDS).map(|_| code.encode(&random.bytes(K))).collect::<Result<_, _>>()?;
    Ok((code, words))
}

fn damaged<S: Symbol>(random: &mut Random, field: Oracle, word: &[S], errors: usize) -> Vec<S> {
    let mut word = word.to_vec();
    for at in random.distinct(word.len(), errors) {
        random.corrupt(field, &mut word[at..=at]);
    }
    word
}

fn encode(setup: &Setup) -> Result<Race<Words>> {
    let (code, sent) = ccsds(setup)?;
    let mut race = Race::new(sent.clone());
    let writes_checks = |words: &mut Words, call: Call<Words>| {
        words.iter_mut().for_each(|word| word[K..].fill(0));
        call(words);
        *words == sent
    };
    race.enter(OURS, "", writes_checks, move |words, clock| {
        clock.time(|| words.iter_mut().for_each(|word| *word = code.encode(&word[..K]).unwrap()));
    })?;
    if let Ok(libfec) = setup.peers.libfec {
        let code = libfec.code(K, N - K)?;
        race.enter(LIBFEC, code.functions(), writes_checks, move |words, clock| {
            clock.time(|| words.iter_mut().for_each(|word| code.encode(word)));
        })?;
    }
    Ok(race)
}

fn decode(setup: &Setup, errors: usize) -> Result<Race<Words>> {
    let (code, sent) = ccsds(setup)?;
    let mut random = Random::new(2);
    let received: Words =
        sent.iter().map(|word| damaged(&mut random, Oracle::GF256, word, errors)).collect();
    let mut race = Race::new(received.clone());
    let mends = |words: &mut Words, call: Call<Words>| {
        words.iter_mut().for_each(|word| word.fill(0));
        call(words);
        *words == sent
    };
    let mut enter = |name, note, mend: Mend| {
        let received = received.clone();
        race.enter(name, note, mends, move |words, clock| {
            let receive = |words: &mut Words| words.clone_from(&received);
            clock.time_after(words, receive, |words| words.iter_mut().for_each(&mend));
        })
    };
    enter(OURS, "", Box::new(move |word| *word = code.decode(word, &[]).unwrap().into_codeword()))?;
    if let Ok(libfec) = setup.peers.libfec {
        let code = libfec.code(K, N - K)?;
        let note = code.functions();
        enter(LIBFEC, note, Box::new(move |word| assert_eq!(code.decode(word), errors as i32)))?;
    }
    Ok(race)
}

/// Codes of rate 1/2 over GF(65537), each with as many errors as it can mend.
fn growth(setup: &Setup, points: fn(usize) -> Vec<usize>) -> Result<Race<Vec<u32>>> {
    let (field, oracle) =
        (PrimeField::new(PRIME)?.with_backend(setup.backend), Oracle::Prime(PRIME));
    let (mut race, mut random) = (Race::new(Vec::new()), Random::new(3));
    for (name, n) in [("n = 4,000", 4000), (SHORT, 400)] {
        let points: Vec<u32> = points(n).into_iter().map(|point| point as u32).collect();
        let code = EvaluationCode::new(field.clone(), &points, n / 2)?;
        let sent = code.encode(&random.symbols(oracle, n / 2))?;
        let received = damaged(&mut random, oracle, &sent, n / 4);
        let mends = |word: &mut Vec<u32>, call: Call<Vec<u32>>| {
            call(word);
            *word == sent
        };
        race.enter(name, "", mends, move |word, clock| {
            clock.time(|| *word = code.decode(black_box(&received), &[]).unwrap().into_codeword());
        })?;
    }
    Ok(race)
}
