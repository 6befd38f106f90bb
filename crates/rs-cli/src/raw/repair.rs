//! Writing mended raw shards. The decoding may be wrong, so every file that is replaced is kept.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::shards::Reading;
use super::survey::{self, Survey};
use crate::access::{Access, Rights};
use crate::batch::Batch;
use crate::durable::{self, Draft, Over, Synced, folder_of};
use crate::escape::shown;
use crate::medium::Medium;
use crate::report::{Findings, Written};
use crate::set::shortened;

/// Leaves room for `.damaged-N` even where names have only 143 bytes, as under eCryptfs.
const SHORT_NAME_LEN: usize = 120;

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
    let kept = (!matches!(over, Over::Nothing)).then(|| keep(&path, old)).transpose()?;
    draft.commit(over)?;
    Ok(Written { path, kept })
}

/// Gives the content of a file that is about to be replaced a second name, and returns that.
fn keep(path: &Path, file: Option<&Medium>) -> Result<PathBuf> {
    let is_too_long = |name: &Path| {
        name.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::InvalidFilename)
    };
    let short =
        path.with_file_name(shortened(path.file_name().unwrap_or_default(), SHORT_NAME_LEN));
    let kept = (0..)
        .map(|attempt| {
            let ending = if attempt == 0 { "damaged".into() } else { format!("damaged-{attempt}") };
            let full = path.with_added_extension(&ending);
            if is_too_long(&full) { short.with_added_extension(ending) } else { full }
        })
        .find(|kept| {
            // A run that was killed may have made the link already.
            !durable::is_taken(kept) || !kept.is_symlink() && durable::is_same_file(kept, path)
        })
        .expect("names never run out");
    if !durable::is_taken(&kept) && fs::hard_link(path, &kept).is_err() {
        // Moving the file aside would cost the set all its good bytes, if the run were then killed.
        let copied = match file {
            Some(file) => copy(file, &kept),
            None => fs::rename(path, &kept).map_err(Into::into),
        };
        copied.with_context(|| format!("cannot keep {} as {}", shown(path), shown(&kept)))?;
    }
    durable::sync_folder(folder_of(path))?;
    Ok(kept)
}

/// What cannot be read becomes zeros.
fn copy(file: &Medium, to: &Path) -> Result<()> {
    let mut draft = Draft::create(to, file.rights().map_or(Access::Default, Access::SameAs))?;
    let mut buffer = vec![0; 256 << 10];
    for offset in (0..file.len()).step_by(buffer.len()) {
        let end = file.read_at(offset, &mut buffer).end;
        draft.write(&buffer[..end])?;
    }
    draft.sync()?.rename(Over::Nothing)
}
