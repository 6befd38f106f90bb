//! The program that the others add a codec to, for `cargo xtask footprint`.

fn main() {
    let k = 9 + std::env::args().count();
    let shards: Vec<Vec<u8>> = (0..k + 4).map(|i| vec![i as u8; 1000]).collect();
    println!("{}", std::hint::black_box(shards)[1][0]);
}
