//! A decoded word, and the rules that every decoder's input and output are held to.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::code::WordCode;
use crate::Error;
use crate::welch::Errors;

/// The one codeword within 2·errors + erasures ≤ n − k of a received word.
///
/// A word that was damaged past that bound can lie within it of another codeword, and no decoder can
/// tell. With n − k erasures, every word does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded<S> {
    codeword: Vec<S>,
    k: usize,
    error_positions: Vec<usize>,
}

impl<S> Decoded<S> {
    /// All n symbols, with the errors mended and the erasures filled.
    pub fn codeword(&self) -> &[S] {
        &self.codeword
    }

    /// The first k symbols, which are the message that `encode` was given.
    ///
    /// For the other encodings, pass the codeword to
    /// [`EvaluationCode::coefficients`](crate::EvaluationCode::coefficients) or
    /// [`CyclicCode::quotient`](crate::CyclicCode::quotient).
    pub fn message(&self) -> &[S] {
        &self.codeword[..self.k]
    }

    /// Where the received word was wrong, in ascending order. Erasures are left out.
    pub fn error_positions(&self) -> &[usize] {
        &self.error_positions
    }

    /// The codeword, without a copy.
    pub fn into_codeword(self) -> Vec<S> {
        self.codeword
    }
}

impl<S: Copy + Default + Eq> Decoded<S> {
    /// Decodes with `find_errata`, which is given n elements of the field and at most n − k ascending
    /// erasures. It returns what to subtract to reach a codeword, or `None` if there is none in reach.
    pub(super) fn by<F: Field<Symbol = S>>(
        code: &WordCode<F>,
        received: &[S],
        erasures: &[usize],
        find_errata: impl FnOnce(&[S], &[usize]) -> Result<Option<Errors<S>>, Error>,
    ) -> Result<Self, Error> {
        let (field, n, k) = (&code.field, code.n(), code.k());
        if received.len() != n {
            return Err(Error::SymbolCount { expected: n, found: received.len() });
        }
        let erasures = sorted(erasures, n, n - k)?;
        let limit = (n - k - erasures.len()) / 2;

        // A symbol outside the field is wrong, even if the zero that stands in for it proves right.
        let mut codeword = received.to_vec();
        let first = field.first_outside(received).unwrap_or(n);
        let mut wrong: Vec<usize> = (first..n).filter(|&i| !field.contains(received[i])).collect();
        wrong.iter().for_each(|&i| codeword[i] = S::default());

        let errata = find_errata(&codeword, &erasures)?.ok_or(Error::TooManyErrors { limit })?;
        errata.iter().for_each(|&(i, error)| codeword[i] = field.sub(codeword[i], error));
        wrong.extend(errata.iter().map(|&(i, _)| i));
        wrong.retain(|i| erasures.binary_search(i).is_err());
        wrong.sort_unstable();
        wrong.dedup();
        if wrong.len() > limit {
            return Err(Error::TooManyErrors { limit });
        }
        Ok(Self { codeword, k, error_positions: wrong })
    }
}

/// The `erasures` in ascending order, if they are at most `limit` different positions below `n`.
fn sorted(erasures: &[usize], n: usize, limit: usize) -> Result<Vec<usize>, Error> {
    // A longer list has a repeat or a stray position among these.
    let mut sorted = erasures[..erasures.len().min(n + 1)].to_vec();
    sorted.sort_unstable();
    if let Some(&index) = sorted.last().filter(|&&index| index >= n) {
        return Err(Error::IndexOutOfRange { index, limit: n });
    }
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Error::RepeatedIndex { index: pair[0] });
    }
    if sorted.len() > limit {
        return Err(Error::TooManyMissing { missing: sorted.len(), limit });
    }
    Ok(sorted)
}
