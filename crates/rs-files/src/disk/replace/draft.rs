//! New files, which are written under a temporary name beside their target.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::rename;
use super::temporary::Temporary;
use crate::disk::access::{Access, Rights};
use crate::disk::cache::SECTOR;
use crate::disk::folders::{sync, sync_folder};
use crate::disk::medium::Medium;
use crate::disk::names::{DRAFT_RANDOM_LEN, Ending, draft_name, folder_of, is_draft, is_taken};
use crate::escape::shown;
use crate::problem::cannot_write;
use crate::runner::Runner;

/// A file that is being written. Dropping it removes it.
pub struct Draft {
    file: File,
    name: Temporary,
    target: PathBuf,
    is_sparse: bool,
}

impl Draft {
    pub fn create(target: &Path, access: Access, runner: &Runner) -> Result<Self> {
        runner.ensure_wanted()?;
        let folder = folder_of(target);
        sweep(folder, runner);
        let failure = || format!("cannot create a file in {}", shown(folder));
        loop {
            let mut random = [0; DRAFT_RANDOM_LEN];
            getrandom::fill(&mut random).ok().with_context(failure)?;
            let path = folder.join(draft_name(random));
            let (name, file) =
                Temporary::create(&path, runner, || access.create(&path)).with_context(failure)?;
            // The lock tells `sweep` that the writer lives. Where locks fail, `sweep` gets none
            // either. Another run's sweep may have come before the lock.
            let is_swept = matches!(file.try_lock(), Err(TryLockError::WouldBlock))
                || matches!(path.try_exists(), Ok(false));
            if !is_swept {
                return Ok(Self { file, name, target: target.to_owned(), is_sparse: false });
            }
        }
    }

    /// A draft with every byte of `file`. `None` if some cannot be read.
    pub fn copy_of(file: &Medium, target: &Path, runner: &Runner) -> Result<Option<Self>> {
        let mut draft =
            Self::create(target, file.rights().map_or(Access::Default, Access::SameAs), runner)?;
        draft.is_sparse = file.sparse_len().is_some();
        draft.restart(file.len())?;
        let is_whole = file.each_part(|offset, part| draft.write_at(offset, part))?;
        if let Some(time) = file.stamp().modified() {
            let _ = draft.file.set_modified(time);
        }
        Ok(is_whole.then_some(draft))
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Has [`write_at`](Self::write_at) leave a hole for each sector of zeros.
    pub fn make_sparse(&mut self) {
        self.is_sparse = true;
    }

    /// Prepares for all `len` bytes to be written in any order, perhaps not for the first time.
    pub fn restart(&mut self, len: u64) -> Result<()> {
        if self.is_sparse { self.set_len(0).and_then(|()| self.set_len(len)) } else { Ok(()) }
    }

    /// Writes after the last write.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).with_context(|| cannot_write(&self.target))
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut pending = 0;
        for (nth, sector) in bytes.chunks(SECTOR).enumerate().filter(|_| self.is_sparse) {
            if *sector == [0; SECTOR][..sector.len()] {
                put(&self.file, offset + pending as u64, &bytes[pending..nth * SECTOR])
                    .with_context(|| cannot_write(&self.target))?;
                pending = nth * SECTOR + sector.len();
            }
        }
        put(&self.file, offset + pending as u64, &bytes[pending..])
            .with_context(|| cannot_write(&self.target))
    }

    pub fn set_len(&mut self, len: u64) -> Result<()> {
        self.file.set_len(len).with_context(|| cannot_write(&self.target))
    }

    /// Opens what has been written so far for reading.
    pub fn read_back(&self) -> Result<Medium> {
        let opened = self.file.try_clone().and_then(|file| Medium::of(file, &self.target));
        opened.with_context(|| cannot_write(&self.target))
    }

    /// Flushes the content. A full disk may show only now.
    pub fn sync(self) -> Result<Synced> {
        sync(&self.file).with_context(|| cannot_write(&self.target))?;
        Ok(Synced(self))
    }
}

fn put(mut file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    if !bytes.is_empty() {
        file.seek(SeekFrom::Start(offset))?;
    }
    file.write_all(bytes)
}

/// A draft that is whole and on the disk.
pub struct Synced(Draft);

impl Synced {
    pub fn target(&self) -> &Path {
        &self.0.target
    }

    pub(super) fn take_vacant_name(self) -> Result<()> {
        let renamed = self.0.name.settle(|from| {
            let renamed = rename::to_vacant(from, self.target());
            (renamed.is_ok(), renamed)
        });
        renamed.with_context(|| cannot_write(self.target()))
    }

    /// A rename that fails may have deleted the target even so. The draft is then the only copy.
    pub(super) fn take_name(self) -> Result<()> {
        let (target, was_taken) = (self.target(), is_taken(self.target()));
        self.0.name.settle(|from| {
            let Err(error) = rename::over(from, target) else { return (true, Ok(())) };
            if !was_taken || rename::is_there(target) {
                return (false, Err(error).with_context(|| cannot_write(target)));
            }
            let advice = match self.rescue(from) {
                Some(rescued) => format!("its new content is in {}", shown(rescued)),
                None => format!("move {} now, before a later run clears it away", shown(from)),
            };
            let failure = cannot_write(target);
            (true, Err(anyhow!("{failure}: {error}. The system has deleted the file; {advice}")))
        })
    }

    /// Gives the content a name that [`sweep`] leaves alone, by copying it if no rename works.
    fn rescue(&self, from: &Path) -> Option<PathBuf> {
        let to = Ending::Rescued.names(self.target()).find(|name| !is_taken(name))?;
        let copy = || {
            let mut copy = Access::SameAs(Rights::of(&self.0.file)?).create(&to)?;
            let mut file = &self.0.file;
            file.rewind()?;
            io::copy(&mut file, &mut copy)?;
            sync(&copy)
        };
        rename::to_vacant(from, &to).or_else(|_| copy()).ok()?;
        let _ = sync_folder(folder_of(&to));
        Some(to)
    }
}

/// Removes the drafts that killed runs left in a folder. Such a draft can be made again, and one that
/// cannot be removed only wastes space.
///
/// A run lists each folder once, however many files it writes there.
pub fn sweep(folder: &Path, runner: &Runner) {
    if !runner.swept.lock().insert(folder.to_owned()) {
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
