//! Writing mended raw shards. The decoding may be wrong, so every file that is replaced is kept.

use anyhow::{Result, ensure};

use super::shards::Reading;
use super::survey::{self, Survey};
use crate::access::{Access, Rights};
use crate::batch::Batch;
use crate::durable::{self, Over, Synced};
use crate::keep::keep;
use crate::medium::Medium;
use crate::report::{Findings, Written};

/// Writes the shards that `first` has found damaged, but for those on disks that have failed.
pub fn rewrite(reading: &Reading, first: Survey) -> Result<Findings> {
    let Survey { mut findings, mended, .. } = first;
    let siblings = Rights::common(reading.present().filter_map(|(_, file)| file.rights()));
    let mut batch = Batch::new();
    for shard in findings.damaged() {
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
        let len = shard.len.filter(|_| shard.is_excused).unwrap_or(findings.shard_len);
        batch.add((index, len), &durable::follow_links(path), access);
    }
    if !batch.is_empty() {
        let again = survey::run(reading, "repairing", |offset, window| {
            batch.each(|&(index, len), draft| {
                let bytes = &window[index].bytes;
                draft.write(&bytes[..len.saturating_sub(offset).min(bytes.len() as u64) as usize])
            });
        })?;
        let cause =
            again.findings.error.as_deref().unwrap_or("the shards changed while being read");
        ensure!(
            again.findings.hopeless.is_none() && again.mended == mended,
            "{cause}; nothing was written"
        );
    }
    let sources = reading.files.iter().flat_map(|file| &file.medium);
    batch.finish(&mut findings, sources, |(index, _), draft| {
        let file = reading.files[index];
        replace(draft, file.medium.as_ref(), file.failure.is_some())
    })?;
    Ok(findings)
}

fn replace(draft: Synced, old: Option<&Medium>, is_unopened: bool) -> Result<Written> {
    let path = draft.target().to_owned();
    let over = match old {
        Some(old) => Over::File(old.stamp()),
        None if is_unopened => Over::Anything,
        None => Over::Nothing,
    };
    let kept = (!matches!(over, Over::Nothing)).then(|| keep(&path, old, "damaged")).transpose()?;
    draft.commit(over)?;
    Ok(Written { path, kept })
}
