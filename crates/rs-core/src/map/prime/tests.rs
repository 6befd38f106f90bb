//! The codec's tests reach only the sizes of block that are chosen today, and a refit may choose any other.

use std::sync::Arc;
use std::vec;
use std::vec::Vec;

use gf_kernels::steps::{self, Steps};
use gf_kernels::{Field, PrimeField, prime};
use testkit::{Oracle, Random};

use crate::grs::{Cosets, Grs};
use crate::map::Map;
use crate::map::between::Between;
use crate::map::choice::Purpose;

#[test]
fn every_size_of_block_equals_the_matrix_and_takes_the_steps_that_were_estimated() {
    let (p, mut random) = (15 << 27 | 1, Random::new(1));
    let field = PrimeField::new(p).unwrap();
    let root = prime::root_of_unity(&field, 7);
    let point = |i: u32| field.mul(i / 128 + 1, field.pow(root, (i.reverse_bits() >> 25).into()));
    let points = Vec::from_iter((0..384).map(point));
    let cosets = Cosets::of_power_of_two(&field, &points).unwrap().map(Arc::new);
    let (mut scattered, in_order) = (random.distinct(384, 384), Vec::from_iter(0..384));
    scattered.extend([scattered[0], scattered[383]]);
    for (shards, k) in
        [(&in_order[..256], 128), (&in_order[..330], 320), (&in_order[..100], 5), (&scattered, 200)]
    {
        let grs = Grs::on_cosets(&field, points.clone(), k, cosets.clone()).unwrap();
        let (room, (sources, targets)) = (&mut vec![0; 2 * shards.len()], shards.split_at(k));
        let map = Between::new(&field, &grs, [sources, targets], room).unwrap();
        let inputs = random.shards::<u32>(Oracle::Prime(p), k, 21);
        let mut outputs = vec![vec![0; 21]; targets.len()];
        let dense = map.with_matrix(|matrix| Ok(Map::dense(&field, targets.len(), k, matrix)));
        dense.unwrap().unwrap().apply(&inputs, &mut outputs).unwrap();
        let [inputs, expected] =
            [&inputs, &outputs].map(|rows| Vec::from_iter(rows.iter().map(Vec::as_slice)));

        let (model, mut forms) = (map.model(Purpose::Keep), 0);
        map.with_prime_planner(&mut |planner| {
            planner.forms(&model, &mut |bits, estimate| {
                let mut list = Steps::new(model.profile, k, targets.len(), model.workspace);
                planner.write(bits, &mut list);
                let written = list.summaries().count() as f64;
                assert!((written / estimate.steps as f64 - 1.0).abs() < 0.1, "{k}, {bits}");
                assert_eq!(
                    steps::matches(&field, &mut list, &inputs, &expected),
                    Ok(true),
                    "{k}, {bits}"
                );
                forms += 1;
            });
        });
        assert_eq!(forms, 7);
    }
}
