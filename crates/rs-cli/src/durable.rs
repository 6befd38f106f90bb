//! Writing files so that a kill, a power cut or a full disk leaves the old state or the new.
//!
//! Every path goes through `std::fs`, which gives long Windows paths the form that they need.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};

use crate::access::Access;
use crate::escape::{hex, shown};
use crate::interrupt::Temporary;
use crate::lock::Lock;
use crate::stamp::Stamp;

const DRAFT_PREFIX: &str = ".rsec-";
const DRAFT_SUFFIX: &str = ".tmp";
const DRAFT_RANDOM_LEN: usize = 12;

/// A file being written under a temporary name beside its target. Dropping it removes it.
pub struct Draft {
    file: File,
    name: Temporary,
    target: PathBuf,
}

impl Draft {
    pub fn create(target: &Path, access: Access) -> Result<Self> {
        let folder = folder_of(target);
        sweep(folder);
        let failure = || format!("cannot create a file in {}", shown(folder));
        loop {
            let mut random = [0; DRAFT_RANDOM_LEN / 2];
            getrandom::fill(&mut random).ok().with_context(failure)?;
            let path = folder.join(format!("{DRAFT_PREFIX}{}{DRAFT_SUFFIX}", hex(&random)));
            let (name, file) =
                Temporary::create(&path, || access.create(&path)).with_context(failure)?;
            // The lock tells `sweep` that the writer lives. Where locks fail, `sweep` gets none
            // either. Another run's sweep may have come before the lock.
            let is_swept = matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                || matches!(path.try_exists(), Ok(false));
            if !is_swept {
                return Ok(Self { file, name, target: target.to_owned() });
            }
        }
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| cannot_write(&self.target))
    }

    /// Moves to where the next write goes.
    pub fn seek(&mut self, offset: u64) -> Result<()> {
        let moved = self.file.seek(SeekFrom::Start(offset));
        moved.map(drop).with_context(|| cannot_write(&self.target))
    }

    pub fn set_len(&mut self, len: u64) -> Result<()> {
        self.file.set_len(len).with_context(|| cannot_write(&self.target))
    }

    /// Flushes the content. A full disk may show only now.
    pub fn sync(self) -> Result<Synced> {
        sync(&self.file).with_context(|| cannot_write(&self.target))?;
        Ok(Synced(self))
    }
}

/// What a draft may take the place of.
#[derive(Clone, Copy)]
pub enum Over {
    Nothing,
    /// The file that was read, if it has not changed since.
    File(Stamp),
    Anything,
}

/// A draft that is whole and on the disk.
pub struct Synced(Draft);

impl Synced {
    pub fn target(&self) -> &Path {
        self.0.target()
    }

    /// Gives the draft its name, for good.
    pub fn commit(self, over: Over) -> Result<()> {
        let folder = folder_of(self.target()).to_owned();
        self.rename(over)?;
        sync_folder(&folder)
    }

    /// Gives the draft its name. A power cut can undo that until the folder is synced.
    pub fn rename(self, over: Over) -> Result<()> {
        let (from, to) = (self.0.name.path(), self.target());
        if let Over::File(stamp) = over {
            stamp.ensure_at(to)?;
        }
        let renamed = match over {
            Over::Nothing => rename_if_vacant(from, to),
            Over::File(_) | Over::Anything => fs::rename(from, to),
        };
        renamed.with_context(|| cannot_write(to))
    }
}

/// May leave `from` as a second name, which its [`Temporary`] removes.
fn rename_if_vacant(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok() {
            return Ok(());
        }
    }
    if fs::hard_link(from, to).is_ok() {
        return Ok(());
    }
    // exFAT has neither. The lock keeps other runs from coming between the look and the rename.
    let _lock = Lock::take([folder_of(to)]);
    if is_taken(to) { Err(ErrorKind::AlreadyExists.into()) } else { fs::rename(from, to) }
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", shown(path))
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", shown(path))
}

pub fn is_draft(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.and_then(|name| name.strip_prefix(DRAFT_PREFIX)?.strip_suffix(DRAFT_SUFFIX))
        .is_some_and(|random| random.len() == DRAFT_RANDOM_LEN)
}

/// Removes the drafts that killed runs left in a folder. A draft is never the only copy of
/// anything, and one that cannot be removed only wastes space.
///
/// A run lists each folder once, however many sets it repairs there.
pub fn sweep(folder: &Path) {
    static SWEPT: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    if !SWEPT.lock().unwrap_or_else(PoisonError::into_inner).insert(folder.to_owned()) {
        return;
    }
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        // A shared lock is the only kind that NFS gives on a file that is open for reading.
        if is_draft(&path)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && let Ok(file) = File::open(&path)
            && file.try_lock_shared().is_ok()
        {
            let _ = fs::remove_file(path);
        }
    }
}

/// Flushes a file as far as its file system can.
fn sync(file: &File) -> io::Result<()> {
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
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot create the folder {}", shown(folder)))?;
    new.into_iter().try_for_each(|path| sync_folder(folder_of(path)))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

/// Whether a name is in use, even by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Where a chain of symbolic links ends, whether or not a file is there. Renaming onto that keeps
/// the links, and keeps a shard on its own disk.
pub fn follow_links(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(next) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(next);
    }
    path
}

/// Whether two paths lead to one regular file, through links of either kind.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}
