//! Seeded trials that mix damage, unreadable ranges, kills and overlapping runs on one set.
//!
//! `RSEC_TRIALS=10000` runs more of them, and `RSEC_SEED` sets the first seed.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;

use itertools::Itertools;
use testkit::{Code, Random};

use super::inject::{EIO, KILL, PAUSE, at, skip_if_emulated, within};
use crate::harness::{BLOCK, Folder};

const SECTOR: usize = 4096;
/// The only refusals that are allowed within the bound, and how each is counted.
const DOUBTS: [(&str, &str); 5] = [
    ("would erase data", "within the bound, restored by --force: erased data"),
    ("rests on a run of zeros", "within the bound, restored by --force: rested on zeros"),
    ("hold only zeros, and", "within the bound, restored by --force: all zeros"),
    ("--short-data", "within the bound, restored by --force: fitted --short-data"),
    ("appended by accident", "within the bound, restored by --force: fitted a stray write"),
];

#[test]
fn mixed_faults_never_make_a_set_worse() {
    skip_if_emulated!();
    let number = |name, default| std::env::var(name).map_or(default, |n| n.parse().unwrap());
    let (first, trials): (u64, u64) = (number("RSEC_SEED", 0), number("RSEC_TRIALS", 150));
    let mut tally = BTreeMap::<_, u64>::new();
    let mut failed = Vec::new();
    for seed in first..first + trials {
        let result = std::panic::catch_unwind(|| {
            let mut trial = Trial::new(seed);
            trial.damage();
            (if trial.is_raw { "raw" } else { "own" }, trial.run())
        });
        match result {
            Ok(outcome) => *tally.entry(outcome).or_default() += 1,
            Err(_) => failed.push(seed),
        }
    }
    tally.iter().for_each(|((kind, outcome), count)| println!("{count:6} {kind}: {outcome}"));
    assert_eq!(failed, [0; 0], "these seeds failed");
    for kind in ["own", "raw"].into_iter().filter(|_| trials >= 100) {
        assert!(tally.contains_key(&(kind, "within the bound, restored")));
        assert!(tally.contains_key(&(kind, "past the bound, refused")));
    }
}

struct Trial {
    seed: u64,
    random: Random,
    folder: Folder,
    is_raw: bool,
    is_sparse: bool,
    shape: (usize, usize),
    /// The arguments that name the set.
    source: String,
    paths: Vec<String>,
    truth: Vec<Vec<u8>>,
    /// A shard, the inode that it had, and a sector of that which cannot be read.
    bad_sectors: Vec<(usize, u64, Range<usize>)>,
    has_zeros_or_cuts: bool,
}

impl Drop for Trial {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("seed {}: {}; {}", self.seed, self.source, self.rules());
        }
    }
}

fn content(random: &mut Random, len: usize, is_sparse: bool) -> Vec<u8> {
    if !is_sparse {
        return random.bytes(len);
    }
    let mut bytes = vec![0; len];
    for _ in 0..random.below(4) {
        let start = random.pick(&[0, 1]) * random.below(len);
        let end = len.min(start + random.pick(&[1, 20, 1000, 5000]));
        bytes[start..end].copy_from_slice(&random.bytes(end - start));
    }
    bytes
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let (is_raw, is_sparse) = (seed & 1 == 1, seed & 2 == 2);
        let small = (random.between(1, 6), random.between(1, 4));
        let (k, m) = random.pick(&[small, small, small, (10, 4)]);
        let longest = if random.below(20) == 0 && !is_raw { 2 * BLOCK } else { 3 * SECTOR };
        let longest = random.pick(&[300, longest, longest]);
        let len = random.between(40, longest);
        let mut folder = Folder::empty();
        folder.content = content(&mut random, k * len, is_sparse);

        let disks = random.pick(&[1, 1, k + m]);
        let (source, paths, truth): (_, Vec<_>, Vec<_>);
        if is_raw {
            let layout = random.pick(&["backblaze", "cauchy", "jerasure", "zfec"]);
            let data = folder.content.chunks(len).map(<[u8]>::to_vec).collect_vec();
            truth = Code::layout(layout, k, m).stripe(&data);
            paths = (0..k + m).map(|index| format!("d{}/1.ec{index:02}", index % disks)).collect();
            source = format!("--raw --layout {layout} -k {k} -m {m} {}", paths.join(" "));
        } else {
            folder.write("f", &folder.content);
            folder.run(&format!("split f -k {k} -m {m} -o split"), 0);
            truth = folder.snapshot("split").into_values().collect();
            paths = (0..k + m).map(|i| format!("d{}/f.{i:03}.rsec", i % disks)).collect();
            source = (0..disks).map(|disk| format!("d{disk}")).join(" ");
        }
        paths.iter().zip(&truth).for_each(|(path, bytes)| folder.write(path, bytes));
        let (shape, bad_sectors, has_zeros_or_cuts) = ((k, m), Vec::new(), false);
        Self {
            seed,
            random,
            folder,
            is_raw,
            is_sparse,
            shape,
            source,
            paths,
            truth,
            bad_sectors,
            has_zeros_or_cuts,
        }
    }

    /// Mostly goes as near to the bound as it can, and else pays it no heed.
    fn damage(&mut self) {
        let (total, len) = (self.paths.len(), self.truth[0].len());
        let keeps_bound = self.random.below(4) > 0;
        // Faults often strike the same place in several shards.
        let favourite = self.random.pick(&[0, 1]) * self.random.below(len);
        for _ in 0..self.random.below(2 * total + 1) {
            let (index, anywhere) = (self.random.below(total), self.random.below(len));
            let start = self.random.pick(&[favourite, anywhere, anywhere]);
            let Ok(old) = fs::read(self.folder.path(&self.paths[index])) else { continue };
            let end = old.len().min(start + self.random.pick(&[1, 1, 30, SECTOR, len]));
            let (path, sectors) = (self.paths[index].clone(), self.bad_sectors.len());
            let (mut bytes, range) = (old.clone(), start.min(end)..end);
            let kind = self.random.below(8);
            match kind {
                0 => {}
                1 => bytes.truncate(start),
                2 | 3 => bytes[range].fill(0),
                4 => {
                    let sector = start / SECTOR * SECTOR;
                    self.bad_sectors.push((
                        index,
                        self.inode(index).unwrap(),
                        sector..sector + SECTOR,
                    ));
                }
                _ => bytes[range]
                    .iter_mut()
                    .for_each(|byte| *byte ^= self.random.between(1, 255) as u8),
            }
            self.folder.write(&path, &bytes);
            if kind == 0 {
                self.folder.rename(&path, "removed");
            }
            if keeps_bound && !self.is_within_bound() {
                if kind == 0 {
                    self.folder.rename("removed", &path);
                }
                self.folder.write(&path, &old);
                self.bad_sectors.truncate(sectors);
            } else {
                self.has_zeros_or_cuts |= matches!(kind, 1..=3);
            }
        }
    }

    fn inode(&self, index: usize) -> Option<u64> {
        Some(self.folder.path(&self.paths[index]).metadata().ok()?.ino())
    }

    /// A bad sector goes when its file is replaced.
    fn unreadable(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let remaining =
            self.bad_sectors.iter().filter(|(i, inode, _)| self.inode(*i) == Some(*inode));
        remaining.map(|(index, _, range)| (*index, range.clone()))
    }

    fn rules(&self) -> String {
        self.unreadable()
            .map(|(index, range)| within("read", &format!("{}$", self.paths[index]), range, EIO))
            .collect()
    }

    fn files(&self) -> Vec<Option<Vec<u8>>> {
        self.paths.iter().map(|path| fs::read(self.folder.path(path)).ok()).collect()
    }

    /// How many shards are wrong, and how many missing, at each offset.
    fn faults(&self) -> Vec<(usize, usize)> {
        let mut faults = vec![(0, 0); self.truth[0].len()];
        let unreadable = self.unreadable().collect_vec();
        for (index, file) in self.files().into_iter().enumerate() {
            let file = file.unwrap_or_default();
            let gaps = unreadable.iter().filter(|gap| gap.0 == index).collect_vec();
            for (at, (wrong, missing)) in faults.iter_mut().enumerate() {
                if at >= file.len() || gaps.iter().any(|gap| gap.1.contains(&at)) {
                    *missing += 1;
                } else if file[at] != self.truth[index][at] {
                    *wrong += 1;
                }
            }
        }
        faults
    }

    fn is_within_bound(&self) -> bool {
        self.faults().iter().all(|(wrong, missing)| 2 * wrong + missing <= self.shape.1)
    }

    fn rsec(&self, command: &str) -> (Option<i32>, String) {
        self.folder.start(&self.rules(), &format!("{command} {}", self.source)).resume()
    }

    /// The file, unless `join` refuses.
    fn joined(&self) -> Option<Vec<u8>> {
        let (code, text) = self.rsec("join -f -o out");
        assert!(matches!(code, Some(0 | 2 | 3)), "{text}");
        (code == Some(0)).then(|| self.folder.read("out"))
    }

    fn run(&mut self) -> &'static str {
        let (faults, is_within, before) = (self.faults(), self.is_within_bound(), self.files());
        let is_damaged = faults.iter().any(|&fault| fault != (0, 0));
        // Without a hash, damage to more than m shards in one place can leave a codeword.
        let must_show =
            faults.iter().any(|(w, e)| w + e > 0 && (w + e <= self.shape.1 || !self.is_raw));
        let (verdict, text) = self.rsec("verify");
        assert!(self.files() == before, "verify wrote");
        assert!(!(must_show && verdict == Some(0)), "damage went unseen:\n{text}");
        let is_doubted = self.is_raw && verdict == Some(2);
        let doubt = DOUBTS.iter().find(|(phrase, _)| is_doubted && text.contains(phrase));
        if is_doubted && is_within {
            assert!(doubt.is_some(), "{text}");
            assert!(
                text.contains("--force") && (self.is_sparse || self.has_zeros_or_cuts),
                "{text}"
            );
        } else if is_within {
            assert_eq!(verdict, Some(is_damaged.into()), "{text}");
        }
        if !matches!(verdict, Some(0 | 1)) {
            assert!(matches!(verdict, Some(2 | 3)), "{text}");
            assert_eq!(self.rsec("repair").0, verdict);
            assert!(self.files() == before, "a refusal wrote");
            if !is_within {
                assert!(self.is_raw || self.joined().is_none());
                return "past the bound, refused";
            }
        }

        let repair = if is_doubted { "repair --force" } else { "repair" };
        if !self.is_raw && self.source == "d0" && self.random.below(2) == 0 {
            self.replace_by_split();
            return "replaced by split --force";
        }
        let is_certain = is_within || !self.is_raw;
        self.disturb(repair, is_certain, &before);
        if !is_certain {
            return match verdict {
                _ if self.is_true() => "past the bound, restored",
                Some(0) => "past the bound, left as another codeword",
                _ if text.contains("unconfirmed") => {
                    "past the bound, wrong, said to be unconfirmed"
                }
                _ => {
                    println!("seed {} was decoded wrongly:\n{text}", self.seed);
                    "past the bound, wrong"
                }
            };
        }
        let (code, text) = self.rsec(repair);
        assert!(code == Some(0) && self.is_true(), "not restored:\n{text}");
        match (is_damaged, is_within, doubt) {
            (false, ..) => "undamaged",
            (_, _, Some((_, outcome))) => outcome,
            (_, true, _) => "within the bound, restored",
            _ => "past the bound, restored",
        }
    }

    /// Whether every shard is back. One of ours may be in another folder, or under a spare name.
    fn is_true(&self) -> bool {
        if self.is_raw {
            let mut pairs = self.files().into_iter().zip(&self.truth);
            return self.rules().is_empty()
                && pairs.all(|(file, truth)| file.as_ref() == Some(truth));
        }
        let files = self.source.split(' ').flat_map(|disk| self.folder.snapshot(disk));
        let files = files.filter(|(name, _)| !name.to_str().unwrap().starts_with('.'));
        let files = files.map(|(_, bytes)| bytes).collect_vec();
        self.truth.iter().all(|truth| files.contains(truth)) && self.rsec("verify").0 == Some(0)
    }

    /// Repairs under kills or beside other runs, and checks each state that is left on the way.
    fn disturb(&mut self, repair: &str, is_certain: bool, before: &[Option<Vec<u8>>]) {
        let args = format!("{repair} {}", self.source);
        let check = |trial: &Self| {
            for (index, now) in trial.files().into_iter().enumerate() {
                if now == before[index] || now.as_ref() == Some(&trial.truth[index]) {
                    continue;
                }
                assert!(!is_certain, "shard {index} is neither as it was nor right");
                let kept = fs::read(trial.folder.path(format!("{}.damaged", trial.paths[index])));
                assert!(kept.ok() == before[index], "the old shard {index} was not kept");
            }
            assert!(trial.is_raw || trial.joined().as_ref() == Some(&trial.folder.content));
        };
        if self.random.below(2) == 0 {
            for _ in 0..2 {
                let kill = at("step", "*", self.random.below(12), KILL);
                self.folder.start(&(self.rules() + &kill), &args).resume();
                check(self);
            }
        } else {
            let pause = at("step", "*", self.random.below(12), PAUSE);
            let first = self.folder.start(&(self.rules() + &pause), &args);
            check(self);
            let second = self.folder.start(&self.rules(), &args);
            for (code, text) in [first.resume(), second.resume()] {
                assert!(code == Some(0) || !is_certain, "{text}");
            }
        }
        if !is_certain {
            self.rsec(repair);
        }
        check(self);
    }

    /// Whatever befalls the splits, a reader gets the last version that it saw, or a later one.
    fn replace_by_split(&mut self) {
        let mut versions = vec![self.folder.content.clone()];
        for round in 0..3 {
            let len = self.random.between(1, 5000);
            versions.push(content(&mut self.random, len, self.is_sparse));
            self.folder.write("f", versions.last().unwrap());
            let (k, m) = (self.random.between(1, 4), self.random.between(1, 3));
            let split = format!("split f -k {k} -m {m} -o d0 -f");
            let step = self.random.below(5 * (k + m) + 4);
            let mut look = |trial: &Self| {
                let joined = trial.joined().unwrap_or_else(|| panic!("{}", trial.rsec("verify").1));
                let seen = versions.iter().position(|version| *version == joined);
                versions.drain(..seen.expect("an older version came back"));
            };
            if round < 2 {
                self.folder.start(&at("step", "*", step, KILL), &split).resume();
                look(self);
                continue;
            }
            let mut runs = [(String::new(), split), (self.rules(), "repair d0".into())];
            runs.rotate_left(self.random.below(2));
            let first = self.folder.start(&(at("step", "*", step, PAUSE) + &runs[0].0), &runs[0].1);
            look(self);
            let second = self.folder.start(&runs[1].0, &runs[1].1);
            // The repair's bad sectors go by name, so they may fall on a new set with less parity.
            for (code, text) in [first.resume(), second.resume()] {
                assert!(code == Some(0) || !self.bad_sectors.is_empty(), "{text}");
            }
        }
        self.folder.content = versions.pop().unwrap();
        self.folder.says("verify d0", 0, "intact");
        self.folder.assert_joins("d0");
    }
}
