//! Reading from a disk that may fail in places.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use crate::stamp::Stamp;

/// The unit in which disks fail and kernels cache.
const SECTOR: usize = 4096;

/// A file whose read errors cost only the sectors that they hit.
pub struct Medium<R = File> {
    source: R,
    len: u64,
    stamp: Option<Stamp>,
}

/// The parts of a buffer that a read did not fill. They are set to zero.
pub struct Gaps {
    /// Where the file ended, or the buffer's length.
    pub end: usize,
    pub unreadable: Vec<Range<usize>>,
}

impl Gaps {
    pub fn contains(&self, at: usize) -> bool {
        at >= self.end || self.unreadable.iter().any(|range| range.contains(&at))
    }
}

impl Medium {
    pub fn open(path: &Path) -> io::Result<Self> {
        // Look first: opening a named pipe would wait for a writer.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::new(ErrorKind::InvalidInput, "not a regular file"));
        }
        let source = File::open(path)?;
        let metadata = source.metadata()?;
        Ok(Self { len: metadata.len(), stamp: Some(Stamp::of(&metadata)), source })
    }

    pub fn stamp(&self) -> Stamp {
        self.stamp.expect("an open file has a stamp")
    }
}

impl<R: Read + Seek> Medium<R> {
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Gaps {
        let end = self.len.saturating_sub(offset).min(buffer.len() as u64) as usize;
        let mut gaps = Gaps { end, unreadable: Vec::new() };
        buffer[end..].fill(0);
        if end == 0 || self.read_exact_at(offset, &mut buffer[..end]).is_ok() {
            return gaps;
        }
        let mut start = 0;
        while start < end {
            let position = offset + start as u64;
            let stop = end.min(start + SECTOR - (position % SECTOR as u64) as usize);
            if self.read_exact_at(position, &mut buffer[start..stop]).is_err() {
                buffer[start..stop].fill(0);
                match gaps.unreadable.last_mut() {
                    Some(last) if last.end == start => last.end = stop,
                    _ => gaps.unreadable.push(start..stop),
                }
            }
            start = stop;
        }
        gaps
    }

    fn read_exact_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.source.seek(SeekFrom::Start(offset))?;
        self.source.read_exact(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads as ones, except that any read which touches `bad` fails.
    struct Disk {
        position: u64,
        bad: Range<u64>,
    }

    impl Read for Disk {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let start = self.position;
            self.position += buffer.len() as u64;
            if start < self.bad.end && self.bad.start < self.position {
                return Err(io::Error::other("bad sector"));
            }
            buffer.fill(1);
            Ok(buffer.len())
        }
    }

    impl Seek for Disk {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            let SeekFrom::Start(position) = to else { unreachable!() };
            self.position = position;
            Ok(position)
        }
    }

    #[test]
    fn a_read_error_costs_only_its_sectors() {
        let mut medium =
            Medium { source: Disk { position: 0, bad: 5000..9000 }, len: 15_000, stamp: None };
        let mut buffer = vec![9; 20_000];
        let gaps = medium.read_at(100, &mut buffer);
        assert_eq!(gaps.end, 14_900);
        assert_eq!(gaps.unreadable, vec![4096 - 100..3 * 4096 - 100]);
        assert!(buffer.iter().enumerate().all(|(at, &byte)| byte == u8::from(!gaps.contains(at))));
    }
}
