//! A blob spread over 1,200 peers, in the bytes that reed-solomon-simd writes. Any 1,000 of them hold it,
//! and while some are to spare, the peers that lie can be named.
//!
//! ```sh
//! cargo run --example wide_blob
//! ```

use rs_core::{Error, WideCode};

const DATA: usize = 1000;
const PEERS: usize = 1200;

fn main() -> Result<(), Error> {
    let code = WideCode::new(DATA, PEERS - DATA)?;
    let mut random = fastrand::Rng::with_seed(1);
    let blob: Vec<u8> = (0..250_001).map(|_| random.u8(..)).collect();

    // Symbols are two bytes long, so shards must have an even length.
    let len = blob.len().div_ceil(DATA).next_multiple_of(2);
    let mut buffer = blob.clone();
    buffer.resize(PEERS * len, 0);
    let mut shards: Vec<&mut [u8]> = buffer.chunks_mut(len).collect();
    let (data, parity) = shards.split_at_mut(DATA);
    code.encode(data, parity)?;
    println!("{} bytes, as {PEERS} shards of {len}", blob.len());

    // A silent peer costs one parity shard, and a liar two.
    let mut peers: Vec<usize> = (0..PEERS).collect();
    random.shuffle(&mut peers);
    let (silent, others) = peers.split_at_mut(150);
    let liars = &mut others[..20];
    liars.sort_unstable();
    silent.iter().for_each(|&peer| shards[peer].fill(0));
    liars.iter().for_each(|&peer| random.fill(shards[peer]));

    let report = code.correct(&mut shards, silent)?;
    println!("{} silent; the liars are {:?}", silent.len(), report.corrupt_shards());
    println!("{} checks were left to confirm that", report.margin());
    assert_eq!(report.corrupt_shards(), liars);
    assert_eq!(buffer[..blob.len()], blob);
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
