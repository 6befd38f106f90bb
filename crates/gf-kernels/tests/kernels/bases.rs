//! Binary fields whose symbols are coordinates in a basis of the caller's.

use gf_kernels::{BinaryField, Error, Gf256, Product};
use testkit::{Oracle, Random, Symbol};

use crate::support::Tested;

/// A random basis that starts with 1: adding one element to another keeps them independent.
fn basis(random: &mut Random, bits: usize) -> Vec<u32> {
    let mut basis: Vec<u32> = (0..bits).map(|j| 1 << j).collect();
    for _ in 0..200 {
        let (to, from) = (1 + random.below(bits - 1), random.below(bits));
        if to != from {
            basis[to] ^= basis[from];
        }
    }
    basis
}

fn check<F: Tested>(field: F, polynomial: u32, basis: &[u32]) {
    let (oracle, mut random) = (Oracle::Binary(polynomial), Random::new(3));
    let element = |symbol: F::Symbol| {
        let bits = basis.iter().enumerate().filter(|(j, _)| symbol.into() >> j & 1 == 1);
        bits.fold(0, |sum, (_, element)| sum ^ element)
    };
    assert_eq!(element(field.alpha()), 2);
    for field in field.on_each_backend() {
        let [a, b]: [Vec<F::Symbol>; 2] = [(); 2].map(|()| random.symbols(oracle, 999));
        let (mut lanes, mut inverses, mut sums) = (a.clone(), a.clone(), a.clone());
        field.mul_lanes(&b, &mut lanes).unwrap();
        field.invert_lanes(&mut inverses);
        Product::new(&field, 1, 2, &b[..2]).unwrap().apply([&a, &b], [&mut sums]).unwrap();
        for i in 0..a.len() {
            let (x, y) = (element(a[i]), element(b[i]));
            assert_eq!(element(field.mul(a[i], b[i])), oracle.mul(x, y), "{field:?}");
            assert_eq!(element(lanes[i]), oracle.mul(x, y), "{field:?}");
            assert_eq!(oracle.mul(element(inverses[i]), x), u32::from(x != 0), "{field:?}");
            let sum = oracle.mul(x, element(b[0])) ^ oracle.mul(y, element(b[1]));
            assert_eq!(element(sums[i]), sum, "{field:?}");
        }
    }
}

#[test]
fn arithmetic_in_any_basis_equals_the_oracle() {
    let mut random = Random::new(1);
    for polynomial in [0x11D, 0x11B] {
        let basis = basis(&mut random, 8);
        let bytes = core::array::from_fn(|j| basis[j] as u8);
        check(Gf256::with_basis(polynomial, &bytes).unwrap(), polynomial, &basis);
    }
    for polynomial in [0x1002Du32, 0x1100B, 0x409, 0x13] {
        let basis = basis(&mut random, polynomial.ilog2() as usize);
        let words: Vec<u16> = basis.iter().map(|&element| Symbol::of(element)).collect();
        check(BinaryField::with_basis(polynomial, &words).unwrap(), polynomial, &basis);
    }
}

#[test]
fn what_is_no_basis_is_refused() {
    for basis in [[2, 1, 4, 8], [1, 2, 3, 8], [1, 2, 4, 16], [1, 2, 4, 0]] {
        assert_eq!(BinaryField::with_basis(0x13, &basis).unwrap_err(), Error::NotABasis);
    }
    assert_eq!(Gf256::with_basis(0x11D, &[1; 8]).unwrap_err(), Error::NotABasis);
    assert_eq!(BinaryField::with_basis(3, &[1]).unwrap_err(), Error::UnsupportedBits { bits: 1 });
    let degree = Error::PolynomialDegree { polynomial: 0x13, bits: 3 };
    assert_eq!(BinaryField::with_basis(0x13, &[1, 2, 4]).unwrap_err(), degree);
}
