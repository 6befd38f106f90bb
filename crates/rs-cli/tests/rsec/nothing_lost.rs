//! Kills, failed writes, links and permissions.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output, Stdio};
use std::sync::Arc;

use crate::harness::{BLOCK, Folder, Snapshot, launcher, printed, shard};

/// Runs `rsec` with files limited to `sectors` of 512 bytes. The write that passes the limit kills
/// the process on the spot, or else fails as it would on a full disk.
fn run_limited(folder: &Folder, args: &str, sectors: usize, kill: bool) -> Output {
    let trap = if kill { "" } else { "trap '' XFSZ;" };
    run_after(folder, &format!("{trap} ulimit -c 0; ulimit -f {sectors}"), args)
}

/// Runs `rsec` from a shell that has run `setup`.
fn run_after(folder: &Folder, setup: &str, args: &str) -> Output {
    let script = format!("{setup}; exec \"$@\"");
    let mut command = Command::new("sh");
    command.args(["-c", &script, "sh"]).args(launcher()).args(args.split_whitespace());
    command.current_dir(folder.path("")).output().unwrap()
}

fn without_drafts(mut files: Snapshot) -> Snapshot {
    files.retain(|name, _| !name.to_str().unwrap().starts_with(".rsec-"));
    files
}

#[test]
fn a_kill_or_a_failed_write_changes_nothing_and_a_rerun_finishes() {
    let raw = "repair --raw -k 1 -m 2 s/a s/b s/c";
    for (args, new_files) in
        [("split f -k 2 -m 2 -o s -f", 1), ("repair s", 1), ("join s -o s/a -f", 0), (raw, 1)]
    {
        for (sectors, kill) in [0, 1, 200].into_iter().flat_map(|at| [(at, true), (at, false)]) {
            let folder = Folder::with_set(2, 2, 8 * BLOCK);
            folder.remove(shard(0));
            folder.spoil(&shard(3), 100..200);
            for name in ["s/a", "s/b", "s/c"] {
                folder.write(name, &folder.content);
            }
            folder.spoil("s/a", 5..6);
            let before = folder.snapshot("s");

            let output = run_limited(&folder, args, sectors, kill);
            if kill {
                assert_eq!(output.status.code(), None);
                assert!(folder.snapshot("s").len() > before.len());
                assert!(without_drafts(folder.snapshot("s")) == before);
            } else {
                assert!(printed(output, 2).contains("cannot write s/"));
                folder.assert_holds("s", &before);
            }
            folder.run(args, 0);
            assert_eq!(folder.snapshot("s").len(), before.len() + new_files, "{args}");
            if args.contains("s/a") {
                assert!(folder.read("s/a") == folder.content);
            } else {
                folder.run("verify s", 0);
            }
        }
    }
}

#[test]
fn a_split_stopped_by_a_signal_keeps_the_old_set_and_clears_up_if_it_can() {
    // Tests that run as a background job ignore SIGINT, and so would `rsec`. A handler is not inherited.
    signal_hook::flag::register_conditional_default(2, Arc::new(true.into())).unwrap();
    for (signal, number, drafts) in [("INT", 2, 0), ("TERM", 15, 0), ("KILL", 9, 3)] {
        let folder = Folder::with_set(2, 1, 1000);
        folder.write("stdin", &folder.content);
        folder.run("split stdin -k 2 -m 1 -o t", 0);
        let before = folder.snapshot("t");

        let mut command = folder.command("split - -k 2 -m 1 -o t -f");
        let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
        // This is more than a pipe holds, so the drafts exist by the time it is written.
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&vec![7; 32 * BLOCK]).unwrap();
        let kill = format!("kill -s {signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());

        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(folder.snapshot("t").len(), before.len() + drafts);
        assert!(without_drafts(folder.snapshot("t")) == before);
    }
}

#[test]
fn a_low_soft_limit_on_open_files_does_not_stop_a_wide_set() {
    let folder = Folder::with_set(40, 10, 1000);
    for args in ["split f -k 40 -m 10 -o s -f", "verify s"] {
        printed(run_after(&folder, "ulimit -S -n 32", args), 0);
    }
}

/// Builds each state that `split` passes through while it renames, over an old set or over none.
#[test]
fn a_split_killed_between_renames_leaves_one_set_whole() {
    for (renames, force) in (1..8).flat_map(|renames| [(renames, true), (renames, false)]) {
        let mut folder = Folder::with_set(2, 2, 1000);
        let old = folder.content.clone();
        folder.write("f", b"the new content");
        folder.run("split f -k 2 -m 2 -o new", 0);
        if !force {
            (0..4).for_each(|index| folder.remove(shard(index)));
        }
        for step in 0..renames {
            let staged = format!("{}-new", shard(step % 4));
            match step {
                0..4 => folder.rename(format!("new/f.{step:03}.rsec"), staged),
                _ => folder.rename(staged, shard(step - 4)),
            }
        }
        if force || renames >= 4 {
            folder.content = if renames < 4 { old } else { folder.read("f") };
            folder.run("verify s", 0);
            folder.assert_joins("s");
        }
        folder.run(&format!("split f -k 2 -m 2 -o s {}", if force { "-f" } else { "" }), 0);
        assert!(folder.snapshot("s").keys().eq(folder.pristine.keys()));
        folder.content = folder.read("f");
        folder.assert_joins("s");
    }
}

#[test]
fn a_killed_split_of_other_content_is_not_overwritten_unasked() {
    let folder = Folder::with_set(2, 1, 1000);
    folder.rename(shard(2), "s/f.002.rsec-new");
    folder.write("f", b"other content");
    folder.says("split f -k 2 -m 1 -o s", 2, "--force");
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn a_running_writers_draft_is_left_alone() {
    let folder = Folder::with_set(2, 1, 10);
    let draft = folder.path(".rsec-0123456789ab.tmp");
    let file = File::create(&draft).unwrap();
    file.lock().unwrap();
    folder.assert_joins("s");
    assert!(draft.exists());
    file.unlock().unwrap();
    folder.assert_joins("s");
    assert!(!draft.exists());
}

#[test]
fn outputs_are_replaced_only_by_force() {
    let folder = Folder::with_set(2, 4, 1000);
    folder.write("out", b"precious");
    folder.says("join s -o out", 2, "--force");
    assert_eq!(folder.read("out"), b"precious");
    folder.says("split f -o s", 2, "--force");
    folder.assert_holds("s", &folder.pristine);

    folder.run("join s -o out --force", 0);
    assert_eq!(folder.read("out"), folder.content);
    folder.run("split f -k 1 -m 1 -o s --force", 0);
    assert_eq!(folder.snapshot("s").len(), 2);
}

#[test]
fn force_replaces_the_shards_under_spare_names_too() {
    let folder = Folder::with_set(1, 2, 1000);
    folder.rename(shard(1), "s/f.001-1.rsec");
    folder.run("split f -k 1 -m 2 -o s -f", 0);
    assert!(folder.snapshot("s").keys().eq(folder.pristine.keys()));
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let folder = Folder::empty();
    let mut command = Command::new("sh");
    command.args(["-c", "trap '' INT; exec \"$@\"", "sh"]).args(launcher());
    command.args(["split", "-", "-o", "s"]).current_dir(folder.path(""));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let (mut stdin, kill) = (child.stdin.take().unwrap(), format!("kill -s INT {}", child.id()));
    stdin.write_all(&vec![7; 32 * BLOCK]).unwrap();
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    stdin.write_all(&vec![7; 32 * BLOCK]).unwrap();
    drop(stdin);
    assert!(child.wait().unwrap().success());
    folder.run("verify s", 0);
}

#[test]
fn an_input_is_never_the_output() {
    let folder = Folder::with_set(2, 1, 1000);
    symlink(shard(1), folder.path("soft")).unwrap();
    fs::hard_link(folder.path(shard(1)), folder.path("hard")).unwrap();
    for output in ["s/../s/f.001.rsec", "soft", "hard"] {
        folder.says(&format!("join s -f -o {output}"), 2, "is one of the shards");
    }
    folder.remove("f");
    symlink(shard(0), folder.path("f")).unwrap();
    folder.says("split f -o s -f", 2, "is the input");
    folder.assert_holds("s", &folder.pristine);
}

#[test]
fn repair_writes_through_links_only_to_shards() {
    let folder = Folder::with_set(1, 3, 1000);
    for (index, target) in [(0, "disk/renamed"), (1, "disk/f.001.rsec"), (2, "disk/unrelated")] {
        folder.rename(shard(index), target);
        symlink(format!("../{target}"), folder.path(shard(index))).unwrap();
    }
    folder.spoil("disk/renamed", 100..101);
    folder.remove("disk/f.001.rsec");
    folder.write("disk/unrelated", b"precious");
    folder.assert_repairable();
    assert_eq!([0, 1, 2].map(|index| folder.path(shard(index)).is_symlink()), [true, true, false]);
    assert_eq!(folder.read("disk/unrelated"), b"precious");
}

#[test]
fn another_hard_link_keeps_the_old_bytes() {
    let folder = Folder::with_set(2, 1, 1000);
    folder.spoil(&shard(0), 100..101);
    let damaged = folder.read(shard(0));
    fs::hard_link(folder.path(shard(0)), folder.path("snapshot")).unwrap();
    folder.assert_repairable();
    assert_eq!(folder.read("snapshot"), damaged);
}

#[test]
fn permissions_carry_over() {
    let folder = Folder::with_set(2, 2, 1000);
    let mode = |name: &str| folder.path(name).metadata().unwrap().permissions().mode() & 0o777;
    let chmod = |name: &str, mode| {
        fs::set_permissions(folder.path(name), Permissions::from_mode(mode)).unwrap();
    };
    chmod("f", 0o600);
    folder.run("split f -k 2 -m 2 -o s -f", 0);
    folder.run("join s -o out", 0);
    assert_eq!([mode(&shard(3)), mode("out")], [0o600; 2]);

    folder.spoil(&shard(1), 100..101);
    folder.remove(shard(2));
    chmod(&shard(0), 0o660);
    chmod(&shard(1), 0o444);
    folder.run("repair s", 0);
    assert_eq!([mode(&shard(1)), mode(&shard(2))], [0o444, 0o600]);

    // One open shard opens nothing else, and neither does an empty file in a shard's place.
    folder.edit(shard(3), Vec::clear);
    [0, 3].into_iter().for_each(|index| chmod(&shard(index), 0o666));
    folder.run("join s -o again", 0);
    folder.run("repair s", 0);
    assert_eq!([mode("again"), mode(&shard(3))], [0o600; 2]);
}
