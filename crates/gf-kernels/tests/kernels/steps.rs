//! Lists of steps, against the same steps on single symbols in the oracle's arithmetic.

use std::iter::empty;

use gf_kernels::steps::{
    self, Blocks, Butterflies, Chain, Operator, Packed, Packing, Row, Steps, Storage, Workspace,
};
use gf_kernels::{BinaryField, Gf256};
use testkit::{Oracle, Random};

use crate::support::Tested;

pub const WIDE: Oracle = Oracle::Binary(0x1100B);
/// The lengths in bytes around every vector, block and tile.
pub const LENS: [usize; 16] =
    [0, 2, 30, 62, 64, 66, 126, 128, 130, 192, 254, 320, 986, 2050, 4160, 9000];

type Model = dyn Fn(&[u32]) -> Vec<u32>;

/// An operator, and what it should give for one column.
pub struct Case<T: Storage> {
    pub operator: Operator<T>,
    pub model: Box<Model>,
}

/// One layer of butterflies after another, narrowest first for an inverse.
fn transform(oracle: Oracle, rows: &mut [u32], twiddles: &[u16], forward: bool) {
    let mut halves: Vec<_> = (0..rows.len().ilog2()).map(|j| 1 << j).collect();
    if forward {
        halves.reverse();
    }
    for half in halves {
        for i in (0..rows.len()).filter(|i| i & half == 0) {
            let twiddle = twiddles[rows.len() / (2 * half) - 1 + i / (2 * half)];
            rows[i + half] ^= if forward { 0 } else { rows[i] };
            rows[i] ^= oracle.mul(rows[i + half], twiddle.into());
            rows[i + half] ^= if forward { rows[i] } else { 0 };
        }
    }
}

/// Three blocks to two, in one step.
fn chain<T: Storage>(storage: &T, oracle: Oracle, radix: usize, random: &mut Random) -> Case<T> {
    let [scales, twiddles, matrix]: [Vec<u16>; 3] =
        [5 * radix, 5 * radix, 6].map(|len| random.symbols(oracle, len));
    let (k, n) = (3 * radix, 5 * radix);
    let rows: Vec<_> =
        (0..k as u32).map(Row::Input).chain((0..(n - k) as u32).map(Row::Output)).collect();
    let [from, to] = [0..k, k..n].map(|side| Blocks {
        rows: &rows[side.clone()],
        scales: &scales[side.clone()],
        twiddles: &twiddles[side],
    });
    let mut steps = Steps::new(steps::profile(storage.field()), k, n - k, Workspace::Stack);
    steps.chain(&Chain { radix, from, to, matrix: &matrix });
    let model = move |column: &[u32]| {
        let mul = |x, c: u16| oracle.mul(x, c.into());
        let mut rows: Vec<_> = column.iter().zip(&scales).map(|(&x, &c)| mul(x, c)).collect();
        for first in (0..n).step_by(radix) {
            for i in (0..radix).filter(|_| first >= k) {
                let factors = &matrix[(first - k) / radix * 3..];
                rows.push((0..3).fold(0, |sum, s| sum ^ mul(rows[s * radix + i], factors[s])));
            }
            transform(oracle, &mut rows[first..][..radix], &twiddles[first..], first >= k);
        }
        (k..n).map(|i| mul(rows[i], scales[i])).collect()
    };
    Case { operator: Operator::steps(storage, &mut steps), model: Box::new(model) }
}

/// Every phase of butterflies at one radix, through scratch, then a product on runs and one to outputs.
pub fn cases<T: Storage>(storage: &T, oracle: Oracle, random: &mut Random) -> Vec<Case<T>> {
    let profile = steps::profile(storage.field());
    let case = |radix: usize| {
        let mut constants = |len: usize| -> Vec<u16> { random.symbols(oracle, len) };
        let (scales, twiddles, factors) = (constants(radix), constants(radix - 1), constants(3));
        let slopes = constants(if radix <= 8 { radix.ilog2() as usize } else { 0 });
        let rows = |row: fn(u32) -> Row| -> Vec<_> { (0..radix as u32).map(row).collect() };
        let (inputs, work, outputs) = (rows(Row::Input), rows(Row::Scratch), rows(Row::Output));
        let spare = rows(|i| Row::Scratch(16 + i));

        let mut steps = Steps::new(profile, radix, radix + 1, Workspace::Stack);
        let step = Butterflies { run: 1, ..Butterflies::default() };
        let first = Butterflies { from: &inputs, to: &work, scales_in: &scales, ..step };
        steps.butterflies(&Butterflies { inverse: &twiddles, ..first });
        steps.clear(16, radix);
        steps.butterflies(&Butterflies {
            from: &work,
            to: &spare,
            derivative: &slopes,
            add: true,
            ..step
        });
        steps.product([&work[..1], &spare[..1]], radix, true, &|_, _| factors[0]);
        let last = Butterflies { from: &spare, to: &outputs, scales_out: &scales, ..step };
        steps.butterflies(&Butterflies { forward: &twiddles, ..last });
        steps.product([&inputs[..2], &[Row::Output(radix as u32)]], 1, false, &|_, c| {
            factors[1 + c]
        });

        let model = move |column: &[u32]| {
            let mul = |x, c: u16| oracle.mul(x, c.into());
            let mut work: Vec<_> = column.iter().zip(&scales).map(|(&x, &c)| mul(x, c)).collect();
            transform(oracle, &mut work, &twiddles, false);
            let derivative = |i: usize| {
                let clear = slopes.iter().enumerate().filter(|(j, _)| i >> j & 1 == 0);
                let sum = clear.fold(0, |sum, (j, &c)| sum ^ mul(work[i + (1 << j)], c));
                (if slopes.is_empty() { work[i] } else { sum }) ^ mul(work[i], factors[0])
            };
            let mut rows: Vec<_> = (0..radix).map(derivative).collect();
            transform(oracle, &mut rows, &twiddles, true);
            let extra = mul(column[0], factors[1]) ^ mul(column[1], factors[2]);
            rows.iter().zip(&scales).map(|(&x, &c)| mul(x, c)).chain([extra]).collect()
        };
        Case { operator: Operator::steps(storage, &mut steps), model: Box::new(model) }
    };
    let mut cases: Vec<_> =
        (1..=profile.tuning.max_radix.ilog2()).map(|j| 1 << j).map(case).collect();

    for radix in [4, 8, 16].into_iter().filter(|&radix| profile.tuning.chains(radix)) {
        cases.push(chain(storage, oracle, radix, random));
    }
    for (rows, columns) in [(1, 1), (3, 2), (5, 3)] {
        let matrix: Vec<u32> = random.symbols(oracle, rows * columns);
        let symbol = |&x: &u32| x.try_into().ok().unwrap();
        let coefficients: Vec<_> = matrix.iter().map(symbol).collect();
        let model = move |column: &[u32]| {
            let dot = |row: &[u32]| {
                row.iter().zip(column).fold(0, |sum, (&c, &x)| sum ^ oracle.mul(c, x))
            };
            matrix.chunks(columns).map(dot).collect()
        };
        let operator = Operator::dense(storage, rows, columns, &coefficients).unwrap();
        cases.push(Case { operator, model: Box::new(model) });
    }
    cases
}

/// The bytes of a row of symbols, which are bytes themselves if there is no packing.
fn pack(packing: Option<Packing>, symbols: &[u32]) -> Vec<u8> {
    let bytes = |symbols: &[u32], shift: u32| symbols.iter().map(|&x| (x >> shift) as u8).collect();
    let block = |block: &[u32]| -> [Vec<u8>; 2] { [bytes(block, 0), bytes(block, 8)] };
    match packing {
        None => bytes(symbols, 0),
        Some(Packing::Split) => symbols.chunks(32).flat_map(block).flatten().collect(),
        Some(Packing::LittleEndian) => symbols.chunks(1).flat_map(block).flatten().collect(),
        Some(Packing::BigEndian) => {
            symbols.iter().flat_map(|&x| (x as u16).to_be_bytes()).collect()
        }
    }
}

impl<T: Storage<Unit = u8>> Case<T> {
    /// Inputs of `len` bytes, followed by their outputs.
    pub fn stripe(
        &self,
        packing: Option<Packing>,
        len: usize,
        random: &mut Random,
    ) -> Vec<Vec<u8>> {
        let oracle = if packing.is_some() { WIDE } else { Oracle::GF256 };
        let column = |_| {
            let inputs: Vec<u32> = random.symbols(oracle, self.operator.inputs());
            [&inputs[..], &(self.model)(&inputs)].concat()
        };
        let columns: Vec<_> = (0..7).map(column).collect();
        let picks: Vec<_> =
            (0..len >> u32::from(packing.is_some())).map(|_| random.below(7)).collect();
        let row =
            |i: usize| pack(packing, &picks.iter().map(|&c| columns[c][i]).collect::<Vec<_>>());
        (0..columns[0].len()).map(row).collect()
    }
}

/// Calls `f` with the 16-bit field in each packing, on each backend.
pub fn for_each_packing(mut f: impl FnMut(Packed)) {
    for field in BinaryField::with_bits(16).unwrap().on_each_backend() {
        for packing in [Packing::Split, Packing::LittleEndian, Packing::BigEndian] {
            f(Packed { field: field.clone(), packing });
        }
    }
}

fn check<T: Storage<Unit = u8>>(storage: &T, oracle: Oracle, packing: Option<Packing>) {
    let random = &mut Random::new(1);
    for (case, len) in
        cases(storage, oracle, random).iter().flat_map(|case| LENS.map(|len| (case, len)))
    {
        let len = if packing.is_none() { len + random.below(2) } else { len };
        let (operator, mut stripe) = (&case.operator, case.stripe(packing, len, random));
        let (inputs, want) = stripe.split_at_mut(operator.inputs());
        let (inputs, what) =
            (Vec::from_iter(inputs.iter().map(Vec::as_slice)), (storage, want.len(), len));

        let mut appended = vec![vec![9; random.below(64)]; want.len()];
        operator.append(&inputs, &mut Vec::from_iter(&mut appended)).unwrap();
        assert!(appended.iter().zip(&*want).all(|(got, want)| got.ends_with(want)), "{what:?}");

        let stored = random.below(want.len());
        let run = |want: &[Vec<u8>]| {
            let mut got = vec![vec![0; len]; stored];
            let (outputs, expected) =
                (got.iter_mut().map(Vec::as_mut_slice), want[stored..].iter());
            let same =
                operator.run(inputs.iter().copied(), outputs, expected.map(Vec::as_slice)).unwrap();
            assert!(!same || got == want[..stored], "{what:?}");
            same
        };
        assert!(run(want), "{what:?}");
        for at in [0, len / 2, len.saturating_sub(1)].into_iter().filter(|_| len > 0) {
            let row = random.between(stored, want.len() - 1);
            want[row][at] ^= 4;
            assert!(!run(want), "row {row} at {at}: {what:?}");
            want[row][at] ^= 4;
        }
    }
}

#[test]
fn steps_on_bytes_equal_the_oracle() {
    Gf256::default().on_each_backend().for_each(|field| check(&field, Oracle::GF256, None));
}

#[test]
fn steps_on_pairs_equal_the_oracle_in_every_packing() {
    for_each_packing(|packed| check(&packed, WIDE, Some(packed.packing)));
}

#[test]
fn half_a_symbol_is_refused() {
    for_each_packing(|packed| {
        let operator = Operator::dense(&packed, 1, 1, &[2]).unwrap();
        let mut output = [0; 3];
        assert!(
            operator
                .run([&[1; 3][..]].into_iter(), [&mut output[..]].into_iter(), empty())
                .is_err()
        );
        assert_eq!(output, [0; 3]);
    });
}

/// Outputs are streamed only where every one starts on a cache line.
#[test]
fn cold_outputs_get_the_same_bytes() {
    fn check<T: Storage<Unit = u8>>(storage: &T, oracle: Oracle, packing: Option<Packing>) {
        const LEN: usize = 64 << 10;
        let random = &mut Random::new(2);
        for case in
            cases(storage, oracle, random).into_iter().filter(|case| case.operator.route() == "fft")
        {
            let stripe = case.stripe(packing, 1024, random);
            let stripe = Vec::from_iter(stripe.iter().map(|row| row.repeat(LEN / 1024)));
            let (inputs, want) = stripe.split_at(case.operator.inputs());
            let mut operator = case.operator;
            operator.hints.cold = true;
            for skew in [0, 2] {
                let mut buffers = vec![vec![0; LEN + 128]; want.len()];
                let mut got = Vec::from_iter(buffers.iter_mut().enumerate().map(|(i, buffer)| {
                    let at = buffer.as_ptr().align_offset(64) + i % 2 * skew;
                    &mut buffer[at..][..LEN]
                }));
                let outputs = got.iter_mut().map(|row| &mut **row);
                operator.run(inputs.iter().map(Vec::as_slice), outputs, empty()).unwrap();
                assert!(got == want, "{storage:?}, skewed by {skew}");
            }
        }
    }
    let packing = Packing::Split;
    check(&Gf256::default(), Oracle::GF256, None);
    check(&Packed { field: BinaryField::with_bits(16).unwrap(), packing }, WIDE, Some(packing));
}
