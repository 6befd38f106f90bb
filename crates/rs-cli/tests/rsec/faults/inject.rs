//! Runs `rsec` under `inject.c`, which describes the rules.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::PathBuf;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::LazyLock;

use rustix::io::Errno;

use crate::harness::{Folder, launcher, printed};

pub const KILL: i32 = -1;
pub const PAUSE: i32 = -2;
pub const EACCES: i32 = Errno::ACCESS.raw_os_error();
pub const EBADF: i32 = Errno::BADF.raw_os_error();
pub const EINVAL: i32 = Errno::INVAL.raw_os_error();
pub const EIO: i32 = Errno::IO.raw_os_error();
pub const ENOLCK: i32 = Errno::NOLCK.raw_os_error();
pub const ENOSPC: i32 = Errno::NOSPC.raw_os_error();
pub const EOPNOTSUPP: i32 = Errno::OPNOTSUPP.raw_os_error();
pub const EPERM: i32 = Errno::PERM.raw_os_error();
pub const ESTALE: i32 = Errno::STALE.raw_os_error();

/// Ends a test under an emulator, which the host's library cannot be loaded into.
macro_rules! skip_if_emulated {
    () => {
        if $crate::faults::inject::is_emulated() {
            return;
        }
    };
}
pub(crate) use skip_if_emulated;

pub fn is_emulated() -> bool {
    let is_emulated = launcher().len() > 1;
    if is_emulated {
        eprintln!("skipped: faults cannot be injected under an emulator");
    }
    is_emulated
}

static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("inject.so");
    let built = library.with_extension(std::process::id().to_string());
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/rsec/faults/inject.c");
    let mut cc = Command::new("cc");
    assert!(
        cc.args(["-shared", "-fPIC", source, "-ldl", "-o"]).arg(&built).status().unwrap().success()
    );
    std::fs::rename(built, &library).unwrap();
    library
});

pub fn within(call: &str, path: &str, range: Range<usize>, action: i32) -> String {
    format!("{call} {path} {} {} {action}\n", range.start, range.end)
}

pub fn at(call: &str, path: &str, place: usize, action: i32) -> String {
    within(call, path, place..place + 1, action)
}

pub fn always(call: &str, path: &str, action: i32) -> String {
    within(call, path, 0..i32::MAX as usize, action)
}

impl Folder {
    pub fn faulty(&self, rules: &str, args: &str) -> Command {
        let mut command = self.command(args);
        command.env("LD_PRELOAD", &*LIBRARY).env("FAULTS", rules);
        command
    }

    /// Like `says`, under the rules.
    #[track_caller]
    pub fn suffers(&self, rules: &str, args: &str, code: i32, phrase: &str) -> String {
        let text = printed(self.faulty(rules, args).output().unwrap(), code);
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
        text
    }

    /// Starts `rsec`, and returns once it has paused, is waiting for a lock, or has ended.
    pub fn start(&self, rules: &str, args: &str) -> Running {
        let mut command = self.faulty(rules, args);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stderr = BufReader::new(child.stderr.take().unwrap());
        let mut said = String::new();
        stderr.read_line(&mut said).unwrap();
        Running { child, stderr, said }
    }
}

pub struct Running {
    child: Child,
    stderr: BufReader<ChildStderr>,
    said: String,
}

impl Running {
    #[track_caller]
    pub fn having_said(self, phrase: &str) -> Self {
        assert!(self.said.contains(phrase), "no {phrase:?} in {:?}", self.said);
        self
    }

    /// Lets it run to its end. Returns the exit code and all that it printed.
    pub fn resume(mut self) -> (Option<i32>, String) {
        let output = self.child.wait_with_output().unwrap();
        self.stderr.read_to_string(&mut self.said).unwrap();
        (output.status.code(), self.said + &String::from_utf8_lossy(&output.stdout))
    }

    #[track_caller]
    pub fn ends(self, code: i32, phrase: &str) {
        let (found, text) = self.resume();
        assert!(found == Some(code) && text.contains(phrase), "exit {found:?}:\n{text}");
    }
}
