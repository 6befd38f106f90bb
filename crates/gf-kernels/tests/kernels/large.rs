//! Products beyond the caches, which prefetch and may store past the caches.

use gf_kernels::{Gf256, Matrix, PrimeField};
use testkit::{Oracle, Random, Rows, narrow};

use crate::products::prepare;
use crate::support::Tested;

/// The inputs repeat with this prime period, so that the oracle need only see one period.
const PERIOD: usize = 4099;
const FENCE: u8 = 5;

/// Each output starts `offsets[i]` symbols past a cache line. All the slices together take 33 MiB.
fn check<F: Tested>(field: F, oracle: Oracle, offsets: [usize; 7]) {
    let mut random = Random::new(offsets[1] as u64);
    let len = (33 << 20) / 9 / size_of::<F::Symbol>();
    let matrix: Rows = (0..7).map(|_| random.symbols(oracle, 2)).collect();
    let period: Vec<Vec<F::Symbol>> = random.shards(oracle, 2, PERIOD);
    let repeat = |row: &Vec<F::Symbol>| row.repeat(len.div_ceil(PERIOD))[..len].to_vec();
    let inputs: Vec<_> = period.iter().map(repeat).collect();
    let want: Vec<_> = oracle.product(&matrix, &period).iter().map(repeat).collect();
    let coefficients = narrow(&matrix.concat());

    for (field, prepared) in field.on_each_backend().zip([true, false].into_iter().cycle()) {
        let mut buffers = vec![vec![F::Symbol::from(FENCE); len + 128]; 7];
        let start = |i: usize| buffers[i].as_ptr().align_offset(64) + offsets[i];
        let starts: [usize; 7] = std::array::from_fn(start);
        let outputs = buffers.iter_mut().zip(starts).map(|(buffer, at)| &mut buffer[at..][..len]);
        if prepared {
            prepare(&field, &matrix).apply(&inputs, outputs).unwrap();
        } else {
            Matrix::new(&field, 7, 2, &coefficients).unwrap().apply(&inputs, outputs).unwrap();
        }
        for ((buffer, at), want) in buffers.iter().zip(starts).zip(&want) {
            assert!(buffer[at..][..len] == want[..], "{offsets:?} on {}", field.backend());
            assert!(buffer[..at].iter().chain(&buffer[at + len..]).all(|&x| x == FENCE.into()));
        }
    }
}

#[test]
fn outputs_that_share_their_alignment() {
    check(Gf256::default(), Oracle::GF256, [17; 7]);
    check(PrimeField::new(65_537).unwrap(), Oracle::Prime(65_537), [3; 7]);
}

#[test]
fn outputs_that_do_not() {
    check(Gf256::default(), Oracle::GF256, [0, 0, 0, 0, 0, 0, 1]);
}
