//! Opening a list of raw shards, and the ways in which they can be read.

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use itertools::Itertools;
use rs_core::{Layout, Reach, ReedSolomon};

use super::length;
use crate::args::Raw;
use crate::durable::{cannot_read, folder_of, follow_links};
use crate::escape::shown;
use crate::format::{HEADER_LEN, Header};
use crate::medium::Medium;
use crate::scan;
use crate::walk::canonical;

pub struct ShardFile {
    /// `None` for a shard that may be on another server, and is not to be created.
    pub path: Option<PathBuf>,
    /// `None` if the shard is missing.
    pub medium: Option<Medium>,
    /// Why it could not be opened, though it may be there.
    pub failure: Option<String>,
}

/// Opens the shards, which are listed in index order.
pub fn open(paths: &[Option<PathBuf>]) -> Result<Vec<ShardFile>> {
    let resolved = paths.iter().flatten().map(|path| {
        let end = follow_links(path);
        canonical(folder_of(&end)).join(end.file_name().unwrap_or_default())
    });
    if let Some(twice) = resolved.duplicates().next() {
        bail!("{} is listed twice", shown(twice));
    }
    let mut files = Vec::new();
    for path in paths {
        let mut file = ShardFile { path: path.clone(), medium: None, failure: None };
        match path.as_ref().map(|path| (path, Medium::open(path))) {
            Some((_, Ok(medium))) => file.medium = Some(medium),
            Some((path, Err(error))) if error.kind() != ErrorKind::NotFound => {
                let failure = format!("{}: {error}", cannot_read(path));
                ensure!(error.kind() != ErrorKind::InvalidInput, failure);
                file.failure = Some(failure);
            }
            _ => {}
        }
        files.push(file);
    }
    let exists = |file: &ShardFile| file.medium.is_some() || file.failure.is_some();
    if let Some(first) = paths.iter().flatten().next().filter(|_| !files.iter().any(exists)) {
        bail!("none of the paths exists, such as {}", shown(first));
    }
    ensure!(!are_our_own(&files), "these are rsec's own shards; leave out --raw");
    Ok(files)
}

/// One header proves nothing, since another system may be storing one of our shards.
fn are_our_own(files: &[ShardFile]) -> bool {
    let indexes = files.iter().flat_map(|file| &file.medium).filter_map(|file| {
        let mut bytes = [0; HEADER_LEN];
        file.read_at(0, &mut bytes);
        let header = Header::parse(&bytes).ok()?;
        (header.set.shard_len() == file.len()).then_some(header.index)
    });
    indexes.unique().count() > 1
}

/// One way to read the files as a set: the user's, or one that might explain them better.
#[derive(Clone)]
pub struct Reading<'a> {
    /// In index order.
    pub files: Vec<&'a ShardFile>,
    pub data_shards: usize,
    pub layout: Layout,
    pub reach: Reach,
    pub short_data: bool,
    pub distrusted: Vec<usize>,
    /// How many leading bytes to pass over.
    pub skip: u64,
}

impl<'a> Reading<'a> {
    pub fn new(files: &'a [ShardFile], data_shards: usize, args: &Raw) -> Self {
        Self {
            files: files.iter().collect(),
            data_shards,
            layout: args.layout.unwrap_or(Layout::Backblaze),
            reach: if args.joint { Reach::Joint } else { Reach::HalfDistance },
            short_data: args.short_data,
            distrusted: args.distrust.clone(),
            skip: 0,
        }
    }

    pub fn parity_shards(&self) -> usize {
        self.files.len() - self.data_shards
    }

    pub fn code(&self) -> Result<ReedSolomon> {
        Ok(scan::code(self.data_shards, self.parity_shards(), self.layout)?.with_reach(self.reach))
    }

    /// The file of a shard, unless it is lost or counts as lost.
    pub fn medium(&self, index: usize) -> Option<&'a Medium> {
        self.files[index].medium.as_ref().filter(|_| !self.distrusted.contains(&index))
    }

    pub fn present(&self) -> impl Iterator<Item = (usize, &'a Medium)> + Clone {
        (0..self.files.len()).filter_map(|index| Some((index, self.medium(index)?)))
    }

    /// Whether a shard is taken to go on in zeros past its end.
    pub fn is_padded(&self, index: usize) -> bool {
        self.short_data && index < self.data_shards && self.medium(index).is_some()
    }

    /// The length that every shard should have.
    pub fn shard_len(&self) -> u64 {
        length::settle(self)
    }
}
