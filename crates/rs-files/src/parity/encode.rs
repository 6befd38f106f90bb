//! Drafting a parity file.

use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Result, anyhow, bail};

use super::budget::{Budget, Coding};
use super::format::{Header, Shape};
use super::pass::{Pass, Task};
use super::stripe::Codec;
use super::tree_hash::TreeHash;
use super::weave::Side;
use crate::disk::access::Access;
use crate::disk::folders::ensure_room;
use crate::disk::medium::Medium;
use crate::disk::replace::Draft;
use crate::problem::cannot_read;
use crate::runner::{Phase, Runner};
use crate::scan::Verdict;

/// An empty draft, if there is room for a parity file of this shape.
pub fn draft_for(
    shape: &Shape,
    (target, access): (&Path, Access),
    runner: &Runner,
) -> Result<Draft> {
    let draft = Draft::create(target, access, runner)?;
    ensure_room(target, shape.parity_file_len(), "the parity file")?;
    Ok(draft)
}

/// Writes the parity file of `file`. Returns `header` with the hash of the bytes that were encoded.
pub fn encode(file: &Medium, header: Header, draft: &mut Draft, runner: &Runner) -> Result<Header> {
    let shape = header.shape;
    let share = Budget::of(runner).share(&shape, Coding::Erasures)?;
    let (codec, hash) = (Codec::new(header)?, TreeHash::new(shape.file_len, shape.chunk));
    let unreadable = OnceLock::new();
    let work = |Task { stripe, data, pages, threads }: Task| {
        if let Some(gap) = data.gaps.unreadable.first() {
            let _ = unreadable.set(header.file_offset(stripe, gap.start));
            return Verdict::Lost;
        }
        codec.encode(stripe, (&mut data.bytes, &mut pages.bytes), &hash, threads);
        Verdict::Proven
    };
    let pass = Pass { header: &header, share, file: Some(file), parity: None, runner };
    pass.run(Phase::Encoding, work, Side::Parity, |weave, pages| {
        let Some(offset) = unreadable.get() else { return weave.write(draft, pages) };
        file.ensure_untouched()?;
        file.fault().map_or(Ok(()), |fault| Err(anyhow!(fault)))?;
        bail!("{}: there is a bad sector at byte {offset}", cannot_read(file.path()))
    })?;

    let header = Header { hash: hash.finish().expect("the stripes cover the file"), ..header };
    for offset in shape.header_offsets() {
        draft.write_at(offset, &header.block())?;
    }
    Ok(header)
}
