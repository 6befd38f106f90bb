//! The kernels that only GF(p) has.

use gf_kernels::prime::{self, Transform};
use gf_kernels::steps::{self, Operator, PrimeButterflies, Row, Steps, Workspace};
use gf_kernels::{Backend, Field, PrimeField};
use testkit::{Oracle, Random};

use crate::support::unreduced;

fn on_each_backend(p: u32) -> impl Iterator<Item = PrimeField> {
    Backend::available().map(move |backend| PrimeField::new(p).unwrap().with_backend(backend))
}

/// Random symbols, many of which are at an end of the field.
fn extreme(random: &mut Random, p: u32, len: usize) -> Vec<u32> {
    (0..len).map(|_| [0, p - 1, p - 1, random.u32() % p][random.below(4)]).collect()
}

#[test]
fn transforms_give_the_cyclic_product() {
    let mut random = Random::new(1);
    // The primes with these roots that are nearest to 2³¹ on each side, and to 2³².
    for p in [12_289, 2_147_473_409, 2_147_493_889, 4_294_957_057] {
        for len in [128, 256, 512, 2048] {
            let (oracle, [a, b]) =
                (Oracle::Prime(p), [(); 2].map(|()| extreme(&mut random, p, len)));
            let scale = oracle.div(len as u32, oracle.pow(2, 32));
            let expected = [0, 1, random.below(len), len - 1].map(|i| {
                let reversed = Vec::from_iter((0..len).map(|j| b[(i + len - j) % len]));
                ((len - i) % len, oracle.mul(oracle.dot(&a, &reversed), scale))
            });
            for field in on_each_backend(p) {
                let (mut transform, mut spectra) = (Transform::new(field), [a.clone(), b.clone()]);
                transform.reserve(128).and_then(|()| transform.reserve(len)).unwrap();
                spectra.iter_mut().for_each(|spectrum| transform.forward(spectrum, 0));
                let ([mut product, other], mut at_once) = (spectra, a.clone());
                transform.convolve(&mut at_once, &other);
                transform.mul(&other, &mut product);
                transform.backward(&mut product);
                assert_eq!(expected.map(|(at, _)| (at, product[at])), expected, "{p} {len}");
                assert_eq!(at_once, product);
            }
        }
    }
}

/// One column of a step, as its documentation has it.
fn butterflies(oracle: Oracle, step: &PrimeButterflies<'_>, column: Vec<u32>) -> Vec<u32> {
    let (radix, mut x) =
        (column.len(), Vec::from_iter(column.into_iter().map(|x| oracle.reduce(x))));
    let scale =
        |x: &mut [u32], by: &[u32]| x.iter_mut().zip(by).for_each(|(x, &c)| *x = oracle.mul(*x, c));
    let halves = [1, 2, 4].into_iter().filter(|&half| half < radix);
    let pairs = |half: usize| {
        let firsts = (0..radix).filter(move |i| i & half == 0);
        firsts.map(move |i| (i, i + half, radix / half / 2 - 1 + i / half / 2))
    };
    scale(&mut x, step.scales_in);
    for (i, j, t) in halves.clone().flat_map(pairs).filter(|_| !step.inverse.is_empty()) {
        (x[i], x[j]) =
            (oracle.add(x[i], x[j]), oracle.mul(oracle.sub(x[i], x[j]), step.inverse[t]));
    }
    for (i, j, t) in halves.rev().flat_map(pairs).filter(|_| !step.forward.is_empty()) {
        let scaled = if t == 0 && !step.inverse.is_empty() { i } else { j };
        x[scaled] = oracle.mul(x[scaled], step.forward[t]);
        (x[i], x[j]) = (oracle.add(x[i], x[j]), oracle.sub(x[i], x[j]));
    }
    scale(&mut x, step.scales_out);
    x
}

#[test]
fn every_step_of_butterflies_equals_the_oracle() {
    let mut random = Random::new(2);
    for p in [3, 257, (1 << 31) - 1, (1 << 31) + 11, u32::MAX - 4] {
        for (radix, phases) in [2, 4, 8].into_iter().flat_map(|r| (0..16).map(move |all| (r, all)))
        {
            let (oracle, len) = (Oracle::Prime(p), random.between(1, 70));
            let [scales_in, inverse, forward, scales_out] =
                &[(1, 0), (2, 1), (4, 1), (8, 0)].map(|(bit, less)| {
                    extreme(&mut random, p, if phases & bit == 0 { 0 } else { radix - less })
                });
            let [from, to] =
                &[Row::Input, Row::Output].map(|row| Vec::from_iter((0..radix as u32).map(row)));
            let step = PrimeButterflies {
                from,
                scales_in,
                inverse,
                forward,
                scales_out,
                to,
                run: 1,
                add: false,
            };
            let mut inputs = Vec::from_iter((0..radix).map(|_| extreme(&mut random, p, len)));
            inputs[1][len / 2..].copy_from_slice(&unreduced(&mut random, oracle, len - len / 2));
            let column =
                |at: usize| butterflies(oracle, &step, inputs.iter().map(|row| row[at]).collect());
            let columns = Vec::from_iter((0..len).map(column));
            let expected =
                Vec::from_iter((0..radix).map(|r| Vec::from_iter(columns.iter().map(|c| c[r]))));

            for field in on_each_backend(p) {
                let mut list = Steps::new(steps::profile(&field), radix, radix, Workspace::Stack);
                list.prime_butterflies(&step);
                let (operator, mut outputs) =
                    (Operator::steps(&field, &mut list), expected.clone());
                let mut run = |outputs: &mut [Vec<u32>]| {
                    let (written, compared) = outputs.split_at_mut(random.below(radix));
                    written.iter_mut().for_each(|row| row.fill(1));
                    let [inputs, compared] =
                        [&inputs[..], compared].map(|rows| rows.iter().map(Vec::as_slice));
                    operator.run(inputs, written.iter_mut().map(Vec::as_mut_slice), compared)
                };
                assert!(run(&mut outputs) == Ok(true) && outputs == expected, "{field:?} {step:?}");
                outputs[radix - 1][len - 1] ^= 1;
                assert_eq!(run(&mut outputs), Ok(false), "{field:?} {step:?}");
            }
        }
    }
}

#[test]
fn offsets_inverses_and_products_of_differences_equal_the_oracle() {
    let mut random = Random::new(3);
    for (p, len) in
        [2, 3, 65_537, u32::MAX - 4].into_iter().flat_map(|p| [0, 5, 70, 2100].map(|len| (p, len)))
    {
        let (oracle, [points, roots]) =
            (Oracle::Prime(p), [len, 9].map(|len| extreme(&mut random, p, len)));
        let (loose, c) = (unreduced::<u32>(&mut random, oracle, len), random.u32());
        let product = |(&x, &start): (&u32, &u32)| {
            roots.iter().fold(oracle.reduce(start), |all, &root| {
                oracle.mul(all, oracle.sub(x, root).max(1))
            })
        };
        let products = Vec::from_iter(points.iter().zip(&loose).map(product));
        for field in on_each_backend(p) {
            let mut got = Vec::from_iter(loose.iter().map(|&x| oracle.reduce(x)));
            prime::mul_differences(&field, &points, &roots, &mut got);
            assert_eq!(got, products, "{field:?}");
            prime::offset(&field, &loose, c, &mut got);
            assert!(got.iter().zip(&loose).all(|(&sum, &x)| sum == oracle.add(x, c)), "{field:?}");
            got.clone_from(&points);
            field.invert_lanes(&mut got);
            assert!(
                got.iter()
                    .zip(&points)
                    .all(|(&y, &x)| (oracle.mul(x, y), y.min(1)) == (x.min(1), x.min(1)))
            );
        }
    }
}
