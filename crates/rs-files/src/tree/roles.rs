//! Telling the user's own files from ours, where names alone would mislead.

use std::path::{Path, PathBuf};

use crate::disk::medium::Medium;
use crate::disk::names::{Ending, is_apple_double, is_taken, is_temporary};
use crate::parity::{Pair, Store, is_parity_file};
use crate::set;

/// Whether what has a parity file's name may be one, however damaged or out of reach. Other programs'
/// files end in `.rsp` too.
pub fn may_be_parity(path: &Path, has_file: bool) -> bool {
    if is_parity_file(path) {
        return true;
    }
    let is_foreign = || is_text(path) || set::is_shard(path);
    let is_out_of_reach = || match Medium::open(path) {
        Ok(file) => !file.read_at(0, &mut [0]).unreadable.is_empty(),
        Err(_) => is_taken(path) && (!path.exists() || path.is_file()),
    };
    !is_apple_double(path) && (has_file && path.is_file() && !is_foreign() || is_out_of_reach())
}

/// The pair that a path stands for, if it is a protected file or that file's parity.
pub fn protected(path: &Path, store: &Store) -> Option<Pair> {
    let own = store.pair(path);
    let has_own = is_taken(&own.parity);
    let as_parity = Pair::file_of(path).filter(|_| !has_own || is_parity_file(path));
    let pair = as_parity.map_or(own, |file| store.pair(&file));
    let is_sure =
        matches!(store, Store::Mirror(_)) && is_taken(&pair.parity) && !pair.parity.is_dir();
    (is_sure || may_be_parity(&pair.parity, is_taken(&pair.file))).then_some(pair)
}

/// The file that is meant when a path is named to be protected. A parity file stands for its own
/// file, even if an earlier version has given it parity too. Without `guess`, only its content can
/// show that it is one.
pub fn to_protect(path: &Path, store: &Store, guess: bool) -> PathBuf {
    let is_parity = |file: &PathBuf| {
        let may_be = || !is_taken(&store.pair(path).parity) && may_be_parity(path, is_taken(file));
        is_parity_file(path) || guess && may_be()
    };
    Pair::file_of(path)
        .filter(is_parity)
        .map_or(path.into(), |file| to_protect(&file, store, guess))
}

/// Why a file that has no parity is not to be given any, if it is ours or the system's.
pub fn byproduct(path: &Path, store: &Store) -> Option<&'static str> {
    if is_temporary(path) {
        return Some("a temporary file");
    } else if is_apple_double(path) {
        return Some("macOS's record of another file's attributes");
    }
    let (ending, original) = Ending::of(path)?;
    let is_protected = || is_taken(&store.pair(&original).parity);
    let is_kept = match ending {
        Ending::Old => is_parity_file(path),
        // People name their own files like this, so the original must have been repairable.
        Ending::Edited => is_protected(),
        Ending::Damaged | Ending::Rescued => {
            is_taken(&original) || is_protected() || is_parity_file(path)
        }
    };
    is_kept.then_some("a copy that was kept when its file was replaced")
}

/// Whether a file is plain text, as compilers' response files are.
fn is_text(path: &Path) -> bool {
    let mut start = vec![0; 512];
    let len = Medium::open(path).map_or(0, |file| file.read_at(0, &mut start).end);
    start.truncate(len);
    let is_plain = |&byte: &u8| byte.is_ascii_whitespace() || !byte.is_ascii_control();
    let is_utf8 = str::from_utf8(&start).map_or_else(|error| error.error_len().is_none(), |_| true);
    !start.is_empty() && is_utf8 && start.iter().all(is_plain)
}
