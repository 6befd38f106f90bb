//! Bad sectors, and disks that fail as a whole.

use serde_json::json;

use super::inject::{EACCES, EIO, ENOSPC, ESTALE, always, skip_if_emulated, within};
use crate::harness::{Folder, shard};
use crate::raw::{name, random_set};

#[test]
fn a_bad_sector_is_an_erasure_only_in_its_own_range() {
    skip_if_emulated!();
    let folder = Folder::with_set(2, 2, 40_000);
    // Every block of the one stripe is bad, but no offset has more than two faults.
    let sector =
        |index, at: usize| within("read", &shard(index), at * 4096 + 7..at * 4096 + 8, EIO);
    let rules = [sector(0, 1), sector(1, 1), sector(2, 2), sector(3, 2)].concat();
    folder.spoil(&shard(0), 13_000..14_000);
    folder.suffers(&rules, "verify s", 1, "002.rsec): unreadable at bytes 8192-12287\n");
    folder.suffers(&(sector(2, 1) + &rules), "verify s", 3, "beyond repair");
    folder.suffers(&rules, "repair s", 0, "repaired 4 shards");
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn two_copies_fill_each_others_bad_sectors() {
    skip_if_emulated!();
    let folder = Folder::with_set(2, 1, 40_000);
    folder.write("s/copy", &folder.read(shard(0)));
    folder.remove(shard(2));
    let rules =
        within("read", &shard(0), 5000..5001, EIO) + &within("read", "copy", 9000..9001, EIO);
    folder.suffers(&rules, "join s -o out", 0, "hash matches");
    assert!(folder.read("out") == folder.content);
}

#[test]
fn a_failed_disk_is_one_lost_shard_and_never_beyond_repair() {
    skip_if_emulated!();
    for fault in [
        always("list", "d1", EIO),
        always("open", "d1/", EACCES),
        always("read", "d1/", ESTALE),
        within("read", "d1/", 5000..5001, ESTALE),
    ] {
        let folder = Folder::with_set(2, 2, 40_000);
        let disks = folder.spread(4);
        folder.remove("d3/f.003.rsec");
        folder.suffers(&fault, &format!("verify {disks}"), 1, "cannot read d1");
        folder.suffers(&fault, &format!("join {disks} -o out"), 0, "hash matches");
        let text = folder.suffers(&fault, &format!("repair {disks}"), 2, "wrote d3/f.003.rsec");
        assert_eq!(text.matches("wrote").count(), 1, "{text}");
        folder.says(&format!("verify {disks}"), 0, "intact");

        [0, 2].into_iter().for_each(|index| folder.remove(format!("d{index}/f.00{index}.rsec")));
        for command in ["verify", "repair", "join -f -o out"] {
            let text = folder.suffers(&fault, &format!("{command} {disks}"), 2, "cannot read d1");
            assert!(text.contains("os error") && !text.contains("beyond repair"), "{text}");
        }
    }
}

#[test]
fn a_disk_that_cannot_be_written_does_not_stop_the_others() {
    skip_if_emulated!();
    for fault in [
        always("open", "d0/.rsec-", EACCES),
        within("write", "d0/", 1000..1001, ENOSPC),
        always("sync", "d0/.rsec-", EIO),
        always("rename", "d0/", EIO),
    ] {
        let folder = Folder::with_set(2, 2, 40_000);
        let disks = folder.spread(4);
        [0, 1]
            .into_iter()
            .for_each(|index| folder.spoil(&format!("d{index}/f.00{index}.rsec"), 100..101));
        let before = folder.snapshot("d0");
        folder.suffers(&fault, &format!("repair {disks}"), 2, "wrote d1/f.001.rsec");
        folder.assert_holds("d0", &before);
        let shards = &folder.json(&format!("verify {disks}"), 1)["shards"];
        assert_eq!([&shards[0]["state"], &shards[1]["state"]], ["corrupt", "ok"]);
    }
}

#[test]
fn raw_shards_survive_a_failed_disk_too() {
    skip_if_emulated!();
    for fault in [always("open", &name(0), EACCES), always("read", &name(0), ESTALE)] {
        let (folder, args) = random_set("backblaze", 2, 3, 5000);
        folder.remove(name(1));
        folder.suffers(&fault, &format!("verify {args}"), 1, "cannot read s/1.ec00");
        folder.suffers(&fault, &format!("repair {args}"), 2, "wrote s/1.ec01");
        folder.assert_holds("s", &folder.pristine);
        (1..4).for_each(|index| folder.remove(name(index)));
        folder.suffers(&fault, &format!("repair {args}"), 2, "without it");
    }
}

#[test]
fn all_goes_on_past_a_folder_that_cannot_be_listed() {
    skip_if_emulated!();
    let folder = Folder::with_set(2, 2, 1000);
    let disks = folder.spread(4);
    folder.run("split f -k 1 -m 1 -o d2/more", 0);
    let text =
        folder.suffers(&always("list", "d1", EIO), &format!("verify --all {disks}"), 1, "d1");
    assert!(text.contains("the BLAKE3 hash matches; cannot read d1: "), "{text}");
    assert!(text.ends_with("2 sets: 1 intact, 1 repairable, 1 folder not listed\n"), "{text}");

    // No set accounts for this folder, so whole sets may have gone unchecked.
    let args = format!("verify --all --json {disks}");
    let text = folder.suffers(&always("list", "more", EIO), &args, 2, "cannot read d2/more");
    let status = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["status"].take();
    assert_eq!(Vec::from_iter(text.lines().map(status)), [json!("intact"), json!("error")]);
}
