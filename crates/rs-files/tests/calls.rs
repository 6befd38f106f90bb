//! What only a program can do. `rsec`'s tests cover the rest.

#![allow(clippy::disallowed_methods)]

use std::ffi::OsStr;
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, mpsc};
use std::thread;

use rs_files::{
    Event, Input, JoinOptions, Output, Phase, ProtectOptions, Remedy, RepairOptions, Runner,
    Search, SplitOptions, Status, Target,
};
use testkit::Random;

fn only(path: &Path) -> Target {
    let found = rs_files::find(&[path.into()], &Search::default(), &mut Runner::new()).unwrap();
    <[_; 1]>::try_from(found.targets).map(|[target]| target).unwrap()
}

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

/// A protected file with one wrong byte, and what it should hold.
fn rotted(folder: &Path) -> (PathBuf, Vec<u8>) {
    let (path, content) = (folder.join("f"), Random::new(1).bytes(600_000));
    fs::write(&path, &content).unwrap();
    let (files, time) = ([path.clone()], path.metadata().unwrap().modified().unwrap());
    rs_files::protect(&files, &ProtectOptions::default(), &mut Runner::new(), drop);
    fs::write(&path, [&[!content[0]], &content[1..]].concat()).unwrap();
    fs::File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
    (path, content)
}

#[test]
fn a_stream_is_split_and_joined_and_a_refusal_has_its_remedy() {
    let (folder, content) = (tempfile::tempdir().unwrap(), Random::new(2).bytes(1_000_000));
    let runner = &mut Runner::new();
    let mut split = |name: &str| {
        let input = Input::Stream(OsStr::new(name), &mut &content[..]);
        rs_files::split(input, folder.path(), &SplitOptions::default(), runner)
    };
    assert_eq!(split("dump").written.len(), 14);
    assert_eq!(split("dump").error.unwrap().remedies, [Remedy::Overwrite]);
    assert_eq!(split("../dump").error.unwrap().cause, "../dump is not a file name");

    fs::remove_file(folder.path().join("dump.003.rsec")).unwrap();
    let (target, mut joined) = (only(folder.path()), Vec::new());
    let outcome = rs_files::join(
        &target,
        Output::Stream("memory", &mut joined),
        &JoinOptions::default(),
        runner,
    );
    assert_eq!(Vec::from_iter(outcome.damaged().map(|shard| shard.index)), [3]);
    assert!(outcome.status() == Status::Done && joined == content);
}

#[test]
fn a_repair_that_is_cancelled_at_any_event_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let (path, content) = rotted(folder.path());
    for last in 0.. {
        let seen = AtomicUsize::new(0);
        let runner = &mut Runner::new().with_monitor(move |_| {
            let is_last = seen.fetch_add(1, Ordering::Relaxed) == last;
            if is_last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let outcome = rs_files::repair(&only(&path), &RepairOptions::default(), runner);
        if outcome.status() == Status::Done {
            assert!(last > 10 && fs::read(&path).unwrap() == content);
            break;
        }
        assert_eq!(outcome.error.unwrap().cause, "the work was cancelled");
        assert_eq!(names(folder.path()), ["f", "f.rsp"]);
    }
}

#[test]
fn two_runners_of_one_process_take_turns() {
    let folder = tempfile::tempdir().unwrap();
    let (path, _) = rotted(folder.path());
    let ((is_writing, may_start), (is_waiting, may_finish)) = (mpsc::channel(), mpsc::channel());
    let may_finish = Mutex::new(may_finish);
    let first = Runner::new().with_monitor(move |event| {
        if let Event::Progress { phase: Phase::Repairing, done: 0, .. } = event {
            is_writing.send(()).unwrap();
            // This also ends if the second runner is done without having waited.
            let _ = may_finish.lock().unwrap().recv();
        }
        ControlFlow::Continue(())
    });
    let second = Runner::new().with_monitor(move |event| {
        if let Event::Waiting { .. } = event {
            is_waiting.send(()).unwrap();
        }
        ControlFlow::Continue(())
    });
    let target = only(&path);
    let repair =
        |mut runner| rs_files::repair(&target, &RepairOptions::default(), &mut runner).status();
    thread::scope(|scope| {
        let first = scope.spawn(|| repair(first));
        may_start.recv().unwrap();
        assert_eq!((repair(second), first.join().unwrap()), (Status::Intact, Status::Done));
    });
}
