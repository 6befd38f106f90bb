//! Listing the files on offer.

use std::collections::HashSet;
use std::fs::{self, FileType};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::durable::{cannot_read, is_draft};
use crate::lock::is_lock_file;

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

/// What a folder holds, in order of name and without `rsec`'s own temporary files.
pub fn entries(folder: &Path, unlisted: &mut Vec<Unlisted>) -> Vec<(PathBuf, Option<FileType>)> {
    let mut found = Vec::new();
    let listed = fs::read_dir(folder).and_then(|mut entries| {
        entries.try_for_each(|entry| entry.map(|e| found.push((e.path(), e.file_type().ok()))))
    });
    unlisted.extend(listed.err().map(|error| Unlisted { folder: folder.to_owned(), error }));
    found.retain(|(path, _)| !is_draft(path) && !is_lock_file(path));
    found.sort_unstable_by(|a, b| a.0.as_os_str().cmp(b.0.as_os_str()));
    found
}

/// One name for a file or folder, however it was reached.
pub fn canonical(path: &Path) -> PathBuf {
    fs::canonicalize(path).or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into())
}

/// Visits all that is under `roots` and is no folder. Each folder is
/// listed once, and links to folders are not followed.
pub fn tree(roots: &[PathBuf], mut visit: impl FnMut(PathBuf)) -> Vec<Unlisted> {
    let mut unlisted = Vec::new();
    let mut seen = HashSet::new();
    for root in roots {
        if root.is_file() {
            visit(root.clone());
            continue;
        }
        let mut pending = vec![root.clone()];
        while let Some(folder) = pending.pop() {
            if !seen.insert(canonical(&folder)) {
                continue;
            }
            let first_new = pending.len();
            for (path, kind) in entries(&folder, &mut unlisted) {
                if kind.is_some_and(|kind| kind.is_dir()) {
                    pending.push(path);
                } else {
                    visit(path);
                }
            }
            pending[first_new..].reverse();
        }
    }
    // Every ext4 disk has one of these, which only root may list.
    unlisted.retain(|Unlisted { folder, error }| {
        !(folder.ends_with("lost+found") && error.kind() == ErrorKind::PermissionDenied)
    });
    unlisted
}
