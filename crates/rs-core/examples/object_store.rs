//! An object store's put, get, heal and scrub, on shared immutable `Bytes`. It follows the routine in
//! `docs/correction.md`: no rebuilt shard is served or stored until something has confirmed it.
//!
//! ```sh
//! cargo run --example object_store
//! ```

use std::io;

use bytes::{Bytes, BytesMut};
use rs_core::{Error, ReedSolomon, Verdict};
use sha2::{Digest, Sha256};

#[derive(Clone, Debug, PartialEq)]
struct Stored {
    size: usize,
    /// Of the data shards. It is the last resort, for when the parity has no check to spare.
    digest: [u8; 32],
    /// One shard a disk, or `None` if the disk does not answer.
    shards: Vec<Option<Bytes>>,
}

/// Shards, each with its index.
type Rebuilt = Vec<(usize, Bytes)>;

/// Cuts the request body into data shards where it lies, and computes parity into new buffers.
fn put(code: &ReedSolomon, mut body: BytesMut) -> io::Result<Stored> {
    let (size, len) = (body.len(), code.shard_len(body.len()));
    let mut cut = || {
        let mut shard = body.split_to(len.min(body.len()));
        shard.resize(len, 0);
        shard.freeze()
    };
    let data: Vec<Bytes> = (0..code.data_shards()).map(|_| cut()).collect();
    let mut parity = vec![Vec::new(); code.parity_shards()];
    code.encode_append(&data, &mut parity)?;
    let digest = digest(&data);
    let shards = data.into_iter().chain(parity.into_iter().map(Bytes::from)).map(Some).collect();
    Ok(Stored { size, digest, shards })
}

/// Returns the object as chunks for a vectored write. Cloning `Bytes` shares the buffer.
fn get(code: &ReedSolomon, stored: &Stored) -> io::Result<Vec<Bytes>> {
    let mut shards = stored.shards.clone();
    let data = &stored.shards[..code.data_shards()];
    for (index, shard) in rebuild(code, stored, &absent(data))? {
        shards[index] = Some(shard);
    }
    let mut chunks: Vec<Bytes> = shards.into_iter().take(data.len()).flatten().collect();
    let mut left = stored.size;
    for chunk in &mut chunks {
        chunk.truncate(left);
        left -= chunk.len();
    }
    Ok(chunks)
}

/// Replaces the shards of dead disks, and any that prove corrupt on the way. Returns the disks written.
fn heal(code: &ReedSolomon, stored: &mut Stored) -> io::Result<Vec<usize>> {
    let rebuilt = rebuild(code, stored, &absent(&stored.shards))?;
    Ok(store(stored, rebuilt))
}

/// Reads every shard, and replaces those that are corrupt or absent. Returns the disks written.
fn scrub(code: &ReedSolomon, stored: &mut Stored) -> io::Result<Vec<usize>> {
    let is_whole = absent(&stored.shards).is_empty();
    if is_whole && code.verify_options(&stored.shards)? == Verdict::Consistent {
        return Ok(Vec::new());
    }
    let rebuilt = decode(code, stored)?;
    Ok(store(stored, rebuilt))
}

/// The `wanted` shards, from as few reads as give one check. If that check fails or cannot be had, it
/// falls back on [`decode`].
fn rebuild(code: &ReedSolomon, stored: &Stored, wanted: &[usize]) -> io::Result<Rebuilt> {
    // Data shards come first, so the plan reads parity only in place of what is lost, and to check.
    let available: Vec<usize> =
        (0..stored.shards.len()).filter(|&i| stored.shards[i].is_some()).collect();
    let plan = match code.plan_repair(&available, wanted, 1) {
        Err(Error::CannotCheck { .. }) => return decode(code, stored),
        plan => plan?,
    };
    let sources: Vec<&Bytes> = plan.sources().iter().flat_map(|&i| &stored.shards[i]).collect();
    let mut outputs = vec![vec![0; code.shard_len(stored.size)]; wanted.len()];
    match plan.run(&sources, &mut outputs)? {
        Verdict::Consistent => {
            Ok(wanted.iter().copied().zip(outputs.into_iter().map(Bytes::from)).collect())
        }
        _ => decode(code, stored),
    }
}

/// The absent and the corrupt shards, from all that are there. It corrects a copy, so that a result which
/// nothing confirms harms nothing.
fn decode(code: &ReedSolomon, stored: &Stored) -> io::Result<Rebuilt> {
    let missing = absent(&stored.shards);
    let zeros = Bytes::from(vec![0; code.shard_len(stored.size)]);
    let mut copy: Vec<Vec<u8>> =
        stored.shards.iter().map(|shard| shard.as_ref().unwrap_or(&zeros).to_vec()).collect();
    let report = code.correct(&mut copy, &missing)?;
    if report.margin() == 0 && digest(&copy[..code.data_shards()]) != stored.digest {
        let cause = format!("the decoded object has the wrong digest ({report})");
        return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
    }
    let changed = missing.iter().chain(report.corrupt_shards());
    Ok(changed.map(|&i| (i, std::mem::take(&mut copy[i]).into())).collect())
}

fn store(stored: &mut Stored, rebuilt: Rebuilt) -> Vec<usize> {
    let written = rebuilt.iter().map(|&(index, _)| index).collect();
    rebuilt.into_iter().for_each(|(index, shard)| stored.shards[index] = Some(shard));
    written
}

fn absent(shards: &[Option<Bytes>]) -> Vec<usize> {
    (0..shards.len()).filter(|&i| shards[i].is_none()).collect()
}

fn digest(data: &[impl AsRef<[u8]>]) -> [u8; 32] {
    data.iter().fold(Sha256::new(), Sha256::chain_update).finalize().into()
}

/// Makes a disk return 512 wrong bytes, and no error.
fn rot(stored: &mut Stored, disk: usize, random: &mut fastrand::Rng) {
    let mut shard = stored.shards[disk].as_ref().expect("a live disk").to_vec();
    random.fill(&mut shard[512..1024]);
    stored.shards[disk] = Some(shard.into());
}

fn main() -> io::Result<()> {
    let (code, mut random) = (ReedSolomon::new(10, 4)?, fastrand::Rng::with_seed(1));
    let object: Vec<u8> = (0..1_000_003).map(|_| random.u8(..)).collect();
    let mut stored = put(&code, BytesMut::from(&object[..]))?;
    let original = stored.clone();
    println!("put: {} bytes, as 10+4 shards", stored.size);

    rot(&mut stored, 12, &mut random);
    println!("disk 12 has a bad sector; scrub rewrote disks {:?}", scrub(&code, &mut stored)?);

    (stored.shards[2], stored.shards[9]) = (None, None);
    rot(&mut stored, 5, &mut random);
    assert_eq!(get(&code, &stored)?.concat(), object);
    println!("disks 2 and 9 are dead, and disk 5 has a bad sector; get is intact");
    println!("heal rewrote disks {:?}", heal(&code, &mut stored)?);
    assert!(stored == original);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An object, and the same one with `dead` disks gone and a bad sector on a disk that a repair reads.
    fn trap(code: &ReedSolomon, dead: usize, seed: u64) -> (Stored, Stored, Vec<usize>) {
        let mut random = fastrand::Rng::with_seed(seed);
        let object: BytesMut = (0..code.data_shards() * 1500).map(|_| random.u8(..)).collect();
        let original = put(code, object).unwrap();
        let mut disks: Vec<usize> = (0..code.data_shards()).collect();
        random.shuffle(&mut disks);
        let mut damaged = original.clone();
        disks[..dead].iter().for_each(|&disk| damaged.shards[disk] = None);
        rot(&mut damaged, disks[dead], &mut random);
        disks[..dead].sort_unstable();
        (original, damaged, disks[..=dead].to_vec())
    }

    #[test]
    fn runs() -> io::Result<()> {
        main()
    }

    #[test]
    fn objects_smaller_than_a_stripe_come_back() -> io::Result<()> {
        let code = ReedSolomon::new(8, 4)?;
        for object in (0..20).map(|size| vec![7; size]) {
            let mut stored = put(&code, BytesMut::from(&object[..]))?;
            for disk in [0, 7, 8, 3] {
                stored.shards[disk] = None;
                assert_eq!(get(&code, &stored)?.concat(), object);
            }
        }
        Ok(())
    }

    /// Shows that the trap is one: an unchecked rebuild, and then a correction, lose the data for good.
    #[test]
    fn an_unchecked_rebuild_makes_a_bad_sector_permanent() -> io::Result<()> {
        let code = ReedSolomon::new(10, 4)?;
        let (original, mut damaged, disks) = trap(&code, 2, 0);
        code.recover_only_options(&mut damaged.shards, &disks[..2])?;
        let mut shards: Vec<Vec<u8>> =
            damaged.shards.iter().flatten().map(|s| s.to_vec()).collect();
        let report = code.correct(&mut shards, &[])?;
        assert_eq!((report.corrupt_shards(), report.margin()), (&[12, 13][..], 0));
        assert_eq!(code.verify(&shards, &[])?, Verdict::Consistent);
        assert_ne!(digest(&shards[..10]), original.digest);
        // Even then, the routine's scrub refuses to touch the two sound shards.
        let before = damaged.clone();
        assert!(scrub(&code, &mut damaged).is_err() && damaged == before);
        Ok(())
    }

    #[test]
    fn the_routine_mends_the_bad_sector_and_blames_no_sound_disk() -> io::Result<()> {
        for code in [ReedSolomon::new(10, 4)?, ReedSolomon::with_groups(12, 2, 3)?] {
            for seed in 0..100 {
                let (original, mut damaged, disks) = trap(&code, 2, seed);
                assert_eq!(heal(&code, &mut damaged)?, disks);
                assert!(scrub(&code, &mut damaged)?.is_empty() && damaged == original);
            }
        }
        Ok(())
    }

    #[test]
    fn past_the_codes_reach_the_routine_writes_nothing() -> io::Result<()> {
        let code = ReedSolomon::new(4, 2)?;
        for (dead, seed) in (0..100).map(|seed| (1 + seed as usize % 2, seed)) {
            let (_, mut damaged, _) = trap(&code, dead, seed);
            let before = damaged.clone();
            assert!(get(&code, &damaged).is_err() && heal(&code, &mut damaged).is_err());
            assert!(scrub(&code, &mut damaged).is_err() && damaged == before);
        }
        Ok(())
    }
}
