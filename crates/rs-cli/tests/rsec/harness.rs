//! A scratch folder to run `rsec` in.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;
use testkit::Random;

pub const HEADER: usize = 84;
pub const BLOCK: usize = 65536;
pub const RECORD: usize = BLOCK + 8;

pub type Snapshot = BTreeMap<OsString, Vec<u8>>;

/// The program and the arguments that start `rsec`, through the emulator if there is one.
pub fn launcher() -> Vec<String> {
    let arch = std::env::consts::ARCH.to_uppercase();
    let is_runner = |name: &str| {
        name.starts_with(&format!("CARGO_TARGET_{arch}_")) && name.ends_with("_RUNNER")
    };
    let runner = std::env::vars().find(|(name, _)| is_runner(name)).unwrap_or_default().1;
    runner.split_whitespace().chain([env!("CARGO_BIN_EXE_rsec")]).map(String::from).collect()
}

/// The path of a shard of the file `f` in the folder `s`.
pub fn shard(index: usize) -> String {
    format!("s/f.{index:03}.rsec")
}

pub struct Folder {
    root: TempDir,
    /// The file `f`, and the folder `s` as `split` left it.
    pub content: Vec<u8>,
    pub pristine: Snapshot,
}

impl Folder {
    pub fn empty() -> Self {
        // On a disk, `rsec`'s syncs would take most of the tests' time.
        let root = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
        Self { root, content: Vec::new(), pristine: Snapshot::new() }
    }

    /// A folder with a random file `f`, split into `s`.
    pub fn with_set(k: usize, m: usize, len: usize) -> Self {
        let mut folder = Self::empty();
        folder.content = Random::new(len as u64).bytes(len);
        folder.write("f", &folder.content);
        folder.run(&format!("split f -k {k} -m {m} -o s"), 0);
        folder.pristine = folder.snapshot("s");
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn command(&self, args: &str) -> Command {
        let launcher = launcher();
        let mut command = Command::new(&launcher[0]);
        command.args(&launcher[1..]).args(args.split_whitespace()).current_dir(self.root.path());
        command
    }

    /// Runs `rsec`, expects an exit code, and returns all that it printed.
    #[track_caller]
    pub fn run(&self, args: &str, code: i32) -> String {
        printed(self.command(args).output().unwrap(), code)
    }

    #[track_caller]
    pub fn says(&self, args: &str, code: i32, phrase: &str) {
        let text = self.run(args, code);
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }

    #[track_caller]
    pub fn json(&self, args: &str, code: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{args} --json"), code)).unwrap()
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn edit(&self, name: impl AsRef<Path>, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = self.read(&name);
        change(&mut bytes);
        self.write(name, &bytes);
    }

    /// Changes every byte of a range, in a way that differs from file to file.
    pub fn spoil(&self, name: &str, range: Range<usize>) {
        let mut random = Random::new(twox_hash::XxHash3_64::oneshot(name.as_bytes()));
        self.edit(name, |bytes| {
            bytes[range].iter_mut().for_each(|byte| *byte ^= random.between(1, 255) as u8);
        });
    }

    pub fn remove(&self, name: impl AsRef<Path>) {
        fs::remove_file(self.path(name)).unwrap();
    }

    pub fn rename(&self, from: impl AsRef<Path>, to: impl AsRef<Path>) {
        fs::create_dir_all(self.path(&to).parent().unwrap()).unwrap();
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Moves each shard to a folder of its own, and returns the folders as arguments.
    pub fn spread(&self, total: usize) -> String {
        (0..total).for_each(|i| self.rename(shard(i), format!("d{i}/f.{i:03}.rsec")));
        Vec::from_iter((0..total).map(|index| format!("d{index}"))).join(" ")
    }

    pub fn snapshot(&self, folder: &str) -> Snapshot {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let files = entries.filter(|entry| entry.path().is_file());
        files.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())).collect()
    }

    #[track_caller]
    pub fn assert_holds(&self, folder: &str, expected: &Snapshot) {
        let found = self.snapshot(folder);
        assert_eq!(Vec::from_iter(found.keys()), Vec::from_iter(expected.keys()));
        assert!(found == *expected, "the files in {folder} differ");
    }

    #[track_caller]
    pub fn assert_joins(&self, source: &str) {
        self.run(&format!("join {source} -o joined"), 0);
        assert!(self.read("joined") == self.content, "the joined file differs");
        self.remove("joined");
    }

    /// The damage is seen, joined through without a write to the set, and repaired to the byte.
    #[track_caller]
    pub fn assert_repairable(&self) {
        let damaged = self.snapshot("s");
        self.run("verify s", 1);
        self.assert_joins("s");
        self.assert_holds("s", &damaged);
        self.run("repair s", 0);
        self.assert_holds("s", &self.pristine);
    }

    /// Every command gives up with the cause, and none writes anything.
    #[track_caller]
    pub fn assert_hopeless(&self, cause: &str) {
        let (outer, inner) = (self.snapshot("."), self.snapshot("s"));
        for args in ["verify s", "repair s", "join s -o joined"] {
            self.says(args, 3, cause);
        }
        let piped = self.command("join s -o -").output().unwrap();
        assert_eq!((piped.status.code(), piped.stdout.len()), (Some(3), 0));
        self.assert_holds(".", &outer);
        self.assert_holds("s", &inner);
    }
}

#[track_caller]
pub fn printed(output: Output, code: i32) -> String {
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(code), "{text}");
    text
}
