//! Lists whose twiddles lie in the subfield of bytes, which the vector backends run in another basis.

use std::iter::empty;

use gf_kernels::steps::Row::{Input, Output, Scratch};
use gf_kernels::steps::{self, Butterflies, Operator, Row, Steps, Workspace};
use gf_kernels::{BinaryField, Field};
use testkit::Random;

use crate::support::Tested;

const ROWS: usize = 4;
/// Enough layers that shearing pays.
const PASSES: usize = 4;

/// The ways for a list to read its inputs, and to write its outputs.
#[derive(Clone, Copy, Debug)]
enum End {
    Butterflies,
    Scales,
    Product,
    Sums,
}

/// A basis whose first eight elements span the subfield. The others are multiples of those by x, and if `skewed`
/// each also has one of the first added.
fn field(skewed: bool) -> BinaryField {
    let plain = BinaryField::new(16, 0x1100B).unwrap();
    let power = |n: usize| (0..n).fold(1, |power, _| plain.mul(power, 2));
    let basis: [u16; 16] = std::array::from_fn(|j| match j {
        ..8 => power(257 * j),
        _ => power(257 * (j - 8) + 1) ^ (u16::from(skewed) * power(257 * (15 - j))),
    });
    BinaryField::with_basis(0x1100B, &basis).unwrap()
}

fn run(field: &BinaryField, ends: [End; 2], inputs: &[Vec<u16>]) -> Vec<Vec<u16>> {
    let mut random = Random::new(1);
    let mut constants =
        |len: usize, bound: usize| Vec::from_iter((0..len).map(|_| random.below(bound) as u16));
    let rows = |row: fn(u32) -> Row| Vec::from_iter((0..ROWS as u32).map(row));
    let (work, factors) = (&rows(Scratch), constants(ROWS * ROWS, 1 << 16));
    let pass = Butterflies { from: work, to: work, run: 1, ..Butterflies::default() };
    let end = |steps: &mut Steps, end: End, [from, to]: [&[Row]; 2]| match end {
        End::Butterflies => {
            steps.butterflies(&Butterflies { from, to, forward: &factors[1..ROWS], ..pass })
        }
        End::Scales if from == work => {
            steps.butterflies(&Butterflies { to, scales_out: &factors[..ROWS], ..pass })
        }
        End::Scales => {
            steps.butterflies(&Butterflies { from, scales_in: &factors[..ROWS], ..pass })
        }
        End::Product => steps.product([from, to], 1, false, &|r, c| factors[r * ROWS + c]),
        End::Sums => {
            (0..ROWS).for_each(|r| steps.product([&from[r..], &to[r..=r]], 1, false, &|_, _| 1))
        }
    };

    let mut steps = Steps::new(steps::profile(field), ROWS, ROWS, Workspace::Stack);
    end(&mut steps, ends[0], [&rows(Input), work]);
    for _ in 0..PASSES {
        steps.butterflies(&Butterflies { inverse: &constants(ROWS - 1, 256), ..pass });
    }
    end(&mut steps, ends[1], [work, &rows(Output)]);
    let mut outputs = inputs.to_vec();
    let slices = outputs.iter_mut().map(Vec::as_mut_slice);
    Operator::steps(field, &mut steps)
        .run(inputs.iter().map(Vec::as_slice), slices, empty())
        .unwrap();
    outputs
}

/// The scalar backend multiplies by logarithms, and knows nothing of subfields.
#[test]
fn small_twiddles_give_the_scalar_backends_results_in_any_basis() {
    const ENDS: [End; 4] = [End::Butterflies, End::Scales, End::Product, End::Sums];
    let inputs = Random::new(2).shards(crate::steps::WIDE, ROWS, 200);
    for field in [field(true), field(false), BinaryField::with_bits(16).unwrap()] {
        for ends in ENDS.into_iter().flat_map(|first| ENDS.map(|last| [first, last])) {
            let results =
                Vec::from_iter(field.on_each_backend().map(|field| run(&field, ends, &inputs)));
            assert!(
                results.iter().all(|result| Some(result) == results.last()),
                "{ends:?} in {field:?}"
            );
        }
    }
}
