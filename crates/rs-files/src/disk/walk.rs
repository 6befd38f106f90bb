//! Listing the files on offer.

use std::fs::{self, FileType};
use std::io;
use std::path::{Path, PathBuf};

use super::names::is_temporary;
use crate::problem::cannot_read;

/// A folder that could not be listed, or not to its end.
pub struct Unlisted {
    pub folder: PathBuf,
    pub error: io::Error,
}

impl Unlisted {
    pub fn describe(&self) -> String {
        format!("{}: {}", cannot_read(&self.folder), self.error)
    }
}

/// A path, and its type if that could be had. Links are not followed.
pub type Entry = (PathBuf, Option<FileType>);

/// What a folder holds, in order of name and without our own temporary files.
pub fn entries(folder: &Path, unlisted: &mut Vec<Unlisted>) -> Vec<Entry> {
    let mut found = Vec::new();
    let listed = fs::read_dir(folder).and_then(|mut entries| {
        entries.try_for_each(|entry| entry.map(|e| found.push((e.path(), e.file_type().ok()))))
    });
    unlisted.extend(listed.err().map(|error| Unlisted { folder: folder.to_owned(), error }));
    found.retain(|(path, _)| !is_temporary(path));
    found.sort_unstable_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    found
}

/// The trees that were searched.
pub struct Searched<'a> {
    pub roots: &'a [PathBuf],
    pub unlisted: &'a [Unlisted],
}

impl Searched<'_> {
    /// If `files` lie under several of the roots, the same place under each of those.
    pub fn homes(&self, files: &[PathBuf]) -> Vec<PathBuf> {
        let mut places = files.iter().filter_map(|file| {
            let under = |root| Some((root, file.parent()?.strip_prefix(root).ok()?));
            self.roots.iter().find_map(under)
        });
        let Some((first, within)) = places.next() else { return Vec::new() };
        if places.all(|(root, _)| root == first) {
            return Vec::new();
        }
        let is_listed = |root: &&PathBuf| self.unlisted.iter().all(|bad| bad.folder != **root);
        let homes = self.roots.iter().filter(|root| root.is_dir()).filter(is_listed);
        homes.map(|root| root.components().chain(within.components()).collect()).collect()
    }
}
