//! What both single-word codes are underneath: a generalized Reed-Solomon code, encoded by Lagrange's
//! formula and decoded by Berlekamp-Welch.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

use gf_kernels::Field;

use super::cauchy::{Predictor, predict_sparse};
use super::decoded::Decoded;
use crate::grs::Grs;
use crate::poly::is_zero;
use crate::{Error, welch};

/// The most symbols in a word.
pub const MAX_LENGTH: usize = 1 << 20;

/// Refuses a shape unless 1 ≤ k ≤ n ≤ `limit`.
pub fn check_shape(n: usize, k: usize, limit: usize) -> Result<(), Error> {
    if !(1..=n).contains(&k) {
        return Err(Error::MessageSize { n, k });
    }
    if n > limit {
        return Err(Error::CodeTooLong { n, limit });
    }
    Ok(())
}

/// Refuses `symbols` unless they are `len` elements of the field.
pub fn check_symbols<F: Field>(field: &F, symbols: &[F::Symbol], len: usize) -> Result<(), Error> {
    if symbols.len() != len {
        return Err(Error::SymbolCount { expected: len, found: symbols.len() });
    }
    match field.first_outside(symbols) {
        Some(index) => {
            Err(Error::NotInField { index, value: symbols[index].into(), order: field.order() })
        }
        None => Ok(()),
    }
}

#[derive(Clone)]
pub struct WordCode<F: Field> {
    pub field: F,
    pub grs: Grs<F::Symbol>,
    predictor: Predictor<F::Symbol>,
}

impl<F: Field> WordCode<F> {
    /// Takes the points' `ratio` if they are a [progression](crate::progression).
    pub fn new(field: F, grs: Grs<F::Symbol>, ratio: Option<F::Symbol>) -> Result<Self, Error> {
        let predictor = Predictor::new(&field, &grs, ratio)?;
        Ok(Self { field, grs, predictor })
    }

    pub fn n(&self) -> usize {
        self.grs.points.len()
    }

    pub fn k(&self) -> usize {
        self.grs.k
    }

    pub fn encode(&self, message: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        check_symbols(&self.field, message, self.k())?;
        let mut word = Vec::with_capacity(self.n());
        word.extend_from_slice(message);
        word.resize(self.n(), 0.into());
        self.predictor.predict(&self.field, &self.grs, message, &mut word[self.k()..])?;
        Ok(word)
    }

    pub fn check_codeword(&self, word: &[F::Symbol]) -> Result<(), Error> {
        check_symbols(&self.field, word, self.n())?;
        if is_zero(&self.residuals(word)?) { Ok(()) } else { Err(Error::NotACodeword) }
    }

    pub fn decode(
        &self,
        received: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Decoded<F::Symbol>, Error> {
        Decoded::by(self, received, erasures, |word, erasures| {
            let residuals = self.residuals(word)?;
            if is_zero(&residuals) {
                return Ok(Some(Vec::new()));
            }
            match erasures {
                [] => welch::decode(&self.field, &self.grs, &residuals),
                _ => self.errata(&residuals, erasures),
            }
        })
    }

    /// Each check symbol minus what the first k symbols predict for it.
    fn residuals(&self, word: &[F::Symbol]) -> Result<Vec<F::Symbol>, Error> {
        let (message, checks) = word.split_at(self.k());
        let mut residuals = vec![F::Symbol::default(); checks.len()];
        self.predictor.predict(&self.field, &self.grs, message, &mut residuals)?;
        subtract_from(&self.field, checks, &mut residuals);
        Ok(residuals)
    }

    /// Drops the `erasures`, which ascend, decodes the shorter code that is left, and predicts them.
    ///
    /// It works on k zeros followed by the residuals. That word differs from the received one by a
    /// codeword, so it has the same errors, and few of its symbols cost any work.
    fn errata(
        &self,
        residuals: &[F::Symbol],
        erasures: &[usize],
    ) -> Result<Option<welch::Errors<F::Symbol>>, Error> {
        let (field, k, n) = (&self.field, self.k(), self.n());
        let kept = n - erasures.len();
        let mut order: Vec<usize> = (0..n).filter(|i| erasures.binary_search(i).is_err()).collect();
        order.extend(erasures);
        let symbol = |&i: &usize| i.checked_sub(k).map_or(0.into(), |check| residuals[check]);
        let mut word: Vec<F::Symbol> = order.iter().map(symbol).collect();

        let whole = self.grs.select(field, &order)?;
        let (points, weights) = (whole.points[..kept].to_vec(), whole.weights[..kept].to_vec());
        let mut residuals = predict_sparse(field, &whole, &word, k..kept)?;
        subtract_from(field, &word[k..kept], &mut residuals);
        let Some(mut errata) = welch::decode(field, &Grs { k, points, weights }, &residuals)?
        else {
            return Ok(None);
        };

        errata.iter().for_each(|&(i, error)| word[i] = field.sub(word[i], error));
        let mut erased = predict_sparse(field, &whole, &word, kept..n)?;
        subtract_from(field, &word[kept..], &mut erased);
        errata.extend((kept..n).zip(erased));
        errata.iter_mut().for_each(|(i, _)| *i = order[*i]);
        Ok(Some(errata))
    }

    /// Starts the `Debug` output of the public type called `name`.
    pub fn debug<'a, 'b>(
        &self,
        f: &'a mut fmt::Formatter<'b>,
        name: &str,
    ) -> fmt::DebugStruct<'a, 'b> {
        let mut debug = f.debug_struct(name);
        debug.field("field", &self.field).field("n", &self.n()).field("k", &self.k());
        debug
    }
}

/// `dst[i] = src[i] − dst[i]`.
fn subtract_from<F: Field>(field: &F, src: &[F::Symbol], dst: &mut [F::Symbol]) {
    dst.iter_mut().zip(src).for_each(|(d, &s)| *d = field.sub(s, *d));
}
