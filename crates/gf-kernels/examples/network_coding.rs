//! Random linear network coding. A source sends random mixtures of its packets over a lossy link,
//! a relay mixes what it has without decoding, and a sink solves for the originals as they arrive.
//!
//! ```sh
//! cargo run --example network_coding
//! ```

use fastrand::Rng;
use gf_kernels::{Error, Field, Gf256, Matrix};

/// The number of original packets that are mixed together.
const GENERATION: usize = 16;
const PAYLOAD: usize = 1400;

/// The weight of each original in the mixture, then the mixture. One kernel call transforms both.
type Packet = Vec<u8>;

/// A random linear combination of `packets`.
fn mix(field: &Gf256, packets: &[Packet], random: &mut Rng) -> Result<Packet, Error> {
    let weights: Vec<u8> = packets.iter().map(|_| random.u8(..)).collect();
    let mut mixture = vec![0; GENERATION + PAYLOAD];
    // Each set of weights is used once, so a `Product` would not repay its preparation.
    Matrix::new(field, 1, packets.len(), &weights)?.apply(packets, [&mut mixture])?;
    Ok(mixture)
}

/// Gauss-Jordan elimination, a packet at a time, in the buffers that the packets came in.
#[derive(Default)]
struct Sink {
    /// Row i has weight 1 for original i, and every other row has weight 0 for it.
    rows: [Option<Packet>; GENERATION],
}

impl Sink {
    /// Takes in `packet`, unless it is a combination of those already held.
    fn receive(&mut self, field: &Gf256, mut packet: Packet) -> Result<(), Error> {
        for (pivot, row) in self.rows.iter().enumerate() {
            if let Some(row) = row {
                field.mul_add_slice(field.neg(packet[pivot]), row, &mut packet)?;
            }
        }
        let Some((pivot, scale)) = (0..GENERATION).find_map(|i| Some((i, field.inv(packet[i])?)))
        else {
            return Ok(());
        };
        field.scale_slice(scale, &mut packet);
        for row in self.rows.iter_mut().flatten() {
            field.mul_add_slice(field.neg(row[pivot]), &packet, row)?;
        }
        self.rows[pivot] = Some(packet);
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let (field, mut random) = (Gf256::default(), Rng::with_seed(1));
    let mut originals = vec![vec![0; GENERATION + PAYLOAD]; GENERATION];
    for (index, packet) in originals.iter_mut().enumerate() {
        packet[index] = 1;
        random.fill(&mut packet[GENERATION..]);
    }

    let (mut relay, mut sink) = (Vec::new(), Sink::default());
    let mut rounds = 0;
    while sink.rows.contains(&None) {
        rounds += 1;
        assert!(rounds < 10 * GENERATION, "the sink is making no progress");
        // Each link loses a quarter of its packets.
        if random.u8(..4) != 0 {
            relay.push(mix(&field, &originals, &mut random)?);
        }
        if random.u8(..4) != 0 && !relay.is_empty() {
            sink.receive(&field, mix(&field, &relay, &mut random)?)?;
        }
    }

    assert!(sink.rows.iter().flatten().eq(&originals));
    println!(
        "{GENERATION} packets crossed two lossy links in {rounds} rounds on {}",
        field.backend()
    );
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
