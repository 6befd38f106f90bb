//! Other systems' shards.

use itertools::Itertools;
use serde_json::json;
use testkit::{Code, Random};

use crate::harness::Folder;

pub fn name(index: usize) -> String {
    format!("s/1.ec{index:02}")
}

/// A folder of raw shards, and the arguments that list them.
pub fn folder_of(k: usize, shards: &[Vec<u8>]) -> (Folder, String) {
    let mut folder = Folder::empty();
    shards.iter().enumerate().for_each(|(index, bytes)| folder.write(name(index), bytes));
    folder.pristine = folder.snapshot("s");
    let names = (0..shards.len()).map(name).join(" ");
    (folder, format!("--raw -k {k} -m {} {names}", shards.len() - k))
}

fn seaweedfs() -> (Folder, String) {
    folder_of(10, &testkit::vectors::seaweedfs())
}

pub fn random_set(layout: &str, k: usize, m: usize, len: usize) -> (Folder, String) {
    let data = (0..k).map(|index| Random::new(index as u64).bytes(len)).collect_vec();
    folder_of(k, &Code::layout(layout, k, m).stripe(&data))
}

/// Repairs the set, and expects the true shards beside a copy of each file that was replaced.
#[track_caller]
pub fn assert_repairs(folder: &Folder, args: &str) {
    let mut expected = folder.pristine.clone();
    for (mut name, bytes) in folder.snapshot("s") {
        if expected[&name] != bytes {
            name.push(".damaged");
            expected.insert(name, bytes);
        }
    }
    folder.run(&format!("verify {args}"), 1);
    folder.run(&format!("repair {args}"), 0);
    folder.assert_holds("s", &expected);
}

#[track_caller]
pub fn assert_refuses(folder: &Folder, args: &str, code: i32, cause: &str) {
    let before = folder.snapshot("s");
    folder.says(&format!("verify {args}"), code, cause);
    folder.says(&format!("repair {args}"), code, cause);
    folder.assert_holds("s", &before);
}

#[test]
fn a_real_set_is_mended_with_no_checksum() {
    let (folder, args) = seaweedfs();
    folder.says(&format!("verify {args}"), 0, "intact");
    folder.remove(name(0));
    folder.remove(name(12));
    folder.spoil(&name(7), 100..900);
    let findings = folder.json(&format!("verify {args}"), 1);
    assert_eq!(findings["shards"][7]["corrupt"], json!([[100, 900]]));
    assert_repairs(&folder, &args);

    // A second repair keeps the first one's copy too.
    folder.spoil(&name(7), 0..1);
    folder.says(&format!("repair {args}"), 0, "1.ec07.damaged-1");
}

#[test]
fn a_short_shard_is_missing_only_past_its_end() {
    let (folder, args) = seaweedfs();
    folder.edit(name(0), Vec::clear);
    (1..4).for_each(|index| folder.edit(name(index), |bytes| bytes.truncate(1000 + index)));
    folder.spoil(&name(5), 0..1000);
    assert_eq!(folder.json(&format!("verify {args}"), 1)["unchecked"], json!([[1003, 2048]]));
    assert_repairs(&folder, &args);
}

#[test]
fn a_shard_is_cut_down_only_on_the_word_of_k_others() {
    let (folder, args) = seaweedfs();
    (0..4).for_each(|index| folder.edit(name(index), |bytes| bytes.push(0)));
    assert_repairs(&folder, &args);

    let (folder, args) = seaweedfs();
    (0..8).for_each(|index| folder.edit(name(index), |bytes| bytes.truncate(1000)));
    assert_refuses(&folder, &args, 3, "no 10 of them agree");
}

#[test]
fn nothing_is_written_if_the_last_byte_is_hopeless() {
    let (folder, args) = random_set("backblaze", 2, 2, 300_001);
    folder.spoil(&name(0), 0..10);
    (1..3).for_each(|index| folder.spoil(&name(index), 300_000..300_001));
    assert_refuses(&folder, &args, 3, "within bytes 150001-300000");
}

#[test]
fn half_the_distance_is_passed_only_when_asked() {
    let (folder, args) = seaweedfs();
    [1, 6, 11].into_iter().for_each(|index| folder.spoil(&name(index), 0..2048));
    assert_refuses(&folder, &args, 3, "--joint");
    folder.says(&format!("verify --joint {args}"), 1, "past half the distance");
    assert_repairs(&folder, &format!("--joint {args}"));
}

#[test]
fn fewer_spare_shards_give_weaker_answers() {
    let (folder, args) = seaweedfs();
    folder.spoil(&name(9), 5..6);
    (0..3).for_each(|index| folder.remove(name(index)));
    assert_refuses(&folder, &args, 3, "not say which is wrong");
    folder.remove(name(3));
    folder.says(&format!("verify {args}"), 1, "nothing to check against");
    folder.says(&format!("repair {args}"), 0, "nothing to check against");
    (0..5).for_each(|index| folder.remove(name(index)));
    assert_refuses(&folder, &args, 3, "found 9");

    let (folder, args) = folder_of(2, &[vec![1], vec![2]]);
    assert_eq!(folder.json(&format!("verify {args}"), 0)["status"], "unchecked");
}

#[test]
fn the_layout_that_fits_is_named() {
    let layouts = ["backblaze", "cauchy", "jerasure", "zfec", "isal-rs"];
    // In 5+2, jerasure and isal-rs share a parity row, so the other row looks repairable.
    for (real, m) in layouts.into_iter().cartesian_product([2, 4]) {
        let (folder, args) = random_set(real, 5, m, 500);
        folder.run(&format!("verify --layout {real} {args}"), 0);
        if real != "isal-rs" {
            folder.spoil(&name(1), 10..20);
        }
        for given in layouts.into_iter().filter(|&given| given != real) {
            let args = format!("--layout {given} {args}");
            assert_refuses(&folder, &args, 2, &format!("fit --layout {real}"));
        }
    }
}

#[test]
fn a_wrong_order_is_not_taken_for_damage() {
    let (folder, _) = seaweedfs();
    let listed = |names: Vec<String>| format!("--raw -k 10 -m 4 {}", names.join(" "));
    let mut names = (0..14).map(name).collect_vec();
    names.swap(3, 8);
    assert_refuses(&folder, &listed(names), 2, "1.ec08 is listed as shard 3, but holds shard 8");

    (0..14).for_each(|index| folder.rename(name(index), format!("s/x.{index}")));
    let names = (0..14).map(|index| format!("s/x.{index}")).sorted().collect();
    assert_refuses(&folder, &listed(names), 2, "fit when listed as s/x.0 s/x.1 s/x.2 ");
}

#[test]
fn a_wrong_list_is_refused() {
    let (folder, args) = seaweedfs();
    assert_refuses(&folder, &format!("{args} extra"), 2, "takes 14 paths, not 15");
    assert_refuses(&folder, &args.replace("s/1.ec01", "./s/1.ec00"), 2, "listed twice");
    assert_refuses(&folder, &args.replace("s/1.ec01", "s"), 2, "not a regular file");
    assert_refuses(&folder, &args.replace("s/", "typo/"), 2, "none of the paths exists");
    let own = Folder::with_set(1, 1, 10);
    assert_refuses(&own, "--raw -k 1 -m 1 s/f.000.rsec s/f.001.rsec", 2, "leave out --raw");
}
