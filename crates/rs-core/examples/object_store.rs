//! An object store's put, degraded read and read-only scrub, on shared immutable `Bytes`.
//!
//! ```sh
//! cargo run --example object_store
//! ```

use bytes::{Bytes, BytesMut};
use rs_core::{Error, ReedSolomon, Report};

/// One shard a disk. A disk that does not answer is listed in `offline`, and its entry is empty.
struct Stored {
    size: usize,
    shards: Vec<Bytes>,
    offline: Vec<usize>,
}

/// Cuts the request body into data shards where it lies, and computes parity into new buffers.
fn put(code: &ReedSolomon, mut body: BytesMut) -> Result<Stored, Error> {
    let (size, len) = (body.len(), code.shard_len(body.len()));
    let mut cut = || {
        let mut shard = body.split_to(len.min(body.len()));
        shard.resize(len, 0);
        shard.freeze()
    };
    let mut shards: Vec<Bytes> = (0..code.data_shards()).map(|_| cut()).collect();
    let mut parity = buffers(code.parity_shards(), len);
    code.encode(&shards, &mut parity)?;
    shards.extend(parity.into_iter().map(BytesMut::freeze));
    Ok(Stored { size, shards, offline: Vec::new() })
}

/// Returns the object as chunks for a vectored write, rebuilding the data shards in `avoid`.
///
/// This trusts the k shards that it reads. To check them too, `scrub` first and avoid what it names.
fn get(code: &ReedSolomon, stored: &Stored, avoid: &[usize]) -> Result<Vec<Bytes>, Error> {
    let k = code.data_shards();
    // Data shards come first, so the plan reads parity only in place of what is lost.
    let present: Vec<usize> = (0..code.total_shards()).filter(|i| !avoid.contains(i)).collect();
    let wanted: Vec<usize> = avoid.iter().copied().filter(|&i| i < k).collect();
    let plan = code.plan_recovery(&present, &wanted)?;

    let sources: Vec<&Bytes> = plan.sources().iter().map(|&i| &stored.shards[i]).collect();
    let mut rebuilt = buffers(wanted.len(), code.shard_len(stored.size));
    plan.run(&sources, &mut rebuilt)?;

    // Cloning `Bytes` shares the buffer.
    let mut chunks = stored.shards[..k].to_vec();
    for (&index, shard) in wanted.iter().zip(rebuilt) {
        chunks[index] = shard.freeze();
    }
    let mut left = stored.size;
    for chunk in &mut chunks {
        chunk.truncate(left);
        left -= chunk.len();
    }
    Ok(chunks)
}

/// Names the disks that hold wrong bytes. It writes nothing, so readers can share the shards.
fn scrub(code: &ReedSolomon, stored: &Stored) -> Result<Report, Error> {
    code.locate(&stored.shards, &stored.offline)
}

fn buffers(count: usize, len: usize) -> Vec<BytesMut> {
    (0..count).map(|_| BytesMut::zeroed(len)).collect()
}

fn main() -> Result<(), Error> {
    let code = ReedSolomon::new(8, 4)?;
    let object: Vec<u8> = (0..1_000_003u32).map(|i| (i % 251) as u8).collect();
    let mut stored = put(&code, BytesMut::from(&object[..]))?;
    println!("put: {} bytes, as 8+4 shards of {}", stored.size, stored.shards[0].len());

    stored.offline = vec![2, 9];
    stored.offline.iter().for_each(|&disk| stored.shards[disk].clear());
    assert_eq!(get(&code, &stored, &stored.offline)?.concat(), object);
    println!("degraded read: intact without disks {:?}", stored.offline);

    // Disk 5 now returns one sector of wrong bytes, and no error.
    let mut rotten = BytesMut::from(std::mem::take(&mut stored.shards[5]));
    rotten[8192..12_288].fill(0xFF);
    stored.shards[5] = rotten.freeze();

    let report = scrub(&code, &stored)?;
    println!("scrub: {report}");
    assert_eq!(report.corrupt_shards(), [5]);

    let avoid = [&stored.offline, report.corrupt_shards()].concat();
    assert_eq!(get(&code, &stored, &avoid)?.concat(), object);
    println!("checked read: intact without disks {avoid:?}");
    Ok(())
}

#[test]
fn runs() -> Result<(), Error> {
    main()
}

#[test]
fn objects_smaller_than_a_stripe_come_back() -> Result<(), Error> {
    let code = ReedSolomon::new(8, 4)?;
    for object in (0..20).map(|size| vec![7; size]) {
        let stored = put(&code, BytesMut::from(&object[..]))?;
        assert_eq!(get(&code, &stored, &[0, 7, 8])?.concat(), object);
    }
    Ok(())
}
