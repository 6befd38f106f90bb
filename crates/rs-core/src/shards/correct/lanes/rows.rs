//! Scratch rows that start at a cache line, where vector loads are fastest.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut, Range};

const LINE: usize = 64;

#[derive(Default)]
pub struct Rows<S> {
    buffer: Vec<S>,
    used: Range<usize>,
}

impl<S: Copy + Default> Rows<S> {
    /// Makes this `len` symbols long. What they hold is left over from earlier use.
    pub fn reset(&mut self, len: usize) -> &mut [S] {
        if self.buffer.len() < len + LINE {
            self.buffer.resize(len + LINE, S::default());
        }
        let start = self.buffer.as_ptr().align_offset(LINE).min(LINE);
        self.used = start..start + len;
        self
    }
}

impl<S> Deref for Rows<S> {
    type Target = [S];

    fn deref(&self) -> &[S] {
        &self.buffer[self.used.clone()]
    }
}

impl<S> DerefMut for Rows<S> {
    fn deref_mut(&mut self) -> &mut [S] {
        &mut self.buffer[self.used.clone()]
    }
}
