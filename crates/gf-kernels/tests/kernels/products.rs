//! The many-in, many-out product, by every route.

use std::collections::BTreeSet;

use gf_kernels::{Backend, BinaryField, Error, Field, Gf256, Matrix, PrimeField, Product};
use proptest::prelude::*;
use testkit::{Code, Oracle, Random, Rows, Symbol, narrow, widen};

use crate::support::{Tested, for_each_field, unreduced, unreduced_rows};

/// Shapes, as k and m, that between them take every route with and without leftover rows and columns.
pub const SHAPES: [(usize, usize); 13] = [
    (3, 2),
    (6, 3),
    (10, 4),
    (12, 4),
    (8, 6),
    (17, 3),
    (7, 13),
    (14, 14),
    (20, 20),
    (32, 32),
    (40, 24),
    (29, 81),
    (64, 17),
];

/// The layouts whose matrices have a structure that the planner uses.
pub const STRUCTURED: [&str; 2] = ["backblaze", "cauchy"];

pub fn prepare<F: Tested>(field: &F, matrix: &Rows) -> Product<F> {
    Product::new(field, matrix.len(), matrix[0].len(), &narrow(&matrix.concat())).unwrap()
}

/// Which block form is cheapest depends on the backend, and scalar code has none.
pub fn assert_every_route_ran(routes: impl IntoIterator<Item = &'static str>) {
    let has = |name| Backend::named(name).is_some();
    let mut expected = BTreeSet::from(["plain"]);
    if Backend::available().count() > 1 {
        expected.insert("2x2");
    }
    if has("ssse3") || has("neon") {
        expected.insert("4x4");
    }
    assert!(BTreeSet::from_iter(routes).is_superset(&expected));
}

fn add<S: Symbol>(oracle: Oracle, a: &[Vec<S>], b: &[Vec<S>]) -> Vec<Vec<S>> {
    a.iter().zip(b).flat_map(|(a, b)| oracle.product(&[vec![1, 1]], &[a, b])).collect()
}

/// Holds `apply`, `accumulate` and `matches` to the oracle on each backend, and returns the routes taken.
fn check<F: Tested>(
    (field, oracle): &(F, Oracle),
    matrix: &Rows,
    len: usize,
    random: &mut Random,
) -> Vec<&'static str> {
    let (rows, columns) = (matrix.len(), matrix[0].len());
    let inputs = unreduced_rows(random, *oracle, columns, len);
    let stale = unreduced_rows(random, *oracle, rows, len);
    let mut want: Vec<Vec<F::Symbol>> = oracle.product(matrix, &inputs);
    let sums = add(*oracle, &stale, &want);

    let run = |field: F| {
        let product = prepare(&field, matrix);
        let (route, backend) = (product.route(), field.backend());
        let case = format!("{rows}x{columns}x{len}, {oracle:?}, {route} on {backend}");
        let mut got = stale.clone();
        product.apply(&inputs, &mut got).unwrap();
        assert!(got == want, "apply: {case}");
        got.clone_from(&stale);
        product.accumulate(&inputs, &mut got).unwrap();
        assert!(got == sums, "accumulate: {case}");
        assert!(product.matches(&inputs, &want).unwrap(), "matches: {case}");
        if let Some(last) = len.checked_sub(1) {
            for (row, at) in [(0, 0), (rows - 1, last), (random.below(rows), random.below(len))] {
                let right = want[row][at];
                random.corrupt(*oracle, &mut want[row][at..=at]);
                assert!(!product.matches(&inputs, &want).unwrap(), "row {row} at {at}: {case}");
                want[row][at] = right;
            }
        }
        route
    };
    field.on_each_backend().map(run).collect()
}

fn gf256() -> (Gf256, Oracle) {
    (Gf256::default(), Oracle::GF256)
}

fn random_matrix<F: Tested>(random: &mut Random, oracle: Oracle, m: usize, k: usize) -> Rows {
    let reduced = |row: &Vec<F::Symbol>| widen(row).iter().map(|&c| oracle.reduce(c)).collect();
    unreduced_rows(random, oracle, m, k).iter().map(reduced).collect()
}

#[test]
fn every_small_structured_shape() {
    let mut random = Random::new(1);
    for layout in STRUCTURED {
        for (k, m) in (1..=26).flat_map(|k| (1..=13).map(move |m| (k, m))) {
            let len = random.between(1, 330);
            check(&gf256(), &Code::layout(layout, k, m).parity, len, &mut random);
        }
    }
}

#[test]
fn the_widest_structured_shapes() {
    let mut random = Random::new(2);
    let shapes = [(128, 128), (200, 56), (223, 32), (255, 1), (1, 255), (16, 240), (129, 127)];
    for layout in STRUCTURED {
        for (k, m) in shapes {
            check(&gf256(), &Code::layout(layout, k, m).parity, 300, &mut random);
        }
    }
}

#[test]
fn every_route_at_lengths_around_vectors_and_tiles() {
    let mut random = Random::new(3);
    let edges = [1, 16, 32, 64, 128, 256, 512].map(|edge| [edge - 1, edge, edge + 1]);
    for layout in STRUCTURED {
        let mut routes = Vec::new();
        for (k, m) in SHAPES {
            let matrix = Code::layout(layout, k, m).parity;
            for &len in edges.as_flattened().iter().chain(&[987, 2563]) {
                routes.extend(check(&gf256(), &matrix, len, &mut random));
            }
        }
        assert_every_route_ran(routes);
    }
}

#[test]
fn every_route_on_long_shards() {
    let mut random = Random::new(4);
    let run =
        |(k, m, len)| check(&gf256(), &Code::layout("backblaze", k, m).parity, len, &mut random);
    let cases = [(3, 2, 300_007), (10, 4, 131_075), (12, 8, 131_073), (32, 32, 102_431)];
    assert_every_route_ran(cases.map(run).concat());
}

/// The planner must check every coefficient before it trusts a structure.
#[test]
fn one_coefficient_off_a_structure_is_honoured() {
    let mut random = Random::new(5);
    for layout in STRUCTURED {
        for (k, m) in SHAPES {
            let inner = [(); 6].map(|()| (random.below(m), random.below(k)));
            for (i, j) in [(0, 0), (0, k - 1), (m - 1, 0), (m - 1, k - 1)].into_iter().chain(inner)
            {
                let mut matrix = Code::layout(layout, k, m).parity;
                matrix[i][j] = if random.below(2) == 0 { 0 } else { matrix[i][j] ^ 1 };
                check(&gf256(), &matrix, 70, &mut random);
            }
        }
    }
}

/// Matrices that look structured to a planner without being a layout's, in any field.
fn look_alikes<F: Tested>() {
    let mut random = Random::new(6);
    for sample in F::samples().iter().take(4) {
        let oracle = sample.1;
        for (k, m) in [(2, 2), (4, 4), (12, 6), (32, 32)] {
            let values: Vec<u32> = random.symbols(oracle, 64);
            let cauchy = |i: usize, j: usize| {
                oracle.pow(((k + i) ^ j) as u32, u64::from(oracle.order()) - 2)
            };
            let entries: [&dyn Fn(usize, usize) -> u32; 7] = [
                &|_, _| 0,
                &|_, _| 1,
                &|i, j| u32::from(i == j),
                &|i, j| values[i ^ j],
                &cauchy,
                &|i, j| oracle.mul(oracle.mul(values[i], values[32 + j]), cauchy(i, j)),
                &|i, j| if i == 1 || j == 1 { 0 } else { cauchy(i, j) },
            ];
            for entry in entries {
                let matrix = (0..m).map(|i| (0..k).map(|j| entry(i, j)).collect()).collect();
                check(sample, &matrix, 70, &mut random);
            }
        }
    }
}

for_each_field!(
    look_alikes,
    any_matrix,
    hundreds_of_inputs_or_outputs,
    an_unprepared_matrix_equals_the_oracle,
    columns_add_up_to_the_product,
    an_expected_symbol_outside_the_field_never_matches,
    a_product_can_change_backend,
    bad_arguments_change_nothing,
);

fn any_matrix<F: Tested>() {
    let samples = F::samples();
    proptest!(testkit::config(128), |(
        sample in 0..samples.len(), k in 1..40usize, m in 1..14usize, len in 0..600usize, seed: u64
    )| {
        let mut random = Random::new(seed);
        let matrix = random_matrix::<F>(&mut random, samples[sample].1, m, k);
        check(&samples[sample], &matrix, len, &mut random);
    });
}

fn hundreds_of_inputs_or_outputs<F: Tested>() {
    let mut random = Random::new(7);
    let sample = F::samples().pop().unwrap();
    for (k, m) in [
        (255, 3),
        (256, 2),
        (257, 2),
        (700, 5),
        (2, 257),
        (3, 700),
        (260, 20),
        (8200, 2),
        (1, 8200),
    ] {
        let matrix = random_matrix::<F>(&mut random, sample.1, m, k);
        check(&sample, &matrix, 67, &mut random);
    }
}

fn an_unprepared_matrix_equals_the_oracle<F: Tested>() {
    let mut random = Random::new(8);
    for (field, oracle) in F::samples() {
        for (k, m, len) in [
            (1, 1, 0),
            (1, 1, 5),
            (10, 4, 333),
            (33, 9, 64),
            (300, 9, 17),
            (1024, 2, 70),
            (1100, 2, 9),
        ] {
            let coefficients = unreduced(&mut random, oracle, k * m);
            let inputs = unreduced_rows(&mut random, oracle, k, len);
            let rows: Rows = coefficients.chunks(k).map(widen).collect();
            let want: Vec<Vec<F::Symbol>> = oracle.product(&rows, &inputs);
            let twice = add(oracle, &want, &want);
            for field in field.on_each_backend() {
                let matrix = Matrix::new(&field, m, k, &coefficients).unwrap();
                let mut got = unreduced_rows(&mut random, oracle, m, len);
                matrix.apply(&inputs, &mut got).unwrap();
                assert!(
                    got == want && matrix.matches(&inputs, &got).unwrap(),
                    "{m}x{k}, {field:?}"
                );
                matrix.accumulate(&inputs, &mut got).unwrap();
                assert!(got == twice, "{m}x{k}, {field:?}");
                assert_eq!(matrix.matches(&inputs, &got).unwrap(), twice == want);
            }
        }
    }
}

fn columns_add_up_to_the_product<F: Tested>() {
    let mut random = Random::new(9);
    for (field, oracle) in F::samples() {
        for (k, m, len) in [(1, 1, 0), (3, 1, 5003), (10, 4, 333), (12, 4, 65), (32, 32, 70)] {
            let matrix = match oracle {
                Oracle::GF256 => Code::layout("cauchy", k, m).parity,
                _ => random_matrix::<F>(&mut random, oracle, m, k),
            };
            let [old, new] = [(); 2].map(|()| unreduced_rows(&mut random, oracle, k, len));
            let [before, after] = [&old, &new].map(|inputs| oracle.product(&matrix, inputs));
            for field in field.on_each_backend() {
                let product = prepare(&field, &matrix);
                let mut got = vec![vec![F::Symbol::default(); len]; m];
                for j in random.distinct(k, k) {
                    product.accumulate_column(j, &old[j], &mut got).unwrap();
                }
                assert!(got == before, "{m}x{k}, {field:?}");
                for j in random.distinct(k, k) {
                    product.accumulate_change(j, &old[j], &new[j], &mut got).unwrap();
                }
                assert!(got == after, "{m}x{k}, {field:?}");
            }
        }
    }
}

fn an_expected_symbol_outside_the_field_never_matches<F: Tested>() {
    let mut random = Random::new(11);
    for (field, oracle) in F::samples() {
        // The order is an unreduced zero, where the symbol type can hold it.
        let Ok(zero) = F::Symbol::try_from(oracle.order()) else { continue };
        for (k, m) in [(1, 1), (8, 4), (32, 32)] {
            let inputs = vec![vec![F::Symbol::default(); 100]; k];
            let matrix = match oracle {
                Oracle::Binary(0x409) => Code::vandermonde(oracle, k, m).parity,
                _ => random.shards(oracle, m, k),
            };
            for (field, at) in field.on_each_backend().zip([0, 99, 64].into_iter().cycle()) {
                let mut expected = inputs[..m].to_vec();
                expected[m - 1][at] = zero;
                assert!(
                    !prepare(&field, &matrix).matches(&inputs, &expected).unwrap(),
                    "{field:?}"
                );
            }
        }
    }
}

fn a_product_can_change_backend<F: Tested>() {
    let (field, oracle) = F::samples().remove(0);
    let mut random = Random::new(12);
    let (matrix, inputs) = (random.shards(oracle, 4, 10), random.shards(oracle, 10, 100));
    let want: Vec<Vec<F::Symbol>> = oracle.product(&matrix, &inputs);
    let mut product = prepare(&field, &matrix);
    for backend in Backend::available() {
        product = product.with_backend(backend);
        assert_eq!(product.field().backend(), backend);
        assert!(product.matches(&inputs, &want).unwrap());
    }
}

#[test]
fn other_polynomials_take_the_block_forms_too() {
    let mut random = Random::new(13);
    for sample in &Gf256::samples()[1..] {
        let run =
            |(k, m)| check(sample, &Code::vandermonde(sample.1, k, m).parity, 300, &mut random);
        assert_every_route_ran(SHAPES.map(run).concat());
    }
}

#[test]
fn a_row_of_ones_is_only_added_up() {
    let mut random = Random::new(14);
    for (k, len) in [(1, 70), (2, 5), (6, 4099), (40, 333)] {
        let mut routes = check(&gf256(), &vec![vec![1; k]], len, &mut random);
        for sample in &BinaryField::samples() {
            routes.extend(check(sample, &vec![vec![1; k]], len, &mut random));
        }
        assert_eq!(BTreeSet::from_iter(routes), BTreeSet::from(["xor"]));
    }
}

#[test]
fn a_slice_is_asked_for_once() {
    struct Shrinking(std::cell::Cell<usize>);
    impl AsRef<[u8]> for Shrinking {
        fn as_ref(&self) -> &[u8] {
            &[1; 500][..self.0.replace(0)]
        }
    }
    let (product, mut output) = (prepare(&Gf256::default(), &vec![vec![2, 4]]), [[0; 500]]);
    let inputs = [500, 500].map(|len| Shrinking(len.into()));
    product.apply(&inputs, &mut output).unwrap();
    assert_eq!(output, [[6; 500]]);
    let shrunk = Error::UnequalLengths { expected: 0, found: 500 };
    assert_eq!(product.apply(&inputs, &mut output), Err(shrunk));
}

fn bad_arguments_change_nothing<F: Tested>() {
    let (field, oracle) = F::samples().pop().unwrap();
    let mut random = Random::new(10);
    let mut buffers = |lens: &[usize]| -> Vec<Vec<F::Symbol>> {
        lens.iter().map(|&len| random.symbols(oracle, len)).collect()
    };
    let coefficients = [F::Symbol::from(1); 6];
    for (rows, columns) in [(2, 2), (3, 3), (0, 6), (usize::MAX, 2), (usize::MAX / 2 + 4, 2)] {
        assert!(Product::new(&field, rows, columns, &coefficients).is_err());
        assert!(Matrix::new(&field, rows, columns, &coefficients).is_err());
    }

    let product = Product::new(&field, 2, 3, &coefficients).unwrap();
    let matrix = Matrix::new(&field, 2, 3, &coefficients).unwrap();
    let cases: [(&[usize], &[usize], Error); 8] = [
        (&[], &[9, 9], Error::InputCount { expected: 3, found: 0 }),
        (&[9, 9], &[9, 9], Error::InputCount { expected: 3, found: 2 }),
        (&[9; 5], &[9, 9], Error::InputCount { expected: 3, found: 5 }),
        (&[9, 9, 8], &[9, 9], Error::UnequalLengths { expected: 9, found: 8 }),
        (&[9; 3], &[9], Error::OutputCount { expected: 2, found: 1 }),
        (&[9; 3], &[9; 3], Error::OutputCount { expected: 2, found: 3 }),
        (&[9; 3], &[9, 10], Error::UnequalLengths { expected: 9, found: 10 }),
        (&[9; 3], &[8, 8], Error::UnequalLengths { expected: 9, found: 8 }),
    ];
    for (inputs, outputs, error) in cases {
        let (inputs, before) = (buffers(inputs), buffers(outputs));
        let mut outputs = before.clone();
        let outcomes = [
            product.apply(&inputs, &mut outputs),
            product.accumulate(&inputs, &mut outputs),
            product.matches(&inputs, &outputs).map(drop),
            matrix.apply(&inputs, &mut outputs),
            matrix.accumulate(&inputs, &mut outputs),
            matrix.matches(&inputs, &outputs).map(drop),
        ];
        assert_eq!(outcomes[..], vec![Err(error); 6]);
        assert_eq!(outputs, before);
    }

    let sources = buffers(&[9, 9, 8]);
    let [old, new, short] = &sources[..] else { unreachable!() };
    let cases: [(usize, &[usize]); 5] =
        [(3, &[9, 9]), (usize::MAX, &[9, 9]), (0, &[9]), (0, &[9, 8]), (0, &[9, 9, 9])];
    for (column, outputs) in cases {
        let before = buffers(outputs);
        let mut outputs = before.clone();
        assert!(product.accumulate_column(column, new, &mut outputs).is_err());
        assert!(product.accumulate_change(column, old, new, &mut outputs).is_err());
        assert!(product.accumulate_change(0, old, short, &mut outputs).is_err());
        assert!(product.accumulate_change(0, short, new, &mut outputs).is_err());
        assert_eq!(outputs, before);
    }
}

/// Delayed reduction must survive the largest terms that there are.
#[test]
fn long_sums_of_the_largest_terms_do_not_overflow() {
    for (field, oracle) in PrimeField::samples() {
        let p = oracle.order();
        for (terms, symbol) in [1, 2, 3, 4, 5, 256, 1000]
            .into_iter()
            .flat_map(|terms| [p - 1, p, 1 << 31, u32::MAX].map(|symbol| (terms, symbol)))
        {
            let want = oracle.mul(terms as u32, oracle.mul(p - 1, symbol));
            for field in field.on_each_backend() {
                let product = prepare(&field, &vec![vec![p - 1; terms]]);
                let mut got = [[0; 37]];
                product.apply(&vec![[symbol; 37]; terms], &mut got).unwrap();
                assert_eq!(got, [[want; 37]], "{terms} of {symbol} mod {p} on {}", field.backend());
            }
        }
    }
}
