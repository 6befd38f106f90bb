//! `ours.rs` with one compiled shape, for `cargo xtask footprint`.

fn main() {
    let k = 9 + std::env::args().count();
    let mut shards: Vec<Vec<u8>> = (0..k + 4).map(|i| vec![i as u8; 1000]).collect();
    let code = match k {
        10 => rs_core::compiled!(10, 4),
        _ => rs_core::ReedSolomon::new(k, 4).unwrap(),
    };
    let (data, parity) = shards.split_at_mut(k);
    code.encode(data, parity).unwrap();
    shards[1].fill(0);
    code.recover(&mut shards, &[1]).unwrap();
    println!("{}", shards[1][0]);
}
