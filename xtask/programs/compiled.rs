//! `ours.rs` with one compiled shape, for `cargo xtask footprint`, which appends the constants K and M.

fn main() {
    let k = K - 1 + std::env::args().count();
    let mut shards: Vec<Vec<u8>> = (0..k + M).map(|i| vec![i as u8; 1000]).collect();
    let code = match k {
        K => rs_core::compiled!(K, M),
        _ => rs_core::ReedSolomon::new(k, M).unwrap(),
    };
    let (data, parity) = shards.split_at_mut(k);
    code.encode(data, parity).unwrap();
    shards[1].fill(0);
    code.recover(&mut shards, &[1]).unwrap();
    println!("{}", shards[1][0]);
}
