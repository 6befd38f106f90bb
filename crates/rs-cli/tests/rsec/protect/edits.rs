//! Telling a change that was meant from rot.

use std::time::Duration;

use super::{Protected, long_ago};

#[test]
fn an_edit_is_undone_only_by_force_and_then_kept() {
    let protected = Protected::random(100_000, "");
    for kept in ["f.edited", "f.edited-1"] {
        protected.edit("f", |bytes| bytes[500..][..kept.len()].copy_from_slice(kept.as_bytes()));
        let edited = protected.read("f");
        protected.assert_refused("verify f", 1, "its modification time has changed");
        assert_eq!(protected.json("verify f", 1)["status"], "edited");
        protected.assert_refused("repair f", 2, "--force");
        protected.assert_refused("repair --all .", 2, "looks edited");
        protected.assert_refused("repair --all --force .", 2, "does not go with --all");

        protected.says("repair f --force", 0, kept);
        assert!(protected.read("f") == protected.content && protected.read(kept) == edited);
        assert_eq!(protected.modified("f"), long_ago());
    }
}

#[test]
fn an_edit_too_large_to_undo_is_still_an_edit() {
    let protected = Protected::random(100_000, "");
    protected.write("f", b"all new");
    protected.assert_refused("verify f", 1, "edited");
    protected.assert_refused("repair f", 2, "protect --force");
    protected.assert_refused("repair f --force", 3, "beyond repair");
    protected.run("protect f --force", 0);
    protected.says("verify f", 0, "intact");
}

#[test]
fn a_new_time_alone_is_no_edit() {
    let protected = Protected::random(100_000, "");
    let later = long_ago() + Duration::from_secs(1);
    protected.set_modified("f", later);
    protected.assert_refused("repair f", 0, "records the new time");
    protected.rot("f.rsp", |bytes| bytes[1000] ^= 1);
    protected.run("repair f", 0);
    protected.assert_holds(".", &protected.pristine);
    assert_eq!(protected.modified("f"), later);
}

#[test]
fn rot_is_still_rot_after_an_archive_has_dropped_the_fraction_of_a_second() {
    let protected = Protected::random(100_000, "");
    let coarse = long_ago() - Duration::from_nanos(123_456_700);
    protected.edit("f", |bytes| bytes[0] ^= 1);
    protected.set_modified("f", coarse);
    protected.run("repair f", 0);
    assert!(protected.read("f") == protected.content && protected.modified("f") == coarse);
}

#[test]
fn protect_does_not_replace_the_only_cure_for_rot() {
    let protected = Protected::random(100_000, "");
    protected.assert_refused("protect f", 2, "use --force");
    let rots: [fn(&mut Vec<u8>); 2] = [|bytes| bytes[7] ^= 1, |bytes| bytes.truncate(99_999)];
    for rot in rots {
        protected.rot("f", rot);
        protected.assert_refused("protect f --force -r 20", 2, "use rsec repair");
        protected.assert_repaired();
    }
    protected.run("protect f --force -r 20", 0);
    assert!(protected.read("f.rsp").len() > 20_000);
}

#[test]
fn bytes_inserted_or_removed_are_named_as_the_cause() {
    let protected = Protected::random(1_000_000, "");
    type Change = fn(&mut Vec<u8>);
    let changes: [(Change, _); 4] = [
        (|bytes| bytes.insert(1000, 0), "inserted: what follows them now lies 1 byte later"),
        (
            |bytes| drop(bytes.drain(5..70_005)),
            "removed: what follows them now lies 70000 bytes earlier",
        ),
        (
            |bytes| bytes[100_000..900_000].rotate_right(3),
            "inserted: what follows them now lies 3 bytes later",
        ),
        (
            |bytes| bytes[100_000..].rotate_left(9),
            "removed: what follows them now lies 9 bytes earlier",
        ),
    ];
    for (change, cause) in changes {
        protected.write("f", &protected.content);
        protected.set_modified("f", long_ago());
        protected.rot("f", change);
        protected.assert_refused("repair f", 3, cause);
        protected.set_modified("f", long_ago() + Duration::from_secs(5));
        protected.assert_refused("verify f", 1, cause);
        protected.assert_refused("repair f", 2, cause);
    }
    protected.write("f", &protected.content[..500_000]);
    assert!(protected.json("verify f", 1)["shift"].is_null());
}
