//! File systems that lack what local Unix ones have.

use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use super::inject::{EACCES, EBADF, EINVAL, EIO, ENOLCK, EOPNOTSUPP, EPERM, KILL, PAUSE};
use super::inject::{always, at, skip_if_emulated};
use crate::harness::{Folder, shard};
use crate::raw::{name, random_set};

pub fn exfat() -> String {
    always("noreplace", "*", EINVAL) + &always("link", "*", EPERM) + &always("chown", "*", EPERM)
}

#[test]
fn every_command_works_without_links_syncs_or_locks() {
    skip_if_emulated!();
    let nfs = always("nfs-lock", "*", EBADF) + &always("noreplace", "*", EINVAL);
    let smb = always("smb", "*", EACCES);
    let lacking = [always("sync", "*", EOPNOTSUPP), always("lock", "*", ENOLCK)];
    for system in [exfat(), nfs, smb.clone(), smb + &exfat()].into_iter().chain(lacking) {
        let mut folder = Folder::with_set(2, 2, 1000);
        folder.suffers(&system, "split f -k 2 -m 2 -o s -f", 0, "wrote");
        folder.pristine = folder.snapshot("s");
        folder.remove(shard(0));
        folder.spoil(&shard(1), 100..101);
        folder.suffers(&system, "join s -o out", 0, "restored");
        assert!(folder.read("out") == folder.content);
        folder.suffers(&system, "repair s", 0, "repaired 2 shards");
        folder.assert_holds("s", &folder.pristine);

        let (mut folder, args) = random_set("backblaze", 2, 3, 1000);
        folder.remove(name(0));
        folder.spoil(&name(1), 200..201);
        folder.pristine.insert("1.ec01.damaged".into(), folder.read(name(1)));
        folder.suffers(&system, &format!("repair {args}"), 0, "repaired 2 shards");
        folder.assert_holds("s", &folder.pristine);

        folder.write("g", &[7; 5000]);
        folder.suffers(&system, "protect g", 0, "wrote");
        ["g", "g.rsp"].iter().for_each(|name| folder.rot(name, |bytes| bytes[600] ^= 1));
        let damaged = folder.read("g");
        folder.suffers(&system, "repair g", 0, "the old file is g.damaged");
        assert!(folder.read("g") == [7; 5000] && folder.read("g.damaged") == damaged);
        folder.suffers(&system, "protect g --force", 0, "wrote");
        folder.says("verify g", 0, "intact");
    }
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    skip_if_emulated!();
    for system in [String::new(), always("noreplace", "*", EINVAL), exfat()] {
        let folder = Folder::with_set(2, 1, 1000);
        let join = folder.start(&(at("sync", "*", 0, PAUSE) + &system), "join s -o out");
        let join = join.having_said("paused");
        folder.write("out", b"precious");
        join.ends(2, "cannot write out");
        assert_eq!(folder.read("out"), b"precious");
    }
}

#[test]
fn without_links_a_raw_shard_is_at_no_moment_missing() {
    skip_if_emulated!();
    for step in 0.. {
        let (folder, args) = random_set("backblaze", 2, 2, 1000);
        [0, 1].into_iter().for_each(|index| folder.spoil(&name(index), 200 + index..201 + index));
        let args = format!("repair {args}");
        let code = folder.start(&(at("step", "*", step, KILL) + &exfat()), &args).resume().0;
        folder.suffers(&exfat(), &args, 0, "");
        assert!(folder.pristine.iter().all(|(name, bytes)| folder.snapshot("s")[name] == *bytes));
        if code.is_some() {
            assert!(step > 6);
            break;
        }
    }
}

#[test]
fn a_sync_that_fails_is_still_an_error() {
    skip_if_emulated!();
    let folder = Folder::with_set(2, 1, 1000);
    folder.suffers(&always("sync", "*", EIO), "split f -o s -f", 2, "cannot write");
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn a_group_that_cannot_be_kept_gets_nothing() {
    skip_if_emulated!();
    let folder = Folder::with_set(2, 1, 1000);
    let group = folder.path("f").metadata().unwrap().gid() + 1;
    if chown(folder.path("f"), None, Some(group)).is_err() {
        return eprintln!("skipped: this user cannot give a file to another group");
    }
    std::fs::set_permissions(folder.path("f"), Permissions::from_mode(0o640)).unwrap();
    let access = |name: &str| {
        let found = folder.path(name).metadata().unwrap();
        (found.mode() & 0o777, found.gid() == group)
    };
    let refused = always("chown", "*", EPERM);
    folder.suffers(&refused, "split f -k 2 -m 1 -o t", 0, "wrote");
    assert_eq!(access("t/f.000.rsec"), (0o600, false));

    folder.run("split f -k 2 -m 1 -o s -f", 0);
    let shared = access(&shard(0));
    assert!(matches!(shared, (0o640, true) | (0o600, false)), "as the umask has it");
    folder.remove(shard(2));
    folder.run("repair s", 0);
    assert_eq!(access(&shard(2)), shared);
    folder.spoil(&shard(2), 100..101);
    folder.suffers(&refused, "join s -o out", 0, "restored");
    folder.suffers(&refused, "repair s", 0, "repaired");
    assert_eq!([access("out"), access(&shard(2))], [(0o600, false); 2]);
}
