//! `join --salvage`.

use serde_json::json;

use crate::harness::{BLOCK, Folder, HEADER, RECORD, shard};

#[test]
fn all_but_the_listed_ranges_is_right() {
    let folder = Folder::with_set(3, 1, 9 * BLOCK + 10);
    let second = HEADER + RECORD;
    folder.spoil(&shard(1), second + 1000..second + 1100);
    folder.spoil(&shard(3), second + 1000..second + 1100);
    // This stripe comes later, and takes a search.
    folder.spoil(&shard(0), second + RECORD..second + 2 * RECORD - 8);
    folder.spoil(&shard(2), second + 2 * RECORD - 8..second + 2 * RECORD);

    let findings = folder.json("join s -o out --salvage", 3);
    assert_eq!(findings["lost"], json!([[4 * BLOCK, 5 * BLOCK]]));
    let out = folder.read("out");
    let wrong = (0..folder.content.len()).filter(|&at| out[at] != folder.content[at]);
    assert!(wrong.eq(4 * BLOCK + 1000..4 * BLOCK + 1100));

    let piped = folder.command("join s -o - --salvage").output().unwrap();
    assert!(piped.status.code() == Some(3) && piped.stdout == out);
    folder.says("join s -o out --salvage", 2, "--force");
}

#[test]
fn too_few_shards_still_give_their_own_blocks() {
    let folder = Folder::with_set(2, 1, 6 * BLOCK);
    [0, 2].into_iter().for_each(|index| folder.remove(shard(index)));
    folder.edit(shard(1), |bytes| bytes.truncate(HEADER + 2 * RECORD));
    let lost = [(0, 1), (2, 3), (4, 6)].map(|(start, end)| [start * BLOCK, end * BLOCK]);
    assert_eq!(folder.json("join s -o out --salvage", 3)["lost"], json!(lost));
    let mut expected = folder.content.clone();
    lost.into_iter().for_each(|[start, end]| expected[start..end].fill(0));
    assert!(folder.read("out") == expected);
}

#[test]
fn zeroed_blocks_do_not_outvote_a_sound_one() {
    let folder = Folder::with_set(2, 2, 2000);
    (1..4).for_each(|index| folder.edit(shard(index), |bytes| bytes[HEADER..][..1000].fill(0)));
    assert_eq!(folder.json("join s -o out --salvage", 3)["lost"], json!([[1000, 2000]]));
    assert!(folder.read("out")[..1000] == folder.content[..1000]);
}

#[test]
fn a_file_that_can_be_restored_is_just_joined() {
    let folder = Folder::with_set(2, 1, 1000);
    folder.remove(shard(0));
    folder.assert_joins("s --salvage");
}
