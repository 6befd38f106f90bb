//! Which fields can be built, and their arithmetic on single symbols.

use gf_kernels::{BinaryField, Error, Field, Gf256, PrimeField};
use testkit::{Oracle, Random, Symbol, widen};

use crate::support::{Tested, for_each_field, unreduced};

for_each_field!(arithmetic_equals_the_oracle, the_first_symbol_outside_is_found);

fn arithmetic_equals_the_oracle<F: Tested>() {
    let mut random = Random::new(1);
    for (field, oracle) in F::samples() {
        let order = oracle.order();
        assert_eq!(field.order(), u64::from(order));
        assert_eq!(field.characteristic(), if order.is_power_of_two() { 2 } else { order });
        assert_eq!(field.symbol(order - 1), Some(Symbol::of(order - 1)));
        assert_eq!(field.symbol(order), None);

        let mut values: Vec<u32> = (0..order.min(256)).collect();
        values.extend([order / 2, order - 2, order - 1]);
        values.extend(random.symbols::<u32>(oracle, 16));
        values.extend(widen::<F::Symbol>(&unreduced(&mut random, oracle, 32)));
        for &a in &values {
            let x: F::Symbol = Symbol::of(a);
            assert_eq!(field.neg(x).into(), oracle.sub(0, a), "{oracle:?}: -{a}");
            let inverse = (oracle.reduce(a) != 0).then(|| oracle.inv(a));
            assert_eq!(field.inv(x).map(Into::into), inverse, "{oracle:?}: 1/{a}");
            for e in [0, 1, 2, u64::from(order) - 1, u64::from(order), 1 << 32, u64::MAX] {
                assert_eq!(field.pow(x, e).into(), oracle.pow(a, e), "{oracle:?}: {a}^{e}");
            }
            for &b in &values {
                let y = Symbol::of(b);
                let got: [u32; 3] =
                    [field.add(x, y), field.sub(x, y), field.mul(x, y)].map(Into::into);
                let want = [oracle.add(a, b), oracle.sub(a, b), oracle.mul(a, b)];
                assert_eq!(got, want, "{oracle:?}: sum, difference and product of {a} and {b}");
            }
        }
    }
}

fn the_first_symbol_outside_is_found<F: Tested>() {
    let mut random = Random::new(2);
    for (field, oracle) in F::samples() {
        let outside = |&symbol: &F::Symbol| symbol.into() >= oracle.order();
        for field in field.on_each_backend() {
            for len in (0..150).chain([1000, 5000]) {
                let mut symbols = random.symbols(oracle, len);
                assert_eq!(field.first_outside(&symbols), None);
                for at in random.distinct(len, len.min(4)) {
                    symbols[at] = unreduced(&mut random, oracle, 1)[0];
                    assert_eq!(field.contains(symbols[at]), !outside(&symbols[at]));
                    assert_eq!(field.first_outside(&symbols), symbols.iter().position(outside));
                }
            }
        }
    }
}

/// Whether no two non-zero elements multiply to zero.
fn is_irreducible(polynomial: u32) -> bool {
    let ring = Oracle::Binary(polynomial);
    let factors = 2..2 << (polynomial.ilog2() / 2);
    factors.into_iter().all(|a| (1..ring.order()).all(|b| ring.mul(a, b) != 0))
}

/// The multiplicative order of `a`.
fn period(oracle: Oracle, a: u32) -> u32 {
    let powers = std::iter::successors(Some(a), |&x| (x != 1).then(|| oracle.mul(x, a)));
    powers.count() as u32
}

#[test]
fn gf256_takes_exactly_the_irreducible_polynomials() {
    let source: Vec<u8> = (0..=255).collect();
    let mut accepted = 0;
    for polynomial in (0..0x400).chain([0x1011D, u32::MAX]) {
        let field = Gf256::new(polynomial);
        let valid = polynomial >> 8 == 1 && is_irreducible(polynomial);
        assert_eq!(field.is_ok(), valid, "{polynomial:#x}");
        let Ok(field) = field else { continue };
        accepted += 1;
        let oracle = Oracle::Binary(polynomial);
        let inverse = |&x: &u8| if x == 0 { 0 } else { oracle.inv(x.into()) as u8 };
        let inverses: Vec<u8> = source.iter().map(inverse).collect();
        for field in field.on_each_backend() {
            let mut lanes = source.clone();
            field.invert_lanes(&mut lanes);
            assert_eq!(lanes, inverses, "{polynomial:#x} on {}", field.backend());
            field.mul_lanes(&source, &mut lanes).unwrap();
            assert_eq!(lanes[1..], [1; 255], "{polynomial:#x} on {}", field.backend());
            field.mul_slice(0xA7, &source, &mut lanes).unwrap();
            assert_eq!([lanes], oracle.product(&[vec![0xA7]], &[&source])[..]);
        }
    }
    assert_eq!(accepted, 30);
}

#[test]
fn the_default_polynomial_is_0x11d() {
    assert_eq!(Gf256::default().mul(0x80, 2), 0x1D);
    assert_eq!(Gf256::default().alpha(), 2);
}

#[test]
fn binary_fields_take_exactly_the_irreducible_polynomials_of_their_width() {
    for bits in 2..=9 {
        for polynomial in 0..4 << bits {
            let valid = polynomial >> bits == 1 && is_irreducible(polynomial);
            assert_eq!(BinaryField::new(bits, polynomial).is_ok(), valid, "{polynomial:#x}");
        }
    }
    // The last is the square of 0x11D: reducible, though it has no root and no small factor.
    for (bits, polynomial) in [(0, 1), (1, 3), (17, 0x20009), (32, 3), (u32::MAX, 7), (16, 0x10151)]
    {
        assert!(BinaryField::new(bits, polynomial).is_err(), "{bits} bits, {polynomial:#x}");
    }
}

#[test]
fn default_binary_fields_are_generated_by_x() {
    for bits in 2..=16 {
        let field = BinaryField::with_bits(bits).unwrap();
        let polynomial = 1 << bits | u32::from(field.mul(1 << (bits - 1), 2));
        assert_eq!(field.alpha(), 2);
        assert_eq!(period(Oracle::Binary(polynomial), 2), (1 << bits) - 1);
    }
    for bits in [0, 1, 17, 32, u32::MAX] {
        assert!(BinaryField::with_bits(bits).is_err());
    }
}

#[test]
fn prime_fields_take_exactly_the_primes() {
    // Strong pseudoprimes to the first few bases, a Carmichael number, and the largest square.
    let deceptive = [2047, 1_373_653, 25_326_001, 3_215_031_751, 41_041, 65_521 * 65_521];
    for p in (0..2000).chain(deceptive).chain(u32::MAX - 100..=u32::MAX) {
        let prime = p >= 2 && (2..=p.isqrt()).all(|divisor| p % divisor != 0);
        assert_eq!(PrimeField::new(p).is_ok(), prime, "{p}");
    }
}

#[test]
fn alpha_is_the_least_primitive_root() {
    for p in (2..1000).chain([65_537]) {
        let Ok(field) = PrimeField::new(p) else { continue };
        let least = (1..p).find(|&a| period(Oracle::Prime(p), a) == p - 1);
        assert_eq!(Some(field.alpha()), least, "{p}");
    }
    for (p, root) in [(2_013_265_921, 31), ((1 << 31) - 1, 7), (u32::MAX - 4, 2)] {
        assert_eq!(PrimeField::new(p).unwrap().alpha(), root);
    }
}

#[test]
fn a_refused_field_says_why() {
    let cases = [
        (PrimeField::new(91).err(), Error::NotPrime { modulus: 91 }, "91"),
        (BinaryField::with_bits(17).err(), Error::UnsupportedBits { bits: 17 }, "17"),
        (Gf256::new(0x1D).err(), Error::PolynomialDegree { polynomial: 0x1D, bits: 8 }, "0x1d"),
        (Gf256::new(0x101).err(), Error::ReduciblePolynomial { polynomial: 0x101 }, "0x101"),
    ];
    for (got, want, value) in cases {
        assert!(want.to_string().contains(value), "{want}");
        assert_eq!(got, Some(want));
    }
}
