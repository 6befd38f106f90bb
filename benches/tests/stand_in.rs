//! Calls every function of the stand-in for ISA-L, in it and in ISA-L, and compares what they write.
//!
//! `cargo xtask c` builds the stand-in, names it in `STAND_IN`, and runs these tests. `cargo test` alone
//! leaves them out.

use std::{env, ffi::c_int, fmt::Debug};

use benches::peers::{Shared, isal};
use testkit::Random;

const CASES: usize = 150;
const TABLE: usize = 32;
/// Lengths around each vector width, and around the stand-in's tile of scratch.
const LENGTHS: [usize; 15] = [0, 1, 15, 17, 31, 33, 63, 64, 65, 127, 257, 987, 4095, 4097, 9001];

type Ptr = *mut u8;
type List = *const Ptr;

/// One of the two libraries, in one of the two forms that it has of most functions.
#[derive(Clone, Copy)]
struct Library {
    shared: Shared,
    suffix: &'static str,
}

/// Gives [`Library`] a method for each function.
macro_rules! functions {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {
        #[allow(clippy::too_many_arguments)]
        impl Library {$(
            fn $name(self, $($argument: impl TryInto<$type, Error: Debug>),*) $(-> $result)? {
                type Function = unsafe extern "C" fn($($type),*) $(-> $result)?;
                let name = format!("{}{}", stringify!($name), self.suffix);
                $(let $argument = $argument.try_into().unwrap();)*
                // SAFETY: the types are those of ISA-L's headers, and each test makes its buffers as
                // long as those headers ask.
                unsafe { self.shared.function::<Function>(&name).unwrap()($($argument),*) }
            }
        )*}
    };
}

functions! {
    gf_mul(a: u8, b: u8) -> u8;
    gf_inv(a: u8) -> u8;
    gf_gen_rs_matrix(matrix: Ptr, n: c_int, k: c_int);
    gf_gen_cauchy1_matrix(matrix: Ptr, n: c_int, k: c_int);
    gf_invert_matrix(matrix: Ptr, inverse: Ptr, n: c_int) -> c_int;
    gf_vect_mul_init(coefficient: u8, table: Ptr);
    ec_init_tables(k: c_int, rows: c_int, matrix: Ptr, tables: Ptr);
    ec_encode_data(len: c_int, k: c_int, rows: c_int, tables: Ptr, inputs: List, outputs: List);
    ec_encode_data_update(
        len: c_int, k: c_int, rows: c_int, index: c_int, tables: Ptr, input: Ptr, outputs: List
    );
    gf_vect_dot_prod(len: c_int, k: c_int, tables: Ptr, inputs: List, output: Ptr);
    gf_vect_mad(len: c_int, k: c_int, index: c_int, tables: Ptr, input: Ptr, output: Ptr);
    gf_vect_mul(len: c_int, table: Ptr, input: Ptr, output: Ptr) -> c_int;
    xor_gen(count: c_int, len: c_int, buffers: List) -> c_int;
    xor_check(count: c_int, len: c_int, buffers: List) -> c_int;
}

/// The stand-in, and ISA-L.
fn libraries(suffix: &'static str) -> [Library; 2] {
    let stand_in = env::var_os("STAND_IN").expect("STAND_IN names the library");
    [stand_in.into(), isal::path().unwrap()]
        .map(|path| Library { shared: Shared::open(path).unwrap(), suffix })
}

/// Runs `case` from the same seeds in both libraries, and compares what it returns.
fn compare<T: PartialEq>(suffixes: &[&'static str], case: impl Fn(Library, &mut Random) -> T) {
    for &suffix in suffixes {
        let both = libraries(suffix);
        for seed in 0..CASES as u64 {
            let [ours, theirs] = both.map(|library| case(library, &mut Random::new(seed)));
            assert!(ours == theirs, "they differ from seed {seed}, in the form {suffix:?}");
        }
    }
}

const BOTH_FORMS: &[&str] = &["", "_base"];

/// Buffers of random bytes in one block, with bytes between them that no call may change.
struct Memory {
    block: Vec<u8>,
    /// The first byte of `block` that is aligned for any vector.
    start: usize,
    buffers: Vec<Ptr>,
}

impl Memory {
    /// Each buffer starts at a random multiple of `alignment`.
    fn new(random: &mut Random, count: usize, len: usize, alignment: usize) -> Self {
        let stride = len.next_multiple_of(64) + 128;
        let bytes = random.bytes(count * stride);
        let mut block = vec![0; bytes.len() + 64];
        let start = block.as_ptr().align_offset(64);
        block[start..][..bytes.len()].copy_from_slice(&bytes);
        let base = block.as_mut_ptr().wrapping_add(start);
        let place = |at| base.wrapping_add(at * stride + random.below(64 / alignment) * alignment);
        Self { buffers: (0..count).map(place).collect(), block, start }
    }

    fn contents(self) -> Vec<u8> {
        self.block[self.start..][..self.block.len() - 64].to_vec()
    }
}

/// The tables of a random matrix, made and then copied to an odd address, as a cache might.
struct Tables(Vec<u8>);

impl Tables {
    fn new(library: Library, random: &mut Random, k: usize, rows: usize) -> Self {
        let special = |byte: u8| if byte < 32 { byte % 2 } else { byte };
        let mut matrix: Vec<u8> = random.bytes(k * rows).into_iter().map(special).collect();
        let mut made = vec![0; TABLE * k * rows];
        library.ec_init_tables(k, rows, matrix.as_mut_ptr(), made.as_mut_ptr());
        let copy = [&[0], &made[..]].concat();
        made.fill(0xEE);
        Self(copy)
    }

    fn row(&self, k: usize, row: usize) -> Ptr {
        self.0[1 + TABLE * k * row..].as_ptr().cast_mut()
    }
}

fn encode(library: Library, len: usize, tables: Ptr, inputs: &[Ptr], outputs: &[Ptr]) {
    let (k, rows) = (inputs.len(), outputs.len());
    library.ec_encode_data(len, k, rows, tables, inputs.as_ptr(), outputs.as_ptr());
}

fn clear(buffer: Ptr, len: usize) {
    // SAFETY: every buffer of a case has `len` bytes.
    unsafe { buffer.write_bytes(0, len) };
}

fn shape(random: &mut Random) -> (usize, usize, usize) {
    let most = random.pick(&[6, 6, 14, 40]);
    (random.between(1, most), random.between(1, most), random.pick(&LENGTHS))
}

#[test]
fn every_product_and_inverse() {
    let [ours, theirs] = libraries("");
    for a in 0..=u8::MAX {
        assert_eq!(ours.gf_inv(a), theirs.gf_inv(a));
        (0..=u8::MAX).for_each(|b| assert_eq!(ours.gf_mul(a, b), theirs.gf_mul(a, b)));
    }
}

#[test]
fn generator_matrices() {
    compare(&[""], |library, random| {
        let n = random.pick(&[1, 6, 14, 40, 255, 256]);
        let k = random.between(1, n);
        let memory = Memory::new(random, 2, n * k, 1);
        library.gf_gen_rs_matrix(memory.buffers[0], n, k);
        library.gf_gen_cauchy1_matrix(memory.buffers[1], n, k);
        memory.contents()
    });
}

#[test]
fn inverses_and_singular_matrices() {
    let singular = std::cell::Cell::new(0);
    compare(&[""], |library, random| {
        // With entries of only 0 and 1, most matrices are singular and the rest need rows swapped.
        let (n, mask) = (random.between(1, 24), random.pick(&[1, 255]));
        let mut matrix: Vec<u8> = random.bytes(n * n).iter().map(|entry| entry & mask).collect();
        let memory = Memory::new(random, 1, n * n, 1);
        let status = library.gf_invert_matrix(matrix.as_mut_ptr(), memory.buffers[0], n);
        singular.set(singular.get() + usize::from(status != 0));
        (status, (status == 0).then(|| memory.contents()))
    });
    assert!((20..2 * CASES - 20).contains(&singular.get()));
}

#[test]
fn tables_have_the_classic_form() {
    compare(&["_base"], |library, random| Tables::new(library, random, 5, 7).0);
}

#[test]
fn encoding_with_all_rows_or_some() {
    compare(BOTH_FORMS, |library, random| {
        let (k, rows, len) = shape(random);
        let tables = Tables::new(library, random, k, rows);
        let memory = Memory::new(random, k + 2 * rows, len, 1);
        let (inputs, outputs) = memory.buffers.split_at(k);
        encode(library, len, tables.row(k, 0), inputs, &outputs[..rows]);
        let first = random.below(rows);
        let some = random.between(0, rows - first);
        encode(library, len, tables.row(k, first), inputs, &outputs[rows..][..some]);
        memory.contents()
    });
}

#[test]
fn updates() {
    compare(BOTH_FORMS, |library, random| {
        let (k, rows, len) = shape(random);
        let (tables, index) = (Tables::new(library, random, k, rows), random.below(k));
        let memory = Memory::new(random, 1 + rows, len, 1);
        let (input, outputs) = (memory.buffers[0], memory.buffers[1..].as_ptr());
        library.ec_encode_data_update(len, k, rows, index, tables.row(k, 0), input, outputs);
        memory.contents()
    });
}

#[test]
fn single_rows() {
    compare(BOTH_FORMS, |library, random| {
        // ISA-L's vector forms of these two need a whole vector.
        let (k, rows, len) = shape(random);
        let len = if library.suffix.is_empty() { len.max(64) } else { len };
        let (tables, index) = (Tables::new(library, random, k, rows), random.below(k));
        let row = tables.row(k, random.below(rows));
        let memory = Memory::new(random, k + 2, len, 1);
        let buffers = &memory.buffers;
        library.gf_vect_dot_prod(len, k, row, buffers.as_ptr(), buffers[k]);
        library.gf_vect_mad(len, k, index, row, buffers[index], buffers[k + 1]);
        memory.contents()
    });
}

#[test]
fn scaling_in_place_or_not() {
    compare(BOTH_FORMS, |library, random| {
        let len = 32 * random.between(1, 200) + random.pick(&[0, 0, 0, 1, 16]);
        let mut table = [0; TABLE];
        library.gf_vect_mul_init(random.below(256), table.as_mut_ptr());
        // ISA-L's vector form needs aligned buffers.
        let memory = Memory::new(random, 2, len, if library.suffix.is_empty() { 32 } else { 1 });
        let (input, output) = (memory.buffers[0], random.pick(&memory.buffers));
        let status = library.gf_vect_mul(len, table.as_mut_ptr(), input, output);
        (status == 0, memory.contents())
    });
}

#[test]
fn xor_into_another_buffer_or_a_source() {
    compare(BOTH_FORMS, |library, random| {
        let (count, len) = (random.between(2, 20), random.pick(&LENGTHS[1..]));
        // ISA-L's vector forms need aligned buffers.
        let alignment = if library.suffix.is_empty() { 64 } else { 1 };
        let memory = Memory::new(random, count, len, alignment);
        let mut buffers = memory.buffers.clone();
        let check = |buffers: &[Ptr]| library.xor_check(buffers.len(), len, buffers.as_ptr()) == 0;
        let sum = |buffers: &[Ptr]| library.xor_gen(buffers.len(), len, buffers.as_ptr()) == 0;
        let mut passed = vec![check(&buffers), sum(&buffers)];
        passed.extend([check(&buffers), check(&buffers[..1])]);
        // SAFETY: each buffer has `len` bytes.
        unsafe { *random.pick(&buffers).add(random.below(len)) ^= 0x40 };
        passed.push(check(&buffers));
        buffers.push(random.pick(&buffers));
        passed.push(sum(&buffers));
        (passed, memory.contents())
    });
}

#[test]
fn one_buffer_in_several_places() {
    compare(BOTH_FORMS, |library, random| {
        let (k, rows, len) = shape(random);
        let tables = Tables::new(library, random, k, rows);
        let memory = Memory::new(random, 4 + rows, len, 1);
        let (sources, sinks) = memory.buffers.split_at(3);
        let inputs: Vec<Ptr> = (0..k).map(|_| random.pick(sources)).collect();
        let outputs: Vec<Ptr> =
            sinks[1..].iter().map(|&own| random.pick(&[own, sinks[0]])).collect();
        encode(library, len, tables.row(k, 0), &inputs, &outputs);
        if library.suffix.is_empty() {
            // ISA-L's vector code stores its rows in no fixed order.
            clear(sinks[0], len);
        }
        memory.contents()
    });
}

/// On a ragged length, ISA-L's vector code may go over the last bytes twice.
#[test]
fn an_input_as_the_only_output() {
    compare(BOTH_FORMS, |library, random| {
        let (k, len) = (random.between(1, 40), 64 * random.between(1, 200));
        let tables = Tables::new(library, random, k, 1);
        let memory = Memory::new(random, k, len, 1);
        let inputs: Vec<Ptr> = (0..k).map(|_| random.pick(&memory.buffers)).collect();
        encode(library, len, tables.row(k, 0), &inputs, &[random.pick(&inputs)]);
        memory.contents()
    });
}

#[test]
fn one_zero_buffer_for_every_absent_shard() {
    compare(&[""], |library, random| {
        let (k, len) = (random.between(2, 12), 64 * random.between(1, 200));
        let tables = Tables::new(library, random, k, 3);
        let memory = Memory::new(random, k + 1, len, 1);
        let (zeros, wanted) = (memory.buffers[0], memory.buffers[k]);
        clear(zeros, len);
        let present_or_not = |&input: &Ptr| random.pick(&[input, zeros]);
        let inputs: Vec<Ptr> = memory.buffers[..k].iter().map(present_or_not).collect();
        encode(library, len, tables.row(k, 0), &inputs, &[zeros, wanted, zeros]);
        clear(zeros, len);
        memory.contents()
    });
}
