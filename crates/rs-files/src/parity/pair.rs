//! A file and its parity file: their names, and the header that joins them.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};

use super::format::{HEADER_LEN, Header, Rejection};
use crate::disk::lock::Lock;
use crate::disk::medium::Medium;
use crate::disk::names::{folder_of, follow_links};
use crate::escape::shown;
use crate::problem::{BeyondRepair, cannot_read};
use crate::runner::Runner;

const EXTENSION: &str = "rsp";

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Pair {
    pub file: PathBuf,
    pub parity: PathBuf,
}

impl Pair {
    /// With the parity in `folder`, or else beside the file.
    pub fn new(file: &Path, folder: Option<&Path>) -> Self {
        let moved = folder.map(|folder| folder.join(file.file_name().unwrap_or_default()));
        let mut parity = moved.unwrap_or_else(|| file.to_owned()).into_os_string();
        parity.extend([".", EXTENSION].map(AsRef::<std::ffi::OsStr>::as_ref));
        Self { file: file.to_owned(), parity: parity.into() }
    }

    /// The path that a parity file is named for. `None` unless it has a parity file's name.
    pub fn file_of(parity: &Path) -> Option<PathBuf> {
        (parity.extension()? == EXTENSION).then(|| parity.with_extension(""))
    }
}

/// Takes the turn to write beside each of some paths, and beside the ends of their links.
pub fn lock<'a>(paths: impl IntoIterator<Item = &'a PathBuf>, runner: &Runner) -> Lock {
    let paths = paths.into_iter().flat_map(|path| [path.clone(), follow_links(path)]);
    Lock::take(paths.map(|path| folder_of(&path).to_owned()), runner)
}

/// `None` if nothing has the name. A link that leads nowhere is an error: its disk may be absent.
pub fn open_parity(path: &Path) -> Result<Option<Medium>> {
    match Medium::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound && path.is_symlink() => {
            bail!(absent_disk(path))
        }
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some).with_context(|| cannot_read(path)),
    }
}

pub fn absent_disk(link: &Path) -> String {
    let (failure, end) = (cannot_read(link), shown(follow_links(link)));
    format!("{failure}: it is a link to {end}, which is absent, as on a disk that is not mounted")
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
            "{name} has no sound header, so nothing can be checked; if the file is known to be \
             good, remove {name} and protect the file again"
        ))),
    }
}

/// The first copy of the header of a regular file, if that is sound. This takes one short read.
pub fn first_header(path: &Path) -> Option<Header> {
    let mut bytes = [0; HEADER_LEN];
    File::open(path).and_then(|mut file| file.read_exact(&mut bytes)).ok()?;
    Header::parse(&bytes)
}

fn find_header(parity: &Medium) -> Result<Header, Rejection> {
    Header::find(parity.len(), |offset, buffer| drop(parity.read_at(offset, buffer)))
}

/// Whether a file's content shows that it is a parity file, of any version.
pub fn is_parity_file(path: &Path) -> bool {
    Medium::open(path).is_ok_and(|file| {
        first_header(path).is_some() || find_header(&file) != Err(Rejection::Unreadable)
    })
}
