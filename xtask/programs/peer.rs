//! Encodes and recovers with reed-solomon-erasure, for `cargo xtask footprint`.

fn main() {
    let k = 9 + std::env::args().count();
    let mut shards: Vec<Vec<u8>> = (0..k + 4).map(|i| vec![i as u8; 1000]).collect();
    let code = reed_solomon_erasure::galois_8::ReedSolomon::new(k, 4).unwrap();
    code.encode(&mut shards).unwrap();
    let mut shards: Vec<Option<Vec<u8>>> = shards.into_iter().map(Some).collect();
    shards[1] = None;
    code.reconstruct(&mut shards).unwrap();
    println!("{}", shards[1].as_ref().unwrap()[0]);
}
