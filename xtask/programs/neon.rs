//! Runs each case once between two calls of `mark`, for `cargo xtask neon`. It prints each one's bytes of data
//! and its name.

use std::hint::black_box;

use rs_core::{Backend, Codec, Field, PrimeField, ReedSolomon, WideCode, WideLayout, compiled};

#[unsafe(no_mangle)]
#[inline(never)]
fn mark() {
    black_box(());
}

fn case<R>(name: &str, bytes: usize, work: impl FnOnce() -> R) {
    println!("{bytes} {name}");
    mark();
    black_box(work());
    mark();
}

/// The shards of a stripe, once encoding them has been run as a case.
fn encode(name: &str, code: &impl Codec, len: usize) -> Vec<Vec<u8>> {
    let mut shards = vec![vec![1; len]; code.total_shards()];
    let (data, parity) = shards.split_at_mut(code.data_shards());
    case(name, data.len() * len, || code.encode(data, parity).unwrap());
    shards
}

fn main() {
    let backend = Backend::named(&std::env::args().nth(1).unwrap()).unwrap();
    let narrow = |k, m| ReedSolomon::new(k, m).unwrap().with_backend(backend);

    encode("4+2 encode", &narrow(4, 2), 1024);
    encode("6+3 encode", &narrow(6, 3), 1024);
    let (code, len) = (narrow(10, 4), 1024);
    let mut shards = encode("10+4 encode", &code, len);
    case("10+4 verify", 10 * len, || code.verify(&shards, &[]).unwrap());
    let plan = code.plan_recovery(&[0, 2, 3, 5, 6, 7, 9, 10, 11, 13], &[1, 4, 8, 12]).unwrap();
    let (lost, sources) = shards.split_at_mut(4);
    case("10+4 plan.run, 4 lost", 10 * len, || plan.run(sources, lost).unwrap());
    let (data, parity) = shards.split_at_mut(10);
    case("10+4 update", len, || code.update(0, &data[0], &data[1], parity).unwrap());
    encode("12+6 encode", &narrow(12, 6), 512);
    encode("20+20 encode", &narrow(20, 20), 512);
    encode("32+32 encode", &narrow(32, 32), 512);
    encode("128+128 encode", &narrow(128, 128), 256);

    encode("6+3 compiled", &compiled!(6, 3).with_backend(backend), 1024);
    encode("10+4 compiled", &compiled!(10, 4).with_backend(backend), 1024);
    encode("16+16 compiled", &compiled!(16, 16).with_backend(backend), 512);

    let wide = |k, m| WideCode::with_layout(k, m, WideLayout::Leopard16).unwrap().with_backend(backend);
    encode("Leopard16 10+4 encode", &wide(10, 4), 512);
    encode("Leopard16 500+100 encode", &wide(500, 100), 128);

    let field = PrimeField::new(0x7800_0001).unwrap().with_backend(backend);
    let (code, mut parity) = (ReedSolomon::with_field(field, 10, 4).unwrap(), [[0; 128]; 4]);
    case("BabyBear 10+4 encode", 10 * 512, || code.encode(&[[1; 128]; 10], &mut parity).unwrap());
}
