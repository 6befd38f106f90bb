//! Runs that overlap, and files that change under a run.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::inject::{EBADF, ENOLCK, KILL, PAUSE, always, at, skip_if_emulated};
use crate::harness::{BLOCK, Folder, shard};
use crate::raw::{name, random_set};

#[test]
fn a_split_waits_for_a_repair_and_is_not_undone_by_it() {
    skip_if_emulated!();
    for system in [String::new(), always("nfs-lock", "*", EBADF)] {
        let mut folder = Folder::with_set(2, 2, 1000);
        (0..2).for_each(|index| folder.spoil(&shard(index), 100..101));
        let repair = folder.start(&(at("sync", "*", 0, PAUSE) + &system), "repair s");
        let repair = repair.having_said("paused");
        folder.content = b"the new version".to_vec();
        folder.write("f", &folder.content);
        let split = folder.start(&system, "split f -k 2 -m 2 -o s -f").having_said("waiting");
        repair.ends(0, "repaired 2 shards");
        split.ends(0, "wrote");
        folder.run("verify s", 0);
        folder.assert_joins("s");
        assert!(folder.snapshot("s").keys().eq(folder.pristine.keys()));
    }
}

#[test]
fn a_killed_runs_lock_file_stops_nobody_and_is_cleared_away() {
    skip_if_emulated!();
    let folder = Folder::with_set(2, 2, 1000);
    let nfs = always("nfs-lock", "*", EBADF);
    folder.remove(shard(0));
    assert_eq!(folder.start(&(at("sync", "*", 0, KILL) + &nfs), "repair s").resume().0, None);
    assert!(folder.path("s/.rsec-lock").exists());
    assert!(!folder.suffers(&nfs, "verify s", 1, "missing").contains("ignored"));
    folder.run("repair s", 0);
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn an_input_that_changes_while_it_is_split_replaces_nothing() {
    skip_if_emulated!();
    let changes: [fn(&File); 3] = [
        |file| file.set_len(0).unwrap(),
        |file| file.set_len(9 * BLOCK as u64).unwrap(),
        |file| {
            let modified = file.metadata().unwrap().modified().unwrap();
            file.write_all_at(b"in place", 0).unwrap();
            file.set_modified(modified).unwrap();
        },
    ];
    for change in changes {
        let folder = Folder::with_set(2, 1, 8 * BLOCK);
        let split = folder.start(&at("read", "/f", 3 * BLOCK, PAUSE), "split f -k 2 -o s -f");
        let split = split.having_said("paused");
        change(&File::options().write(true).open(folder.path("f")).unwrap());
        split.ends(2, "f changed while it was being read");
        folder.assert_holds("s", &folder.pristine);
    }
}

#[test]
fn with_no_lock_to_be_had_a_repair_still_replaces_only_what_it_read() {
    skip_if_emulated!();
    let unlocked = always("lock", "*", ENOLCK);
    let mut folder = Folder::with_set(2, 2, 1000);
    folder.spoil(&shard(0), 100..101);
    let repair = folder.start(&(at("sync", "*", 0, PAUSE) + &unlocked), "repair s");
    let repair = repair.having_said("paused");
    folder.suffers(&unlocked, "split f -k 2 -m 2 -o s -f", 0, "wrote");
    folder.pristine = folder.snapshot("s");
    folder.pristine.retain(|name, _| !name.to_str().unwrap().starts_with(".rsec-"));
    repair.ends(2, "changed while it was being read");
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn a_raw_shard_that_is_written_to_meanwhile_is_left_alone() {
    skip_if_emulated!();
    for (command, pause) in
        [("verify", at("read", "ec02", 500, PAUSE)), ("repair", at("sync", "*", 0, PAUSE))]
    {
        let (folder, args) = random_set("backblaze", 2, 2, 1000);
        folder.spoil(&name(0), 200..201);
        let run = folder.start(&pause, &format!("{command} {args}")).having_said("paused");
        folder.edit(name(0), |bytes| bytes.extend(b"more"));
        let before = folder.read(name(0));
        run.ends(2, "1.ec00 changed while it was being read");
        assert!(folder.read(name(0)) == before && folder.snapshot("s").len() == 4);
    }
}

#[test]
fn a_reader_that_a_whole_split_overtakes_sees_one_set() {
    skip_if_emulated!();
    let files = (0..4).map(shard).collect::<Vec<_>>().join(" ");
    for (source, opened) in ["s", &files].into_iter().flat_map(|s| (0..8).map(move |n| (s, n))) {
        let folder = Folder::with_set(3, 1, 1000);
        let join = format!("join {source} -o out");
        let join = folder.start(&at("open", ".rsec", opened, PAUSE), &join).having_said("paused");
        folder.write("f", b"the new version");
        folder.run("split f -k 3 -m 1 -o s -f", 0);
        let (code, text) = join.resume();
        assert!(code == Some(0) && text.lines().count() == 3, "{text}");
        assert_eq!(folder.read("out"), b"the new version");
    }
}

#[test]
fn a_reader_sees_one_whole_set_at_every_step_of_a_split() {
    skip_if_emulated!();
    for step in 0..20 {
        let folder = Folder::with_set(2, 2, 1000);
        let split = folder.start(&at("step", "*", step, PAUSE), "split f -k 2 -m 2 -o s -f");
        for source in ["s", "--all s", "s/f.000.rsec s/f.001.rsec s/f.002.rsec s/f.003.rsec"] {
            folder.says(&format!("verify {source}"), 0, "intact");
        }
        split.ends(0, "wrote");
    }
}

#[test]
fn a_second_kill_is_as_safe_as_the_first() {
    skip_if_emulated!();
    let split = "split f -k 3 -m 2 -o s";
    for (first, second) in (1..10).flat_map(|first| (0..9).map(move |second| (first, second))) {
        let mut folder = Folder::empty();
        folder.content = b"the only copy".to_vec();
        folder.write("f", &folder.content);
        assert_eq!(folder.start(&at("rename", "*", first, KILL), split).resume().0, None);
        let code = folder.start(&at("rename", "*", second, KILL), split).resume().0;
        if first >= 3 {
            folder.assert_joins("s");
        }
        if code.is_none() {
            folder.run(split, 0);
        }
        folder.says("verify s", 0, "intact");
        assert_eq!(folder.snapshot("s").len(), 5);
    }
}
