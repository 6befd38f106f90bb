//! Polynomials over GF(2), held in integers: what the binary fields build their tables from.

use crate::Error;

/// a · b modulo `polynomial`, for a and b of lower degree than it.
pub const fn mul(mut a: u32, mut b: u32, polynomial: u32) -> u32 {
    let top = 1 << polynomial.ilog2();
    let mut product = 0;
    while b != 0 {
        if b & 1 == 1 {
            product ^= a;
        }
        b >>= 1;
        a <<= 1;
        if a & top != 0 {
            a ^= polynomial;
        }
    }
    product
}

fn remainder(mut a: u32, divisor: u32) -> u32 {
    while a != 0 && a.ilog2() >= divisor.ilog2() {
        a ^= divisor << (a.ilog2() - divisor.ilog2());
    }
    a
}

/// Checks that `polynomial` is irreducible and of degree `bits`, which is 16 at most.
pub fn check(bits: u32, polynomial: u32) -> Result<(), Error> {
    if polynomial >> bits != 1 {
        return Err(Error::PolynomialDegree { polynomial, bits });
    }
    if (2..2 << (bits / 2)).any(|divisor| remainder(polynomial, divisor) == 0) {
        return Err(Error::ReduciblePolynomial { polynomial });
    }
    Ok(())
}

/// The least element whose powers are all the non-zero elements. `polynomial` must be irreducible.
pub const fn generator(polynomial: u32) -> u32 {
    let units = (1 << polynomial.ilog2()) - 1;
    let mut candidate = 2;
    loop {
        let (mut power, mut order) = (candidate, 1);
        while power != 1 {
            power = mul(power, candidate, polynomial);
            order += 1;
        }
        if order == units {
            return candidate;
        }
        candidate += 1;
    }
}

/// `1`, `ratio`, `ratio²`, … modulo `polynomial`.
#[allow(dead_code, reason = "only some backends need it")]
pub const fn powers<const N: usize>(ratio: u32, polynomial: u32) -> [u32; N] {
    let (mut powers, mut j) = ([1; N], 1);
    while j < N {
        powers[j] = mul(powers[j - 1], ratio, polynomial);
        j += 1;
    }
    powers
}

/// The sum of the `terms` that the bits of `selection` pick.
pub const fn select(terms: &[u32], selection: u32) -> u32 {
    let (mut sum, mut j) = (0, 0);
    while j < terms.len() && selection >> j != 0 {
        sum ^= terms[j] * ((selection >> j) & 1);
        j += 1;
    }
    sum
}
