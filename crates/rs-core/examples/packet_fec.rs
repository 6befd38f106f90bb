//! Forward error correction for a batch of 32+32 packets. Each shard is the payload of a packet,
//! and is encoded and recovered where it lies, behind the header.
//!
//! ```sh
//! cargo run --example packet_fec
//! ```

use rs_core::{Error, ReedSolomon};

const DATA_PACKETS: usize = 32;
const PACKETS: usize = 64;
/// A batch number of four bytes, then the packet's index in its batch.
const HEADER: usize = 5;
const PAYLOAD: usize = 987;

/// A datagram. `AsRef` and `AsMut` expose the payload alone, so a list of packets is a stripe.
#[derive(Clone)]
struct Packet([u8; HEADER + PAYLOAD]);

impl Packet {
    fn new(batch: u32, index: usize) -> Self {
        let mut bytes = [0; HEADER + PAYLOAD];
        bytes[..4].copy_from_slice(&batch.to_be_bytes());
        bytes[4] = index as u8;
        Self(bytes)
    }

    fn index(&self) -> usize {
        self.0[4].into()
    }
}

impl AsRef<[u8]> for Packet {
    fn as_ref(&self) -> &[u8] {
        &self.0[HEADER..]
    }
}

impl AsMut<[u8]> for Packet {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0[HEADER..]
    }
}

/// Appends the parity packets to a batch of data packets.
fn protect(code: &ReedSolomon, batch: u32, packets: &mut Vec<Packet>) -> Result<(), Error> {
    packets.extend((DATA_PACKETS..PACKETS).map(|index| Packet::new(batch, index)));
    let (data, parity) = packets.split_at_mut(DATA_PACKETS);
    code.encode(data, parity)
}

/// Rebuilds the data packets that are not among `arrived`, which may be in any order.
fn rebuild(code: &ReedSolomon, batch: u32, arrived: &[Packet]) -> Result<Vec<Packet>, Error> {
    let present: Vec<usize> = arrived.iter().map(Packet::index).collect();
    let wanted: Vec<usize> = (0..DATA_PACKETS).filter(|index| !present.contains(index)).collect();
    // The plan reads the first 32 to arrive. Making one is cheap, so each batch gets its own.
    let plan = code.plan_recovery(&present, &wanted)?;
    let mut rebuilt: Vec<Packet> = wanted.iter().map(|&index| Packet::new(batch, index)).collect();
    plan.run(&arrived[..DATA_PACKETS], &mut rebuilt)?;
    Ok(rebuilt)
}

fn main() -> Result<(), Error> {
    let code = ReedSolomon::new(DATA_PACKETS, PACKETS - DATA_PACKETS)?;
    let mut random = fastrand::Rng::with_seed(1);
    for (batch, lost) in (0..).zip([0, 5, 20, 32, 33]) {
        let mut sent: Vec<Packet> = (0..DATA_PACKETS).map(|i| Packet::new(batch, i)).collect();
        sent.iter_mut().for_each(|packet| random.fill(packet.as_mut()));
        protect(&code, batch, &mut sent)?;

        // The network reorders packets and drops some.
        let mut arrived = sent.clone();
        random.shuffle(&mut arrived);
        arrived.truncate(PACKETS - lost);

        match rebuild(&code, batch, &arrived) {
            Ok(rebuilt) => {
                println!("batch {batch}: {lost} lost, {} data packets rebuilt", rebuilt.len());
                arrived.extend(rebuilt);
                arrived.sort_by_key(Packet::index);
                assert!((0..DATA_PACKETS).all(|index| arrived[index].0 == sent[index].0));
            }
            Err(error) if lost > code.parity_shards() => println!("batch {batch}: {error}"),
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}
