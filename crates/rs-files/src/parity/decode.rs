//! Decoding a damaged file, to a draft or only to its hash.

use std::slice;
use std::sync::Mutex;

use anyhow::Result;

use super::budget::{Budget, Coding};
use super::format::{Header, Shape};
use super::marks::Marks;
use super::pass::{Pass, Task};
use super::shift::Samples;
use super::stripe::{Codec, Effort, Mended};
use super::tree_hash::TreeHash;
use super::weave::Side;
use crate::disk::medium::{Gaps, Medium};
use crate::disk::replace::Draft;
use crate::runner::{Phase, Runner};
use crate::scan::Verdict;

/// What a pass found.
pub struct Restoration {
    /// Whether the result has the file's hash. Nothing else counts as proof.
    pub is_right: bool,
    pub corrupt: Marks,
    /// Also what is past the end of a short file.
    pub unreadable: Marks,
    /// The sectors that fail in stripes that could not be decoded.
    pub lost: Marks,
    pub samples: Samples,
    /// Whether every sector ended up matching its checksum.
    is_proven: bool,
}

pub fn restore(
    header: &Header,
    (file, parity): (Option<&Medium>, &Medium),
    (effort, runner): (Effort, &Runner),
    mut draft: Option<&mut Draft>,
) -> Result<Restoration> {
    let (codec, budget) = (Codec::new(*header)?, Budget::of(runner));
    let pass = |share| Pass { header, share, file, parity: Some(parity), runner };
    let share = match budget.share(&header.shape, Coding::Errors) {
        Ok(share) => share,
        Err(too_little) => {
            let Ok(share) = budget.share(&header.shape, Coding::Erasures) else {
                return Err(too_little);
            };
            let found = decode(&pass(share), &codec, Effort::Frugal, draft)?;
            return if found.is_right { Ok(found) } else { Err(too_little) };
        }
    };
    let found = decode(&pass(share), &codec, effort, draft.as_deref_mut())?;
    if found.is_proven && !found.is_right {
        drop(found);
        return decode(&pass(share), &codec, Effort::Thorough, draft);
    }
    Ok(found)
}

fn decode(
    pass: &Pass,
    codec: &Codec,
    effort: Effort,
    mut draft: Option<&mut Draft>,
) -> Result<Restoration> {
    let shape = &codec.header.shape;
    let hash = TreeHash::new(shape.file_len, shape.chunk);
    let found = Mutex::new(Restoration::new(shape));
    let work = |Task { stripe, data, pages, threads }: Task| {
        let reread =
            |data: &mut _| pass.weave(Side::File, stripe).read(pass.file, slice::from_mut(data));
        let mended = codec.mend(stripe, (data, pages), (effort, threads), reread);
        codec.hash(stripe, &data.bytes, &hash);
        found.lock().expect("no holder panics").note(codec, stripe, &data.gaps, &mended);
        mended.verdict
    };
    let phase = if draft.is_some() { Phase::Repairing } else { Phase::Decoding };
    draft.as_mut().map_or(Ok(()), |draft| draft.restart(shape.file_len))?;
    pass.run(phase, work, Side::File, |weave, blocks| {
        draft.as_mut().map_or(Ok(()), |draft| weave.write(draft, blocks))
    })?;
    let found = found.into_inner().expect("no holder panics");
    Ok(Restoration { is_right: hash.finish() == Some(codec.header.hash), ..found })
}

impl Restoration {
    fn new(shape: &Shape) -> Self {
        let [corrupt, unreadable, lost] = [(); 3].map(|()| Marks::new(shape));
        Self {
            is_right: false,
            corrupt,
            unreadable,
            lost,
            samples: Samples::default(),
            is_proven: true,
        }
    }

    fn note(&mut self, codec: &Codec, stripe: u64, gaps: &Gaps, mended: &Mended) {
        let sector_len = codec.header.shape.sector;
        let offset = |sector: usize| codec.header.file_offset(stripe, sector * sector_len);
        let mut has_gap = vec![false; codec.header.shape.sectors()];
        for gap in &gaps.unreadable {
            has_gap[gap.start / sector_len..gap.end.div_ceil(sector_len)].fill(true);
            // The end of a file that was cut short is no bad sector.
            (gap.start.div_ceil(sector_len)..gap.end.div_ceil(sector_len))
                .for_each(|sector| self.unreadable.mark(offset(sector)));
        }
        for &sector in &mended.failed {
            if !has_gap[sector] {
                self.corrupt.mark(offset(sector));
            }
            if mended.verdict == Verdict::Lost {
                self.lost.mark(offset(sector));
            }
        }
        self.is_proven &= mended.verdict == Verdict::Proven;
        self.samples.take(codec, stripe, mended);
    }
}
