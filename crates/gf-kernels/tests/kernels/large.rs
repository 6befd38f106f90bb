//! Products beyond the caches, which prefetch and may store past the caches.

use gf_kernels::{BinaryField, Gf256, Matrix, PrimeField};
use testkit::{Code, Oracle, Random, Rows, narrow};

use crate::products::{assert_every_route_ran, prepare};
use crate::support::Tested;

/// The inputs repeat with this prime period, so that the oracle need only see one period.
const PERIOD: usize = 4099;
const FENCE: u8 = 5;
const BEYOND_CACHES: usize = 33 << 20;

/// Each output starts `offsets[i]` symbols past a cache line. All the slices together take `bytes`.
/// Returns the routes taken.
fn check<F: Tested>(
    field: F,
    oracle: Oracle,
    matrix: &Rows,
    offsets: &[usize],
    bytes: usize,
) -> Vec<&'static str> {
    let (mut random, rows, columns) =
        (Random::new(offsets[0] as u64), matrix.len(), matrix[0].len());
    let len = bytes / (rows + columns) / size_of::<F::Symbol>();
    let period: Vec<Vec<F::Symbol>> = random.shards(oracle, columns, PERIOD);
    let repeat = |row: &Vec<F::Symbol>| row.repeat(len.div_ceil(PERIOD))[..len].to_vec();
    let inputs: Vec<_> = period.iter().map(repeat).collect();
    let want: Vec<_> = oracle.product(matrix, &period).iter().map(repeat).collect();
    let coefficients = narrow(&matrix.concat());

    let mut routes = Vec::new();
    for field in field.on_each_backend() {
        let product = prepare(&field, matrix);
        let mut buffers = vec![vec![F::Symbol::from(FENCE); len + 128]; rows];
        let start = |i: usize| buffers[i].as_ptr().align_offset(64) + offsets[i];
        let starts: Vec<_> = (0..rows).map(start).collect();
        let outputs = buffers.iter_mut().zip(&starts).map(|(buffer, &at)| &mut buffer[at..][..len]);
        if product.route() != "plain" || routes.len() % 2 == 0 {
            product.apply(&inputs, outputs).unwrap();
        } else {
            Matrix::new(&field, rows, columns, &coefficients)
                .unwrap()
                .apply(&inputs, outputs)
                .unwrap();
        }
        routes.push(product.route());
        for ((buffer, at), want) in buffers.iter().zip(starts).zip(&want) {
            assert!(buffer[at..][..len] == want[..], "{offsets:?} on {}", field.backend());
            assert!(buffer[..at].iter().chain(&buffer[at + len..]).all(|&x| x == FENCE.into()));
        }
    }
    routes
}

fn check_plain<F: Tested>(field: F, oracle: Oracle, offsets: [usize; 7]) {
    check(field, oracle, &Random::new(1).shards(oracle, 7, 2), &offsets, BEYOND_CACHES);
}

#[test]
fn outputs_that_share_their_alignment() {
    check_plain(Gf256::default(), Oracle::GF256, [17; 7]);
    check_plain(BinaryField::with_bits(16).unwrap(), Oracle::Binary(0x1100B), [5; 7]);
    check_plain(PrimeField::new(65_537).unwrap(), Oracle::Prime(65_537), [3; 7]);
}

#[test]
fn outputs_that_do_not() {
    check_plain(Gf256::default(), Oracle::GF256, [0, 0, 0, 0, 0, 0, 1]);
}

#[test]
fn the_block_forms_stream_too() {
    let run = |(k, m)| {
        check(
            Gf256::default(),
            Oracle::GF256,
            &Code::layout("backblaze", k, m).parity,
            &[9; 8][..m],
            BEYOND_CACHES,
        )
    };
    assert_every_route_ran([(3, 2), (10, 4), (12, 8)].map(run).concat());
}

/// The loops take inputs singly, in pairs or in blocks, and some may be left over.
#[test]
fn inputs_that_are_taken_in_a_zigzag_keep_their_constants() {
    let shapes = [(3, 1), (5, 2), (6, 2), (7, 3), (12, 4), (13, 5), (20, 8), (32, 6), (33, 2)];
    let mut routes = Vec::new();
    for (k, m) in shapes {
        for layout in ["backblaze", "jerasure"] {
            let (matrix, offsets) = (Code::layout(layout, k, m).parity, &[3; 8][..m]);
            routes.extend(check(Gf256::default(), Oracle::GF256, &matrix, offsets, 128 << 10));
        }
    }
    assert_every_route_ran(routes);
}
