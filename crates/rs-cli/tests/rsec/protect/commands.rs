//! Naming files, the options, and what a repaired file keeps.

use serde_json::{Value, json};

use super::{Protected, SMALL_STRIPES};
use crate::harness::{Folder, shard};

#[test]
fn several_files_are_each_taken_whatever_befalls_the_others() {
    let folder = Folder::empty();
    folder.write("empty", b"");
    folder.write("a b", b"named apart");
    folder.write("c", &[3; 9000]);
    let text = folder.run("protect empty absent c c", 2);
    assert!(text.contains("cannot read absent") && text.contains("wrote c.rsp"), "{text}");
    folder.run("protect --force empty empty.rsp c c.rsp", 0);
    assert_eq!(folder.snapshot(".").len(), 5);
    assert_eq!(folder.run("verify empty empty.rsp c.rsp", 0).matches("intact").count(), 2);

    folder.rot("empty", |bytes| bytes.push(1));
    let lines = folder.run("verify --json empty c", 1);
    let status = |line| serde_json::from_str::<Value>(line).unwrap()["status"].clone();
    assert_eq!(Vec::from_iter(lines.lines().map(status)), ["repairable", "intact"]);
    folder.says("repair nothing empty", 2, "nothing has no parity file");
    assert!(folder.read("empty").is_empty());
}

#[test]
fn the_findings_say_where_each_file_is_damaged() {
    let protected = Protected::random(1_000_000, "");
    protected.rot("f", |bytes| {
        bytes[5000] ^= 1;
        bytes.truncate(999_000);
    });
    protected.rot("f.rsp", |bytes| bytes[9000] ^= 1);
    let report = protected.json("verify f", 1);
    assert_eq!(report["blake3"], blake3::hash(&protected.content).to_hex().as_str());
    let file = json!({
        "path": "f", "state": "corrupt", "length": 999_000, "expected_length": 1_000_000,
        "corrupt": [[4096, 8192]], "unreadable": [],
    });
    assert_eq!((&report["file"], &report["parity"]["corrupt"]), (&file, &json!([[8192, 12288]])));
    protected.says("repair f", 0, "needs room for a copy: 1000000 bytes");
}

#[test]
fn all_takes_protected_files_beside_sets_and_leaves_other_rsp_files_alone() {
    let folder = Folder::with_set(2, 1, 1000);
    folder.write("deep/er/g", &[5; 50_000]);
    folder.write("deep/link", b"a program");
    folder.write("deep/link.rsp", b"-o link main.o\n");
    folder.write("deep/other.rsp", &[0, 1, 2]);
    folder.run("protect f deep/er/g deep/link.rsp", 0);
    folder.says("verify --all .", 0, "4 sets: 4 intact");
    folder.says("verify deep/link.rsp", 0, "deep/link.rsp.rsp");

    folder.rot("deep/er/g", |bytes| bytes[0] = 0);
    folder.says("verify --all .", 1, "deep/er/g: damaged but repairable");
    folder.says("verify --all . --name f", 0, "2 sets: 2 intact");
    folder.says("repair --all .", 0, "3 intact, 1 repaired");
    assert!(folder.read("deep/er/g") == [5; 50_000]);
}

#[test]
fn shards_are_still_shards_when_they_have_parity_files() {
    let folder = Folder::with_set(1, 1, 1000);
    folder.run(&format!("protect {} f", shard(0)), 0);
    folder.says(&format!("verify {} {}", shard(0), shard(1)), 0, "1+1 shards");
    folder.says("verify s f", 0, "1+1 shards");
    folder.says(&format!("verify {}.rsp", shard(0)), 0, "intact");
    folder.says("repair s --force", 2, "--force takes");
    folder.says("repair s --salvage -o out", 2, "join --salvage");
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_memory() {
    let protected = Protected::random(12_000_000, SMALL_STRIPES);
    for limits in ["--threads 1 --memory 32M", "--threads 3", "--threads 9 --memory 0.5GiB"] {
        protected.rot("f", |bytes| bytes[11_000_000..11_300_000].fill(1));
        protected.rot("f.rsp", |bytes| bytes[0] = 0);
        protected.assert_repaired_with(limits);
    }
}

#[test]
fn bad_usage_is_refused_with_nothing_written() {
    let protected = Protected::random(1000, "");
    protected.write("taken", b"mine");
    for (args, phrase) in [
        ("protect f -f -r 0.09", "from 0.1 to 100"),
        ("protect f -f -r 101", "from 0.1 to 100"),
        ("protect f -f -r nan", "from 0.1 to 100"),
        ("protect f -f --memory 1M", "32M or more"),
        ("protect f -f --threads 0", "--threads"),
        ("protect .", "not a regular file"),
        ("verify f --salvage -o out", "goes with repair"),
        ("repair f --salvage", "--output"),
        ("repair f --salvage -o -", "must be a file"),
        ("repair f --salvage -o taken", "use --force"),
        ("repair f --salvage -o f --force", "is an input"),
        ("repair f --salvage -o f.rsp --force", "is an input"),
    ] {
        protected.assert_refused(args, 2, phrase);
    }
    protected.rot("f", |bytes| bytes[1] ^= 1);
    protected.says("repair f --salvage -o taken --force", 0, "restored all of it");
    assert!(protected.read("taken") == protected.content);
}

#[cfg(unix)]
#[test]
fn a_repaired_file_keeps_its_mode_and_owner_and_its_parity_is_no_more_open() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

    let protected = Protected::random(10_000, "");
    let rights = |name| {
        fs::metadata(protected.path(name)).map(|it| (it.mode(), it.uid(), it.gid())).unwrap()
    };
    protected.rot("f", |bytes| bytes[0] ^= 1);
    // Only root can give a file away.
    let _ = chown(protected.path("f"), Some(1234), Some(5678));
    fs::set_permissions(protected.path("f"), Permissions::from_mode(0o4510)).unwrap();
    let before = rights("f");
    protected.assert_repaired();
    assert_eq!(rights("f"), before);
    protected.run("protect f --force", 0);
    assert_eq!(rights("f.rsp").0 & 0o777, 0o600);
}

#[cfg(unix)]
#[test]
fn links_are_kept_and_lead_no_write_astray() {
    use std::os::unix::fs::symlink;

    let protected = Protected::random(10_000, "");
    for name in ["f", "f.rsp"] {
        protected.rename(name, format!("disk/{name}-there"));
        symlink(format!("disk/{name}-there"), protected.path(name)).unwrap();
        protected.rot(name, |bytes| bytes[600] ^= 1);
    }
    protected.assert_refused("repair --all .", 2, "symbolic link");
    protected.assert_repaired();
    protected.run("protect f --force", 0);
    assert!(protected.path("f").is_symlink() && protected.path("f.rsp").is_symlink());

    protected.write("disk/f.rsp-there", b"someone else's");
    protected.assert_refused("protect f --force", 2, "remove f.rsp");
    assert_eq!(protected.read("disk/f.rsp-there"), b"someone else's");
}

#[test]
fn erasures_are_mended_in_less_memory_than_errors_and_the_need_is_named() {
    let protected = Protected::random(3_900_000, "");
    protected.rot("f", |bytes| bytes[..100_000].fill(0));
    protected.assert_repaired_with("--memory 40M");
    protected.rot("f", |bytes| bytes.iter_mut().step_by(5000).for_each(|byte| *byte ^= 1));
    protected.assert_refused("repair f --memory 40M", 2, "takes --memory 54M");
    protected.assert_repaired_with("--memory 54M");
}
