//! Renaming, on file systems that each lack something.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::disk::names::is_taken;

/// Renames over whatever is at `to`.
///
/// If an SMB server refuses that, Linux deletes `to` and still fails. The name is then free, and
/// worth one more try.
pub fn over(from: &Path, to: &Path) -> io::Result<()> {
    let was_taken = is_taken(to);
    fs::rename(from, to).or_else(|error| {
        if was_taken && !is_there(to) { to_vacant(from, to).or(Err(error)) } else { Err(error) }
    })
}

/// Whether a name still leads to something. Opening a file asks the server, where its attributes may
/// come from a cache.
pub fn is_there(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| {
        !found.is_file() || !File::open(path).is_err_and(|it| it.kind() == ErrorKind::NotFound)
    })
}

/// Renames unless `to` is taken.
pub fn to_vacant(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok() {
            return Ok(());
        }
    }
    if fs::hard_link(from, to).is_ok() {
        let _ = fs::remove_file(from);
        return Ok(());
    }
    // exFAT has neither. The lock keeps other runs from coming between the look and the rename.
    if is_taken(to) { Err(ErrorKind::AlreadyExists.into()) } else { fs::rename(from, to) }
}
