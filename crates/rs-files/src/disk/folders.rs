//! Creating and syncing folders, and asking how much room they have.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::names::folder_of;
use crate::escape::shown;

/// Flushes a file as far as its file system can.
pub fn sync(file: &File) -> io::Result<()> {
    let synced = file.sync_all();
    // On macOS that asked for a full flush, which SMB refuses though it has the plain one.
    #[cfg(unix)]
    let synced = match synced {
        Err(error) if is_unsupported(&error) => rustix::fs::fsync(file).map_err(io::Error::from),
        synced => synced,
    };
    synced.or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(unix)]
    let codes = {
        use rustix::io::Errno;
        [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY].map(Errno::raw_os_error)
    };
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    #[cfg(not(unix))]
    let codes = [1, 50];
    matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported)
        || error.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// Makes the renames in a folder durable.
pub fn sync_folder(folder: &Path) -> Result<()> {
    match File::open(folder).and_then(|folder| sync(&folder)) {
        // Windows and write-only folders have no way to do it.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(()),
        synced => synced.with_context(|| format!("cannot sync {}", shown(folder))),
    }
}

pub fn create_folder(folder: &Path) -> Result<()> {
    let new: Vec<_> =
        folder.ancestors().take_while(|path| *path != Path::new("") && !path.exists()).collect();
    fs::create_dir_all(folder).with_context(|| cannot_create(folder))?;
    new.into_iter().try_for_each(|path| sync_folder(folder_of(path)))
}

/// Creates one folder in an existing one, closed to whoever `model` is closed to. It may have
/// another group, so its group and the world each get only what both have in `model`.
#[cfg_attr(not(unix), allow(unused_variables, unused_mut))]
pub fn create_folder_like(folder: &Path, model: &Path) -> Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    {
        use std::os::unix::fs::{DirBuilderExt, MetadataExt};
        let mode = model.metadata().map_or(0, |found| found.mode());
        builder.mode(super::access::for_any_group(mode) | 0o700);
    }
    match builder.create(folder) {
        Err(_) if folder.is_dir() => Ok(()),
        created => created.with_context(|| cannot_create(folder)),
    }?;
    sync_folder(folder_of(folder))
}

fn cannot_create(folder: &Path) -> String {
    format!("cannot create the folder {}", shown(folder))
}

/// Fails if the disk is known to have no room for `len` bytes beside `target`.
pub fn ensure_room(target: &Path, len: u64, what: &str) -> Result<()> {
    let folder = folder_of(target);
    let free = free_bytes(folder).unwrap_or(u64::MAX);
    ensure!(
        free >= len,
        "no room for {what}: it takes {len} bytes, and {} has {free} free",
        shown(folder)
    );
    Ok(())
}

#[cfg(unix)]
fn free_bytes(folder: &Path) -> Option<u64> {
    // A file system of no stated size gives zeros.
    let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
    let blocks = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
    Some(blocks.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<u64> {
    None
}

/// Whether a folder is on another file system than the one above it.
#[cfg(unix)]
pub fn is_mount_point(folder: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let device = |path: &Path| path.metadata().ok().map(|found| found.dev());
    device(folder).zip(device(&folder.join(".."))).is_some_and(|(own, above)| own != above)
}

#[cfg(not(unix))]
pub fn is_mount_point(_: &Path) -> bool {
    false
}
