//! Compiles a short map and a long one, for `cargo xtask asm`.

use gf_kernels::compiled::{Compiled, Op, Program, Source};

/// Adds up `K` inputs, some times a constant, and gives the sum to every output.
struct Sum<const K: usize>;

impl<const K: usize> Source for Sum<K> {
    const INPUTS: usize = K;
    const OUTPUTS: usize = 8;
    const PROGRAMS: &'static [Program] = &[{
        let mut program = Program::EMPTY;
        let first = program.push(Op::Load(0));
        let (mut sum, mut i) = (program.push(Op::Mul(2, first)), 1);
        while i < K {
            let x = program.push(Op::Load(i));
            sum = program.push(if i % 4 == 0 { Op::Add(sum, x) } else { Op::MulAdd(sum, 3, x) });
            i += 1;
        }
        i = 0;
        while i < Self::OUTPUTS {
            program.push(Op::Store(i, sum));
            i += 1;
        }
        program
    }];
}

pub static MAPS: [Compiled; 2] = [Compiled::of::<Sum<5>>(), Compiled::of::<Sum<130>>()];
