//! Sound files, and the command line.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;
use testkit::Random;

use crate::harness::{BLOCK, Folder, printed, shard};

#[test]
fn lengths_around_every_boundary_survive_the_loss_of_m_shards() {
    for len in [0, 1, 2, 3, 4, 3 * BLOCK - 1, 3 * BLOCK, 3 * BLOCK + 1, 7 * BLOCK] {
        let folder = Folder::with_set(3, 2, len);
        assert_eq!(folder.pristine.len(), 5);
        folder.says("verify s", 0, "intact");
        folder.remove(shard(0));
        folder.remove(shard(3));
        folder.assert_repairable();
    }
}

#[test]
fn extreme_shapes_survive_the_loss_of_m_shards() {
    for (k, m) in [(1, 1), (255, 1), (128, 128), (1, 255)] {
        let folder = Folder::with_set(k, m, 3000);
        (0..m).for_each(|index| folder.remove(shard(index)));
        folder.assert_joins("s");
    }
    Folder::with_set(256, 0, 3000).assert_joins("s");
}

#[test]
fn pipes_carry_the_file_and_nothing_else() {
    let (folder, content) = (Folder::empty(), Random::new(1).bytes(5 * BLOCK + 7));
    let mut command = folder.command("split - -k 2 -m 1 -o s");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    content.chunks(1000).for_each(|chunk| stdin.write_all(chunk).unwrap());
    drop(stdin);
    assert_eq!(printed(child.wait_with_output().unwrap(), 0), "");

    let output = folder.command("join s -o - --json").output().unwrap();
    assert!(output.status.success() && output.stdout == content);
    let findings: serde_json::Value = serde_json::from_slice(&output.stderr).unwrap();
    assert_eq!(findings["set"]["blake3"], blake3::hash(&content).to_string());
}

#[test]
fn a_closed_pipe_fails_a_join_but_keeps_a_verdict() {
    let folder = Folder::with_set(2, 1, 1000);
    folder.remove(shard(1));
    let into_closed_pipe = |args| {
        // Another test's child may hold the read end for the instant between its fork and exec.
        let (reader, mut writer) = std::io::pipe().unwrap();
        drop(reader);
        while writer.write_all(b"?").is_ok() {}
        folder.command(args).stdout(writer).output().unwrap()
    };
    assert!(printed(into_closed_pipe("join s -o -"), 2).contains("standard output"));
    assert_eq!(printed(into_closed_pipe("verify s"), 1), "");
}

#[test]
fn bad_usage_names_its_cause_and_writes_nothing() {
    let folder = Folder::with_set(2, 1, 10);
    std::fs::create_dir(folder.path("void")).unwrap();
    for (args, cause) in [
        ("split f -k 0 -o t", "at least one data shard"),
        ("split f -k 253 -o t", "256"),
        ("split f -k 18446744073709551615 -o t", "256"),
        ("split absent -o t", "cannot read absent"),
        ("split s -o t", "s is a folder"),
        ("split f -o f", "cannot create the folder f"),
        ("verify absent", "absent: "),
        ("verify void", "no shards in void"),
        ("verify f", "not an rsec shard"),
        ("verify s -k 2", "--raw"),
        ("verify s --set zz", "no set's identity starts with zz"),
        ("join s -o void", "is a folder"),
        ("join s -o t/", "is a folder"),
        ("split f -o -", "cannot go to standard output"),
        ("join s -o t/out", "cannot create a file in t"),
    ] {
        folder.says(args, 2, cause);
    }
    assert!(!folder.path("t").exists());
    let failure = json!({ "status": "error", "message": "found no shards in void" });
    assert_eq!(folder.json("verify void", 2), failure);
}
