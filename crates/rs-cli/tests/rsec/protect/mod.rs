//! `rsec protect`, and `verify` and `repair` on a file with its parity file.

mod commands;
mod damage;
mod edits;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod faults;
mod format;
mod keeping;
mod output;

use std::fs::{self, File};
use std::ops::Deref;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::Value;
use testkit::Random;

use crate::harness::Folder;

const SECTOR: usize = 4096;
/// Has `protect` make short pieces, so that a few megabytes are several stripes.
const SMALL_STRIPES: &str = "--memory 32M";

/// A folder with the file `f` and its parity file.
struct Protected {
    folder: Folder,
    /// What `protect` printed.
    report: Value,
}

impl Deref for Protected {
    type Target = Folder;

    fn deref(&self) -> &Folder {
        &self.folder
    }
}

fn long_ago() -> SystemTime {
    UNIX_EPOCH + Duration::new(1_500_000_000, 123_456_700)
}

impl Protected {
    fn random(len: usize, options: &str) -> Self {
        Self::new(Random::new(len as u64).bytes(len), options)
    }

    fn new(content: Vec<u8>, options: &str) -> Self {
        let mut folder = Folder::empty();
        folder.write("f", &content);
        folder.set_modified("f", long_ago());
        let report = folder.json(&format!("protect f {options}"), 0);
        assert!(folder.read("f") == content && folder.modified("f") == long_ago());
        (folder.content, folder.pristine) = (content, folder.snapshot("."));
        Self { folder, report }
    }

    fn survives(&self, kind: &str) -> usize {
        self.report["survives"][kind].as_u64().unwrap() as usize
    }

    /// The damage is seen with nothing written, and then repaired to the byte.
    #[track_caller]
    fn assert_mended(&self) {
        let damaged = self.snapshot(".");
        self.says("verify f", 1, "damaged but repairable");
        self.assert_holds(".", &damaged);
        self.assert_repaired();
    }

    #[track_caller]
    fn assert_repaired(&self) {
        self.assert_repaired_with("");
    }

    /// Both files are restored, and a file that was replaced is kept. This removes that copy.
    #[track_caller]
    fn assert_repaired_with(&self, options: &str) {
        let damaged = fs::read(self.path("f")).ok().filter(|found| *found != self.content);
        self.says(&format!("repair f {options}"), 0, "repaired");
        if let Some(damaged) = damaged {
            let kept = self.path(fs::read_link(self.path("f")).unwrap_or("f".into()));
            let kept = kept.with_added_extension("damaged");
            assert!(self.read(&kept) == damaged, "the kept file differs");
            self.remove(kept);
        }
        self.assert_holds(".", &self.pristine);
        assert_eq!(self.modified("f"), long_ago());
    }

    #[track_caller]
    fn assert_refused(&self, args: &str, code: i32, phrase: &str) {
        let before = self.snapshot(".");
        self.says(args, code, phrase);
        self.assert_holds(".", &before);
    }
}

impl Folder {
    fn modified(&self, name: &str) -> SystemTime {
        fs::metadata(self.path(name)).unwrap().modified().unwrap()
    }

    pub fn set_modified(&self, name: &str, time: SystemTime) {
        File::options().write(true).open(self.path(name)).unwrap().set_modified(time).unwrap();
    }

    /// Changes a file as a failing disk does, leaving its time alone.
    pub fn rot(&self, name: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let modified = self.modified(name);
        self.edit(name, change);
        self.set_modified(name, modified);
    }
}

fn garble(bytes: &mut [u8], random: &mut Random) {
    bytes.iter_mut().for_each(|byte| *byte ^= random.between(1, 255) as u8);
}
