//! A file and its parity file: their names, and the header that joins them.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};

use super::format::{Header, Rejection};
use crate::durable::is_taken;
use crate::escape::shown;
use crate::medium::Medium;
use crate::report::BeyondRepair;
use crate::{format, walk};

const EXTENSION: &str = "rsp";

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Pair {
    pub file: PathBuf,
    pub parity: PathBuf,
}

impl Pair {
    pub fn of_file(file: &Path) -> Self {
        let mut parity = file.as_os_str().to_owned();
        parity.extend([".", EXTENSION].map(OsStr::new));
        Self { file: file.to_owned(), parity: parity.into() }
    }

    /// `None` unless the path has a parity file's name.
    pub fn of_parity(parity: &Path) -> Option<Self> {
        (parity.extension() == Some(OsStr::new(EXTENSION)))
            .then(|| Self { file: parity.with_extension(""), parity: parity.to_owned() })
    }

    /// The pair that `verify` and `repair` take a path to mean.
    fn named(path: &Path) -> Self {
        let as_file = Self::of_file(path);
        // Other programs' files end in .rsp too, and may be protected.
        let is_protected = || is_taken(&as_file.parity) && !is_parity_file(path);
        Self::of_parity(path).filter(|_| !is_protected()).unwrap_or(as_file)
    }

    /// Whether the parity file may be one, however damaged, and is not some other file of that name.
    pub fn is_likely(&self) -> bool {
        let is_foreign =
            || is_text(&self.parity) || is_shard(&self.parity) || !is_taken(&self.file);
        self.parity.is_file() && (is_parity_file(&self.parity) || !is_foreign())
    }

    /// The pairs that `paths` name, each once. `None` if they name shards.
    pub fn all_named(paths: &[PathBuf]) -> Option<Vec<Self>> {
        let mut seen = HashSet::new();
        let pairs = paths.iter().map(|path| Self::named(path));
        let pairs: Vec<_> = pairs.filter(|pair| seen.insert(pair.clone())).collect();
        // Shards may be listed with any other files, and may have parity files of their own.
        let has_shards = |path: &PathBuf| is_shard(path) || holds_shard(path);
        (pairs.iter().any(Self::is_likely) && !paths.iter().any(has_shards)).then_some(pairs)
    }
}

pub fn read_header(parity: &Medium) -> Result<Header> {
    let name = shown(parity.path());
    match (find_header(parity), parity.fault()) {
        (Ok(header), _) => Ok(header),
        (Err(_), Some(fault)) => Err(anyhow!(fault)),
        (Err(Rejection::Version(version)), None) => {
            bail!("{name} is a parity file of version {version}, which takes a newer rsec")
        }
        (Err(Rejection::Unreadable), None) => bail!(BeyondRepair(format!(
            "{name} has no sound header, so nothing can be checked; \
             if the file is known to be good, use rsec protect --force"
        ))),
    }
}

fn find_header(parity: &Medium) -> Result<Header, Rejection> {
    Header::find(parity.len(), |offset, buffer| drop(parity.read_at(offset, buffer)))
}

pub fn is_parity_file(path: &Path) -> bool {
    Medium::open(path).is_ok_and(|file| find_header(&file) != Err(Rejection::Unreadable))
}

/// Whether a file is plain text, as compilers' response files are, which end in .rsp too.
fn is_text(path: &Path) -> bool {
    let start = start_of(path);
    let is_plain = |&byte: &u8| byte.is_ascii_whitespace() || !byte.is_ascii_control();
    let is_utf8 = str::from_utf8(&start).map_or_else(|error| error.error_len().is_none(), |_| true);
    !start.is_empty() && is_utf8 && start.iter().all(is_plain)
}

fn is_shard(path: &Path) -> bool {
    format::Header::parse(&start_of(path)).is_ok()
}

fn holds_shard(path: &Path) -> bool {
    path.is_dir() && walk::entries(path, &mut Vec::new()).iter().any(|(path, _)| is_shard(path))
}

fn start_of(path: &Path) -> Vec<u8> {
    let mut start = vec![0; 512];
    let len = Medium::open(path).map_or(0, |file| file.read_at(0, &mut start).end);
    start.truncate(len);
    start
}
