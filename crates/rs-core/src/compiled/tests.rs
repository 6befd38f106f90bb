use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::compiled::Op;
use gf_kernels::{Field, Gf256};

use super::*;

/// The matrix that a program multiplies by, row after row.
fn matrix_of(program: &Program, k: usize, m: usize) -> Vec<u8> {
    let (field, mut values, mut rows) = (Gf256::default(), Vec::<Vec<u8>>::new(), vec![vec![]; m]);
    for &op in program.ops() {
        let mut value = vec![0; k];
        let mut add = |c, x: usize| field.mul_add_slice(c, &values[x], &mut value).unwrap();
        match op {
            Op::Load(input) => value[input] = 1,
            Op::Store(output, x) => rows[output].clone_from(&values[x]),
            Op::Add(a, b) => [a, b].into_iter().for_each(|x| add(1, x)),
            Op::Mul(c, x) => add(c, x),
            Op::MulAdd(a, c, x) => [(1, a), (c, x)].into_iter().for_each(|(c, x)| add(c, x)),
        }
        values.push(value);
    }
    rows.concat()
}

#[test]
fn every_program_of_every_shape_is_sound_and_gives_the_layouts_matrix() {
    let shapes = (1..MAX_SHARDS).flat_map(|k| (1..=MAX_SHARDS - k).map(move |m| (k, m)));
    for (k, m) in shapes {
        for &layout in Layout::ALL.iter().filter(|layout| layout.is_safe(k, m)) {
            let expected = ReedSolomon::with_layout(k, m, layout).unwrap().parity_matrix();
            let programs = programs(k, m, layout);
            let written = programs.iter().enumerate().filter(|(_, p)| !p.ops().is_empty());
            assert!(layout == Layout::Zfec || written.clone().count() > 0, "{layout} {k}+{m}");
            for (method, program) in written {
                assert!(program.is_sound(k, m), "{layout} {k}+{m}, method {method}");
                assert!(matrix_of(program, k, m) == expected, "{layout} {k}+{m}, method {method}");
            }
        }
    }
}

#[test]
fn a_layouts_number_finds_it_again() {
    Layout::ALL.iter().for_each(|&layout| assert_eq!(Layout::ALL[number(layout)], layout));
}
