//! The files on offer, and which set among them is wanted.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use super::group::Group;
use super::naming;
use crate::disk::lock::Lock;
use crate::disk::names::{canonical, folder_of, follow_links, is_taken, is_temporary};
use crate::disk::stamp::Stamp;
use crate::disk::walk::{self, Unlisted};
use crate::escape::hex;
use crate::options::Search;
use crate::runner::Runner;

#[derive(Clone, Default)]
pub struct Offer {
    /// Files, and folders of files.
    pub paths: Vec<PathBuf>,
    /// More folders that a rebuilt shard may go to.
    pub homes: Vec<PathBuf>,
    /// What the set's identity starts with, in lower case.
    pub id: Option<String>,
    pub name: Option<OsString>,
}

impl Offer {
    pub fn new(paths: Vec<PathBuf>, search: &Search) -> Self {
        Self {
            paths,
            homes: Vec::new(),
            id: search.set.as_ref().map(|id| id.to_lowercase()),
            name: search.name.as_deref().map(naming::stem_for),
        }
    }

    pub fn wants(&self, group: &Group) -> bool {
        self.id.as_ref().is_none_or(|id| hex(&group.set.id).starts_with(id))
            && (self.name.is_none() || self.name == group.name)
    }

    pub fn list(&self) -> Listing {
        let (mut files, mut folders, mut unlisted) = (Vec::new(), Vec::new(), Vec::new());
        for path in &self.paths {
            match path.metadata() {
                Ok(found) if found.is_dir() => {
                    let entries = walk::entries(path, &mut unlisted);
                    files.extend(entries.into_iter().map(|(path, _)| path));
                    folders.push(path.clone());
                }
                Err(error)
                    if error.kind() != ErrorKind::NotFound && naming::parse(path).is_none() =>
                {
                    unlisted.push(Unlisted { folder: path.clone(), error });
                    folders.push(path.clone());
                }
                _ if is_temporary(path) => {}
                found => {
                    // While `split` renames, a shard may have either of two names.
                    let twin = naming::twin(path).filter(|twin| is_taken(twin));
                    let has_moved = found.is_err() && twin.is_some();
                    files.extend((!has_moved).then(|| path.clone()).into_iter().chain(twin));
                }
            }
        }
        let files = files.into_iter().map(|path| (Stamp::at(&path), path)).collect();
        Listing { files, folders, unlisted }
    }

    /// Takes the turn to write in every folder that holds a file on offer, or may come to.
    pub fn lock(&self, runner: &Runner) -> Lock {
        let Listing { files, folders, .. } = self.list();
        let files = files.into_iter().flat_map(|(_, path)| [follow_links(&path), path]);
        let parents = files.map(|path| folder_of(&path).to_owned());
        Lock::take(parents.chain(folders).chain(self.homes.iter().cloned()).unique(), runner)
    }
}

/// The files on offer at one moment.
pub struct Listing {
    files: Vec<(Option<Stamp>, PathBuf)>,
    /// The folders that were named, listed or not.
    pub folders: Vec<PathBuf>,
    pub unlisted: Vec<Unlisted>,
}

impl Listing {
    /// Drops the paths that lead to a file already listed.
    pub fn distinct(&self) -> impl Iterator<Item = &Path> {
        let shared: HashSet<_> = self.files.iter().map(|(stamp, _)| stamp).duplicates().collect();
        let mut seen = HashSet::new();
        let is_new = move |(stamp, path): &&(Option<Stamp>, PathBuf)| {
            !shared.contains(stamp) || seen.insert(canonical(path))
        };
        self.files.iter().filter(is_new).map(|(_, path)| path.as_path())
    }

    /// Whether the files that matter have the same names and stamps in both.
    pub fn agrees_with(&self, other: &Self, matters: impl Fn(&Path) -> bool) -> bool {
        let [ours, theirs] = [self, other].map(|listing| &listing.files);
        ours.iter()
            .filter(|file| matters(&file.1))
            .eq(theirs.iter().filter(|file| matters(&file.1)))
    }
}
