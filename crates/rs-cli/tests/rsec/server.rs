//! Many sets, and sets on many disks.

use std::fs;

use itertools::Itertools;
use serde_json::Value;

use crate::harness::{Folder, shard};
use crate::raw::{name, random_set};

fn objects(folder: &Folder, args: &str, code: i32) -> Vec<Value> {
    let text = folder.run(&format!("{args} --json"), code);
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The name and status of each set.
fn statuses(folder: &Folder, args: &str, code: i32) -> String {
    let line = |set: &Value| format!("{} {}", set["name"], set["status"]).replace('"', "");
    objects(folder, args, code).iter().map(line).join(", ")
}

#[test]
fn a_set_of_another_name_is_never_passed_over_however_damaged() {
    let folder = Folder::with_set(2, 2, 1000);
    folder.write("s/._f.000.rsec", b"\0\x05\x16\x07");
    folder.says("verify s", 0, "shards of f\n");
    folder.write("g", b"another file");
    folder.run("split g -k 3 -m 1 -o s", 0);
    (1..4).for_each(|index| folder.remove(format!("s/g.00{index}.rsec")));
    for is_wrecked in [false, true] {
        if is_wrecked {
            folder.edit("s/g.000.rsec", Vec::clear);
        }
        for command in ["verify s", "repair s", "join s -o out"] {
            folder.says(command, 2, "(g): ");
        }
        folder.assert_joins("s --name f");
        folder.says("verify s --name g", 3, "beyond repair");
        folder.says("verify s --name h", 2, "no set is named h");
        assert_eq!(statuses(&folder, "verify --all s", 3), "f intact, g beyond-repair");
    }
}

#[test]
fn rebuilt_shards_go_to_the_emptiest_disks() {
    let folder = Folder::with_set(3, 3, 1000);
    let disks = folder.spread(6);
    let written = |args: &str| {
        let findings = folder.json(args, 0);
        let paths = findings["written"].as_array().unwrap().iter();
        (
            paths.map(|file| file["path"].as_str().unwrap()).join(" "),
            findings["warnings"].to_string(),
        )
    };
    [1, 4].into_iter().for_each(|index| folder.remove(format!("d{index}/f.00{index}.rsec")));
    assert_eq!(
        written(&format!("repair {disks}")),
        ("d1/f.001.rsec d4/f.004.rsec".into(), "[]".into())
    );

    // With three disks left each takes a second shard, and with two, each a third.
    assert_eq!(written("repair d0 d1 d2").0, "d0/f.003.rsec d1/f.004.rsec d2/f.005.rsec");
    folder.rename("d1/f.004.rsec", "d0/f.004.rsec");
    folder.rename("d2/f.005.rsec", "d0/f.005.rsec");
    let (paths, warnings) = written("repair d0 d1");
    assert_eq!(paths, "d1/f.002.rsec");
    assert!(warnings.contains("losing d0 would lose the file") && !warnings.contains("d1"));
}

#[test]
fn a_set_in_one_folder_stays_there() {
    let folder = Folder::with_set(2, 2, 1000);
    fs::create_dir(folder.path("other")).unwrap();
    for (source, warns) in [("s", false), ("other s", true)] {
        folder.remove(shard(1));
        assert_eq!(folder.run(&format!("repair {source}"), 0).contains("losing s would"), warns);
        folder.assert_holds("s", &folder.pristine);
    }
}

#[test]
fn all_takes_every_set_and_exits_with_the_gravest() {
    let folder = Folder::empty();
    folder.write("f", b"content");
    folder.write("top/notes.txt", b"no shard");
    for place in ["a", "b/deep", "c", "d"] {
        folder.run(&format!("split f -k 2 -m 1 -o top/{place}"), 0);
    }
    // A leftover of the same name is no set, and a renamed shard is still found.
    folder.rename("top/d/f.001.rsec", "top/a/f.001-1.rsec");
    folder.remove("top/d/f.000.rsec");
    folder.remove("top/d/f.002.rsec");
    folder.rename("top/a/f.002.rsec", "top/renamed");
    let text = folder.run("verify --all top top/b", 0);
    assert_eq!(text, "3 sets: 3 intact\n");

    folder.edit("top/c/f.000.rsec", Vec::clear);
    assert_eq!(statuses(&folder, "verify --all top", 1), "f intact, f intact, f repairable");
    [0, 1].into_iter().for_each(|index| folder.remove(format!("top/b/deep/f.00{index}.rsec")));
    let text = folder.run("repair --all top", 3);
    let [lost, repaired, summary] = text.lines().collect_array().unwrap();
    assert!(lost.starts_with("top/b/deep/f (set ") && lost.contains("beyond repair"), "{text}");
    assert!(repaired.starts_with("top/c/f (set ") && repaired.contains("repaired 1 shard"));
    assert_eq!(summary, "3 sets: 1 intact, 1 repaired, 1 beyond repair");
    folder.run("verify top/c", 0);

    fs::create_dir(folder.path("unmounted")).unwrap();
    folder.says("verify --all unmounted", 2, "found no sets");
    folder.says("verify --all top/a absent", 2, "cannot read absent");
    folder.says("verify --all top --name g", 2, "found no such set");
}

#[test]
fn all_follows_a_set_across_disks() {
    let folder = Folder::with_set(2, 3, 1000);
    let place = |index| format!("d{index}/sub/f.00{index}.rsec");
    (0..5).for_each(|index| folder.rename(shard(index), place(index)));
    let before = (0..5).map(|index| folder.read(place(index))).collect_vec();
    // A new disk, a wrecked shard, and a disk that missed the last split.
    fs::remove_dir_all(folder.path("d1/sub")).unwrap();
    folder.edit(place(2), Vec::clear);
    folder.run("split f -k 2 -m 3 -o old", 0);
    folder.rename("old/f.004.rsec", place(4));

    assert_eq!(statuses(&folder, "repair --all d0 d1 d2 d3 d4", 0), "f done");
    assert!((0..4).all(|index| folder.read(place(index)) == before[index]));
    assert!(folder.read("d4/sub/f.004-1.rsec") == before[4]);
    assert_eq!(statuses(&folder, "verify --all d0 d1 d2 d3 d4", 0), "f intact");
}

#[test]
fn volumes_are_gathered_and_absent_shards_made_only_when_asked() {
    let (folder, _) = random_set("backblaze", 10, 4, 2000);
    for index in 0..14 {
        let bytes = folder.read(name(index));
        for (volume, held) in [("whole", 14), ("most", 12), ("few", 3)] {
            if index < held {
                folder.write(format!("d{}/{volume}.ec{index:02}", index % 2), &bytes);
            }
        }
    }
    folder.write("d0/whole.ecx", b"an index");
    folder.spoil("d1/most.ec03", 500..600);
    let all =
        |command: &str, code| statuses(&folder, &format!("{command} --raw --all d0 d1"), code);
    assert_eq!(all("verify", 1), "few partial, most repairable, whole intact");
    assert_eq!(all("repair", 0), "few partial, most done, whole intact");
    assert!(folder.read("d1/most.ec03") == folder.read(name(3)));
    folder.says("verify --raw --all d0 d1", 0, "d0/most: partial: 12 of 14 shards are here");

    assert_eq!(all("repair --create", 0), "few partial, most done, whole intact");
    assert!(folder.read("d0/most.ec12") == folder.read(name(12)));
    assert_eq!(all("verify --name most", 0), "most intact");

    folder.edit("d0/few.ec02", Vec::clear);
    folder.write("d1/most.ec00", b"a second copy");
    assert_eq!(all("verify", 2), "few error, most error, whole intact");
}

#[test]
fn a_volume_has_the_shape_that_it_records() {
    let (folder, _) = random_set("backblaze", 16, 4, 2000);
    (4..14)
        .for_each(|index| folder.write(format!("here/1.ec{index:02}"), &folder.read(name(index))));
    let info = br#"{"version": 3, "ecShardConfig": {"dataShards": 16, "parityShards": 4}}"#;
    folder.write("index/1.vif", info);
    let before = folder.snapshot("here");
    folder.says("repair --raw --all --create here index", 0, "partial: 10 of 20 shards");
    for shape in ["-k 10", "-m 3", "-k 10 -m 4"] {
        folder.says(&format!("repair --raw --all --create {shape} here index"), 2, "records 16+4");
    }
    folder.assert_holds("here", &before);

    let all = (0..20).map(name).join(" ");
    folder.says(&format!("verify --raw {all}"), 2, "needs -k and -m");
    folder.write("s/1.vif", info);
    folder.says(&format!("verify --raw {all}"), 0, "intact");
    folder.says(&format!("verify --raw -k 17 -m 3 {all}"), 2, "leave out -k and -m");
    folder.write("s/1.vif", &info[..30]);
    folder.says("verify --raw --all s", 2, "cannot read s/1.vif");
    folder.says("verify --raw --all s -k 16 -m 4", 0, "1 intact");
}

#[test]
fn empty_shards_are_judged_by_their_index() {
    let folder = Folder::empty();
    for (volume, held) in [("all", 14), ("most", 11), ("one", 1)] {
        (0..held).for_each(|index| folder.write(format!("{volume}.ec{index:02}"), b""));
    }
    let judged = |index: &[u8], args, code| {
        ["all", "most", "one"]
            .iter()
            .for_each(|volume| folder.write(format!("{volume}.ecx"), index));
        statuses(&folder, args, code)
    };
    assert_eq!(judged(b"", "verify --raw --all .", 0), "all intact, most partial, one partial");
    for args in ["verify --raw --all .", "repair --raw --all --create --force ."] {
        assert_eq!(judged(&[1; 16], args, 3), "all beyond-repair, most error, one error");
        assert_eq!(folder.snapshot(".").len(), 29);
    }
}
