//! Restoring a file to another place.

use std::fs;

use super::{Protected, long_ago};

#[test]
fn a_file_is_restored_elsewhere_with_its_time_and_the_pair_stays() {
    let protected = Protected::random(1_000_000, "");
    fs::create_dir(protected.path("to")).unwrap();
    for damage in [0, 1, 30_000] {
        protected.edit("f", |bytes| bytes[..damage].iter_mut().for_each(|byte| *byte ^= 1));
        let before = protected.snapshot(".");
        protected.says("repair f -o to/out --force", 0, "restored all of it");
        assert!(protected.read("to/out") == protected.content);
        assert_eq!(protected.modified("to/out"), long_ago());

        let mut command = protected.command("repair f -o - --json");
        let piped = command.env("TMPDIR", protected.path("to")).output().unwrap();
        assert!(piped.status.success() && piped.stdout == protected.content);
        assert!(String::from_utf8(piped.stderr).unwrap().contains("\"status\":\"done\""));
        protected.assert_holds(".", &before);
        assert_eq!(protected.snapshot("to").len(), 1);
    }
}

#[test]
fn nothing_is_written_unless_the_hash_matches() {
    let protected = Protected::random(100_000, "");
    protected.rot("f", |bytes| bytes[..50_000].fill(1));
    protected.write("out", b"mine");
    protected.assert_refused("repair f -o out", 2, "use --force");
    protected.assert_refused("repair f -o out --force", 3, "beyond repair");
    let piped = protected.command("repair f -o -").output().unwrap();
    assert_eq!((piped.status.code(), piped.stdout.len()), (Some(3), 0));
}

#[test]
fn a_salvage_takes_the_name_of_no_protected_file() {
    let protected = Protected::random(100_000, "");
    protected.write("g", b"another");
    protected.run("protect g", 0);
    fs::create_dir(protected.path("sub")).unwrap();
    ["f", "g"].iter().for_each(|name| protected.remove(name));
    for output in ["f", "./sub/../f", "f --force", "g"] {
        protected.assert_refused(&format!("repair f --salvage -o {output}"), 2, "another name");
    }
}

#[cfg(unix)]
#[test]
fn a_sparse_file_stays_sparse_and_a_dense_one_dense() {
    use std::os::unix::fs::{FileExt, MetadataExt};

    let mut content = vec![0; 3_000_000];
    content[1_000_001..1_050_000].fill(7);
    let protected = Protected::new(content, "");
    let room = |name| protected.path(name).metadata().unwrap().blocks() * 512;
    protected.rot("f", |bytes| bytes[0] = 1);
    let dense = room("f");
    protected.assert_repaired();
    assert!(room("f") >= dense.min(3_000_000));

    let file = fs::File::create(protected.path("f")).unwrap();
    file.set_len(3_000_000).unwrap();
    file.write_all_at(&[7; 50_000], 1_000_000).unwrap();
    file.set_modified(long_ago()).unwrap();
    protected.run("repair f -o out", 0);
    assert!(protected.read("out") == protected.content && room("out") < 200_000);
    protected.remove("out");
    protected.assert_repaired();
    assert!(room("f") < 200_000);
}
