//! Field arithmetic by shifts and `%`.

use std::fmt::Debug;

/// An integer type that holds symbols: `u8`, `u16` or `u32`.
pub trait Symbol: Copy + Debug + Default + Eq + Into<u32> + TryFrom<u32, Error: Debug> {
    /// Converts `value`, and panics if it does not fit.
    fn of(value: u32) -> Self {
        Self::try_from(value).expect("the value fits the symbol type")
    }
}

impl Symbol for u8 {}
impl Symbol for u16 {}
impl Symbol for u32 {}

/// Converts symbols to the oracle's `u32`.
pub fn widen<S: Symbol>(symbols: &[S]) -> Vec<u32> {
    symbols.iter().map(|&symbol| symbol.into()).collect()
}

/// Converts the oracle's `u32` to symbols.
pub fn narrow<S: Symbol>(values: &[u32]) -> Vec<S> {
    values.iter().map(|&value| S::of(value)).collect()
}

/// A finite field. Every operation first applies [`reduce`](Self::reduce) to its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oracle {
    /// GF(2^r), given by its irreducible polynomial with the x^r bit set.
    Binary(u32),
    /// GF(p).
    Prime(u32),
}

impl Oracle {
    /// The field of every shard layout.
    pub const GF256: Self = Self::Binary(0x11D);

    /// The number of elements.
    #[inline]
    pub fn order(self) -> u32 {
        match self {
            Self::Binary(polynomial) => 1 << polynomial.ilog2(),
            Self::Prime(p) => p,
        }
    }

    /// The low r bits of `a`, or its residue modulo p.
    #[inline]
    pub fn reduce(self, a: u32) -> u32 {
        match self {
            Self::Binary(_) => a & (self.order() - 1),
            Self::Prime(p) => a % p,
        }
    }

    /// `a + b`.
    #[inline]
    pub fn add(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Binary(_) => self.reduce(a ^ b),
            Self::Prime(p) => ((u64::from(a) + u64::from(b)) % u64::from(p)) as u32,
        }
    }

    /// `a - b`.
    pub fn sub(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Binary(_) => self.add(a, b),
            Self::Prime(p) => self.add(a, p - b % p),
        }
    }

    /// `a * b`.
    #[inline]
    pub fn mul(self, a: u32, b: u32) -> u32 {
        match self {
            Self::Binary(polynomial) => {
                let bits = polynomial.ilog2();
                let a = self.reduce(a);
                (0..bits).rev().fold(0, |sum, bit| {
                    let doubled = (sum << 1) ^ ((sum >> (bits - 1)) * polynomial);
                    doubled ^ (((b >> bit) & 1) * a)
                })
            }
            Self::Prime(p) => (u64::from(a) * u64::from(b) % u64::from(p)) as u32,
        }
    }

    /// `a` to the power `exponent`, where 0^0 is 1.
    pub fn pow(self, a: u32, exponent: u64) -> u32 {
        if exponent == 0 {
            return 1;
        }
        let even = self.pow(self.mul(a, a), exponent / 2);
        if exponent % 2 == 1 { self.mul(even, a) } else { even }
    }

    /// `1 / a`, by Fermat's little theorem. Panics on zero.
    pub fn inv(self, a: u32) -> u32 {
        assert_ne!(self.reduce(a), 0, "zero has no inverse");
        self.pow(a, u64::from(self.order() - 2))
    }

    /// `a / b`. Panics if `b` is zero.
    pub fn div(self, a: u32, b: u32) -> u32 {
        self.mul(a, self.inv(b))
    }

    /// The sum of the products of corresponding entries.
    pub fn dot(self, a: &[u32], b: &[u32]) -> u32 {
        assert_eq!(a.len(), b.len());
        a.iter().zip(b).fold(0, |sum, (&a, &b)| self.add(sum, self.mul(a, b)))
    }

    /// The value at `x` of the polynomial with these coefficients, constant term first.
    pub fn evaluate(self, coefficients: &[u32], x: u32) -> u32 {
        coefficients.iter().rev().fold(0, |sum, &c| self.add(self.mul(sum, x), c))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vectors;

    #[test]
    fn polynomials_evaluate_as_in_galois() {
        for case in vectors::prime() {
            let field = Oracle::Prime(case.p);
            let values = (1..=case.n as u32).map(|x| field.evaluate(&case.coefficients, x));
            assert_eq!(values.collect::<Vec<_>>(), case.values);
        }
    }

    #[test]
    fn libfec_codewords_vanish_at_their_roots() {
        for mut case in vectors::cyclic() {
            let field = Oracle::Binary(case.polynomial);
            case.codeword.reverse();
            for i in 0..(case.n - case.k) as u32 {
                let root = field.pow(2, u64::from(case.step * (case.first + i)));
                assert_eq!(field.evaluate(&widen(&case.codeword), root), 0);
            }
        }
    }
}
