//! `protect --all`, and parity that is kept in a mirror.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;
use testkit::Random;

use crate::harness::Folder;

const MIRROR: &str = "--parity-dir p";
const FILES: [&str; 3] = ["d/a", "d/sub/b", "d/sub/c"];

/// The tree `d`, protected, and the folder `p`.
struct Tree {
    folder: Folder,
    store: &'static str,
}

impl Tree {
    fn both() -> [Self; 2] {
        ["", MIRROR].map(Self::new)
    }

    fn new(store: &'static str) -> Self {
        let tree = Self { folder: Folder::empty(), store };
        fs::create_dir(tree.folder.path("p")).unwrap();
        FILES.iter().zip(1..).for_each(|(name, seed)| tree.save(name, seed));
        tree.says("protect --all d", 0, "3 files: 3 protected");
        tree
    }

    /// Each seed gives its own content and time.
    fn save(&self, name: &str, seed: u64) {
        self.folder.write(name, &Random::new(seed).bytes(50_000));
        self.folder.set_modified(name, UNIX_EPOCH + Duration::from_secs(1_600_000_000 + 7 * seed));
    }

    #[track_caller]
    fn says(&self, args: &str, code: i32, phrase: &str) {
        self.folder.says(&format!("{args} {}", self.store), code, phrase);
    }

    /// As `says`, and no file changes.
    #[track_caller]
    fn only_says(&self, args: &str, code: i32, phrase: &str) {
        let before = self.all("");
        self.says(args, code, phrase);
        assert!(self.all("") == before, "{args} has written");
    }

    /// Every file and folder under `top`.
    fn all(&self, top: impl AsRef<Path>) -> BTreeMap<PathBuf, Vec<u8>> {
        let mut all = BTreeMap::new();
        for entry in fs::read_dir(self.folder.path(&top)).unwrap().map(Result::unwrap) {
            let (path, kind) = (top.as_ref().join(entry.file_name()), entry.file_type().unwrap());
            all.extend(kind.is_dir().then(|| self.all(&path)).into_iter().flatten());
            all.insert(path.clone(), if kind.is_file() { self.folder.read(path) } else { vec![] });
        }
        all
    }

    fn parity(&self, name: &str) -> Option<Vec<u8>> {
        self.all("").into_iter().find(|(path, _)| path.ends_with(name)).map(|(_, bytes)| bytes)
    }
}

#[test]
fn each_change_is_brought_up_to_date_and_a_dry_run_says_the_same() {
    for tree in Tree::both() {
        tree.only_says("protect --all d", 0, "3 files: 3 unchanged");
        let old = tree.parity("d/a.rsp");
        tree.save("d/a", 4);
        tree.save("d/new", 5);
        tree.folder.set_modified("d/sub/b", UNIX_EPOCH);
        tree.folder.remove("d/sub/c");
        let counts = "4 files: 1 protected, 1 renewed, 1 retimed, 1 gone";
        tree.only_says("protect --all d --dry-run", 0, counts);
        tree.says("protect --all d", 0, counts);
        assert!(tree.parity("d/a.rsp.old") == old && tree.parity("b.rsp.old").is_none());
        tree.says("verify --all d", 3, "3 intact, 1 beyond repair");

        tree.folder.remove("d/a");
        tree.only_says("protect --all d --prune --dry-run", 0, "d/a: would be pruned");
        tree.says("protect --all d --prune", 0, "2 unchanged, 2 pruned");
        assert!(["a.rsp", "a.rsp.old", "c.rsp"].iter().all(|name| tree.parity(name).is_none()));
        assert_eq!(
            tree.folder.run(&format!("verify --all d {}", tree.store), 0),
            "2 sets: 2 intact\n"
        );
    }
}

#[test]
fn rot_is_never_blessed_and_a_failure_stops_nothing_else() {
    for tree in Tree::both() {
        tree.folder.rot("d/a", |bytes| bytes[7] ^= 1);
        tree.only_says("protect --all d -r 50", 0, "3 unchanged");
        tree.folder.rot("d/sub/b", |bytes| bytes.truncate(49_900));
        tree.save("d/z", 4);
        tree.says("protect --all d", 2, "4 files: 2 unchanged, 1 protected, 1 failed");
        tree.says("repair --all d", 0, "2 intact, 2 repaired");
        assert!(tree.folder.read("d/a") == Random::new(1).bytes(50_000));
        tree.only_says("protect --all d", 0, "4 unchanged, 2 passed over");
    }
}

#[test]
fn parity_follows_a_file_that_has_moved() {
    for tree in Tree::both() {
        let [a, b, c] = ["a.rsp", "b.rsp", "c.rsp"].map(|name| tree.parity(name));
        tree.folder.rename("d/a", "d/deep/er/z");
        tree.folder.rename("d/sub/b", "d/sub/c");
        tree.only_says(
            "verify --all d",
            0,
            "d/deep/er/z: intact; the BLAKE3 hash matches; warning: it was moved from d/a",
        );
        tree.says("protect --all d --prune", 0, "2 files: 2 moved");
        let now =
            ["a.rsp", "b.rsp", "er/z.rsp", "c.rsp", "c.rsp.old"].map(|name| tree.parity(name));
        assert!(now == [None, None, a, b, c]);

        // A copy has a new time.
        tree.folder.write("d/y", &tree.folder.read("d/deep/er/z"));
        tree.folder.remove("d/deep/er/z");
        tree.says("protect --all d", 0, "d/y: moved from d/deep/er/z");
        tree.only_says("protect --all d", 0, "2 unchanged");
    }
}

#[test]
fn a_file_that_has_moved_and_rotted_keeps_its_cure() {
    for tree in Tree::both() {
        tree.folder.rename("d/a", "d/z");
        tree.folder.rot("d/z", |bytes| bytes[7] ^= 1);
        tree.only_says("protect --all d --prune", 2, "may have been moved and have rotted");
        tree.only_says("verify --all d", 3, "d/z has the length and the time of d/a");
        tree.folder.rename("d/z", "d/a");
        tree.says("repair d/a", 0, "repaired");
    }
}

#[test]
fn a_mirror_leaves_the_tree_alone_and_serves_each_file_by_any_name() {
    let tree = Tree::new(MIRROR);
    assert_eq!(tree.all("d").len(), 4);
    tree.save("other/d/a", 9);
    let mut command = tree.folder.command("protect --all d --parity-dir ../p");
    assert!(command.current_dir(tree.folder.path("other")).output().unwrap().status.success());
    tree.says("verify --all d other", 0, "4 sets: 4 intact");
    tree.folder.rot("d/sub/b", |bytes| bytes[0] ^= 1);
    tree.says("repair other/../d/sub/b", 0, "repaired");
    tree.says("verify p/none", 2, "has no parity file");

    fs::rename(tree.folder.path("d/sub"), tree.folder.path("d/renamed")).unwrap();
    tree.says("protect --all d", 0, "1 unchanged, 2 moved");
    assert!(tree.all("p").keys().all(|path| !path.ends_with("sub")));
    // The mirror may be within the tree.
    tree.says("protect --all . --exclude renamed", 0, "2 files: 2 unchanged");
}

#[test]
fn an_unmounted_disk_is_neither_a_deletion_nor_a_fresh_start() {
    let commands = ["protect --all d --prune", "verify --all d", "repair --all d"];
    let tree = Tree::new(MIRROR);
    tree.folder.rename("p", "away");
    for args in commands.into_iter().chain(["protect d/a"]) {
        tree.only_says(args, 2, "mount its disk");
    }
    tree.folder.rename("away", "p");

    tree.folder.rename("d/sub", "away");
    fs::create_dir(tree.folder.path("d/sub")).unwrap();
    tree.only_says(commands[0], 2, "d/sub is empty");
    tree.folder.remove("d/a");
    commands.iter().for_each(|args| tree.only_says(args, 2, "none of the protected files"));
    tree.save("d/stray", 9);
    commands.iter().for_each(|args| tree.only_says(args, 2, "none of the protected files"));
    tree.folder.says("protect --all d/sub", 2, "found no files");
}

#[test]
fn files_without_parity_are_counted_and_listed_and_change_no_exit_code() {
    for tree in Tree::both() {
        ["d/new", "d/cache/x", "d/sub/y.tmp", "d/sub/cache"]
            .iter()
            .for_each(|name| tree.save(name, 9));
        tree.says("verify --all d", 0, "4 files with no parity");
        let excluded = "--exclude *.tmp --exclude /cache";
        tree.says(
            &format!("verify --all d {excluded} --list-unprotected"),
            0,
            "d/new: has no parity\nd/sub/cache: has no parity\nnot checked: 2 files",
        );
        tree.says(&format!("protect --all d {excluded}"), 0, "3 unchanged, 2 protected\n");
        tree.only_says(
            "protect --all d --prune --exclude sub/* --exclude cache/",
            0,
            "2 files: 2 unchanged\n",
        );
        tree.only_says("protect --all d --exclude [", 2, "is not a glob");
        tree.says("verify --all d/cache", 2, "1 file with no parity");
    }
}

#[test]
fn a_name_with_no_room_for_its_ending_is_named_as_the_cause() {
    for tree in Tree::both() {
        [253, 251].iter().for_each(|&len| tree.save(&format!("d/{}", "n".repeat(len)), 9));
        tree.says("protect --all d", 2, "too long a name");
        // The name of the parity before this edit has to be shortened.
        let longest = format!("d/{}", "n".repeat(251));
        for seed in [10, 11] {
            tree.save(&longest, seed);
            tree.says("protect --all d", 2, "3 unchanged, 1 renewed, 1 failed");
        }
        let old = tree.all("").into_keys().filter(|path| path.to_str().unwrap().contains(".old"));
        assert_eq!(old.count(), 1);
    }
}

#[test]
fn json_has_an_object_for_each_change_and_then_the_counts() {
    let tree = Tree::new("");
    tree.folder.rename("d/a", "d/z");
    tree.folder.remove("d/sub/b");
    let text = tree.folder.run("protect --all d --json", 0);
    let lines = Vec::from_iter(text.lines().map(|it| serde_json::from_str::<Value>(it).unwrap()));
    let keys = |line: &Value| {
        ["status", "change", "path", "moved_from"].map(|key| line[key].to_string()).join(" ")
    };
    assert_eq!(keys(&lines[0]), r#""done" "moved" "d/z" "d/a""#);
    assert_eq!(keys(&lines[1]), r#""gone" "gone" "d/sub/b" null"#);
    assert!(
        lines.len() == 3
            && ["unchanged", "moved", "gone"].iter().all(|key| lines[2]["summary"][key] == 1)
    );
}

#[cfg(target_os = "linux")]
#[test]
fn any_name_works_and_shards_links_and_special_files_are_passed_over() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{PermissionsExt, symlink};

    for tree in Tree::both() {
        let names = [
            &b"a b"[..],
            "é".as_bytes(),
            b"two\nlines",
            b"\xff\xfe",
            b"-",
            b".hidden",
            b".rsp",
            b"x.rsp",
        ];
        let paths = names.map(|name| Path::new("d/odd").join(OsStr::from_bytes(name)));
        paths.iter().for_each(|path| tree.folder.write(path, path.as_os_str().as_bytes()));
        fs::set_permissions(tree.folder.path("d/odd"), PermissionsExt::from_mode(0o750)).unwrap();
        tree.folder.run("split d/a -k 2 -m 1 -o d/shards", 0);
        tree.folder.rename("d/shards/a.000.rsec", "d/shards/renamed");
        symlink("a", tree.folder.path("d/link")).unwrap();
        symlink("sub", tree.folder.path("d/folder-link")).unwrap();
        drop(std::os::unix::net::UnixListener::bind(tree.folder.path("d/socket")).unwrap());

        let text = tree.folder.run(&format!("protect --all d {}", tree.store), 0);
        assert!(
            text.ends_with("3 unchanged, 8 protected, 6 passed over\n")
                && text.lines().count() == 9,
            "{text}"
        );
        tree.only_says("protect --all d", 0, "11 unchanged");
        assert_eq!(
            tree.folder.run(&format!("verify --all d {}", tree.store), 0),
            "12 sets: 12 intact\n"
        );
        // The mirror's folder may have another group.
        let mirrors = tree.all("p").into_keys().filter(|path| path.ends_with("odd"));
        let modes = mirrors
            .map(|path| tree.folder.path(path).metadata().unwrap().permissions().mode() & 0o777);
        assert_eq!(Vec::from_iter(modes), vec![0o700; usize::from(tree.store == MIRROR)]);
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn unchanged_files_are_not_opened_and_what_cannot_be_read_loses_no_parity() {
    use crate::faults::inject::{EIO, KILL, always, skip_if_emulated};

    skip_if_emulated!();
    for tree in Tree::both() {
        let rules = String::from_iter(FILES.map(|name| always("open", &format!("{name}$"), KILL)));
        let args = format!("protect --all d --prune {}", tree.store);
        tree.folder.suffers(&rules, &args, 0, "3 unchanged");
        tree.folder.rename("d/a", "d/sub/z");
        let before = tree.all("");
        for rules in [always("list", "d/sub$", EIO), always("open", "d/sub/z$", EIO)] {
            tree.folder.suffers(&rules, &args, 2, "so its parity stays");
            assert!(tree.all("") == before);
        }
    }
}

#[test]
fn the_completions_and_the_man_page_have_every_option() {
    let folder = Folder::empty();
    let pages = ["man", "completions bash", "completions zsh", "completions fish"];
    let pages = pages.map(|args| folder.run(args, 0).replace('\\', ""));
    for command in ["split", "protect", "verify", "repair", "join"] {
        let help = folder.run(&format!("{command} --help"), 0);
        let options = help.split_whitespace().filter_map(|word| word.strip_prefix("--"));
        for option in options.map(|it| it.trim_end_matches(|c: char| !c.is_alphabetic())) {
            assert!(pages.iter().all(|page| page.contains(option)), "{command} --{option}");
        }
    }
}
