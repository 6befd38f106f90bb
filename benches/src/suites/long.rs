//! Long words over GF(p): erasures, errors, and how the time grows.

use anyhow::Result;
use rs_core::{CyclicCode, Error, EvaluationCode, Field, PrimeField, Roots};
use testkit::{Oracle, Random};

use super::{Cell, OURS, Setup, Suite};
use crate::{
    peers::plonky3::BABY_BEAR,
    race::{Call, Race},
    target::{Goal, Target},
};

pub const SUITE: Suite = Suite {
    name: "long",
    about: "words of 2^17 to 5,000,000 symbols over GF(p), corrected in place",
    cells: |asked| if asked.is_empty() { cells() } else { Vec::new() },
    targets: |_| {
        let erased = KINDS.map(|kind| kind.cell("2^17 half erased"));
        vec![
            Target::new("a word of 2^17 with half erased", Goal::Millis(200.0), &[], erased),
            Target::new(
                "ten times the word and its errors",
                Goal::Time(16.0),
                &[TENTH],
                GROWTH.map(|g| g.0),
            ),
        ]
    },
};

const MERSENNE: u32 = (1 << 31) - 1;
const KINDS: [Kind; 3] = [Kind::Cyclic, Kind::BitReversed, Kind::Counting];
/// Each cell's name, its prime, and the errors in 5,000,000 symbols, for which it has just the checks.
const GROWTH: [(&str, u32, usize); 4] = [
    ("5M, 3% wrong, BabyBear", BABY_BEAR, 150_000),
    ("5M, 3% wrong, 2^31-1", MERSENNE, 150_000),
    ("5M, 0.1% wrong, BabyBear", BABY_BEAR, 5000),
    ("5M, 0.1% wrong, 2^31-1", MERSENNE, 5000),
];
const TENTH: &str = "a tenth of it";

#[derive(Clone, Copy, Debug)]
enum Kind {
    Cyclic,
    /// Roots of unity.
    BitReversed,
    /// The points 1 to n.
    Counting,
}

type Correct = Box<dyn Fn(&mut [u32], &[usize]) -> Result<Vec<usize>, Error>>;

impl Kind {
    fn cell(self, case: &str) -> String {
        format!("{case}, {self:?}")
    }

    /// Encodes `word`, and gives the code's decoder.
    fn encode(self, field: PrimeField, word: &mut [u32], k: usize) -> Result<Correct> {
        let n = word.len();
        let points = match self {
            Self::Cyclic => {
                let code = CyclicCode::new(field, n, k, Roots { first: 1, step: 1 })?;
                code.encode_in_place(word)?;
                return Ok(Box::new(move |word, erasures| code.correct(word, erasures)));
            }
            Self::BitReversed => {
                let root = field.pow(field.alpha(), (field.order() - 1) / n as u64);
                let point = |i: u32| field.pow(root, (i.reverse_bits() >> (32 - n.ilog2())).into());
                Vec::from_iter((0..n as u32).map(point))
            }
            Self::Counting => Vec::from_iter(1..=n as u32),
        };
        let code = EvaluationCode::new(field, &points, k)?;
        code.encode_in_place(word)?;
        Ok(Box::new(move |word, erasures| code.correct(word, erasures)))
    }
}

/// A word with exactly the checks that its errors and erasures take.
#[derive(Clone, Copy)]
struct Case {
    kind: Kind,
    p: u32,
    n: usize,
    errors: usize,
    erasures: usize,
}

fn cells() -> Vec<Cell> {
    let alone = |name, case| Cell::new(name, None, move |setup| race(setup, &[(OURS, case)]));
    let case = |kind, n, errors, erasures| Case { kind, p: BABY_BEAR, n, errors, erasures };
    let erased =
        KINDS.map(|kind| alone(kind.cell("2^17 half erased"), case(kind, 1 << 17, 0, 1 << 16)));
    let wrong = KINDS
        .map(|kind| alone(kind.cell("2^18 with 2^16 errors"), case(kind, 1 << 18, 1 << 16, 0)));
    let growth = GROWTH.map(|(name, p, errors)| {
        let [whole, tenth] = [1, 10]
            .map(|part| Case { p, ..case(Kind::Cyclic, 5_000_000 / part, errors / part, 0) });
        Cell::new(name, None, move |setup| race(setup, &[(OURS, whole), (TENTH, tenth)]))
    });
    erased.into_iter().chain(wrong).chain(growth).collect()
}

fn race(setup: &Setup, cases: &[(&str, Case)]) -> Result<Race<Vec<u32>>> {
    let (mut race, mut random) = (Race::new(Vec::new()), Random::new(1));
    for &(name, Case { kind, p, n, errors, erasures }) in cases {
        let (field, oracle) = (PrimeField::new(p)?.with_backend(setup.backend), Oracle::Prime(p));
        let mut sent = random.symbols(oracle, n);
        let correct = kind.encode(field, &mut sent, n - 2 * errors - erasures)?;
        let (mut received, mut hit) = (sent.clone(), random.distinct(n, errors + erasures));
        hit.iter().for_each(|&at| random.corrupt(oracle, &mut received[at..=at]));
        hit.truncate(erasures);
        let mends = |word: &mut Vec<u32>, call: Call<Vec<u32>>| {
            call(word);
            *word == sent
        };
        race.enter(name, "", mends, move |word, clock| {
            clock.time_after(
                word,
                |word| word.clone_from(&received),
                |word| correct(word, &hit).unwrap(),
            );
        })?;
    }
    Ok(race)
}
