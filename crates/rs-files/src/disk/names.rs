//! Paths, and the names that we give to our temporary files and kept copies.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::escape::hex;

pub const LOCK_FILE: &str = ".rsec-lock";

const DRAFT_PREFIX: &str = ".rsec-";
const DRAFT_SUFFIX: &str = ".tmp";
pub const DRAFT_RANDOM_LEN: usize = 6;

/// Leaves room for any [`Ending`] even where names have only 143 bytes, as under eCryptfs.
const SHORT_NAME_LEN: usize = 120;

/// What is added to a file's name for a copy that stays beside it. No run clears such a copy away.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// What a repair replaced.
    Damaged,
    /// The same, if it looked edited.
    Edited,
    /// The parity before the present one.
    Old,
    /// A finished draft that could not take its own name.
    Rescued,
}

impl Ending {
    fn text(self) -> &'static str {
        match self {
            Self::Damaged => "damaged",
            Self::Edited => "edited",
            Self::Old => "old",
            Self::Rescued => "rescued",
        }
    }

    /// `FILE.ENDING`, then `FILE.ENDING-1`, and so on for ever.
    pub fn names(self, path: &Path) -> impl Iterator<Item = PathBuf> {
        (0..).map(move |attempt| {
            let ending = self.text();
            let ending = if attempt == 0 { ending.into() } else { format!("{ending}-{attempt}") };
            let full = path.with_added_extension(&ending);
            if !is_too_long(&full) {
                return full;
            }
            let short = shortened(path.file_name().unwrap_or_default(), SHORT_NAME_LEN);
            path.with_file_name(short).with_added_extension(ending)
        })
    }

    /// The ending of one of those [`names`](Self::names), and the path that it was added to.
    pub fn of(path: &Path) -> Option<(Self, PathBuf)> {
        let text = path.extension()?.to_str()?;
        let (text, attempt) = text.split_once('-').unwrap_or((text, "0"));
        let all = [Self::Damaged, Self::Edited, Self::Old, Self::Rescued];
        let ending = all.into_iter().find(|ending| ending.text() == text)?;
        attempt.parse::<u32>().is_ok().then(|| (ending, path.with_extension("")))
    }
}

pub fn draft_name(random: [u8; DRAFT_RANDOM_LEN]) -> String {
    format!("{DRAFT_PREFIX}{}{DRAFT_SUFFIX}", hex(&random))
}

pub fn is_draft(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.and_then(|name| name.strip_prefix(DRAFT_PREFIX)?.strip_suffix(DRAFT_SUFFIX))
        .is_some_and(|random| random.len() == 2 * DRAFT_RANDOM_LEN)
}

/// Whether a file lasts only as long as the run that made it.
pub fn is_temporary(path: &Path) -> bool {
    is_draft(path) || path.file_name().is_some_and(|name| name == LOCK_FILE)
}

/// macOS puts a `._NAME` file beside each file on a foreign disk, for its attributes.
pub fn is_apple_double(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"))
}

/// A name of at most `max_len` bytes that stands for `file_name`.
pub fn shortened(file_name: &OsStr, max_len: usize) -> OsString {
    if file_name.len() <= max_len {
        return file_name.to_owned();
    }
    // The hash keeps apart long names that differ only in the part that is cut.
    let tag = hex(&blake3::hash(file_name.as_encoded_bytes()).as_bytes()[..8]);
    let name = file_name.to_string_lossy();
    format!("{}~{tag}", &name[..name.floor_char_boundary(max_len - 1 - tag.len())]).into()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

/// Whether a name is in use, even by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

pub fn is_too_long(path: &Path) -> bool {
    path.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::InvalidFilename)
}

/// Whether a name is known to be free. A disk that fails to answer makes neither this true nor
/// [`is_taken`].
pub fn is_vacant(path: &Path) -> bool {
    let is_absence = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::NotADirectory);
    path.symlink_metadata().is_err_and(|error| is_absence(error.kind()))
}

/// Where a chain of symbolic links ends, whether or not a file is there. Renaming onto that keeps
/// the links, and keeps a shard on its own disk.
pub fn follow_links(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(next) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(next);
    }
    path
}

/// One name for a file or folder, however it was reached. Its last parts need not exist.
pub fn canonical(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match path.file_name() {
        Some(name) => canonical(folder_of(path)).join(name),
        None => std::path::absolute(path).unwrap_or_else(|_| path.into()),
    })
}

/// Whether two paths lead to one regular file, through links of either kind.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}

/// Whether two paths lead to one file, or would if it existed.
pub fn is_same_place(a: &Path, b: &Path) -> bool {
    is_same_file(a, b) || canonical(&follow_links(a)) == canonical(&follow_links(b))
}
