//! Wrong bytes inside shard files.

use serde_json::json;
use testkit::Random;

use crate::harness::{BLOCK, Folder, HEADER, RECORD, shard};

const FIRST_BLOCK: std::ops::Range<usize> = HEADER..HEADER + 1000;

#[test]
fn findings_say_where_to_the_byte() {
    let folder = Folder::with_set(2, 3, 4 * BLOCK);
    folder.remove(shard(0));
    folder.spoil(&shard(1), 60_000..70_000);
    folder.spoil(&shard(1), 131_200..131_201);
    folder.edit(shard(3), |bytes| bytes.truncate(100_000));

    let findings = folder.json("verify s", 1);
    assert_eq!(findings["status"], "repairable");
    let states = (0..5).map(|index| findings["shards"][index]["state"].as_str().unwrap());
    assert_eq!(Vec::from_iter(states), ["missing", "corrupt", "ok", "corrupt", "ok"]);
    assert_eq!(findings["shards"][1]["corrupt"], json!([[60_000, 70_000], [131_200, 131_201]]));
    assert_eq!(findings["shards"][3]["corrupt"], json!([]));
    folder.says("verify s", 1, "001.rsec): corrupt at bytes 60000-69999, 131200\n");
    folder.says("verify s", 1, "003.rsec): cut short at 100000 of 131256 bytes\n");
    folder.assert_repairable();
}

#[test]
fn every_byte_of_a_shard_is_guarded() {
    let folder = Folder::with_set(2, 1, 3);
    for at in 0..folder.read(shard(1)).len() {
        folder.spoil(&shard(1), at..at + 1);
        assert_eq!(folder.json("repair s", 0)["shards"][1]["corrupt"], json!([[at, at + 1]]));
        folder.assert_holds("s", &folder.pristine);
    }
}

#[test]
fn every_shard_may_be_damaged_in_different_stripes() {
    let folder = Folder::with_set(3, 1, 12 * BLOCK);
    for index in 0..4 {
        folder.spoil(&shard(index), HEADER + index * RECORD..HEADER + (index + 1) * RECORD);
    }
    folder.assert_repairable();
}

#[test]
fn one_header_or_trailer_is_enough() {
    // Which of the twelve survives: a header, a trailer, and a trailer that is no longer last.
    for (survivor, appended) in [(2, 0), (9, 0), (9, 5000)] {
        let folder = Folder::with_set(4, 2, 4000);
        let len = folder.read(shard(0)).len();
        for copy in (0..12).filter(|&copy| copy != survivor) {
            folder.spoil(&shard(copy % 6), if copy < 6 { 0..HEADER } else { len - HEADER..len });
        }
        folder.edit(shard(3), |bytes| bytes.resize(len + appended, 7));
        // Names are no help here.
        (0..6).for_each(|index| folder.rename(shard(index), format!("s/{}", 6 - index)));
        folder.run("repair s", 0);
        (0..6).for_each(|index| folder.rename(format!("s/{}", 6 - index), shard(index)));
        folder.assert_holds("s", &folder.pristine);
    }
}

#[test]
fn headers_that_are_all_damaged_in_different_places_outvote_the_damage() {
    let folder = Folder::with_set(3, 2, 300);
    let trailer = folder.read(shard(0)).len() - HEADER;
    // Among the bytes are one of the version, and the index.
    for (index, at) in [8, 11, 20, 50, 80].into_iter().enumerate() {
        for start in [at, HEADER + at, trailer + at] {
            folder.spoil(&shard(index), start..start + 1);
        }
    }
    folder.assert_repairable();
}

#[test]
fn a_cut_is_an_erasure_only_past_the_end() {
    let folder = Folder::with_set(10, 4, 60_000);
    (0..4).for_each(|index| folder.edit(shard(index), |bytes| bytes.truncate(5000 + index)));
    (4..14).for_each(|index| folder.spoil(&shard(index), 100 * index..100 * index + 200));
    folder.assert_repairable();
}

#[test]
fn no_header_at_all_is_beyond_repair() {
    let folder = Folder::with_set(2, 1, 0);
    (0..3).for_each(|index| folder.spoil(&shard(index), 0..2 * HEADER));
    folder.assert_hopeless("no shard has a sound header");
}

#[test]
fn a_sound_header_on_the_wrong_file_is_outvoted() {
    let folder = Folder::with_set(2, 1, 2000);
    let header = folder.read(shard(2))[..HEADER].to_vec();
    folder.edit(shard(0), |bytes| bytes[..HEADER].copy_from_slice(&header));
    assert_eq!(folder.json("verify s", 1)["shards"][0]["corrupt"][0][0], 11);
    folder.assert_repairable();
}

#[test]
fn blocks_from_another_stripe_shard_or_set_are_erasures() {
    let record = |stripe: usize| HEADER + stripe * RECORD..HEADER + (stripe + 1) * RECORD;
    let folder = Folder::with_set(2, 1, 4 * BLOCK);
    folder.write("g", &Random::new(1).bytes(4 * BLOCK));
    folder.run("split g -k 2 -m 1 -o other", 0);
    // With one parity shard, only the checksum can tell which block is wrong.
    for (source, stripe) in [("s/f.000.rsec", 1), ("s/f.001.rsec", 0), ("other/g.000.rsec", 0)] {
        let intruder = folder.read(source)[record(stripe)].to_vec();
        folder.edit(shard(0), |bytes| bytes[record(0)].copy_from_slice(&intruder));
        folder.assert_repairable();
    }
}

#[test]
fn berlekamp_welch_mends_a_stripe_in_which_every_checksum_fails() {
    let folder = Folder::with_set(10, 4, 10_000);
    folder.remove(shard(0));
    folder.remove(shard(13));
    for index in 1..13 {
        folder.spoil(&shard(index), HEADER + index * 70..HEADER + index * 70 + 70);
    }
    folder.assert_repairable();
}

#[test]
fn ruined_blocks_are_erased_so_that_lightly_damaged_ones_can_be_mended() {
    let folder = Folder::with_set(10, 4, 10_000);
    for index in [3, 11] {
        folder.spoil(&shard(index), FIRST_BLOCK);
    }
    for index in [0, 1, 5, 8, 12] {
        folder.spoil(&shard(index), HEADER + index * 50..HEADER + index * 50 + 50);
    }
    folder.assert_repairable();
}

#[test]
fn damaged_checksums_cost_no_blocks() {
    let checksum = FIRST_BLOCK.end..FIRST_BLOCK.end + 8;
    let folder = Folder::with_set(4, 2, 4000);
    // All of them.
    (0..6).for_each(|index| folder.spoil(&shard(index), checksum.clone()));
    folder.assert_repairable();
    // One, with no shard to spare.
    (0..2).for_each(|index| folder.remove(shard(index)));
    folder.spoil(&shard(2), checksum.clone());
    folder.assert_repairable();
    // A byte of one, beside m blocks that are ruined with their checksums.
    (0..2).for_each(|index| folder.spoil(&shard(index), HEADER..checksum.end));
    folder.spoil(&shard(2), checksum.start..checksum.start + 1);
    folder.assert_repairable();
    // All of one, beside m blocks that are ruined but for their checksums.
    (4..6).for_each(|index| folder.spoil(&shard(index), FIRST_BLOCK));
    folder.spoil(&shard(2), checksum.clone());
    folder.assert_repairable();
    // All of them, by cutting them off.
    (0..6).for_each(|index| folder.edit(shard(index), |bytes| bytes.truncate(checksum.start)));
    folder.assert_repairable();
}

#[test]
fn too_much_damage_is_refused() {
    let folder = Folder::with_set(2, 1, 4 * BLOCK + 10);
    (0..2).for_each(|index| folder.spoil(&shard(index), RECORD + 1000..RECORD + 2000));
    folder.assert_hopeless("too many shards are damaged in the same place");
    assert_eq!(folder.json("verify s", 3)["lost"], json!([[2 * BLOCK, 4 * BLOCK]]));
    folder.remove(shard(2));
    folder.assert_hopeless("does not match its BLAKE3 hash");
    assert_eq!(folder.json("verify s", 3)["lost"], json!([[2 * BLOCK, 4 * BLOCK]]));
    folder.remove(shard(1));
    folder.assert_hopeless("it takes 2 of the 3 shards; found 1");
}

#[test]
fn a_decoding_that_the_hash_refutes_is_not_reported_as_fact() {
    let folder = Folder::with_set(2, 2, 4 * BLOCK);
    // Zeros are a codeword, so the parity alone would blame shard 3.
    (0..3).for_each(|index| folder.edit(shard(index), |bytes| bytes[HEADER..4096].fill(0)));
    folder.spoil(&shard(3), 5000..5001);
    folder.spoil(&shard(0), 100_000..100_001);
    let findings = folder.json("verify s", 3);
    assert_eq!(findings["lost"], json!([[0, 2 * BLOCK]]));
    let block = [HEADER, HEADER + RECORD];
    assert_eq!(findings["shards"][0]["corrupt"], json!([block, [100_000, 100_001]]));
    assert_eq!(findings["shards"][1]["corrupt"], json!([block]));
}

#[test]
fn random_damage_is_repaired_exactly_or_refused() {
    let (mut repaired, mut refused) = (0, 0);
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let (k, m) = (random.between(1, 6), random.between(1, 4));
        let folder = Folder::with_set(k, m, random.between(1, 3000));
        let count = random.between(1, k + m);
        for name in random.distinct(k + m, count).into_iter().map(shard) {
            let len = folder.read(&name).len();
            let start = random.below(len);
            match random.below(4) {
                0 if count < k + m => folder.remove(name),
                1 => folder.edit(name, |bytes| bytes.truncate(start)),
                _ => folder.spoil(&name, start..random.between(start + 1, len)),
            }
        }
        if count <= m || folder.command("verify s").output().unwrap().status.code() == Some(1) {
            folder.assert_repairable();
            repaired += 1;
        } else {
            folder.assert_hopeless("beyond repair");
            refused += 1;
        }
    }
    assert!(repaired > 0 && refused > 0);
}
