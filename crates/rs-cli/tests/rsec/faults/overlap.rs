//! Runs that overlap, and files that change under a run.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::inject::{KILL, PAUSE, always, at, skip_if_emulated};
use crate::harness::{BLOCK, Folder, shard};

const EBADF: i32 = 9;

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
