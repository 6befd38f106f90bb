//! One stripe, and an encoder on each of two backends. WebAssembly has no clock, so `race.mjs` times them.

#![cfg(target_family = "wasm")]

use std::cell::RefCell;

use rs_core::{Backend, ReedSolomon, WideCode};

type Encoder = Box<dyn Fn(&mut [Vec<u8>])>;

thread_local! {
    static SHARDS: RefCell<Vec<Vec<u8>>> = RefCell::default();
    static ENCODERS: RefCell<Vec<Encoder>> = RefCell::default();
}

fn encoder(k: usize, m: usize, backend: &str) -> Encoder {
    let backend = Backend::named(backend).expect("the build has this backend");
    let narrow = ReedSolomon::new(k, m).map(|code| code.with_backend(backend));
    let wide = WideCode::new(k, m).expect("the shape fits").with_backend(backend);
    Box::new(move |shards| {
        let (data, parity) = shards.split_at_mut(k);
        match &narrow {
            Ok(code) => code.encode(data, parity).unwrap(),
            Err(_) => wide.encode(data, parity).unwrap(),
        }
    })
}

/// Makes a stripe, narrow if it can be, and checks that the backends agree on its parity.
#[unsafe(no_mangle)]
extern "C" fn set_up(k: usize, m: usize, len: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut shards = vec![vec![0; len]; k + m];
    shards[..k].iter_mut().for_each(|shard| random.fill(shard));
    let mut copy = shards.clone();
    let encoders = ["simd128", "scalar"].map(|backend| encoder(k, m, backend));
    encoders[0](&mut shards);
    encoders[1](&mut copy);
    assert!(shards == copy && shards[k].iter().any(|&byte| byte != 0));
    SHARDS.set(shards);
    ENCODERS.set(encoders.into());
}

/// Encodes the stripe on `simd128`, which is backend 0, or on `scalar`.
#[unsafe(no_mangle)]
extern "C" fn encode(backend: usize) {
    ENCODERS.with_borrow(|encoders| SHARDS.with_borrow_mut(|shards| encoders[backend](shards)));
}
