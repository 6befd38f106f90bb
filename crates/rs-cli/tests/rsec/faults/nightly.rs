//! A user, a failing disk and a nightly job, all at work on one folder.
//!
//! The judge knows nothing of `rsec` but where a parity file's header has its hash and its time. It
//! compares all the files before and after each run. `RSEC_TRIALS` and `RSEC_SEED` say how
//! many sequences to play, and from which seed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use testkit::Random;

use super::inject::{EACCES, EIO, ENOSPC, ESTALE, KILL, always, at, skip_if_emulated, within};
use super::systems::exfat;
use crate::harness::Folder;

const NAMES: [&str; 4] = ["d/a", "d/b", "d/sub/c", "d/sub/e"];
const STEPS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Routine {
    /// `protect --force` on every file that `find` lists.
    EachFile,
    Tree,
    Mirror,
}

#[test]
fn no_run_destroys_the_last_copy_or_the_last_cure() {
    skip_if_emulated!();
    let number = |name, default| std::env::var(name).map_or(default, |n| n.parse().unwrap());
    let (first, count) = (number("RSEC_SEED", 0), number("RSEC_TRIALS", 90));
    let mut tally = BTreeMap::<_, u64>::new();
    for seed in first..first + count {
        let mut world = World::new(seed);
        (0..STEPS).for_each(|_| world.step());
        world.seen.iter().for_each(|&event| *tally.entry((world.routine, event)).or_default() += 1);
    }
    tally.iter().for_each(|((routine, event), count)| println!("{routine:?}, {event}: {count}"));
    for routine in
        [Routine::EachFile, Routine::Tree, Routine::Mirror].into_iter().filter(|_| count >= 90)
    {
        for event in ["kept a file", "kept a generation", "was killed", "refused"] {
            assert!(tally.contains_key(&(routine, event)), "{routine:?} never {event}");
        }
    }
}

struct World {
    seed: u64,
    routine: Routine,
    folder: Folder,
    random: Random,
    clock: SystemTime,
    /// Files that a program of the user's has open.
    held: Vec<File>,
    log: Vec<String>,
    seen: Vec<&'static str>,
}

impl Drop for World {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("RSEC_SEED={}, {:?}:\n{}", self.seed, self.routine, self.log.join("\n"));
        }
    }
}

impl World {
    fn new(seed: u64) -> Self {
        let mut world = Self {
            seed,
            routine: [Routine::EachFile, Routine::Tree, Routine::Mirror][seed as usize % 3],
            folder: Folder::empty(),
            random: Random::new(seed),
            clock: UNIX_EPOCH + Duration::from_secs(1_700_000_000),
            held: Vec::new(),
            log: Vec::new(),
            seen: Vec::new(),
        };
        ["d/sub", "disk"].iter().for_each(|it| fs::create_dir_all(world.folder.path(it)).unwrap());
        NAMES[..3].iter().for_each(|name| world.save(name));
        let first = world.protect_command();
        world.folder.run(&first, 0);
        world
    }

    fn step(&mut self) {
        let name = NAMES[self.random.below(NAMES.len())];
        let (path, choice) = (self.folder.path(name), self.random.below(19));
        self.log.push(format!("step {choice} on {name}"));
        let Ok(file) = File::options().write(true).open(&path) else {
            return if choice < 12 { self.save(name) } else { self.job() };
        };
        let found = file.metadata().unwrap();
        let (len, time) = (found.len() as usize, found.modified().unwrap());
        match choice {
            0 => self.save(name),
            1 => {
                self.scribble(&file);
                file.set_modified(self.tick()).unwrap();
            }
            // A write that keeps the time, and rot, are the same to all but the user.
            2 | 3 => self.scribble(&file),
            4 => {
                file.set_len(self.random.below(2 * len + 2) as u64).unwrap();
                file.set_modified(time).unwrap();
            }
            5 => {
                self.save(name);
                self.folder.set_modified(name, time);
            }
            6 => {
                let is_zone = self.random.below(2) == 0;
                let time = if is_zone { time + Duration::from_secs(3600) } else { self.tick() };
                file.set_modified(time).unwrap();
            }
            7 => self.held.push(file),
            8 => fs::rename(path, self.folder.path(NAMES[self.random.below(NAMES.len())])).unwrap(),
            9 => fs::remove_file(path).unwrap(),
            10 => self.rot_parity(),
            11 => self.link_parity(name),
            _ => self.job(),
        }
    }

    fn tick(&mut self) -> SystemTime {
        self.clock += Duration::new(7, 1_234_567);
        self.clock
    }

    /// Writes a new file and renames it into place, as an editor does. Some are mostly zeros.
    fn save(&mut self, name: &str) {
        let len =
            [self.random.below(900), 3000, self.random.between(5000, 30_000)][self.random.below(3)];
        let mut bytes = self.random.bytes(len);
        if self.random.below(4) == 0 {
            bytes[len / 10..].fill(0);
        }
        self.folder.write("saved", &bytes);
        let time = self.tick();
        self.folder.set_modified("saved", time);
        self.folder.rename("saved", name);
    }

    /// Changes a few bytes, and keeps the time.
    fn scribble(&mut self, file: &File) {
        let found = file.metadata().unwrap();
        let at = self.random.below(found.len() as usize + 1);
        let len = self.random.between(1, 60).min(found.len() as usize - at);
        file.write_all_at(&self.random.bytes(len), at as u64).unwrap();
        file.set_modified(found.modified().unwrap()).unwrap();
    }

    fn rot_parity(&mut self) {
        let files = self.files();
        let all = Vec::from_iter(files.iter().filter(|(_, it)| it.recorded().is_some()));
        if let Some((path, parity)) = all.get(self.random.below(all.len() + 1)) {
            let at = self.random.between(100, parity.bytes.len() - 1);
            self.folder.edit(path, |bytes| bytes[at] ^= 0x55);
        }
    }

    /// Moves a parity file to the other disk, and links to it.
    fn link_parity(&mut self, name: &str) {
        let (link, end) =
            (self.folder.path(format!("{name}.rsp")), format!("disk/{}.rsp", self.log.len()));
        if link.is_file() && !link.is_symlink() {
            self.folder.rename(&link, &end);
            symlink(self.folder.path(end), link).unwrap();
        }
    }

    fn protect_command(&mut self) -> String {
        let prune = if self.random.below(4) == 0 { "--prune" } else { "" };
        match self.routine {
            Routine::EachFile => {
                let paths =
                    Vec::from_iter(self.paths("d").iter().map(|it| it.display().to_string()));
                format!("protect --force {}", paths.join(" "))
            }
            Routine::Tree => format!("protect --all d {prune}"),
            Routine::Mirror => format!("protect --all d --parity-dir disk {prune}"),
        }
    }

    fn job(&mut self) {
        let args = match self.routine {
            _ if self.random.below(2) == 0 => self.protect_command(),
            Routine::Mirror => "repair --all d --parity-dir disk".into(),
            _ => "repair --all d".into(),
        };
        let rules = String::from_iter((0..self.random.below(3)).map(|_| self.fault()));
        let (before, links) = (self.files(), Vec::from_iter(self.held.iter().map(links)));
        // An absent disk leaves its mount point, unless the path to it is a folder on that disk.
        let absent = ["d", "disk"].get(self.random.below(12));
        if let Some(&disk) = absent {
            self.folder.rename(disk, "absent");
            (disk == "d").then(|| fs::create_dir(self.folder.path(disk)).unwrap());
        }
        let output = self.folder.faulty(&rules, &args).output().unwrap();
        if let Some(&disk) = absent {
            let _ = fs::remove_dir(self.folder.path(disk));
            self.folder.rename("absent", disk);
        }
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        self.log.push(format!(
            "{args}, without {absent:?}, under {rules:?}: {}\n{text}",
            output.status
        ));
        match output.status.code() {
            None => self.seen.push("was killed"),
            Some(0) => self.seen.push("succeeded"),
            Some(2 | 3) => self.seen.push("refused"),
            Some(code) => panic!("exit {code}"),
        }

        self.judge(&before, args.contains("--prune"));
        for (file, links_before) in std::mem::take(&mut self.held).into_iter().zip(links) {
            let is_lost = links_before > 0 && self::links(&file) == 0;
            assert!(!is_lost || rules.contains("link"), "a program now writes to a nameless file");
            self.scribble(&file);
            self.held.extend((self.random.below(2) == 0).then_some(file));
        }
    }

    fn fault(&mut self) -> String {
        let name = NAMES[self.random.below(NAMES.len())];
        let start = self.random.below(10_000);
        match self.random.below(11) {
            0 => always("read", &format!("{name}.rsp$"), EIO),
            1 => within("read", &format!("{name}$"), start..start + 1, EIO),
            2 => always("read", name, ESTALE),
            3 => at("rename", "*", self.random.below(3), EIO),
            4 => always("smb", "*", EACCES),
            5 => always("smb-busy", "*", EACCES),
            6 => exfat(),
            7 => at("sync", "*", self.random.below(6), ENOSPC),
            8 => always("list", "d/sub", EIO),
            _ => at("step", "*", self.random.below(8), KILL),
        }
    }

    fn judge(&mut self, before: &BTreeMap<PathBuf, Held>, may_prune: bool) {
        let after = self.files();
        let is_somewhere = |bytes: &[u8]| after.values().any(|file| file.bytes == bytes);
        for (path, old) in before {
            let Some((hash, time)) = old.recorded() else {
                assert!(is_somewhere(&old.bytes), "the last copy of {path:?} is gone");
                self.seen.extend(
                    after.get(path).filter(|it| it.bytes != old.bytes).map(|_| "kept a file"),
                );
                continue;
            };
            let name = path.to_str().unwrap();
            let (owner, ending) = name.split_once(".rsp").unwrap();
            let current = PathBuf::from(format!("{owner}.rsp"));
            let hash_at =
                |files: &BTreeMap<PathBuf, Held>| Some(files.get(&current)?.recorded()?.0);
            let is_renewed = hash_at(&after).is_some() && hash_at(&after) != hash_at(before);
            let file = owner.rfind("d/").map(|at| Path::new(&owner[at..]));

            let can_be_made_again = after.values().any(|it| blake3::hash(&it.bytes) == hash);
            let is_one_too_old = !ending.is_empty() && is_renewed;
            let is_pruned = may_prune && file.is_some_and(|file| !before.contains_key(file));
            assert!(
                is_somewhere(&old.bytes) || can_be_made_again || is_one_too_old || is_pruned,
                "the last parity for what {path:?} stood for is gone"
            );
            if ending.is_empty() && is_renewed {
                let found = file.and_then(|file| before.get(file));
                let is_moved_over = before
                    .values()
                    .any(|it| Some(&it.bytes) == after.get(path).map(|new| &new.bytes));
                assert!(
                    is_moved_over || found.is_none_or(|it| it.time != time),
                    "{path:?} has blessed rot"
                );
                self.seen.push("kept a generation");
            }
        }
        let stacked = after.keys().find(|it| it.to_str().unwrap().matches(".rsp").count() > 1);
        assert_eq!(stacked, None, "parity has parity");
    }

    /// All the names under a folder, but for folders.
    fn paths(&self, folder: impl AsRef<Path>) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.folder.path(&folder)).unwrap().map(Result::unwrap);
        let paths = entries.flat_map(|entry| {
            let path = folder.as_ref().join(entry.file_name());
            if entry.file_type().unwrap().is_dir() { self.paths(path) } else { vec![path] }
        });
        let mut paths = Vec::from_iter(paths);
        paths.sort();
        paths
    }

    /// Every file on every disk. A draft does not count, since a later run clears it away.
    fn files(&self) -> BTreeMap<PathBuf, Held> {
        let lasts = |path: &PathBuf| {
            !self.folder.path(path).is_symlink() && !path.to_str().unwrap().contains("/.rsec-")
        };
        let read = |path: PathBuf| {
            let time = self.folder.path(&path).metadata().unwrap().modified().unwrap();
            (path.clone(), Held { bytes: self.folder.read(path), time })
        };
        self.paths("").into_iter().filter(lasts).map(read).collect()
    }
}

fn links(file: &File) -> u64 {
    file.metadata().unwrap().nlink()
}

struct Held {
    bytes: Vec<u8>,
    time: SystemTime,
}

impl Held {
    /// The hash and the time that a parity file records.
    fn recorded(&self) -> Option<([u8; 32], SystemTime)> {
        let header = self.bytes.starts_with(b"\x89RSEP").then_some(&self.bytes)?;
        let nanos = u32::from_le_bytes(header[20..24].try_into().unwrap());
        let seconds = u64::from_le_bytes(header[24..32].try_into().unwrap());
        Some((header[56..88].try_into().unwrap(), UNIX_EPOCH + Duration::new(seconds, nanos)))
    }
}
