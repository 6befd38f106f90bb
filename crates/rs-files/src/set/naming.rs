//! The names of shard files. They are a convenience: a shard's content says what it is.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::disk::names::{is_apple_double, is_taken, shortened};

const EXTENSION: &str = "rsec";
/// Marks a whole shard that is about to take its final name.
const STAGED_EXTENSION: &str = "rsec-new";
/// Leaves room for the longest ending within the usual limit of 255 bytes.
const MAX_STEM_LEN: usize = 240;

/// The part that the names of a file's shards share.
pub fn stem_for(file_name: &OsStr) -> OsString {
    shortened(file_name, MAX_STEM_LEN)
}

pub fn shard_path(folder: &Path, stem: &OsStr, index: usize) -> PathBuf {
    spare_path(folder, stem, index, 0)
}

/// The usual name if it is free, and else the first spare one that is.
pub fn vacant_path(folder: &Path, stem: &OsStr, index: usize) -> PathBuf {
    let mut paths = (0..).map(|attempt| spare_path(folder, stem, index, attempt));
    paths.find(|path| !is_taken(path)).expect("names never run out")
}

/// The usual name for `attempt` 0, and after that a name for when the usual one is taken.
fn spare_path(folder: &Path, stem: &OsStr, index: usize, attempt: usize) -> PathBuf {
    let mut name = stem.to_owned();
    name.push(match attempt {
        0 => format!(".{index:03}.{EXTENSION}"),
        _ => format!(".{index:03}-{attempt}.{EXTENSION}"),
    });
    folder.join(name)
}

pub fn staged_path(shard_path: &Path) -> PathBuf {
    shard_path.with_extension(STAGED_EXTENSION)
}

pub fn is_staged(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == STAGED_EXTENSION)
}

/// The staged name for a final one, and the final name for a staged one.
pub fn twin(path: &Path) -> Option<PathBuf> {
    parse(path)?;
    Some(path.with_extension(if is_staged(path) { EXTENSION } else { STAGED_EXTENSION }))
}

/// The stem and index in a shard's usual, spare or staged name.
pub fn parse(path: &Path) -> Option<(&OsStr, usize)> {
    if path.extension()? != EXTENSION && !is_staged(path) {
        return None;
    }
    let numbered = Path::new(path.file_stem()?);
    let number = numbered.extension()?.to_str()?;
    let (index, attempt) = number.split_once('-').unwrap_or((number, "0"));
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    let is_index = index.len() == 3 && is_number(index) && is_number(attempt);
    Some((numbered.file_stem()?, index.parse().ok().filter(|_| is_index)?))
}

/// The stem, if a name alone is a sign of a set.
pub fn name_of(path: &Path) -> Option<&OsStr> {
    Some(parse(path)?.0).filter(|_| !is_apple_double(path))
}
