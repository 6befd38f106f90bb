//! Telling whether each file is whole, by reading it once from start to end. No decoding is needed.

use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use rayon::prelude::*;

use super::format::Header;
use super::tree_hash::TreeHash;
use crate::disk::medium::{Medium, READ_LEN};
use crate::outcome::FileState;
use crate::runner::{Phase, Runner};

pub fn is_whole(file: &Medium, header: &Header, runner: &Runner) -> Result<bool> {
    Ok(file.len() == header.shape.file_len && hash(file, runner)? == Some(header.hash))
}

/// The BLAKE3 hash of a file, unless some of it cannot be read.
pub fn hash(file: &Medium, runner: &Runner) -> Result<Option<[u8; 32]>> {
    let len = file.len();
    let (hash, next) = (TreeHash::new(len, READ_LEN), AtomicU64::new(0));
    let meter = runner.meter(Phase::Checking, Some(len));
    let readers = len.div_ceil(READ_LEN as u64).min(rayon::current_num_threads() as u64);
    // The threads take parts in turn, so that the disk sees one stream.
    (0..readers).into_par_iter().try_for_each(|_| {
        let mut buffer = vec![0; len.min(READ_LEN as u64) as usize];
        loop {
            let offset = next.fetch_add(READ_LEN as u64, Ordering::Relaxed);
            if offset >= len {
                return anyhow::Ok(());
            }
            let gaps = file.read_at(offset, &mut buffer);
            if !gaps.unreadable.is_empty() {
                next.store(len, Ordering::Relaxed);
                return anyhow::Ok(());
            }
            hash.add(offset, &buffer);
            meter.advance(gaps.end as u64)?;
        }
    })?;
    Ok(hash.finish())
}

/// Finds the pages and header blocks of a parity file that are not as they were written.
pub fn parity_state(parity: &Medium, header: &Header, runner: &Runner) -> Result<FileState> {
    let shape = &header.shape;
    let mut state = FileState::new(
        1,
        Some(parity.path().to_owned()),
        Some(parity.len()),
        shape.parity_file_len(),
    );
    let len = parity.len().min(shape.parity_file_len());
    let meter = runner.meter(Phase::CheckingParity, Some(len));
    let (header_block, mut buffer) = (header.block(), Vec::new());
    for start in (0..len).step_by(READ_LEN) {
        buffer.resize((len - start).min(READ_LEN as u64) as usize, 0);
        let gaps = parity.read_at(start, &mut buffer);
        gaps.note_in(&mut state, start);
        for (page, at) in buffer.chunks_exact(shape.sector).zip((0..).step_by(shape.sector)) {
            let is_sound = match shape.page_at(start + at as u64) {
                Some(place) => header.is_sealed(place, page),
                None => page == header_block,
            };
            if !is_sound && !gaps.contains(at) {
                state.corrupt.push_at(start, at..at + shape.sector);
            }
        }
        meter.advance(buffer.len() as u64)?;
    }
    Ok(state)
}

/// Whether a file has anything in common with what it was restored to. A small file can be restored
/// from its parity alone, even over another file that has taken its name.
pub fn has_likeness(found: &Medium, restored: &Medium) -> bool {
    const WINDOW: u64 = 64;
    const MAX_WINDOWS: u64 = 1024;
    let len = found.len().min(restored.len());
    let (width, windows) = (len.min(WINDOW), len.div_ceil(WINDOW).min(MAX_WINDOWS));
    (0..windows).any(|nth| {
        let offset = (len / windows * nth).min(len - width);
        let [ours, theirs] = [found, restored].map(|file| {
            let mut bytes = vec![0; width as usize];
            (file.read_at(offset, &mut bytes).filled() == bytes.len()).then_some(bytes)
        });
        let equal = ours.iter().flatten().zip(theirs.iter().flatten()).filter(|(a, b)| a == b);
        2 * equal.count() as u64 >= width
    })
}
