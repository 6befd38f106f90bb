//! Kernels on buffers that touch an inaccessible page. A stray access kills the test process.

use std::iter::empty;
use std::ptr::null_mut;

use bytemuck::Pod;
use gf_kernels::steps::{Hints, Operator, Packing, Storage, add_multiples};
use gf_kernels::{Backend, Field, Gf256, PrimeField, prime};
use testkit::{Code, Oracle, Random, Rows};

use crate::compiled;
use crate::products::{SHAPES, STRUCTURED, assert_every_route_ran, prepare};
use crate::slices::Operation;
use crate::steps::{LENS, WIDE, cases, for_each_packing};
use crate::support::{Tested, for_each_field};

/// A whole number of pages on every system.
const SPAN: usize = 1 << 16;

#[derive(Clone, Copy)]
enum Edge {
    Start,
    End,
}

/// `SPAN` usable bytes with `SPAN` inaccessible bytes on each side.
struct Fenced(*mut u8);

impl Fenced {
    fn new() -> Self {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: a new anonymous mapping, at an address that the system chooses, aliases nothing.
        let base = unsafe { libc::mmap(null_mut(), 3 * SPAN, libc::PROT_NONE, flags, -1, 0) };
        assert_ne!(base, libc::MAP_FAILED);
        let usable = base.wrapping_byte_add(SPAN);
        // SAFETY: the range is the page-aligned middle of that mapping.
        assert_eq!(unsafe { libc::mprotect(usable, SPAN, libc::PROT_READ | libc::PROT_WRITE) }, 0);
        Self(usable.cast())
    }

    /// A copy of `symbols` that touches the fence at `edge`.
    fn hold<S: Pod>(&mut self, symbols: &[S], edge: Edge) -> &mut [S] {
        // SAFETY: these bytes are mapped, writable and initialised, and `&mut self` makes them ours.
        let bytes = unsafe { std::slice::from_raw_parts_mut(self.0, SPAN) };
        let all: &mut [S] = bytemuck::cast_slice_mut(bytes);
        let start = match edge {
            Edge::Start => 0,
            Edge::End => all.len() - symbols.len(),
        };
        let held = &mut all[start..][..symbols.len()];
        held.copy_from_slice(symbols);
        held
    }
}

impl Drop for Fenced {
    fn drop(&mut self) {
        // SAFETY: this is the whole mapping made in `new`, and no borrow of it outlives `self`.
        unsafe { libc::munmap(self.0.wrapping_sub(SPAN).cast(), 3 * SPAN) };
    }
}

/// Without this, the tests below would pass on a fence that does not stop anything.
#[test]
fn the_fence_is_inaccessible() {
    let mut fenced = Fenced::new();
    let mut pipe = [0; 2];
    // SAFETY: `pipe` has room for the two descriptors.
    assert_eq!(unsafe { libc::pipe(pipe.as_mut_ptr()) }, 0);
    // SAFETY: the system checks the address, and fails the call where it cannot read.
    let readable = |byte: *const u8| unsafe { libc::write(pipe[1], byte.cast(), 1) } == 1;
    let first = fenced.hold(&[0u8], Edge::Start).as_ptr();
    let last = fenced.hold(&[0u8], Edge::End).as_ptr();
    let probes = [first.wrapping_sub(1), first, last, last.wrapping_add(1)];
    assert_eq!(probes.map(readable), [false, true, true, false]);
}

for_each_field!(slice_operations_stay_inside, plain_products_stay_inside);

fn slice_operations_stay_inside<F: Tested>() {
    let mut random = Random::new(1);
    let mut fences = [(); 3].map(|()| Fenced::new());
    for (field, oracle) in F::samples() {
        let [a, b, dst] = [(); 3].map(|()| random.symbols(oracle, 330 / size_of::<F::Symbol>()));
        for operation in Operation::all(random.symbols(oracle, 1)[0]) {
            let want = operation.expected(oracle, &a, &b, &dst);
            for field in field.on_each_backend() {
                for (len, edge) in
                    (0..a.len()).flat_map(|len| [(len, Edge::Start), (len, Edge::End)])
                {
                    let [x, y, z] = &mut fences;
                    let got = z.hold(&dst[..len], edge);
                    operation
                        .run(&field, x.hold(&a[..len], edge), y.hold(&b[..len], edge), got)
                        .unwrap();
                    assert!(*got == want[..len], "{operation:?}, {len} symbols, {field:?}");
                }
            }
        }
    }
}

/// Runs every method of the product with each buffer at a fence, and returns the routes taken.
fn run_fenced<F: Tested>(
    (field, oracle): &(F, Oracle),
    matrix: &Rows,
    lens: &[usize],
) -> Vec<&'static str> {
    let k = matrix[0].len();
    let code = Code { field: *oracle, k, parity: matrix.clone() };
    let longest = *lens.iter().max().unwrap();
    let stripe = code.stripe(&Random::new(2).shards::<F::Symbol>(*oracle, k, longest));
    let mut fences: Vec<Fenced> = stripe.iter().map(|_| Fenced::new()).collect();
    let run = |field: F| {
        let product = prepare(&field, matrix);
        for (len, edge) in lens.iter().flat_map(|&len| [(len, Edge::Start), (len, Edge::End)]) {
            let pairs = fences.iter_mut().zip(&stripe);
            let mut held: Vec<_> =
                pairs.map(|(fence, shard)| fence.hold(&shard[..len], edge)).collect();
            let (inputs, outputs) = held.split_at_mut(k);
            product.accumulate(&*inputs, &mut *outputs).unwrap();
            product.accumulate_column(k - 1, inputs[0], &mut *outputs).unwrap();
            product.accumulate_change(0, inputs[0], inputs[k - 1], &mut *outputs).unwrap();
            product.apply(&*inputs, &mut *outputs).unwrap();
            assert!(product.matches(&*inputs, &*outputs).unwrap());
            assert!(held.iter().zip(&stripe).all(|(got, want)| **got == want[..len]));
        }
        product.route()
    };
    field.on_each_backend().map(run).collect()
}

fn plain_products_stay_inside<F: Tested>() {
    let mut random = Random::new(3);
    let lens: Vec<usize> = (0..=65).collect();
    let samples = F::samples();
    for (k, m) in (1..=12).flat_map(|k| (1..=7).map(move |m| (k, m))) {
        let sample = &samples[random.below(samples.len())];
        run_fenced(sample, &random.shards(sample.1, m, k), &lens);
    }
}

#[test]
fn every_route_stays_inside() {
    let sample = Gf256::samples().remove(0);
    let lens = [0, 1, 15, 17, 31, 33, 63, 64, 65, 127, 255, 256, 257, 321, 987, 2049];
    let run = |layout| {
        SHAPES.map(|(k, m)| run_fenced(&sample, &Code::layout(layout, k, m).parity, &lens))
    };
    assert_every_route_ran(STRUCTURED.map(run).concat().concat());
}

fn run_steps_fenced<T: Storage<Unit = u8>>(storage: &T, oracle: Oracle, packing: Option<Packing>) {
    let random = &mut Random::new(4);
    let mut fences: Vec<_> = (0..80).map(|_| Fenced::new()).collect();
    for case in cases(storage, oracle, random) {
        for (len, edge) in LENS.into_iter().flat_map(|len| [(len, Edge::Start), (len, Edge::End)]) {
            let stripe = case.stripe(packing, len, random);
            let mut held: Vec<_> =
                fences.iter_mut().zip(&stripe).map(|(f, row)| f.hold(row, edge)).collect();
            let (inputs, outputs) = held.split_at_mut(case.operator.inputs());
            let (inputs, factors) =
                (inputs.iter().map(|row| &**row), vec![3.into(); outputs.len()]);
            let first = inputs.clone().next().unwrap();
            add_multiples(storage, &factors, first, None, outputs.iter_mut().map(|row| &mut **row))
                .unwrap();
            case.operator
                .run(inputs.clone(), outputs.iter_mut().map(|row| &mut **row), empty())
                .unwrap();
            assert_eq!(
                case.operator.run(inputs, empty(), outputs.iter().map(|row| &**row)),
                Ok(true)
            );
            assert!(
                held.iter().zip(&stripe).all(|(got, want)| **got == want[..]),
                "{storage:?}, {len}"
            );
        }
    }
}

#[test]
fn steps_stay_inside() {
    Gf256::default()
        .on_each_backend()
        .for_each(|field| run_steps_fenced(&field, Oracle::GF256, None));
    for_each_packing(|packed| run_steps_fenced(&packed, WIDE, Some(packed.packing)));
}

#[test]
fn compiled_programs_stay_inside() {
    for case in compiled::cases() {
        let (stripe, operators) = (case.stripe(), case.operators());
        let mut fences: Vec<Fenced> = stripe.iter().map(|_| Fenced::new()).collect();
        // Many rows that all share an offset in their pages would be left to the run-time loop.
        let edges = [[Edge::Start, Edge::End], [Edge::End, Edge::Start]];
        for (len, edges) in compiled::LENS.into_iter().flat_map(|len| edges.map(|e| (len, e))) {
            let rows = fences.iter_mut().zip(&stripe).zip(edges.iter().cycle());
            let mut held: Vec<_> =
                rows.map(|((f, row), &edge)| f.hold(&row[..len], edge)).collect();
            for (backend, operator) in &operators {
                compiled::store(operator, &mut held);
                let is_right = held.iter().zip(&stripe).all(|(got, want)| **got == want[..len]);
                assert!(is_right && compiled::holds(operator, &held), "{backend}, {len}");
            }
        }
    }
}

/// The rows at a fence share their offset in a cache line, so the long ones are streamed.
#[test]
fn matrices_stay_inside_with_each_hint() {
    for (layout, k, m) in [("backblaze", 4, 2), ("jerasure", 10, 4), ("cauchy", 17, 9)] {
        let code = Code::layout(layout, k, m);
        let stripe = code.stripe(&Random::new(5).shards(Oracle::GF256, k, 33_001));
        let mut fences: Vec<Fenced> = stripe.iter().map(|_| Fenced::new()).collect();
        for field in Gf256::default().on_each_backend() {
            let matrix = testkit::narrow(&code.parity.concat());
            let mut operator = Operator::dense(&field, m, k, &matrix).unwrap();
            for (len, edge) in [(257, Edge::End), (33_001, Edge::Start), (33_001, Edge::End)] {
                let rows = fences.iter_mut().zip(&stripe);
                let mut held: Vec<_> = rows.map(|(f, row)| f.hold(&row[..len], edge)).collect();
                for (cold, is_narrow) in compiled::hints(field.backend()) {
                    operator.hints = Hints { compiled: None, cold, is_narrow };
                    compiled::store(&operator, &mut held);
                    let is_right = held.iter().zip(&stripe).all(|(got, want)| **got == want[..len]);
                    assert!(is_right && compiled::holds(&operator, &held), "{operator:?}, {len}");
                    held[k + m - 1][len / 2] ^= 1;
                    assert!(!compiled::holds(&operator, &held), "{operator:?}, {len}");
                }
            }
        }
    }
}

#[test]
fn packing_stays_inside() {
    let (mut random, [mut x, mut y]) = (Random::new(1), [(); 2].map(|()| Fenced::new()));
    for (backend, bits) in Backend::available().flat_map(|b| [8, 17, 30, 32].map(|bits| (b, bits)))
    {
        let field = PrimeField::new(u32::MAX - 4).unwrap().with_backend(backend);
        for (len, edge) in (0..200).flat_map(|len| [(len, Edge::Start), (len, Edge::End)]) {
            let (bytes, count) = (random.bytes(len), len * 8 / bits as usize);
            let (held, symbols) = (x.hold(&bytes, edge), y.hold(&vec![0; count], edge));
            let packed = prime::pack(&field, bits, held, symbols);
            held.fill(0);
            assert_eq!(prime::unpack(&field, bits, symbols, held), packed);
            assert!(bytes.starts_with(&held[..packed / 8 * bits as usize]));
        }
    }
}
