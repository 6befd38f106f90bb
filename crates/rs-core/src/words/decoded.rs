//! A decoded word, and the rules that every decoder's input and output are held to.

use alloc::vec::Vec;

use gf_kernels::Field;

use super::code::{WordCode, check_count};
use crate::welch::Errors;
use crate::{Error, memory};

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

impl<S: Copy> Decoded<S> {
    /// Has `correct` mend a copy of the word.
    pub(super) fn by<F: Field<Symbol = S>>(
        code: &WordCode<F>,
        received: &[S],
        correct: impl FnOnce(&mut [S]) -> Result<Vec<usize>, Error>,
    ) -> Result<Self, Error> {
        check_count(received, code.n())?;
        let mut codeword = memory::copy(received)?;
        let error_positions = correct(&mut codeword)?;
        Ok(Self { codeword, k: code.k(), error_positions })
    }
}

/// Mends `word` and gives the positions of its errors, or leaves it as it was.
///
/// `find_errata` is given n symbols, of which any outside the field stand for their remainders, and at most
/// n − k ascending erasures. It returns what to subtract to reach a codeword, or `None` if there is none in
/// reach.
pub fn mend<F: Field>(
    code: &WordCode<F>,
    word: &mut [F::Symbol],
    erasures: &[usize],
    find_errata: impl FnOnce(&[F::Symbol], &[usize]) -> Result<Option<Errors<F::Symbol>>, Error>,
) -> Result<Vec<usize>, Error> {
    let (field, n, k) = (&code.field, code.n(), code.k());
    check_count(word, n)?;
    let erasures = sorted(erasures, n, n - k)?;
    let limit = (n - k - erasures.len()) / 2;
    let is_kept = |i: &usize| erasures.binary_search(i).is_err();

    // A symbol outside the field is wrong, even if its remainder proves right.
    let first = field.first_outside(word).unwrap_or(n);
    let outside = (first..n).filter(|&i| !field.contains(word[i])).filter(is_kept);
    let strays = outside.clone().take(limit + 1).count();
    let errata = if strays > limit { None } else { find_errata(word, &erasures)? };
    let errata = errata.ok_or(Error::TooManyErrors { limit })?;
    if errata.is_empty() && first == n {
        return Ok(Vec::new());
    }

    let mut wrong = memory::with_capacity(strays + errata.len())?;
    wrong.extend(outside.take(strays).chain(errata.iter().map(|&(i, _)| i).filter(is_kept)));
    wrong.sort_unstable();
    wrong.dedup();
    if wrong.len() > limit {
        return Err(Error::TooManyErrors { limit });
    }
    errata.iter().for_each(|&(i, error)| word[i] = field.sub(word[i], error));
    if first < n {
        wrong.iter().chain(&erasures).for_each(|&i| word[i] = field.add(word[i], 0.into()));
    }
    Ok(wrong)
}

/// The `erasures` in ascending order, if they are at most `limit` different positions below `n`.
fn sorted(erasures: &[usize], n: usize, limit: usize) -> Result<Vec<usize>, Error> {
    // A longer list has a repeat or a stray position among these.
    let mut sorted = memory::copy(&erasures[..erasures.len().min(n.saturating_add(1))])?;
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
