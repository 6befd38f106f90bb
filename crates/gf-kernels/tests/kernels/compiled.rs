//! Unrolled programs, on each backend and in each width of strip.

use std::iter::empty;

use gf_kernels::compiled::{Compiled, MAX_OPS, Op, Program, Source};
use gf_kernels::steps::{Hints, Operator};
use gf_kernels::{Backend, Field, Gf256};
use testkit::{Code, Oracle, Random};

/// The outputs repeat three sums, which makes a program much cheaper than its matrix, and so worth unrolling.
const OUTPUTS: usize = 9;
const SUMS: usize = 3;

const fn entry(row: usize, column: usize) -> u8 {
    if row.is_multiple_of(SUMS) { 1 } else { (2 + 37 * (row % SUMS) + 3 * column) as u8 }
}

/// The matrix of those entries, with `K` columns. Its program has every kind of operation.
struct Dense<const K: usize>;

impl<const K: usize> Source for Dense<K> {
    const INPUTS: usize = K;
    const OUTPUTS: usize = OUTPUTS;
    const PROGRAMS: &'static [Program] = &[Program::EMPTY, {
        let (mut program, mut sums, mut i) = (Program::EMPTY, [0; SUMS], 0);
        let mut input = 0;
        while i < K * SUMS {
            let (row, column) = (i % SUMS, i / SUMS);
            if row == 0 {
                input = program.push(Op::Load(column));
            }
            sums[row] = match (row, column) {
                (0, 0) => input,
                (0, _) => program.push(Op::Add(sums[row], input)),
                (_, 0) => program.push(Op::Mul(entry(row, column), input)),
                _ => program.push(Op::MulAdd(sums[row], entry(row, column), input)),
            };
            i += 1;
        }
        i = 0;
        while i < OUTPUTS {
            program.push(Op::Store(i, sums[i % SUMS]));
            i += 1;
        }
        program
    }];
}

/// Short of a strip, either side of each strip and of aligning, and long enough to prefetch and to stream.
pub const LENS: [usize; 19] =
    [0, 1, 15, 31, 32, 63, 64, 65, 127, 128, 129, 255, 256, 319, 511, 513, 1200, 32_768, 33_001];

/// Each value of `cold` and `is_narrow` that a call can have on this backend.
pub fn hints(backend: Backend) -> impl Iterator<Item = (bool, bool)> {
    let all = [(false, false), (true, false), (false, true), (true, true)];
    all.into_iter().filter(move |&(_, is_narrow)| !is_narrow || backend.name() == "avx512-gfni")
}

pub struct Case {
    pub code: Code,
    compiled: Compiled,
}

/// Programs of a length for each choice of strips. The last goes past 256 operations.
pub fn cases() -> [Case; 3] {
    fn case<const K: usize>() -> Case {
        let row = |row| (0..K).map(|column| entry(row, column).into()).collect();
        let code = Code { field: Oracle::GF256, k: K, parity: (0..OUTPUTS).map(row).collect() };
        Case { code, compiled: Compiled::of::<Dense<K>>() }
    }
    [case::<2>(), case::<40>(), case::<70>()]
}

impl Case {
    /// The program on each backend and with each hint, falling back on this matrix.
    fn operators_with(&self, matrix: &[u8]) -> Vec<(Backend, Operator<Gf256>)> {
        let on = |(backend, (cold, is_narrow))| {
            let field = Gf256::default().with_backend(backend);
            let mut operator = Operator::dense(&field, OUTPUTS, self.code.k, matrix).unwrap();
            operator.hints = Hints { compiled: Some(self.compiled), cold, is_narrow };
            (backend, operator)
        };
        Backend::available()
            .flat_map(|backend| hints(backend).map(move |h| (backend, h)))
            .map(on)
            .collect()
    }

    pub fn operators(&self) -> Vec<(Backend, Operator<Gf256>)> {
        self.operators_with(&testkit::narrow(&self.code.parity.concat()))
    }

    pub fn stripe(&self) -> Vec<Vec<u8>> {
        self.code.stripe(&Random::new(5).shards(Oracle::GF256, self.code.k, LENS[LENS.len() - 1]))
    }
}

/// Overwrites the parity among `shards`.
pub fn store(operator: &Operator<Gf256>, shards: &mut [&mut [u8]]) {
    let (inputs, outputs) = shards.split_at_mut(operator.inputs());
    outputs.iter_mut().for_each(|output| output.fill(0xA5));
    let outputs = outputs.iter_mut().map(|row| &mut **row);
    assert_eq!(operator.run(inputs.iter().map(|row| &**row), outputs, empty()), Ok(true));
}

pub fn holds(operator: &Operator<Gf256>, shards: &[&mut [u8]]) -> bool {
    let (rows, k) = (shards.iter().map(|row| &**row), operator.inputs());
    operator.run(rows.clone().take(k), empty(), rows.skip(k)).unwrap()
}

#[test]
fn programs_store_and_compare_at_any_length_and_alignment() {
    let mut random = Random::new(6);
    for case in cases() {
        let (stripe, operators) = (case.stripe(), case.operators());
        for (len, is_shared) in LENS.into_iter().flat_map(|len| [(len, true), (len, false)]) {
            let (mut buffers, shared) = (vec![vec![0; len + 128]; stripe.len()], random.below(64));
            let mut shards = Vec::new();
            for (buffer, shard) in buffers.iter_mut().zip(&stripe) {
                let offset = if is_shared { shared } else { random.below(64) };
                let start = buffer.as_ptr().align_offset(64) + offset;
                buffer[start..][..len].copy_from_slice(&shard[..len]);
                shards.push(&mut buffer[start..][..len]);
            }
            for (backend, operator) in &operators {
                store(operator, &mut shards);
                let is_right = shards.iter().zip(&stripe).all(|(got, want)| **got == want[..len]);
                assert!(is_right && holds(operator, &shards), "{backend}, {len}");
                for at in [0, len / 2, len.wrapping_sub(1)].into_iter().filter(|&at| at < len) {
                    let row = case.code.k + random.below(OUTPUTS);
                    shards[row][at] ^= 1;
                    assert!(!holds(operator, &shards), "{backend}, {at} of {len}");
                    shards[row][at] ^= 1;
                }
            }
        }
    }
}

/// The test above would pass if the matrix did all the work.
#[test]
fn it_is_the_program_that_runs_on_every_vector_backend() {
    for case in cases() {
        let mut stripe: Vec<u8> =
            case.stripe().iter().flat_map(|row| &row[..64]).copied().collect();
        let shards: Vec<_> = stripe.chunks_mut(64).collect();
        for (backend, operator) in case.operators_with(&vec![0; OUTPUTS * case.code.k]) {
            let is_vector = backend.name() != "scalar";
            assert_eq!(operator.route() == "compiled", is_vector, "{backend}");
            assert_eq!(holds(&operator, &shards), is_vector, "{backend}");
        }
    }
}

#[test]
fn a_program_for_other_counts_is_not_run() {
    let mut operator = Operator::dense(&Gf256::default(), 1, 1, &[2]).unwrap();
    operator.hints.compiled = Some(cases()[0].compiled);
    let [mut input, mut output] = [[3; 100]; 2];
    store(&operator, &mut [&mut input, &mut output]);
    assert_eq!(output, [6; 100]);
}

#[test]
fn an_unsound_program_is_recognised() {
    use Op::{Add, Load, Mul, MulAdd, Store};
    let is_sound = |ops: &[Op]| {
        let mut program = Program::EMPTY;
        ops.iter().for_each(|&op| _ = program.push(op));
        program.is_sound(1, 2)
    };
    assert!(is_sound(&[Load(0), Store(0, 0), Mul(2, 0), Store(1, 2)]));
    let too_long = [&[Load(0), Store(0, 0), Store(1, 0)][..], &[Load(0); MAX_OPS]].concat();
    let unsound: [(&str, &[Op]); 10] = [
        ("no such input", &[Load(1), Store(0, 0), Store(1, 0)]),
        ("no such output", &[Load(0), Store(0, 0), Store(2, 0)]),
        ("an output left out", &[Load(0), Store(0, 0)]),
        ("an output written twice", &[Load(0), Store(0, 0), Store(0, 0)]),
        ("a later value", &[Store(0, 1), Load(0), Store(1, 1)]),
        ("its own value", &[Load(0), Mul(2, 1), Store(0, 0), Store(1, 0)]),
        ("a later first term", &[Load(0), Add(9, 0), Store(0, 0), Store(1, 0)]),
        ("a store as a sum", &[Load(0), Store(0, 0), MulAdd(1, 2, 0), Store(1, 0)]),
        ("a store as an operand", &[Load(0), Store(0, 0), MulAdd(0, 2, 1), Store(1, 0)]),
        ("too long", &too_long),
    ];
    unsound.iter().for_each(|(fault, ops)| assert!(!is_sound(ops), "{fault}"));
}
