//! What is kept, and what is never replaced, in case a guess is wrong.

use std::time::{Duration, UNIX_EPOCH};

use testkit::Random;

use super::{Protected, long_ago};
use crate::harness::Folder;

#[test]
fn a_repair_keeps_each_file_that_it_replaces_unless_told_to_discard_it() {
    let protected = Protected::random(100_000, "");
    for (nth, kept) in ["f.damaged", "f.damaged-1"].into_iter().enumerate() {
        protected.rot("f", |bytes| bytes[nth] ^= 1);
        let damaged = protected.read("f");
        protected.says("repair --all .", 0, &format!("the old file is ./{kept}"));
        assert!(protected.read(kept) == damaged && protected.read("f") == protected.content);
    }
    let before = protected.snapshot(".");
    protected.rot("f", |bytes| bytes[9] ^= 1);
    protected.assert_refused("verify f --discard", 2, "goes with repair");
    assert!(protected.json("repair f --discard", 0)["written"][0]["kept"].is_null());
    protected.assert_holds(".", &before);
}

#[test]
fn an_unattended_repair_leaves_alone_what_the_user_may_have_done() {
    type Change = fn(&Protected);
    let changes: [(Change, _); 4] = [
        (|it| it.rot("f", |bytes| bytes.push(1)), "has grown"),
        (|it| it.rot("f", |bytes| *bytes = Random::new(1).bytes(600)), "nothing in common"),
        (|it| it.rot("f", Vec::clear), "nothing in common"),
        (|it| it.remove("f"), "may have been deleted"),
    ];
    let protected = Protected::random(600, "");
    for (change, sign) in changes {
        change(&protected);
        protected.assert_refused("repair --all .", 2, sign);
        protected.assert_repaired();
    }
    // Every sector fails, but most of the bytes are right.
    protected.rot("f", |bytes| bytes.iter_mut().step_by(50).for_each(|byte| *byte ^= 1));
    protected.says("repair --all .", 0, "1 repaired");
}

#[test]
fn new_parity_keeps_one_generation_of_the_old_and_that_still_restores() {
    let protected = Protected::random(100_000, "");
    protected.write("f.rsp.old", b"the user's own");
    let mut before = Vec::new();
    for night in 1..=3 {
        before = protected.read("f");
        let parity = protected.read("f.rsp");
        protected.edit("f", |bytes| bytes[night] ^= 1);
        protected.set_modified("f", long_ago() + Duration::from_secs(10 * night as u64));
        protected.says("protect f --force", 0, "the old file is f.rsp.old-1");
        // Parity for the same content is no generation.
        protected.run("protect f --force", 0);
        assert!(protected.read("f.rsp.old-1") == parity && protected.snapshot(".").len() == 4);
    }
    assert_eq!(protected.read("f.rsp.old"), b"the user's own");
    protected.rename("f.rsp.old-1", "f.rsp");
    protected.run("repair f --force", 0);
    assert!(protected.read("f") == before);
}

#[test]
fn what_is_not_known_to_be_the_parity_is_not_replaced() {
    let protected = Protected::random(10_000, "");
    for content in [&b"/r:System.dll"[..], &[], &[0; 2048], &Random::new(1).bytes(5000)] {
        protected.write("f.rsp", content);
        protected.assert_refused("protect f --force", 2, "remove f.rsp");
    }
}

#[cfg(unix)]
#[test]
fn a_link_to_an_absent_disk_or_to_other_parity_is_reported_and_stays() {
    use std::os::unix::fs::symlink;

    let protected = Protected::random(10_000, "");
    protected.write("g", b"another file");
    symlink("f.rsp", protected.path("g.rsp")).unwrap();
    protected.assert_refused("protect g --force", 2, "the parity of ./f");
    protected.remove("g.rsp");

    protected.remove("f.rsp");
    symlink("unmounted/f.rsp", protected.path("f.rsp")).unwrap();
    for args in ["verify f", "verify --all .", "repair --all .", "protect f --force"] {
        protected.assert_refused(args, 2, "unmounted/f.rsp, which is absent");
    }
    protected.says("protect --all .", 2, "unmounted/f.rsp, which is absent");
    assert!(protected.path("f.rsp").is_symlink());
}

#[test]
fn renewed_parity_keeps_its_redundancy_as_the_file_grows() {
    for (len, options, least, most) in [(50_000, "-r 50", 0.5, 0.53), (100, "", 0.05, 0.07)] {
        let protected = Protected::random(len, options);
        protected.write("f", &Random::new(1).bytes(1_000_000));
        protected.run("protect f --force", 0);
        let share = protected.read("f.rsp").len() as f64 / 1e6;
        assert!((least..most).contains(&share), "{share}");
        protected.run("protect f --force -r 1", 0);
        assert!(protected.read("f.rsp").len() < 40_000);
    }
}

#[test]
fn our_own_files_get_no_parity_and_the_users_namesakes_do() {
    let folder = Folder::empty();
    for name in ["f", "g", "g.edited", "car.damaged", "h.old"] {
        folder.write(name, name.as_bytes());
    }
    let nightly = |command: &str| {
        let names = folder.snapshot(".").into_keys().rev().map(|name| name.into_string().unwrap());
        folder.run(&format!("{command} {}", Vec::from_iter(names).join(" ")), 0);
    };
    nightly("protect --force");
    folder.rot("f", |bytes| bytes[0] ^= 1);
    folder.run("repair f", 0);
    folder.write("f", b"an edit");
    folder.run("repair f --force", 0);
    folder.write("f", b"another edit");
    ["._f", "._f.rsp"].iter().for_each(|name| folder.write(name, b"\0\x05\x16\x07\0\x02\0\0"));
    ["protect --force", "protect --force", "verify", "verify --all"].into_iter().for_each(nightly);
    folder.run("protect --all .", 0);

    let names = folder.snapshot(".").into_keys().map(|name| name.into_string().unwrap());
    let parity = Vec::from_iter(names.filter(|name| name.contains(".rsp"))).join(" ");
    assert_eq!(parity, "._f.rsp car.damaged.rsp f.rsp f.rsp.old g.edited.rsp g.rsp h.old.rsp");
}

#[test]
fn rot_is_still_rot_after_fat_or_a_time_zone_has_moved_the_time() {
    let protected = Protected::random(100_000, "");
    for seconds in [1_500_000_002, 1_500_003_600, 1_500_000_000 - 20_700] {
        protected.edit("f", |bytes| bytes[0] ^= 1);
        protected.set_modified("f", UNIX_EPOCH + Duration::from_secs(seconds));
        protected.assert_refused("protect f --force", 2, "it has rotted");
        protected.assert_refused("protect --all .", 0, "1 unchanged");
        protected.says("repair --all . --discard", 0, "1 repaired");
    }
    protected.set_modified("f", long_ago() + Duration::from_secs(60));
    protected.says("verify --all .", 0, "f: intact; the BLAKE3 hash matches; warning: the modif");
    assert_eq!(protected.json("verify --all .", 0)["touched"], true);
}

#[test]
fn a_named_file_is_checked_whatever_else_is_named() {
    let folder = Folder::with_set(2, 1, 100_000);
    folder.run("protect f", 0);
    folder.rot("f", |bytes| bytes[0] ^= 1);
    for args in ["s f", "f.rsp s/f.000.rsec s/f.001.rsec s/f.002.rsec", "s f --name f", "--all s f"]
    {
        folder.says(&format!("verify {args}"), 1, "damaged but repairable");
    }
}
