//! The names of shard files. They are a convenience: a shard's content says what it is.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::escape::hex;

const EXTENSION: &str = "rsec";
/// Marks a whole shard that is about to take its final name.
const STAGED_EXTENSION: &str = "rsec-new";
/// Leaves room for the longest ending within the usual limit of 255 bytes.
const MAX_STEM_LEN: usize = 240;

/// The part that the names of a file's shards share.
pub fn stem_for(file_name: &OsStr) -> OsString {
    if file_name.len() <= MAX_STEM_LEN {
        return file_name.to_owned();
    }
    // The hash keeps apart long names that differ only in the part that is cut.
    let tag = hex(&blake3::hash(file_name.as_encoded_bytes()).as_bytes()[..8]);
    let name = file_name.to_string_lossy();
    format!("{}~{tag}", &name[..name.floor_char_boundary(MAX_STEM_LEN - 1 - tag.len())]).into()
}

pub fn shard_path(folder: &Path, stem: &OsStr, index: usize) -> PathBuf {
    spare_path(folder, stem, index, 0)
}

/// The usual name for `attempt` 0, and after that a name for when the usual one is taken.
pub fn spare_path(folder: &Path, stem: &OsStr, index: usize, attempt: usize) -> PathBuf {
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

/// The stem and index in a shard's usual or staged name.
pub fn parse(path: &Path) -> Option<(&OsStr, usize)> {
    if path.extension()? != EXTENSION && !is_staged(path) {
        return None;
    }
    let numbered = Path::new(path.file_stem()?);
    let digits = numbered.extension()?.to_str()?;
    let is_index = digits.len() == 3 && digits.bytes().all(|digit| digit.is_ascii_digit());
    Some((numbered.file_stem()?, digits.parse().ok().filter(|_| is_index)?))
}
