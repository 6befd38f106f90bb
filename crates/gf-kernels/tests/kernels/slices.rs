//! The operations on one output slice.

use gf_kernels::{Field, Gf256};
use proptest::prelude::*;
use testkit::{Oracle, Random, Symbol};

use crate::support::{Tested, for_each_field, unreduced};

/// A slice operation, with its constant if it has one.
#[derive(Clone, Copy, Debug)]
pub enum Operation<S> {
    Mul(S),
    MulAdd(S),
    Scale(S),
    MulLanes,
    MulAddLanes,
    InvertLanes,
}

impl<S: Symbol> Operation<S> {
    pub fn all(c: S) -> [Self; 6] {
        use Operation::*;
        [Mul(c), MulAdd(c), Scale(c), MulLanes, MulAddLanes, InvertLanes]
    }

    pub fn run<F: Tested<Symbol = S>>(
        self,
        field: &F,
        a: &[S],
        b: &[S],
        dst: &mut [S],
    ) -> Result<(), gf_kernels::Error> {
        match self {
            Self::Mul(c) => field.mul_slice(c, a, dst)?,
            Self::MulAdd(c) => field.mul_add_slice(c, a, dst)?,
            Self::Scale(c) => field.scale_slice(c, dst),
            Self::MulLanes => field.mul_lanes(a, dst)?,
            Self::MulAddLanes => field.mul_add_lanes(a, b, dst)?,
            Self::InvertLanes => field.invert_lanes(dst),
        }
        Ok(())
    }

    pub fn expected(self, oracle: Oracle, a: &[S], b: &[S], dst: &[S]) -> Vec<S> {
        let lane = |a: u32, b: u32, dst: u32| match self {
            Self::Mul(c) => oracle.mul(c.into(), a),
            Self::MulAdd(c) => oracle.add(dst, oracle.mul(c.into(), a)),
            Self::Scale(c) => oracle.mul(c.into(), dst),
            Self::MulLanes => oracle.mul(a, dst),
            Self::MulAddLanes => oracle.add(dst, oracle.mul(a, b)),
            Self::InvertLanes if oracle.reduce(dst) == 0 => 0,
            Self::InvertLanes => oracle.inv(dst),
        };
        (0..dst.len()).map(|i| S::of(lane(a[i].into(), b[i].into(), dst[i].into()))).collect()
    }
}

/// Runs each operation on each backend, on slices that start `offsets` into their buffers, and
/// compares the whole destination buffer, so that a write to a neighbour shows too.
fn check<F: Tested>(
    (field, oracle): &(F, Oracle),
    random: &mut Random,
    len: usize,
    offsets: [usize; 3],
) {
    let [a, b, buffer] = offsets.map(|offset| unreduced(random, *oracle, offset + len + 64));
    let [a, b] = [&a[offsets[0]..][..len], &b[offsets[1]..][..len]];
    let span = offsets[2]..offsets[2] + len;
    for operation in Operation::all(unreduced(random, *oracle, 1)[0]) {
        let mut want = buffer.clone();
        want[span.clone()].copy_from_slice(&operation.expected(
            *oracle,
            a,
            b,
            &buffer[span.clone()],
        ));
        for field in field.on_each_backend() {
            let mut got = buffer.clone();
            operation.run(&field, a, b, &mut got[span.clone()]).unwrap();
            let backend = field.backend();
            assert!(got == want, "{operation:?}, {oracle:?}, {backend}, {len} at {offsets:?}");
        }
    }
}

for_each_field!(every_short_length, any_length_and_alignment, unequal_lengths_change_nothing);

fn every_short_length<F: Tested>() {
    let mut random = Random::new(1);
    for sample in F::samples() {
        // One past the longest unrolled step, four vectors of 64 bytes, and a vector more.
        for len in 0..=321 / size_of::<F::Symbol>() {
            check(&sample, &mut random, len, [0; 3]);
        }
    }
}

fn any_length_and_alignment<F: Tested>() {
    let samples = F::samples();
    let offsets = [0..64usize, 0..64, 0..64];
    proptest!(testkit::config(64), |(
        sample in 0..samples.len(), len in 0..3000usize, offsets in offsets, seed: u64
    )| check(&samples[sample], &mut Random::new(seed), len, offsets));
}

fn unequal_lengths_change_nothing<F: Tested>() {
    use Operation::*;
    let (field, _) = F::samples().remove(0);
    let one = F::Symbol::from(1);
    for other in [0, 69, 71] {
        let (right, wrong) = (vec![one; 70], vec![one; other]);
        let mut dst = right.clone();
        for operation in [Mul(0.into()), MulAdd(0.into()), MulAdd(one), MulLanes, MulAddLanes] {
            assert!(operation.run(&field, &wrong, &right, &mut dst).is_err(), "{operation:?}");
        }
        assert!(MulAddLanes.run(&field, &right, &wrong, &mut dst).is_err());
        assert_eq!(dst, right);
    }
}

#[test]
fn every_gf256_coefficient_at_every_length_to_257() {
    let mut random = Random::new(2);
    let src: Vec<u8> = (0..=255).chain([77]).collect();
    let dst = random.bytes(257);
    for c in 0..=255 {
        for operation in [Operation::Mul(c), Operation::MulAdd(c), Operation::Scale(c)] {
            let want = operation.expected(Oracle::GF256, &src, &src, &dst);
            for field in Gf256::default().on_each_backend() {
                for len in 0..=257 {
                    let mut got = dst[..len].to_vec();
                    operation.run(&field, &src[..len], &[], &mut got).unwrap();
                    assert!(got == want[..len], "{operation:?}, {len} bytes, {field:?}");
                }
            }
        }
    }
}

#[test]
fn every_pair_of_gf256_lanes() {
    let (a, b): (Vec<u8>, Vec<u8>) = (0..=u16::MAX).map(|i| (i as u8, (i >> 8) as u8)).unzip();
    for (field, oracle) in Gf256::samples() {
        let want = Operation::MulLanes.expected(oracle, &a, &a, &b);
        for field in field.on_each_backend() {
            let mut got = b.clone();
            Operation::MulLanes.run(&field, &a, &[], &mut got).unwrap();
            assert!(got == want, "{field:?}");
        }
    }
}

#[test]
fn every_inverse_modulo_every_polynomial() {
    let fields: Vec<_> = (0x100..0x200).filter_map(|p| Gf256::new(p).ok()).collect();
    assert_eq!(fields.len(), 30);
    for field in fields.iter().flat_map(Tested::on_each_backend) {
        let (oracle, mut inverses) = (Oracle::Binary(field.polynomial()), Vec::from_iter(0..=255));
        field.invert_lanes(&mut inverses);
        assert_eq!(inverses[0], 0, "{field:?}");
        assert!((1..256).all(|x| oracle.mul(x, inverses[x as usize].into()) == 1), "{field:?}");
    }
}

#[test]
fn every_offset_of_4097_bytes() {
    let (sample, mut random) = (Gf256::samples().remove(0), Random::new(3));
    for offset in 0..64 {
        check(&sample, &mut random, 4097, [offset * 7 % 64, 63 - offset, offset]);
    }
}
