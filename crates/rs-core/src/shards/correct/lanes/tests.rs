use alloc::vec;

use gf_kernels::{Backend, Gf256};
use proptest::prelude::*;

use super::*;
use crate::grs::lagrange;
use crate::welch;

/// The residuals that `errors` leave, as position and value.
fn residuals_of(field: &Gf256, code: &Grs<u8>, matrix: &[u8], errors: &[(usize, u8)]) -> Vec<u8> {
    let mut column = vec![0; code.points.len()];
    errors.iter().for_each(|&(position, value)| column[position] = value);
    let residual = |(row, check): (&[u8], &u8)| {
        row.iter().zip(&column).fold(*check, |sum, (&c, &x)| sum ^ field.mul(c, x))
    };
    matrix.chunks(code.k).zip(&column[code.k..]).map(residual).collect()
}

proptest! {
    #![proptest_config(testkit::config(150))]

    #[test]
    fn every_lane_equals_the_plain_decoder_on_success_and_on_failure(
        (k, checks) in prop_oneof![
            30 => (1..12usize, 2..9usize),
            15 => (1..224usize, 2..34usize),
            1 => Just((1, 255)),
        ],
        width in 1..70usize,
        seed: u64,
    ) {
        let field = Gf256::default();
        let code = Grs::consecutive(&field, k, k + checks).unwrap();
        let mut matrix = vec![0; k * checks];
        lagrange(&field, k, &code.points, &code.weights, &mut matrix).unwrap();
        let mut random = testkit::Random::new(seed);
        let column = |_| {
            let errors: Vec<_> = (0..random.below(checks / 2 + 3))
                .map(|_| (random.below(k + checks), random.u32() as u8))
                .collect();
            residuals_of(&field, &code, &matrix, &errors)
        };
        let columns: Vec<Vec<u8>> = (0..width).map(column).collect();
        let expected: Vec<_> =
            columns.iter().map(|column| welch::decode(&field, &code, column).unwrap()).collect();

        for backend in Backend::available() {
            let field = field.clone().with_backend(backend);
            for values in [false, true] {
                let mut decoder = LaneDecoder::new(&field, &code, values).unwrap();
                let rows: Vec<_> = (0..checks).flat_map(|t| columns.iter().map(move |c| c[t])).collect();
                let (mut table, mut counts) = (vec![0; (k + checks) * width], vec![0; width]);
                decoder.decode(&rows, &mut table, &mut counts).unwrap();
                for (lane, expected) in expected.iter().enumerate() {
                    let count = Some(usize::from(counts[lane])).filter(|&count| count <= checks / 2);
                    prop_assert_eq!(count, expected.as_ref().map(Vec::len));
                    let errors = table.chunks(width).map(|row| row[lane]).enumerate();
                    let errors = count.map(|_| errors.filter(|&(_, e)| e != 0).collect::<Vec<_>>());
                    let mut expected = expected.clone();
                    expected.iter_mut().flatten().filter(|_| !values).for_each(|(_, e)| *e = 1);
                    prop_assert_eq!(errors, expected, "lane {} on {}", lane, backend);
                }
            }
        }
    }
}
