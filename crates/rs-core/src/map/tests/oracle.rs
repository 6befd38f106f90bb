//! Every way of writing a map as steps, against Lagrange's formula in the oracle's arithmetic.

use std::vec;
use std::vec::Vec;

use gf_kernels::{Backend, BinaryField, Field, Gf256};
use testkit::{Oracle, Random};

use crate::format::{Format, Packed, Packing};
use crate::grs::{Grs, counting};
use crate::map::Map;

/// The shards of one column: vᵢ·f(xᵢ) for a random f.
fn codeword(random: &mut Random, oracle: Oracle, k: usize, code: &[(u32, u32)]) -> Vec<u32> {
    let f: Vec<u32> = random.symbols(oracle, k);
    let value = |x| f.iter().fold(0, |sum, &c| oracle.mul(sum, x) ^ c);
    code.iter().map(|&(x, v)| oracle.mul(v, value(x))).collect()
}

/// Tries maps of one code, with few losses and many, kept and one-off, on each backend.
fn check<T: Format>(random: &mut Random, format: &T, oracle: Oracle, [k, n]: [usize; 2]) -> usize {
    let field = format.field();
    let symbol = |x: u32| field.symbol(x).unwrap();
    let mut points = counting(field, n);
    if random.below(4) == 0 {
        let span = (2 * n).min(oracle.order() as usize);
        points = random.distinct(span, n).into_iter().map(|x| symbol(x as u32)).collect();
    }
    let mut grs = Grs::evaluation(field, points, k).unwrap();
    let scaled = random.below(3) == 0;
    let mut code = Vec::new();
    for (&x, weight) in grs.points.iter().zip(&mut grs.weights) {
        let v = if scaled { 1 + random.u32() % (oracle.order() - 1) } else { 1 };
        *weight = field.mul(*weight, symbol(v));
        code.push((x.into(), v));
    }

    // Only long shards make a narrow map that is run once worth planning.
    let columns = random.pick(&[1, 31, 32, 64, 97, 600, 1111, 9001]);
    let words: Vec<_> = (0..3).map(|_| codeword(random, oracle, k, &code)).collect();
    let picks: Vec<_> = (0..columns).map(|_| random.below(words.len())).collect();
    let blank = vec![T::Unit::default(); columns * T::UNITS];
    let mut shards = vec![blank.clone(); n];
    for (i, shard) in shards.iter_mut().enumerate() {
        picks.iter().enumerate().for_each(|(c, &w)| format.set(shard, c, symbol(words[w][i])));
    }

    let mut transforms = 0;
    for lost in [0, 1 + random.below(n - k), n - k] {
        let missing = random.distinct(n, lost);
        let present: Vec<_> = (0..n).filter(|i| !missing.contains(i)).collect();
        let (sources, spare) = present.split_at(k);
        let mut targets = [&missing, spare].concat();
        match random.below(4) {
            0 => targets.extend([targets[0], sources[0]]),
            1 => targets.truncate(1 + random.below(n - k)),
            _ => {}
        }
        let inputs: Vec<_> = sources.iter().map(|&i| &shards[i][..]).collect();
        let expected: Vec<_> = targets.iter().map(|&i| &shards[i][..]).collect();
        for backend in Backend::available() {
            let (format, len) =
                (&format.clone().with_backend(backend), random.pick(&[None, Some(1 << 20)]));
            let map = Map::between(format, &grs, sources, &targets, len).unwrap();
            let what = (format, k, n, lost, columns, map.route());
            transforms += usize::from(map.route() == "fft");

            let stored = random.pick(&[targets.len(), targets.len() / 2]);
            let mut outputs = vec![blank.clone(); stored];
            assert!(
                map.apply_checked(&inputs, &mut outputs, &expected[stored..]).unwrap(),
                "{what:?}"
            );
            assert!(outputs == expected[..stored], "{what:?}");

            let (row, column) = (random.below(targets.len()), random.below(columns));
            let mut wrong = expected[row].to_vec();
            format.set(&mut wrong, column, field.add(format.get(expected[row], column), 1.into()));
            let mut damaged = expected.clone();
            damaged[row] = &wrong;
            for (expected, same) in [(&expected, true), (&damaged, false)] {
                assert_eq!(map.matches(&inputs, expected), Ok(same), "{what:?}");
                let at_once =
                    Map::matches_between(format, &grs, [sources, &targets], [&inputs, expected]);
                assert_eq!(at_once, Ok(same), "{what:?}");
            }
        }
    }
    transforms
}

#[test]
fn narrow_maps_equal_the_oracle_at_every_k() {
    let (mut random, mut transforms) = (Random::new(1), 0);
    for k in (1..70).chain((70..250).step_by(13)) {
        let n = k + 1 + random.below((256 - k).min(2 * k + 30));
        transforms += check(&mut random, &Gf256::default(), Oracle::Binary(0x11D), [k, n]);
    }
    // Just short of a block, with one more to follow.
    for shape in [[6, 16], [7, 16], [13, 32], [14, 28], [14, 32], [15, 30]].repeat(4) {
        transforms += check(&mut random, &Gf256::default(), Oracle::Binary(0x11D), shape);
    }
    assert!(transforms > 100 * Backend::available().count() / 2, "only {transforms} took steps");
}

#[test]
fn maps_over_16_bits_equal_the_oracle_in_every_packing() {
    let (mut random, mut transforms) = (Random::new(2), 0);
    let (field, oracle) = (BinaryField::with_bits(16).unwrap(), Oracle::Binary(0x1100B));
    for shape in
        [[3, 5], [15, 40], [17, 50], [64, 128], [2, 300], [290, 293], [130, 400], [300, 370]]
    {
        transforms += check(&mut random, &field, oracle, shape);
        for packing in [Packing::Split, Packing::LittleEndian, Packing::BigEndian] {
            transforms += check(&mut random, &Packed::new(field.clone(), packing), oracle, shape);
        }
    }
    assert!(transforms > 48 * Backend::available().count(), "only {transforms} took steps");
}

#[test]
fn maps_over_small_fields_equal_the_oracle() {
    let mut random = Random::new(3);
    for (polynomial, shape) in [(0x25u32, [16, 32]), (0x43, [31, 64]), (0x211, [256, 512])] {
        let field = BinaryField::new(polynomial.ilog2(), polynomial).unwrap();
        assert!(check(&mut random, &field, Oracle::Binary(polynomial), shape) > 0);
    }
}
