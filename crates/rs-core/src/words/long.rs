//! A cyclic code over GF(p) that keeps nothing for each position, so that a word can fill the memory.
//!
//! Position i has the point x = β^(n − 1 − i). With G the product of x − xₜ over the m checks, its weight
//! is 1/(x^first·G(x)), with G′ in place of G at a check. The q-binomial theorem gives G and G′.
//!
//! The residuals rₜ are the word of k zeros and m checks that has the received word's syndromes Sⱼ. So
//! Σ Sⱼ/xʲ⁺¹ = Σ rₜ·xₜ^first/(x − xₜ), which is Ω/G for a polynomial Ω, and rₜ is its weight times Ω(xₜ).

use alloc::vec::Vec;

use gf_kernels::Field;

use super::pgz::forney;
use crate::poly::{self, Points, Ring, chirp, div, geometric};
use crate::{Error, memory};

#[derive(Clone)]
pub struct Long<S> {
    pub n: usize,
    pub k: usize,
    /// β, of order n or more.
    pub beta: S,
    /// The exponent of the generator's first root.
    pub first: u64,
}

impl<S: Copy + Default + Eq + From<u8> + 'static> Long<S> {
    pub fn points<F: Field<Symbol = S>>(&self, field: &F) -> Points<'static, S> {
        self.powers_of_points(field, 1)
    }

    fn powers_of_points<F: Field<Symbol = S>>(
        &self,
        field: &F,
        exponent: u64,
    ) -> Points<'static, S> {
        let base = field.pow(self.beta, exponent);
        let run = [field.pow(base, self.n as u64 - 1), div(field, 1.into(), base)];
        Points::geometric(run, self.n, None)
    }

    /// The syndromes of the word that starts with `symbols`, and goes on with zeros.
    pub fn syndromes<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        symbols: &[S],
    ) -> Result<Vec<S>, Error> {
        let (m, roots) = (self.n - self.k, [field.pow(self.beta, self.first), self.beta]);
        if m == 0 {
            return Ok(Vec::new());
        }
        // A word has its highest power first, so as it lies it is a polynomial in 1/x.
        let inverses = roots.map(|x| div(field, 1.into(), x));
        let [mut values] = chirp::evaluate(ring, field, [symbols], inverses, m)?;
        let tops = geometric(field, roots.map(|x| field.pow(x, self.n as u64 - 1)), m)?;
        field.mul_lanes(&tops, &mut values)?;
        Ok(values)
    }

    /// Each residual of a word with these `syndromes`, over its weight, and negated.
    pub fn minus_ys<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        syndromes: &[S],
    ) -> Result<Vec<S>, Error> {
        let (m, vanishing) = (self.n - self.k, self.vanishing(field)?);
        let mut series = memory::collect(syndromes.iter().rev().copied())?;
        field.scale_slice(field.neg(1.into()), &mut series);
        let minus_omega = poly::mul_window(ring, field, &series, &vanishing, m..2 * m)?;
        drop((series, vanishing));
        let checks = self.points(field).slice(field, self.k..self.n);
        checks.evaluate(ring, field, [&minus_omega]).map(|[values]| values)
    }

    /// What is wrong at the `positions`, which ascend and are the roots of the locator.
    ///
    /// The syndromes give it directly. Berlekamp and Welch's numerator would need the weights too, and so
    /// one more pass over the word.
    pub fn errors<F: Field<Symbol = S>>(
        &self,
        ring: &mut Ring,
        field: &F,
        [locator, syndromes]: [&[S]; 2],
        positions: &[usize],
    ) -> Result<Vec<S>, Error> {
        let mut errors = forney(ring, field, self.points(field), [locator, syndromes], positions)?;
        let mut scales = self.powers_of_points(field, self.first).pick(field, positions)?;
        field.invert_lanes(&mut scales);
        field.mul_lanes(&scales, &mut errors)?;
        Ok(errors)
    }

    /// The weights of the checks, in their order.
    pub fn check_weights<F: Field<Symbol = S>>(&self, field: &F) -> Result<Vec<S>, Error> {
        // G′(βʲ) is (−1)^(m − 1 − j)·β^(j(m − 2) − j(j − 1)/2)·[j]!·[m − 1 − j]!.
        let (m, inverse) = (self.n - self.k, div(field, 1.into(), self.beta));
        let sign = field.pow(field.neg(1.into()), m as u64 + 1);
        let power = field.pow(self.beta, self.first + m as u64);
        let ratio = field.neg(field.mul(power, field.mul(inverse, inverse)));
        let mut weights = chirp::sequence(field, [sign, ratio, inverse], m)?;
        mul_both_ways(field, self.factorials(field, m)?, &mut weights)?;
        field.invert_lanes(&mut weights);
        weights.reverse();
        Ok(weights)
    }

    /// The weight of a source.
    pub fn weight<F: Field<Symbol = S>>(&self, field: &F, position: usize) -> Result<S, Error> {
        let x = field.pow(self.beta, (self.n - 1 - position) as u64);
        let horner = |value, &c: &S| field.add(field.mul(value, x), c);
        let product = self.vanishing(field)?.iter().rev().fold(0.into(), horner);
        Ok(div(field, 1.into(), field.mul(field.pow(x, self.first), product)))
    }

    /// G, whose coefficient of xᵐ⁻ʲ is (−1)ʲ·β^(j(j − 1)/2)·[m]! / ([j]!·[m − j]!).
    fn vanishing<F: Field<Symbol = S>>(&self, field: &F) -> Result<Vec<S>, Error> {
        let m = self.n - self.k;
        let mut factorials = self.factorials(field, m + 1)?;
        let start = [factorials[m], field.neg(1.into()), self.beta];
        let mut coefficients = chirp::sequence(field, start, m + 1)?;
        field.invert_lanes(&mut factorials);
        mul_both_ways(field, factorials, &mut coefficients)?;
        coefficients.reverse();
        Ok(coefficients)
    }

    /// [j]! = (β − 1)·(β² − 1) ⋯ (βʲ − 1), for each j below `len`.
    fn factorials<F: Field<Symbol = S>>(&self, field: &F, len: usize) -> Result<Vec<S>, Error> {
        let (mut terms, mut product) = (geometric(field, [1.into(), self.beta], len)?, 1.into());
        for term in terms.iter_mut().skip(1) {
            product = field.mul(product, field.sub(*term, 1.into()));
            *term = product;
        }
        Ok(terms)
    }
}

/// Multiplies `dst` by the `factors`, and by the same in reverse.
fn mul_both_ways<F: Field>(
    field: &F,
    mut factors: Vec<F::Symbol>,
    dst: &mut [F::Symbol],
) -> Result<(), Error> {
    field.mul_lanes(&factors, dst)?;
    factors.reverse();
    Ok(field.mul_lanes(&factors, dst)?)
}
