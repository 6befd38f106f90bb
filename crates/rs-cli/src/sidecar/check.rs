//! Telling whether each file is whole, by reading it once from start to end. No decoding is needed.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::format::Header;
use super::tree_hash::TreeHash;
use crate::medium::Medium;
use crate::progress;
use crate::report::Shard;

/// Fits in a core's own cache, and is a whole number of pages.
const READ_LEN: usize = 256 << 10;

pub fn is_whole(file: &Medium, header: &Header) -> bool {
    let len = header.shape.file_len;
    if file.len() != len {
        return false;
    }
    let (hash, next) = (TreeHash::new(len, READ_LEN), AtomicU64::new(0));
    let bar = progress::bar("checking", Some(len));
    let readers = len.div_ceil(READ_LEN as u64).min(rayon::current_num_threads() as u64);
    // The threads take parts in turn, so that the disk sees one stream.
    (0..readers).into_par_iter().for_each(|_| {
        let mut buffer = vec![0; len.min(READ_LEN as u64) as usize];
        loop {
            let offset = next.fetch_add(READ_LEN as u64, Ordering::Relaxed);
            if offset >= len {
                break;
            }
            let gaps = file.read_at(offset, &mut buffer);
            if !gaps.unreadable.is_empty() {
                next.store(len, Ordering::Relaxed);
                break;
            }
            hash.add(offset, &buffer);
            bar.inc(gaps.end as u64);
        }
    });
    hash.finish() == Some(header.hash)
}

/// Finds the pages and header blocks of a parity file that are not as they were written.
pub fn parity_state(parity: &Medium, header: &Header) -> Shard {
    let shape = &header.shape;
    let mut state = Shard::new(0, Some(parity.path().to_owned()), Some(parity.len()));
    let len = parity.len().min(shape.parity_file_len());
    let bar = progress::bar("checking parity", Some(len));
    let (header_block, mut buffer) = (header.block(), Vec::new());
    for start in (0..len).step_by(READ_LEN) {
        buffer.resize((len - start).min(READ_LEN as u64) as usize, 0);
        let gaps = parity.read_at(start, &mut buffer);
        state.note_unreadable(start, &gaps);
        for (page, at) in buffer.chunks_exact(shape.sector).zip((0..).step_by(shape.sector)) {
            let is_sound = match shape.page_at(start + at as u64) {
                Some(place) => header.is_sealed(place, page),
                None => page == header_block,
            };
            if !is_sound && !gaps.contains(at) {
                state.corrupt.push_at(start, at..at + shape.sector);
            }
        }
        bar.set_position(start);
    }
    state
}
