//! Failing disks, kills, and runs that overlap.

use rustix::io::Errno;
use serde_json::json;

use super::{Protected, SECTOR, SMALL_STRIPES, long_ago};
use crate::faults::inject::{
    EACCES, EIO, ENOSPC, ESTALE, KILL, PAUSE, always, at, skip_if_emulated, within,
};
use crate::faults::systems::exfat;
use crate::harness::printed;

/// Rules match any part of a path, so `/f` would take in the parity file.
fn renamed(protected: &Protected) {
    protected.rename("f", "data");
    protected.rename("f.rsp", "parity");
    std::os::unix::fs::symlink("parity", protected.path("data.rsp")).unwrap();
}

#[test]
fn unreadable_sectors_cost_one_check_each_and_are_listed() {
    skip_if_emulated!();
    let protected = Protected::random(8_000_000, SMALL_STRIPES);
    renamed(&protected);
    // 4% of the file is twice what could be mended if its place were not known.
    let bad = 100 * SECTOR..178 * SECTOR;
    let rules =
        within("read", "/data", bad.clone(), EIO) + &within("read", "/parity", 0..2 * SECTOR, EIO);
    let report = printed(protected.faulty(&rules, "verify data --json").output().unwrap(), 1);
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    assert_eq!(report["file"]["unreadable"], json!([[bad.start, bad.end]]));
    assert_eq!(report["file"]["corrupt"], json!([]));
    assert_eq!(report["parity"]["unreadable"], json!([[0, 2 * SECTOR]]));

    protected.rot("data", |bytes| bytes[bad.clone()].fill(9));
    protected.suffers(&within("read", "/data", bad, EIO), "repair data", 0, "unreadable at");
    assert!(protected.read("data") == protected.content);
}

#[test]
fn a_file_that_cannot_be_read_is_not_protected() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    let rules = at("read", "/f", 50_000, EIO);
    protected.suffers(&rules, "protect f --force", 2, "bad sector at byte 49152");
    protected.assert_holds(".", &protected.pristine);
}

#[test]
fn a_disk_that_stops_answering_is_never_beyond_repair() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    renamed(&protected);
    for (name, args) in
        [("/data", "verify data"), ("/data", "repair data"), ("/parity", "verify data")]
    {
        let text = protected.suffers(&always("read", name, ESTALE), args, 2, "cannot read");
        assert!(!text.contains("beyond repair") && !text.contains("in doubt"), "{text}");
    }
}

#[test]
fn a_full_disk_changes_nothing() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    for rules in [always("write", ".rsec-", ENOSPC), always("sync", ".rsec-", ENOSPC)] {
        protected.suffers(&rules, "protect f --force", 2, "cannot write");
        protected.assert_holds(".", &protected.pristine);
        protected.rot("f", |bytes| bytes[0] ^= 1);
        let damaged = protected.snapshot(".");
        protected.suffers(&rules, "repair f", 2, "cannot write");
        protected.assert_holds(".", &damaged);
        protected.assert_repaired();
    }
}

#[test]
fn a_kill_at_any_step_leaves_each_file_as_it_was_or_right() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    for step in 0.. {
        protected.edit("f", |bytes| bytes[0] ^= 1);
        protected.rot("f.rsp", |bytes| bytes[2000] ^= 1);
        let damaged = protected.snapshot(".");
        let (code, _) = protected.start(&at("step", "*", step, KILL), "repair f --force").resume();
        let now = protected.snapshot(".");
        for (name, old) in &damaged {
            assert!(now[name] == *old || now[name] == protected.pristine[name], "step {step}");
        }
        protected.run("repair f --force", 0);
        assert!(Some(&protected.read("f.edited")) == damaged.values().next(), "step {step}");
        protected.remove("f.edited");
        protected.assert_holds(".", &protected.pristine);
        if code.is_some() {
            assert!(step >= 6);
            break;
        }
    }
    for step in 0..4 {
        protected.start(&at("step", "*", step, KILL), "protect f --force").resume();
        protected.run("verify f", 0);
    }
}

#[test]
fn writers_take_turns() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    protected.rot("f", |bytes| bytes[0] ^= 1);
    let repair =
        protected.start(&at("sync", "*", 0, PAUSE), "repair f --json").having_said("paused");
    let protect = protected.start("", "protect f --force").having_said("waiting");
    protected.run("verify f", 1);
    repair.ends(0, "done");
    protect.ends(0, "wrote");
    protected.run("verify f", 0);
    assert!(protected.read("f") == protected.content);
}

#[test]
fn a_file_that_is_written_to_during_a_run_replaces_nothing() {
    skip_if_emulated!();
    for args in ["protect f --force", "repair f --json"] {
        let protected = Protected::random(100_000, "");
        if args.starts_with("repair") {
            protected.rot("f", |bytes| bytes[0] ^= 1);
        }
        let running = protected.start(&at("sync", "*", 0, PAUSE), args).having_said("paused");
        protected.write("f", b"written meanwhile");
        protected.set_modified("f", long_ago());
        running.ends(2, "f changed while it was being read");
        assert_eq!(protected.read("f"), b"written meanwhile");
        assert!(protected.snapshot(".").values().last() == protected.pristine.values().last());
    }
}

#[test]
fn parity_that_cannot_be_read_for_one_run_is_not_replaced() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    protected.edit("f", |bytes| bytes[0] ^= 1);
    let before = protected.snapshot(".");
    for (call, error) in [("read", EIO), ("read", ESTALE), ("open", EACCES)] {
        for args in ["protect f --force", "protect f f.rsp --force", "protect --all ."] {
            protected.suffers(&always(call, "f.rsp", error), args, 2, "It is not replaced");
            protected.assert_holds(".", &before);
        }
    }
}

#[test]
fn a_rename_that_deletes_its_target_and_fails_loses_neither_file() {
    skip_if_emulated!();
    let busy = always("smb-busy", "*", EACCES);
    // The name may stay out of reach, as while another client holds the deleted file open.
    let stuck = busy.clone() + &exfat() + &always("rename", "f$", EACCES);
    let no_renames = stuck.clone() + &always("rename", "*", EACCES);
    for (rules, code, name) in
        [(busy, 0, "f"), (stuck, 2, "f.rescued"), (no_renames, 2, "f.rescued")]
    {
        let protected = Protected::random(100_000, "");
        protected.rot("f", |bytes| bytes[0] ^= 1);
        let damaged = protected.read("f");
        let options = if rules.contains("rename *") { "--discard" } else { "" };
        protected.suffers(&rules, &format!("repair f {options}"), code, name);
        // This clears away the folder's drafts.
        protected.write("g", b"another");
        protected.run("protect g", 0);
        assert!(protected.read(name) == protected.content);
        assert!(!options.is_empty() || protected.read("f.damaged") == damaged);
    }
}

#[test]
fn a_folder_that_cannot_be_written_suggests_another_place() {
    skip_if_emulated!();
    let protected = Protected::random(100_000, "");
    protected.rot("f", |bytes| bytes[0] ^= 1);
    let read_only = always("open", "./.rsec-", Errno::ROFS.raw_os_error());
    protected.suffers(&read_only, "repair f", 2, "rsec repair FILE -o OUT");
    protected.write("g", b"");
    protected.suffers(&read_only, "protect g", 2, "--parity-dir DIR");
    protected.write("elsewhere/note", b"");
    protected.suffers(&read_only, "repair f -o elsewhere/f", 0, "wrote elsewhere/f");
}
