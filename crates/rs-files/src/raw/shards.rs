//! Opening a list of raw shards, and the ways in which they can be read.

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use itertools::Itertools;
use rs_core::{Layout, Reach, ReedSolomon};

use crate::disk::medium::Medium;
use crate::disk::names::{canonical, follow_links};
use crate::escape::shown;
use crate::options::RawOptions;
use crate::problem::cannot_read;
use crate::runner::Runner;
use crate::scan;

/// Fewer bytes than a sector past the others' end are more likely a stray write than lost content.
pub const STRAY_LEN: u64 = 512;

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
    let resolved = paths.iter().flatten().map(|path| canonical(&follow_links(path)));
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
    Ok(files)
}

/// One way to read the files as a set: the user's, or one that might explain them better.
#[derive(Clone)]
pub struct Reading<'a> {
    pub runner: &'a Runner,
    /// In index order.
    pub files: Vec<&'a ShardFile>,
    pub data_shards: usize,
    pub layout: Layout,
    pub reach: Reach,
    pub short_data: bool,
    pub distrusted: Vec<usize>,
    /// How many leading bytes to pass over.
    pub skip: u64,
    /// Whether something other than the shards says that they hold nothing.
    pub is_known_empty: bool,
}

impl<'a> Reading<'a> {
    pub fn new(
        files: &'a [ShardFile],
        data_shards: usize,
        options: &RawOptions,
        runner: &'a Runner,
    ) -> Self {
        Self {
            runner,
            files: files.iter().collect(),
            data_shards,
            layout: options.layout.unwrap_or(Layout::Backblaze),
            reach: if options.joint { Reach::Joint } else { Reach::HalfDistance },
            short_data: options.short_data,
            distrusted: options.distrust.clone(),
            skip: 0,
            is_known_empty: false,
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

    /// The length that every shard should have: the greatest on which k files agree. Empty files have
    /// no say unless all are empty.
    ///
    /// Files are cut short far more often than they grow, and often many at one length: a size limit,
    /// or a copy that was stopped. So the longer files are believed wherever there are enough of them.
    pub fn shard_len(&self) -> u64 {
        let lens = self.present().map(|(_, file)| file.len()).sorted().rev().collect_vec();
        let (k, longest) = (self.data_shards, lens.first().copied().unwrap_or(0));
        if self.short_data {
            return longest;
        }
        let mut votes = lens.iter().copied().filter(|&len| len > 0).dedup_with_count();
        let agreed = votes.clone().find(|&(count, _)| count >= k);
        // Failing that, stray writes to some files and cuts in others may have left k that reach it.
        let reached = || {
            let (_, len) = votes.find(|&(count, _)| count > 1)?;
            (lens.get(k - 1) >= Some(&len) && longest - len < STRAY_LEN).then_some(len)
        };
        agreed.map(|(_, len)| len).or_else(reached).unwrap_or(longest)
    }
}
