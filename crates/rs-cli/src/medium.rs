//! Reading from a disk that may fail in places.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{OnceLock, PoisonError, RwLock};

use crate::access::Rights;
use crate::durable::cannot_read;
use crate::stamp::Stamp;

/// The unit in which disks fail and kernels cache.
const SECTOR: usize = 4096;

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
        let file = File::open(path)?;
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

    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Gaps {
        let end = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut gaps = Gaps { end, unreadable: Vec::new() };
        buffer[end..].fill(0);
        if self.with(|file| read_exact_at(file, offset, &mut buffer[..end])).is_ok() {
            return gaps;
        }
        let mut start = 0;
        while start < end {
            let position = offset + start as u64;
            let mut stop = end.min(start + SECTOR - (position % SECTOR as u64) as usize);
            if let Err(error) =
                self.with(|file| read_exact_at(file, position, &mut buffer[start..stop]))
            {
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
