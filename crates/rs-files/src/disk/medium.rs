//! Reading from a disk that may fail in places.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{OnceLock, PoisonError, RwLock};

use anyhow::{Result, ensure};

use super::access::Rights;
use super::cache::{self, Direct, SECTOR};
use super::stamp::{self, Stamp};
use crate::outcome::FileState;
use crate::problem::cannot_read;
use crate::runner::{Event, Runner};

/// Fits in a core's own cache, and is a whole number of sectors.
pub const READ_LEN: usize = 256 << 10;

/// A file whose read errors cost only the sectors that they hit.
pub struct Medium {
    /// `None` once it is closed.
    file: RwLock<Option<File>>,
    path: PathBuf,
    len: u64,
    stamp: Stamp,
    fault: OnceLock<io::Error>,
}

/// The parts of a buffer that a read did not fill. They are set to zero. The default is all of it.
#[derive(Clone, Default)]
pub struct Gaps {
    /// Where the file ended, or the buffer's length.
    pub end: usize,
    /// In order, and before `end`.
    pub unreadable: Vec<Range<usize>>,
}

impl Gaps {
    pub fn contains(&self, at: usize) -> bool {
        at >= self.end || self.unreadable.iter().any(|range| range.contains(&at))
    }

    /// How many bytes were read.
    pub fn filled(&self) -> usize {
        self.end - self.unreadable.iter().map(Range::len).sum::<usize>()
    }

    /// Records the unreadable parts of a buffer that stands at `offset` in a file.
    pub fn note_in(&self, file: &mut FileState, offset: u64) {
        self.unreadable.iter().for_each(|range| file.unreadable.push_at(offset, range.clone()));
    }

    pub fn add_unreadable(&mut self, range: Range<usize>) {
        match self.unreadable.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => self.unreadable.push(range),
        }
    }
}

impl Medium {
    pub fn open(path: &Path) -> io::Result<Self> {
        // Look first: opening a named pipe would wait for a writer.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "not a regular file"));
        }
        Self::of(File::open(path)?, path)
    }

    pub fn of(file: File, path: &Path) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let (len, stamp) = (metadata.len(), Stamp::of(&metadata));
        let file = RwLock::new(Some(file));
        Ok(Self { file, path: path.to_owned(), len, stamp, fault: OnceLock::new() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Calls `work` with the open file.
    pub fn with<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        let file = self.file.read().unwrap_or_else(PoisonError::into_inner);
        work(file.as_ref().ok_or_else(|| io::Error::other("the file has been closed"))?)
    }

    /// An SMB server refuses to rename over an open file, and Linux then deletes that file.
    pub fn close(&self) {
        *self.file.write().unwrap_or_else(PoisonError::into_inner) = None;
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// How the file stood when it was opened.
    pub fn stamp(&self) -> Stamp {
        self.stamp
    }

    pub fn rights(&self) -> Option<Rights> {
        self.with(Rights::of).ok()
    }

    /// The room that the file takes on its disk, if that is less than its length.
    pub fn sparse_len(&self) -> Option<u64> {
        #[cfg(unix)]
        let taken = std::os::unix::fs::MetadataExt::blocks(&self.with(File::metadata).ok()?) * 512;
        #[cfg(not(unix))]
        let taken = self.len;
        (taken.saturating_add(SECTOR as u64) <= self.len).then_some(taken)
    }

    /// Has the next reads come from the disk, which may no longer hold what the cache does.
    pub fn forget_cache(&self, runner: &Runner) {
        if !self.with(|file| Ok(cache::forget(file))).unwrap_or(false) {
            runner.tell(Event::CacheKept);
        }
    }

    /// Fails if anything has touched the file since it was opened, or taken its name.
    pub fn ensure_untouched(&self) -> Result<()> {
        let is_same = Stamp::at(&self.path) == Some(self.stamp);
        ensure!(is_same, "{}; nothing was written", stamp::changed(&self.path));
        Ok(())
    }

    /// Whether the file has been written to since it was opened. Losing its name does not count.
    pub fn has_changed(&self) -> bool {
        self.with(File::metadata).is_ok_and(|now| !Stamp::of(&now).has_content_of(&self.stamp))
    }

    /// The first read error that was no bad sector. What it hid may be there on another day.
    pub fn fault(&self) -> Option<String> {
        self.fault.get().map(|error| format!("{}: {error}", cannot_read(&self.path)))
    }

    pub fn into_fault(self) -> Option<io::Error> {
        self.fault.into_inner()
    }

    /// Hands `sink` the file in order, each part with its offset. Stops, and returns false, at a part
    /// that cannot be read.
    pub fn each_part(&self, mut sink: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<bool> {
        let mut buffer = vec![0; self.len.min(READ_LEN as u64) as usize];
        for offset in (0..self.len).step_by(READ_LEN) {
            let gaps = self.read_at(offset, &mut buffer);
            if !gaps.unreadable.is_empty() {
                return Ok(false);
            }
            sink(offset, &buffer[..gaps.end])?;
        }
        Ok(true)
    }

    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Gaps {
        let end = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut gaps = Gaps { end, unreadable: Vec::new() };
        buffer[end..].fill(0);
        if self.with(|file| read_exact_at(file, offset, &mut buffer[..end])).is_ok() {
            return gaps;
        }
        let mut direct = self.with(|file| Ok(Direct::open(&self.path, file))).ok().flatten();
        let mut start = 0;
        while start < end {
            let position = offset + start as u64;
            let mut stop = end.min(start + SECTOR - (position % SECTOR as u64) as usize);
            let part = &mut buffer[start..stop];
            let read = direct.as_mut().and_then(|direct| direct.read(position, part));
            let read = read.unwrap_or_else(|| self.with(|it| read_exact_at(it, position, part)));
            if let Err(error) = read {
                // Such an error is not about one sector, and each try may take a timeout.
                if !is_bad_sector(&error) {
                    let _ = self.fault.set(error);
                    stop = end;
                }
                buffer[start..stop].fill(0);
                gaps.add_unreadable(start..stop);
            }
            start = stop;
        }
        gaps
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    let mut done = 0;
    while done < buffer.len() {
        match file.seek_read(&mut buffer[done..], offset + done as u64)? {
            0 => return Err(ErrorKind::UnexpectedEof.into()),
            read => done += read,
        }
    }
    Ok(())
}

/// Whether an error says that the stored bytes are bad, as a disk or a checksumming file system does.
fn is_bad_sector(error: &io::Error) -> bool {
    #[cfg(unix)]
    let codes = {
        use rustix::io::Errno;
        #[cfg(target_os = "linux")]
        let codes = [Errno::IO, Errno::BADMSG, Errno::ILSEQ, Errno::NODATA, Errno::UCLEAN];
        #[cfg(not(target_os = "linux"))]
        let codes = [Errno::IO, Errno::BADMSG];
        codes.map(Errno::raw_os_error)
    };
    // ERROR_CRC, ERROR_SECTOR_NOT_FOUND, ERROR_READ_FAULT, ERROR_DATA_CHECKSUM_ERROR, ERROR_IO_DEVICE.
    #[cfg(windows)]
    let codes = [23, 27, 30, 323, 1117];
    error.raw_os_error().is_some_and(|code| codes.contains(&code))
}
