//! Fields paired with their oracles, and damage to words.

use rs_core::{Decoded, Error};
use testkit::{Oracle, Random, Symbol};

/// Calls a generic `check(field, oracle, …)` on fields of every kind, small and large.
macro_rules! for_each_field {
    ($check:ident $(, $argument:expr)*) => {{
        use rs_core::{BinaryField, Gf256, PrimeField};
        use testkit::Oracle;
        for polynomial in [0x11D, 0x11B, 0x187] {
            $check(Gf256::new(polynomial).unwrap(), Oracle::Binary(polynomial) $(, $argument)*);
        }
        for polynomial in [0x7, 0x13, 0x1F, 0x409_u32] {
            let field = BinaryField::new(polynomial.ilog2(), polynomial).unwrap();
            $check(field, Oracle::Binary(polynomial) $(, $argument)*);
        }
        for p in [2, 3, 7, 59, 929, (1 << 31) - 1, u32::MAX - 4] {
            $check(PrimeField::new(p).unwrap(), Oracle::Prime(p) $(, $argument)*);
        }
    }};
}
pub(crate) use for_each_field;

pub trait Decoder<S>: Fn(&[S], &[usize]) -> Result<Decoded<S>, Error> {}
impl<S, D: Fn(&[S], &[usize]) -> Result<Decoded<S>, Error>> Decoder<S> for D {}

/// A word as it arrives.
pub struct Received<S> {
    pub word: Vec<S>,
    /// Ascending.
    pub errors: Vec<usize>,
    /// In any order, and full of junk.
    pub erasures: Vec<usize>,
}

pub fn damage<S: Symbol>(
    random: &mut Random,
    field: Oracle,
    sent: &[S],
    (errors, erasures): (usize, usize),
) -> Received<S> {
    let mut word = sent.to_vec();
    let mut errors = random.distinct(sent.len(), errors + erasures);
    errors.iter().for_each(|&i| random.corrupt(field, &mut word[i..=i]));
    let erasures = errors.split_off(errors.len() - erasures);
    errors.sort_unstable();
    Received { word, errors, erasures }
}

/// Checks that `sent` comes back from this many errors and erasures.
pub fn mends<S: Symbol>(
    random: &mut Random,
    field: Oracle,
    sent: &[S],
    counts: (usize, usize),
    decode: &impl Decoder<S>,
) {
    let Received { word, errors, erasures } = damage(random, field, sent, counts);
    let decoded = decode(&word, &erasures).unwrap_or_else(|e| panic!("{field:?} {counts:?}: {e}"));
    assert_eq!(decoded.codeword(), sent, "{field:?} {counts:?}");
    assert_eq!(decoded.error_positions(), errors, "{field:?} {counts:?}");
}

/// The same at every split on the bound.
pub fn mends_every_split<S: Symbol>(field: Oracle, sent: &[S], k: usize, decode: impl Decoder<S>) {
    let (checks, mut random) = (sent.len() - k, Random::new(sent.len() as u64));
    for erasures in 0..=checks {
        mends(&mut random, field, sent, ((checks - erasures) / 2, erasures), &decode);
    }
}

/// `n` different elements, in no order.
pub fn scattered_points(random: &mut Random, field: Oracle, n: usize) -> Vec<u32> {
    let bound = (field.order() as usize).min(4 * n);
    random.distinct(bound, n).into_iter().map(|point| point as u32).collect()
}

/// The order of `x`, or `most` if that is less.
pub fn order_up_to(field: Oracle, x: u32, most: usize) -> usize {
    (1..most).find(|&power| field.pow(x, power as u64) == 1).unwrap_or(most)
}
