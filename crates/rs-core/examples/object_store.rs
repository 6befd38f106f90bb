//! An object store whose shards are on different machines. It follows the routine in `docs/scale.md`: scrub
//! by sketches, narrow the damage by ranges, heal by racks, and confirm by sketches before anything is stored.
//! It counts the bytes that would cross the network.
//!
//! ```sh
//! cargo run --example object_store
//! ```

use std::cell::Cell;
use std::io;
use std::ops::Range;

use bytes::{Bytes, BytesMut};
use rs_core::{Codec, ReedSolomon, Verdict};
use sha2::{Digest, Sha256};

/// Disk i is in rack i % 4, so that 10+4 survives the loss of any one rack.
const RACKS: usize = 4;
/// Damage is narrowed down to ranges of about this many bytes.
const BLOCK: usize = 4096;

/// One shard a disk, or `None` if the disk does not answer. Cloning `Bytes` shares the buffer.
type Disks = Vec<Option<Bytes>>;

#[derive(Clone, Debug, PartialEq)]
struct Stored {
    size: usize,
    /// Of the data shards. It is the last resort, for when the parity has no check to spare.
    digest: [u8; 32],
    disks: Disks,
}

struct Store<C> {
    code: C,
    /// The bytes that have left a rack.
    sent: Cell<usize>,
    /// Each round of sketches takes a new seed. A real store draws it from the operating system.
    seed: Cell<u64>,
}

/// What sketches say of the disks that answer.
#[derive(Default)]
struct Findings {
    /// Each damaged range, with the disks that are corrupt there.
    damage: Vec<(Range<usize>, Vec<usize>)>,
    /// Whether some range left no check to confirm what was found.
    lacks_margin: bool,
}

impl<C: Codec> Store<C> {
    fn new(code: C) -> Self {
        Self { code, sent: Cell::new(0), seed: Cell::new(0) }
    }

    /// Cuts the request body into data shards where it lies, and computes parity into new buffers.
    fn put(&self, mut body: BytesMut) -> io::Result<Stored> {
        let (size, len) = (body.len(), self.code.shard_len(body.len()));
        let mut cut = || {
            let mut shard = body.split_to(len.min(body.len()));
            shard.resize(len, 0);
            shard.freeze()
        };
        let data: Vec<Bytes> = (0..self.code.data_shards()).map(|_| cut()).collect();
        let mut parity = vec![Vec::new(); self.code.parity_shards()];
        self.code.encode_append(&data, &mut parity)?;
        self.send(len * self.code.total_shards());
        let digest = digest(&data);
        let disks = data.into_iter().chain(parity.into_iter().map(Bytes::from)).map(Some).collect();
        Ok(Stored { size, digest, disks })
    }

    /// Returns the object as chunks for a vectored write, checked as a scrub would, and stores nothing.
    fn get(&self, stored: &Stored) -> io::Result<Vec<Bytes>> {
        let data = self.mended(stored)?.into_iter().take(self.code.data_shards()).flatten();
        let mut left = stored.size;
        let cut = |chunk: Bytes| {
            let len = chunk.len().min(left);
            left -= len;
            chunk.slice(..len)
        };
        self.send(stored.size);
        Ok(data.map(cut).collect())
    }

    /// Replaces the shards that are corrupt or absent. Returns the disks written.
    fn scrub(&self, stored: &mut Stored) -> io::Result<Vec<usize>> {
        let drafts = self.mended(stored)?;
        let written = (0..drafts.len()).filter(|&i| drafts[i] != stored.disks[i]).collect();
        stored.disks = drafts;
        Ok(written)
    }

    /// The routine. It works on drafts, so that a result which nothing confirms harms nothing.
    fn mended(&self, stored: &Stored) -> io::Result<Disks> {
        let (whole, mut drafts) = (0..self.code.shard_len(stored.size), stored.disks.clone());
        let dead: Vec<usize> = (0..drafts.len()).filter(|&i| drafts[i].is_none()).collect();
        let mut findings = Findings::default();
        self.narrow(&drafts, whole.clone(), &mut findings)?;
        if dead.is_empty() && findings.damage.is_empty() && !findings.lacks_margin {
            return Ok(drafts);
        }

        // Bad blocks come first, or the dead disks would be rebuilt from them.
        for (range, corrupt) in &findings.damage {
            for (&disk, block) in corrupt.iter().zip(self.rebuild(&drafts, corrupt, range)?) {
                let mut shard = drafts[disk].as_deref().unwrap_or_default().to_vec();
                shard[range.clone()].copy_from_slice(&block);
                drafts[disk] = Some(shard.into());
            }
        }
        for (&disk, shard) in dead.iter().zip(self.rebuild(&drafts, &dead, &whole)?) {
            drafts[disk] = Some(shard.into());
        }

        if self.code.verify_options(&self.sketches(&drafts, &whole)?)? == Verdict::Inconsistent {
            return Err(invalid("the rebuilt shards disagree with the others"));
        }
        if findings.lacks_margin {
            let data: Vec<&Bytes> = drafts.iter().take(self.code.data_shards()).flatten().collect();
            self.send(stored.size);
            if digest(&data) != stored.digest {
                return Err(invalid("no check was left, and the object has the wrong digest"));
            }
        }
        Ok(drafts)
    }

    /// Asks each disk for the sketch of a range of its shard.
    fn sketches(&self, disks: &Disks, range: &Range<usize>) -> io::Result<Vec<Option<[u8; 64]>>> {
        let sketcher = self.code.sketcher(self.seed.replace(self.seed.get() + 1));
        let sketch = |shard: &Bytes| {
            self.send(64);
            sketcher.sketch(range.start as u64, &shard[range.clone()])
        };
        Ok(disks
            .iter()
            .map(|disk| disk.as_ref().map(sketch).transpose())
            .collect::<Result<_, _>>()?)
    }

    /// Halves a `range` whose sketches disagree, down to blocks. Disks that are too many to name together
    /// come apart on the way, if their damage is at different offsets.
    fn narrow(
        &self,
        disks: &Disks,
        range: Range<usize>,
        findings: &mut Findings,
    ) -> io::Result<()> {
        let sketches = self.sketches(disks, &range)?;
        if range.len() > BLOCK && self.code.verify_options(&sketches)? == Verdict::Inconsistent {
            let half = range.start + range.len().next_power_of_two() / 2;
            let middle = self.code.aligned_range(half..range.end, range.end).start;
            self.narrow(disks, range.start..middle, findings)?;
            return self.narrow(disks, middle..range.end, findings);
        }
        let report = self.code.locate_options(&sketches)?;
        findings.lacks_margin |= report.margin() == 0;
        if !report.corrupt_shards().is_empty() {
            findings.damage.push((range, report.corrupt_shards().to_vec()));
        }
        Ok(())
    }

    /// A `range` of each `wanted` shard, from the other disks. Each rack adds up its own disks' shares.
    fn rebuild(
        &self,
        disks: &Disks,
        wanted: &[usize],
        range: &Range<usize>,
    ) -> io::Result<Vec<Vec<u8>>> {
        let zeros = || vec![vec![0; range.len()]; wanted.len()];
        let mut total = zeros();
        let Some(home) = wanted.first().map(|disk| disk % RACKS) else { return Ok(total) };
        // Disks that are near the first wanted one come first, and the others rack by rack.
        let mut available: Vec<usize> =
            (0..disks.len()).filter(|i| disks[*i].is_some() && !wanted.contains(i)).collect();
        available.sort_by_key(|disk| (disk % RACKS != home, disk % RACKS));
        let plan = self.code.plan_repair(&available, wanted, 0)?;

        for rack in (0..RACKS).filter(|&rack| plan.sources().iter().any(|i| i % RACKS == rack)) {
            let mut sums = zeros();
            for &disk in plan.sources().iter().filter(|&&disk| disk % RACKS == rack) {
                let shard = disks[disk].as_deref().unwrap_or_default();
                plan.add_share(disk, &shard[range.clone()], &mut sums)?;
            }
            self.send(if rack == home { 0 } else { wanted.len() * range.len() });
            total.iter_mut().flatten().zip(sums.iter().flatten()).for_each(|(to, sum)| *to ^= sum);
        }
        self.send(wanted.iter().filter(|&&disk| disk % RACKS != home).count() * range.len());
        Ok(total)
    }

    fn send(&self, bytes: usize) {
        self.sent.set(self.sent.get() + bytes);
    }
}

fn digest(data: &[impl AsRef<[u8]>]) -> [u8; 32] {
    data.iter().fold(Sha256::new(), Sha256::chain_update).finalize().into()
}

fn invalid(cause: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}

/// Makes a disk return 512 wrong bytes from `offset`, and no error.
fn rot(stored: &mut Stored, disk: usize, offset: usize, random: &mut fastrand::Rng) {
    let mut shard = stored.disks[disk].as_ref().expect("a live disk").to_vec();
    random.fill(&mut shard[offset..offset + 512]);
    stored.disks[disk] = Some(shard.into());
}

fn main() -> io::Result<()> {
    let (store, mut random) = (Store::new(ReedSolomon::new(10, 4)?), fastrand::Rng::with_seed(1));
    let mut object = vec![0; 10 << 20];
    random.fill(&mut object);
    let mut stored = store.put(BytesMut::from(&object[..]))?;
    let original = stored.clone();
    println!("put {} bytes as 10+4 shards: {} bytes sent", stored.size, store.sent.take());
    let scrub = |case: &str, stored: &mut Stored| {
        let written = store.scrub(stored)?;
        assert!(*stored == original);
        println!("{case}: {} bytes sent, disks {written:?} rewritten", store.sent.take());
        io::Result::Ok(())
    };

    scrub("a clean scrub", &mut stored)?;
    rot(&mut stored, 12, 70_000, &mut random);
    scrub("a bad sector", &mut stored)?;
    for disk in [1, 4, 6, 7, 13] {
        rot(&mut stored, disk, disk * 50_000, &mut random);
    }
    scrub("bad sectors on five disks", &mut stored)?;
    stored.disks[3] = None;
    scrub("a dead disk", &mut stored)?;

    (stored.disks[2], stored.disks[9]) = (None, None);
    rot(&mut stored, 5, 512, &mut random);
    assert_eq!(store.get(&stored)?.concat(), object);
    store.sent.take();
    scrub("two dead disks and a bad sector, which leave no margin", &mut stored)
}

#[cfg(test)]
mod tests {
    use rs_core::WideCode;

    use super::*;

    /// An object, and the same one with `dead` disks gone and a bad sector on a disk that a repair reads.
    fn trap(store: &Store<impl Codec>, dead: usize, seed: u64) -> (Stored, Stored, Vec<usize>) {
        let (k, mut random) = (store.code.data_shards(), fastrand::Rng::with_seed(seed));
        let original = store.put((0..k * 9001).map(|_| random.u8(..)).collect()).unwrap();
        let mut disks: Vec<usize> = (0..k).collect();
        random.shuffle(&mut disks);
        let mut damaged = original.clone();
        disks[..dead].iter().for_each(|&disk| damaged.disks[disk] = None);
        rot(&mut damaged, disks[dead], random.usize(..8400), &mut random);
        disks[..=dead].sort_unstable();
        (original, damaged, disks[..=dead].to_vec())
    }

    #[test]
    fn runs() -> io::Result<()> {
        main()
    }

    #[test]
    fn objects_smaller_than_a_stripe_come_back() -> io::Result<()> {
        let store = Store::new(ReedSolomon::new(8, 4)?);
        for object in (0..20).map(|size| vec![7; size]) {
            let mut stored = store.put(BytesMut::from(&object[..]))?;
            for disk in [0, 7, 8, 3] {
                stored.disks[disk] = None;
                assert_eq!(store.get(&stored)?.concat(), object);
            }
        }
        Ok(())
    }

    #[test]
    fn a_clean_scrub_sends_only_sketches_and_a_dead_disk_one_sum_a_rack() -> io::Result<()> {
        let store = Store::new(ReedSolomon::new(10, 4)?);
        let mut stored = store.put(BytesMut::zeroed(100_000))?;
        store.sent.take();
        assert_eq!((store.scrub(&mut stored)?, store.sent.take()), (vec![], 14 * 64));
        stored.disks[3] = None;
        assert_eq!((store.scrub(&mut stored)?, store.sent.take()), (vec![3], 20_000 + 27 * 64));
        Ok(())
    }

    /// Shows that the trap is one: an unchecked rebuild, and then a correction, lose the data for good.
    #[test]
    fn an_unchecked_rebuild_makes_a_bad_sector_permanent() -> io::Result<()> {
        let store = Store::new(ReedSolomon::new(10, 4)?);
        let (original, mut damaged, _) = trap(&store, 2, 0);
        store.code.recover_only_options(&mut damaged.disks, &Vec::from_iter(0..14))?;
        let mut shards: Vec<Vec<u8>> = damaged.disks.iter().flatten().map(|s| s.to_vec()).collect();
        let report = store.code.correct(&mut shards, &[])?;
        assert_eq!((report.corrupt_shards(), report.margin()), (&[12, 13][..], 0));
        assert_eq!(store.code.verify(&shards, &[])?, Verdict::Consistent);
        assert_ne!(digest(&shards[..10]), original.digest);
        // Even then, the routine refuses to touch the two sound shards.
        let before = damaged.clone();
        assert!(store.scrub(&mut damaged).is_err() && damaged == before);
        Ok(())
    }

    #[test]
    fn the_routine_mends_the_bad_sector_and_blames_no_sound_disk() -> io::Result<()> {
        fn check(store: Store<impl Codec>) -> io::Result<()> {
            for seed in 0..30 {
                let (original, mut damaged, disks) = trap(&store, 2, seed);
                assert_eq!(store.scrub(&mut damaged)?, disks);
                assert!(store.scrub(&mut damaged)?.is_empty() && damaged == original);
            }
            Ok(())
        }
        check(Store::new(ReedSolomon::new(10, 4)?))?;
        check(Store::new(ReedSolomon::with_groups(12, 2, 3)?))?;
        check(Store::new(WideCode::new(20, 6)?))
    }

    #[test]
    fn past_the_codes_reach_the_routine_writes_nothing() -> io::Result<()> {
        let store = Store::new(ReedSolomon::new(4, 2)?);
        for (dead, seed) in (0..40).map(|seed| (1 + seed as usize % 2, seed)) {
            let (_, mut damaged, _) = trap(&store, dead, seed);
            let before = damaged.clone();
            assert!(store.get(&damaged).is_err() && store.scrub(&mut damaged).is_err());
            assert!(damaged == before);
        }
        Ok(())
    }
}
