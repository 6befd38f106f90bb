//! Keeping a file that is about to be replaced, in case it was the better one.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::access::Access;
use crate::durable::{self, Draft, Over, folder_of};
use crate::escape::shown;
use crate::medium::Medium;
use crate::set::shortened;

/// Leaves room for `.damaged-N` even where names have only 143 bytes, as under eCryptfs.
const SHORT_NAME_LEN: usize = 120;

/// Gives the content of a file that is about to be replaced a second name, with `ending`, and returns that.
pub fn keep(path: &Path, file: Option<&Medium>, ending: &str) -> Result<PathBuf> {
    let is_too_long = |name: &Path| {
        name.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::InvalidFilename)
    };
    let short =
        path.with_file_name(shortened(path.file_name().unwrap_or_default(), SHORT_NAME_LEN));
    let kept = (0..)
        .map(|attempt| {
            let ending = if attempt == 0 { ending.into() } else { format!("{ending}-{attempt}") };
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
    file.inspect(|file| file.close());
    durable::sync_folder(folder_of(path))?;
    Ok(kept)
}

/// What cannot be read becomes zeros.
fn copy(file: &Medium, to: &Path) -> Result<()> {
    let file = &Medium::open(file.path())?;
    let mut draft = Draft::create(to, file.rights().map_or(Access::Default, Access::SameAs))?;
    let mut buffer = vec![0; 256 << 10];
    for offset in (0..file.len()).step_by(buffer.len()) {
        let end = file.read_at(offset, &mut buffer).end;
        draft.write(&buffer[..end])?;
    }
    draft.sync()?.rename(Over::Nothing)
}
