//! Walking trees along with their parity, a folder at a time. Links to folders are not followed.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs::FileType;
use std::io::ErrorKind;
use std::iter;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;

use super::exclude::Exclusions;
use super::roles::{byproduct, may_be_parity};
use crate::disk::names::{Ending, canonical, folder_of, is_apple_double, is_taken};
use crate::disk::walk::{self, Entry, Unlisted};
use crate::parity::format::Header;
use crate::parity::{Pair, Store, first_header, is_parity_file};
use crate::set;

/// What a name in a tree turns out to be.
pub enum Item {
    /// A file with a parity file, and the header of that if one short read found it.
    Protected { pair: Pair, header: Option<Header>, is_regular: bool },
    /// A regular file of the user's, with no parity.
    Bare(PathBuf),
    /// Parity whose file is not there, of the present generation or the one before.
    Orphan { pair: Pair, is_current: bool, empty_folder: Option<Rc<Path>> },
    /// Anything else that is no folder.
    Other(PathBuf),
}

pub struct Walker<'a> {
    store: &'a Store,
    exclusions: &'a Exclusions,
    /// The canonical paths of the folders that are done, and of the files that were roots.
    seen: HashSet<PathBuf>,
    pub unlisted: Vec<Unlisted>,
}

struct Folder {
    path: PathBuf,
    canonical: PathBuf,
    /// False if only its mirror is left.
    exists: bool,
    /// The folder that it is or was in, if that is there and holds nothing, as a mount point does.
    empty_folder: Option<Rc<Path>>,
}

impl<'a> Walker<'a> {
    pub fn new(store: &'a Store, exclusions: &'a Exclusions) -> Self {
        // A mirror may lie within its tree.
        let mirror = store.mirror_of(Path::new("")).map(|mirror| canonical(&mirror));
        Self { store, exclusions, seen: mirror.into_iter().collect(), unlisted: Vec::new() }
    }

    pub fn walk(&mut self, root: &Path, visit: &mut impl FnMut(Item) -> Result<()>) -> Result<()> {
        let mut visit = |item: Item| match &item {
            Item::Protected { pair: Pair { file: path, .. }, .. }
            | Item::Orphan { pair: Pair { file: path, .. }, .. }
            | Item::Bare(path)
            | Item::Other(path) => {
                if self.exclusions.has(path, root) {
                    Ok(())
                } else {
                    visit(item)
                }
            }
        };
        if root.exists() && !root.is_dir() {
            return self.lone_file(root, &mut visit);
        }
        let (path, canonical) = (root.to_owned(), canonical(root));
        let mut pending = vec![Folder { path, canonical, exists: true, empty_folder: None }];
        while let Some(mut folder) = pending.pop() {
            if !self.seen.insert(folder.canonical.clone()) {
                continue;
            }
            let Some((entries, mirrored)) = self.list(&mut folder) else { continue };
            let mirror = self.store.mirror_of(&folder.canonical);
            self.sort(
                &folder,
                &entries,
                mirror.as_deref().map(|it| (it, &mirrored[..])),
                &mut visit,
            )?;
            let inside = subfolders(&folder, &entries, &mirrored).into_iter().rev();
            pending.extend(inside.filter(|it| !self.exclusions.has(&it.path, root)));
        }
        Ok(())
    }

    /// The entries of a folder and of its mirror. `None` if they cannot be compared: a file would
    /// seem to be gone, or to have no parity, only because a listing failed.
    fn list(&mut self, folder: &mut Folder) -> Option<(Vec<Entry>, Vec<Entry>)> {
        let mut failures = Vec::new();
        let mirror = self.store.mirror_of(&folder.canonical);
        let mirrored =
            mirror.as_ref().map(|it| walk::entries(it, &mut failures)).unwrap_or_default();
        failures.retain(|it| {
            !matches!(it.error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
        });
        let entries =
            if folder.exists { walk::entries(&folder.path, &mut failures) } else { Vec::new() };
        if folder.exists && entries.is_empty() {
            folder.empty_folder = Some(folder.path.as_path().into());
        }
        let is_comparable = failures.is_empty() || mirror.is_none();
        // Every ext4 disk has one of these, which only root may list.
        failures.retain(|Unlisted { folder, error }| {
            !(folder.ends_with("lost+found") && error.kind() == ErrorKind::PermissionDenied)
        });
        self.unlisted.append(&mut failures);
        is_comparable.then_some((entries, mirrored))
    }

    /// Takes a root that is a file as a folder that holds only it and its parity, or its file.
    fn lone_file(&mut self, root: &Path, visit: &mut impl FnMut(Item) -> Result<()>) -> Result<()> {
        let first = iter::successors(Some(root.to_owned()), |it| Pair::file_of(it)).last();
        let (first, path) = (first.unwrap_or_default(), folder_of(root).to_owned());
        let folder = Folder { canonical: canonical(&path), path, exists: true, empty_folder: None };
        if !self.seen.insert(folder.canonical.join(first.file_name().unwrap_or_default())) {
            return Ok(());
        }
        let names = iter::successors(Some(first), |it| Some(Pair::new(it, None).parity));
        let names =
            names.take_while(|it| it.as_os_str().len() <= root.as_os_str().len() || is_taken(it));
        let entry = |path: PathBuf| {
            Some(path.symlink_metadata().ok()?.file_type()).map(|it| (path, Some(it)))
        };
        let entries: Vec<_> = names.filter_map(entry).collect();
        let mirror = self.store.mirror_of(&folder.canonical);
        let mirrored = entries.iter().map(|(path, _)| Pair::new(path, mirror.as_deref()).parity);
        let mirrored: Vec<_> = mirrored.filter_map(entry).collect();
        self.sort(&folder, &entries, mirror.as_deref().map(|it| (it, &mirrored[..])), visit)
    }

    /// Pairs the files of one folder with the parity files among them, or in its `mirror`.
    fn sort(
        &self,
        folder: &Folder,
        entries: &[Entry],
        mirror: Option<(&Path, &[Entry])>,
        visit: &mut impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let files: HashSet<_> = non_folders(entries).map(|(path, _)| name(path)).collect();
        let stored = non_folders(mirror.map_or(entries, |(_, entries)| entries));
        let stored = stored.filter(|(path, _)| path.extension().is_some());
        let mut unpaired: HashMap<_, _> =
            stored.clone().map(|(path, kind)| (name(path), *kind)).collect();
        let orphan = |parity: &Path| {
            let (named, is_current) = match Ending::of(parity) {
                Some((Ending::Old, current)) => (current, false),
                _ => (parity.to_owned(), true),
            };
            let file = Pair::file_of(&named).filter(|file| !files.contains(name(file)))?;
            let file = if mirror.is_some() { folder.path.join(name(&file)) } else { file };
            let is_ours =
                if is_current { may_be_parity(parity, false) } else { is_parity_file(parity) };
            let (pair, empty_folder) =
                (Pair { file, parity: parity.into() }, folder.empty_folder.clone());
            is_ours.then_some(Item::Orphan { pair, is_current, empty_folder })
        };

        // A file sorts before its parity file, so that is paired by the time that its own turn comes.
        for (path, kind) in non_folders(entries) {
            let is_paired = mirror.is_none()
                && path.extension().is_some()
                && !unpaired.contains_key(name(path));
            let pair = Pair::new(path, mirror.map(|(folder, _)| folder));
            let is_regular = is(*kind, FileType::is_file) && !is_paired;
            if let Some(&kind) = unpaired.get(name(&pair.parity)) {
                let header =
                    is(kind, FileType::is_file).then(|| first_header(&pair.parity)).flatten();
                let is_sure = header.is_some() || mirror.is_some() && !is_apple_double(path);
                if is_sure || may_be_parity(&pair.parity, true) {
                    unpaired.remove(name(&pair.parity));
                    visit(Item::Protected { pair, header, is_regular })?;
                    continue;
                }
            }
            if let Some(orphan) = mirror.is_none().then(|| orphan(path)).flatten() {
                visit(orphan)?;
            } else if is_regular && !self.is_ours(path) {
                visit(Item::Bare(pair.file))?;
            } else if !is_paired {
                visit(Item::Other(pair.file))?;
            }
        }
        stored.filter(|_| mirror.is_some()).filter_map(|(path, _)| orphan(path)).try_for_each(visit)
    }

    fn is_ours(&self, path: &Path) -> bool {
        set::has_shard_name(path)
            || byproduct(path, self.store).is_some()
            || Pair::file_of(path).is_some() && is_parity_file(path)
    }
}

/// The folders in a folder, and those that only its mirror still has, in order of name.
fn subfolders(folder: &Folder, entries: &[Entry], mirrored: &[Entry]) -> Vec<Folder> {
    let names = |entries: &[Entry], test: fn(&FileType) -> bool| -> BTreeSet<OsString> {
        entries
            .iter()
            .filter(|(_, kind)| is(*kind, test))
            .map(|(path, _)| name(path).into())
            .collect()
    };
    // The files of a folder that has become a link are not gone, though they are not followed.
    let (real, links) = (names(entries, FileType::is_dir), names(entries, FileType::is_symlink));
    let all = &real | &(&names(mirrored, FileType::is_dir) - &links);
    let inside = all.into_iter().map(|name| Folder {
        path: folder.path.join(&name),
        canonical: folder.canonical.join(&name),
        exists: real.contains(&name),
        empty_folder: folder.empty_folder.clone(),
    });
    inside.collect()
}

fn non_folders(entries: &[Entry]) -> impl Iterator<Item = &Entry> + Clone {
    entries.iter().filter(|(_, kind)| !is(*kind, FileType::is_dir))
}

fn is(kind: Option<FileType>, test: fn(&FileType) -> bool) -> bool {
    kind.as_ref().is_some_and(test)
}

fn name(path: &Path) -> &OsStr {
    path.file_name().unwrap_or_default()
}
