//! Making the writers of a folder take turns.
//!
//! The lock is on the folder itself, so it leaves nothing behind, however the run ends. Where a
//! folder cannot be locked (Windows), or other machines would not see its lock (NFS, SMB), a lock
//! file stands in for the length of the run. Where neither works, the run goes ahead: a writer also
//! checks each file's [stamp](super::stamp) before it replaces the file.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::names::{LOCK_FILE, canonical};
use super::replace::Temporary;
use crate::runner::{Event, Paths, Runner};

/// The turn to write in some folders. Dropping it ends the turn.
#[must_use]
pub struct Lock {
    _turns: Vec<Turn>,
}

impl Lock {
    /// Waits for each folder, and says so if that takes any waiting. Every run takes its folders
    /// in one order, so none deadlock as long as each names all that it needs in one call.
    pub fn take(folders: impl IntoIterator<Item = impl AsRef<Path>>, runner: &Runner) -> Self {
        let mut folders: Vec<_> = folders
            .into_iter()
            .map(|folder| canonical(folder.as_ref()))
            .filter(|folder| folder.is_dir())
            .map(|folder| (identity(&folder), folder))
            .collect();
        folders.sort();
        // Two mounts can show one folder.
        folders.dedup_by(|a, b| a.0.is_some() && a.0 == b.0);
        let new =
            folders.into_iter().filter(|(_, folder)| runner.locked.lock().insert(folder.clone()));
        Self { _turns: new.map(|(_, folder)| Turn::take(folder, runner)).collect() }
    }
}

/// Fields drop in order, so the lock file loses its name while it is still locked.
struct Turn {
    folder: PathBuf,
    locked: Paths,
    _lock_file: Option<(Temporary, File)>,
    _handle: Option<File>,
}

impl Turn {
    fn take(folder: PathBuf, runner: &Runner) -> Self {
        let handle = File::open(&folder).ok().filter(|handle| wait_for(handle, &folder, runner));
        // A lock file that is there already is in use, or a killed run's to clear away.
        let needs_file = handle.as_ref().is_none_or(is_remote) || folder.join(LOCK_FILE).exists();
        let lock_file = needs_file.then(|| lock_file(&folder, runner)).flatten();
        Self { folder, locked: runner.locked.clone(), _lock_file: lock_file, _handle: handle }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.locked.lock().remove(&self.folder);
    }
}

/// Returns false if `file` cannot be locked at all.
fn wait_for(file: &File, folder: &Path, runner: &Runner) -> bool {
    match file.try_lock() {
        Ok(()) => true,
        Err(TryLockError::Error(_)) => false,
        Err(TryLockError::WouldBlock) => {
            runner.tell(Event::Waiting { folder });
            loop {
                match file.lock() {
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    locked => return locked.is_ok(),
                }
            }
        }
    }
}

fn lock_file(folder: &Path, runner: &Runner) -> Option<(Temporary, File)> {
    let path = folder.join(LOCK_FILE);
    loop {
        let file = open_lock_file(&path)?;
        let is_locked = wait_for(&file, folder, runner);
        // The run before us removes the file as it leaves, and a lock on that one excludes nobody.
        let ours = file.try_clone().and_then(same_file::Handle::from_file).ok()?;
        if !is_locked || same_file::Handle::from_path(&path).is_ok_and(|named| named == ours) {
            return Temporary::create(&path, runner, || Ok(file)).ok();
        }
    }
}

/// NFS gives an exclusive lock only on a file that is open for writing.
fn open_lock_file(path: &Path) -> Option<File> {
    let mut options = OpenOptions::new();
    #[expect(clippy::disallowed_methods, reason = "nothing is written to the file")]
    options.read(true).write(true);
    loop {
        match options.clone().create_new(true).open(path) {
            Ok(file) => {
                // It stays empty, and the next writer may be another user.
                #[cfg(unix)]
                let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
                return Some(file);
            }
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            Err(_) => return None,
        }
        if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
            return None;
        }
        match options.open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            opened => return opened.ok(),
        }
    }
}

/// The inode comes first because machines that share a folder agree on that, but not on the device.
#[cfg(unix)]
fn identity(folder: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    folder.metadata().ok().map(|found| (found.ino(), found.dev()))
}

#[cfg(not(unix))]
fn identity(_: &Path) -> Option<(u64, u64)> {
    None
}

/// Linux locks a folder on these file systems for the local machine alone.
#[cfg(target_os = "linux")]
fn is_remote(folder: &File) -> bool {
    const NFS: u32 = 0x6969;
    const CIFS: u32 = 0xff53_4d42;
    const SMB2: u32 = 0xfe53_4d42;
    rustix::fs::fstatfs(folder).is_ok_and(|found| matches!(found.f_type as u32, NFS | CIFS | SMB2))
}

#[cfg(not(target_os = "linux"))]
fn is_remote(_: &File) -> bool {
    false
}
