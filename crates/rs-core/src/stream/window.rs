//! Moving the same stretch of many streams through memory.

use std::io::{ErrorKind, Read, Write};
use std::vec;
use std::vec::Vec;

use super::StreamError;
use crate::Error;

/// Long enough to hide the cost of a call, and short enough that a 10+4 window stays in L2.
const WINDOW_LEN: usize = 64 << 10;
/// The most that the windows of all the shards take. At 65,536 shards each has 1 KiB.
const ALL_WINDOWS: usize = 64 << 20;

/// One buffer for each shard, all holding the bytes from `offset` on.
pub(super) struct Window {
    pub buffers: Vec<Vec<u8>>,
    pub offset: u64,
    len: usize,
    /// The length of every window but the last.
    full_len: usize,
    /// The bytes in a symbol.
    symbol: usize,
    is_last: bool,
}

impl Window {
    pub fn new(shards: usize, symbol: usize) -> Self {
        let full_len = WINDOW_LEN.min(ALL_WINDOWS / shards.next_power_of_two());
        let buffers = vec![vec![0; full_len]; shards];
        Self { buffers, offset: 0, len: 0, full_len, symbol, is_last: false }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Moves on, reading each `(shard, reader)` into that shard's buffer. Returns false at the
    /// end. The last window may be empty, so even empty streams give one.
    pub fn advance<'a, R: Read + 'a>(
        &mut self,
        readers: impl Iterator<Item = (usize, &'a mut R)>,
    ) -> Result<bool, StreamError> {
        self.offset += self.len as u64;
        if self.is_last {
            self.len = 0;
            return Ok(false);
        }
        let mut first = None;
        for (shard, reader) in readers {
            let len = self.fill(shard, reader)?;
            let other = *first.get_or_insert((len, shard));
            if len != other.0 {
                let ((len, short), (_, long)) = (other.min((len, shard)), other.max((len, shard)));
                let len = self.offset + len as u64;
                return Err(StreamError::UnequalLengths { short, len, long });
            }
        }
        self.len = first.map_or(0, |(len, _)| len);
        self.is_last = self.len < self.full_len;
        if !self.len.is_multiple_of(self.symbol) {
            let len = usize::try_from(self.offset + self.len as u64).unwrap_or(usize::MAX);
            return Err(Error::OddLength { len }.into());
        }
        self.buffers.iter_mut().for_each(|buffer| buffer.truncate(self.len));
        Ok(true)
    }

    /// Writes each `(shard, writer)` its buffer, and flushes after the last.
    pub fn write<'a, W: Write + 'a>(
        &self,
        writers: impl Iterator<Item = (usize, &'a mut W)>,
    ) -> Result<(), StreamError> {
        for (shard, writer) in writers {
            writer
                .write_all(&self.buffers[shard])
                .and_then(|()| if self.is_last { writer.flush() } else { Ok(()) })
                .map_err(|source| StreamError::Write { shard, source })?;
        }
        Ok(())
    }

    /// Unlike `read_exact`, tells how far it got.
    fn fill(&mut self, shard: usize, reader: &mut impl Read) -> Result<usize, StreamError> {
        let mut len = 0;
        while len < self.full_len {
            match reader.read(&mut self.buffers[shard][len..]) {
                Ok(0) => break,
                Ok(count) => len += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(source) => {
                    return Err(StreamError::Read {
                        shard,
                        offset: self.offset + len as u64,
                        source,
                    });
                }
            }
        }
        Ok(len)
    }
}
