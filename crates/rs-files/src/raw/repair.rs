//! Writing mended raw shards. The decoding may be wrong, so every file that is replaced is kept.

use anyhow::{Result, ensure};

use super::shards::Reading;
use super::survey::{self, Survey};
use crate::disk::access::{Access, Rights};
use crate::disk::batch::Batch;
use crate::disk::medium::Medium;
use crate::disk::names::{Ending, follow_links};
use crate::disk::replace::Old;
use crate::options::RepairOptions;
use crate::outcome::Outcome;
use crate::runner::Phase;

/// Writes the shards that `first` has found damaged, but for those on disks that have failed.
pub fn rewrite(reading: &Reading, first: Survey, options: &RepairOptions) -> Result<Outcome> {
    let Survey { mut outcome, mended, .. } = first;
    let siblings = Rights::common(reading.present().filter_map(|(_, file)| file.rights()));
    let mut batch = Batch::new(reading.runner);
    for shard in outcome.damaged() {
        let (index, file) = (shard.index, reading.files[shard.index]);
        let has_failed =
            file.failure.is_some() || file.medium.as_ref().is_some_and(|m| m.fault().is_some());
        let Some(path) =
            file.path.as_ref().filter(|_| !has_failed || reading.distrusted.contains(&index))
        else {
            continue;
        };
        // An empty file may be only a placeholder, with whatever mode its maker gave it.
        let own = file.medium.as_ref().filter(|file| file.len() > 0).and_then(Medium::rights);
        let access = own.or(siblings).map_or(Access::Default, Access::SameAs);
        let len = shard.len.filter(|_| shard.is_excused).unwrap_or(shard.expected_len);
        let old = match file.medium.as_ref() {
            None if file.failure.is_none() => Old::Absent,
            medium if options.discard => Old::Discarded(medium),
            medium => Old::Kept(medium, Ending::Damaged),
        };
        batch.add((index, len), &follow_links(path), old, access);
    }
    if !batch.is_empty() {
        let again = survey::run(reading, Phase::Repairing, |offset, window| {
            batch.each(|&(index, len), draft| {
                let bytes = &window[index].bytes;
                draft.write(&bytes[..len.saturating_sub(offset).min(bytes.len() as u64) as usize])
            });
        })?;
        let cause =
            again.outcome.error.map_or("the shards changed while being read".into(), |it| it.cause);
        ensure!(
            again.outcome.hopeless.is_none() && again.mended == mended,
            "{cause}; nothing was written"
        );
    }
    batch.finish(&mut outcome, reading.files.iter().flat_map(|file| &file.medium))?;
    Ok(outcome)
}
