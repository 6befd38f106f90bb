//! Files as they really arrive.

use crate::harness::{BLOCK, Folder, HEADER, RECORD, shard};

#[test]
fn names_and_order_do_not_matter() {
    let folder = Folder::with_set(3, 2, 5000);
    folder.rename(shard(0), "s/with a space");
    folder.rename(shard(4), shard(0));
    folder.rename(shard(2), "elsewhere/two");
    folder.run("verify elsewhere s s/f.001.rsec", 0);
    folder.assert_joins("s/f.003.rsec elsewhere/two s/f.000.rsec");

    // Shard 4 now has the name that the lost shard 0 would take.
    folder.remove("s/with a space");
    folder.says("repair s elsewhere", 0, "f.000-1.rsec");
    folder.rename(shard(0), shard(4));
    folder.rename("s/f.000-1.rsec", shard(0));
    folder.rename("elsewhere/two", shard(2));
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn duplicates_count_once_but_lend_their_good_blocks() {
    let mut folder = Folder::with_set(2, 1, 4 * BLOCK);
    folder.write("s/copy", &folder.read(shard(0)));
    folder.pristine = folder.snapshot("s");
    folder.says("verify s/copy s/f.000.rsec", 3, "found 1");

    folder.remove(shard(1));
    folder.spoil(&shard(0), HEADER..RECORD);
    folder.spoil("s/copy", HEADER + RECORD..2 * RECORD);
    folder.assert_repairable();
}

#[test]
fn wrong_lengths_are_named_and_repaired() {
    let folder = Folder::with_set(3, 3, 5000);
    folder.edit(shard(0), Vec::clear);
    folder.edit(shard(1), |bytes| bytes.truncate(20));
    folder.edit(shard(2), |bytes| bytes.extend(b"tail"));
    folder.edit(shard(3), |bytes| bytes.insert(0, 0));
    for fault in ["000.rsec): empty", "cut short at 20 of", "002.rsec): 4 bytes appended"] {
        folder.says("verify s", 1, fault);
    }
    folder.assert_repairable();
}

#[test]
fn other_files_are_named_and_left_alone() {
    let mut folder = Folder::with_set(3, 2, 5000);
    folder.write("other/f", b"another file of the same name");
    folder.run("split other/f -k 3 -m 2 -o other", 0);
    folder.write("s/.DS_Store", b"\0\0\0\x01Bud1");
    folder.write("s/folder/inner", b"");
    folder.rename("other/f.004.rsec", "s/foreign");
    folder.says("verify s", 0, ".DS_Store: not an rsec shard");
    folder.says("verify s", 0, "foreign: shard 4 of another set");
    folder.pristine = folder.snapshot("s");
    folder.remove(shard(4));
    folder.assert_repairable();

    // A foreign shard is kept even under our name, and even without its headers.
    folder.rename("other/f.001.rsec", shard(1));
    folder.edit(shard(1), |bytes| bytes.truncate(bytes.len() - HEADER));
    folder.spoil(&shard(1), 0..HEADER);
    let foreign = folder.read(shard(1));
    folder.says("repair s", 0, "f.001-1.rsec");
    assert_eq!(folder.read(shard(1)), foreign);
}

#[test]
fn two_restorable_sets_need_a_choice() {
    let folder = Folder::with_set(4, 2, 5000);
    let id = folder.json("verify s", 0)["set"]["id"].as_str().unwrap()[..8].to_owned();
    folder.write("g", b"another file");
    folder.run("split g -k 1 -m 1 -o s", 0);
    folder.says("join s -o joined", 2, &id);
    folder.assert_joins(&format!("s --set {id}"));
    // Losing the larger set must not make `join` hand over the other file.
    (0..3).for_each(|index| folder.remove(shard(index)));
    folder.says("join s -o joined", 2, "found 2 sets");
}

#[test]
fn repair_finds_unlisted_shards_and_honours_listed_places() {
    let folder = Folder::with_set(2, 2, 5000);
    folder.remove(shard(3));
    std::fs::create_dir(folder.path("new")).unwrap();
    let findings = folder.json("repair s/f.000.rsec s/f.001.rsec new/f.003.rsec", 0);
    assert_eq!(findings["written"].as_array().unwrap().len(), 1);
    folder.rename("new/f.003.rsec", shard(3));
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn a_shard_of_a_shard_is_not_taken_for_its_content() {
    let mut folder = Folder::with_set(2, 1, 100);
    folder.content = folder.read(shard(0));
    folder.run("split s/f.000.rsec -k 1 -m 1 -o outer", 0);
    // The file now ends with the inner trailer, and has no header of its own.
    let name = "outer/f.000.rsec.000.rsec";
    folder.edit(name, |bytes| bytes.truncate(bytes.len() - HEADER - 8));
    folder.spoil(name, 0..HEADER);
    assert_eq!(folder.json("verify outer", 1)["shards"][0]["state"], "corrupt");
    folder.assert_joins("outer");
}

#[test]
fn the_longest_names_still_get_shards_of_their_own() {
    let folder = Folder::empty();
    for last in ['a', 'b'] {
        let name = format!("{}{last}", "é".repeat(127));
        folder.write(&name, b"content");
        folder.run(&format!("split {name} -k 1 -m 1 -o s"), 0);
    }
    assert_eq!(folder.snapshot("s").len(), 4);
}

#[cfg(target_os = "linux")]
#[test]
fn hostile_names_are_kept_on_disk_and_escaped_in_print() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use itertools::Itertools;

    use crate::harness::printed;

    let name = OsStr::from_bytes(b"a b\xff\x1b[2J\n\\");
    let mut folder = Folder::empty();
    folder.content = b"content".to_vec();
    folder.write(name, &folder.content);
    let mut text = printed(folder.command("split -k 2 -m 1 -o s").arg(name).output().unwrap(), 0);
    folder.write("s/\u{9b}\u{202e}\x7f", b"");
    folder.pristine = folder.snapshot("s");
    let first = std::path::Path::new("s").join(folder.pristine.keys().next().unwrap());
    folder.edit(&first, Vec::clear);

    let findings = folder.json("verify s", 1);
    assert_eq!(findings["shards"][0]["path"], serde_json::json!(first.as_os_str().as_bytes()));
    assert_eq!(findings["ignored"][0]["path"], "s/\u{9b}\u{202e}\x7f");
    text += &folder.run("verify s --json", 1);
    text += &folder.run("verify s", 1);
    text += &printed(folder.command("split f -o s").arg("x\u{9b}\r").output().unwrap(), 2);
    assert!(text.contains(r"a b\xff\u{1b}[2J\n\\.000.rsec"), "{text}");
    let controls = text.chars().filter(|&c| c.is_control() || c == '\u{202e}');
    assert_eq!(controls.unique().collect_vec(), ['\n']);

    folder.remove(first);
    folder.assert_repairable();
}

#[cfg(unix)]
#[test]
fn a_named_pipe_is_neither_waited_on_nor_replaced() {
    let folder = Folder::with_set(2, 1, 10);
    let made = std::process::Command::new("mkfifo").arg(folder.path("s/pipe")).status();
    assert!(made.unwrap().success());
    folder.says("verify s", 0, "pipe: not a regular file");
    folder.says("join s -o s/pipe --force", 2, "not a regular file");
}
