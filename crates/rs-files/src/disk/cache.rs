//! Getting past the system's cache, to what the disk itself holds.

use std::fs::File;
use std::io;
use std::path::Path;

/// The unit in which disks fail.
pub const SECTOR: usize = 4096;

/// Has the next reads of a file come from its disk. Returns false where the system cannot.
///
/// Linux drops only clean pages, so the file is flushed first. Pages that a program has mapped stay.
#[cfg(target_os = "linux")]
pub fn forget(file: &File) -> bool {
    let _ = file.sync_data();
    rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed).is_ok()
}

#[cfg(not(target_os = "linux"))]
pub fn forget(_: &File) -> bool {
    false
}

/// Reads one sector at a time. The cache holds files in folios of up to megabytes, and a read through
/// it fails if any sector of the folio does.
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
pub struct Direct {
    file: File,
    /// Holds one sector that is aligned in memory.
    buffer: Vec<u8>,
}

#[cfg(target_os = "linux")]
impl Direct {
    /// `None` if the file system has no direct reads, or if `path` no longer leads to `file`.
    pub fn open(path: &Path, file: &File) -> Option<Self> {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt};

        use rustix::fs::OFlags;

        let flags = (OFlags::DIRECT | OFlags::NONBLOCK).bits() as i32;
        let direct = File::options().read(true).custom_flags(flags).open(path).ok()?;
        let identity = |file: &File| file.metadata().ok().map(|it| (it.dev(), it.ino()));
        (identity(&direct)? == identity(file)?)
            .then(|| Self { file: direct, buffer: vec![0; 2 * SECTOR] })
    }

    /// Fills `part`, which lies within one sector. `None` if the file system refuses the request.
    pub fn read(&mut self, offset: u64, part: &mut [u8]) -> Option<io::Result<()>> {
        use std::os::unix::fs::FileExt;

        let aligned = self.buffer.as_ptr().addr().wrapping_neg() % SECTOR;
        let (sector, within) = (&mut self.buffer[aligned..][..SECTOR], offset as usize % SECTOR);
        match self.file.read_at(sector, offset - within as u64) {
            Ok(len) => {
                part.copy_from_slice(sector[..len].get(within..within + part.len())?);
                Some(Ok(()))
            }
            Err(error) if error.kind() == io::ErrorKind::InvalidInput => None,
            Err(error) => Some(Err(error)),
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Direct {
    pub fn open(_: &Path, _: &File) -> Option<Self> {
        None
    }

    pub fn read(&mut self, _: u64, _: &mut [u8]) -> Option<io::Result<()>> {
        None
    }
}
