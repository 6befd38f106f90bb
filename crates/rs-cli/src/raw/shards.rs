//! Opening a list of raw shards and settling how long they should be.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rs_core::{Layout, Reach, ReedSolomon};

use crate::args::Raw;
use crate::durable::{cannot_read, folder_of, follow_links};
use crate::escape::shown;
use crate::format::{HEADER_LEN, Header};
use crate::medium::Medium;
use crate::report::BeyondRepair;

pub struct Shards {
    pub data_shards: usize,
    pub layout: Layout,
    pub reach: Reach,
    /// In index order.
    pub files: Vec<ShardFile>,
    pub len: u64,
}

pub struct ShardFile {
    pub path: PathBuf,
    /// `None` if the shard is missing.
    pub medium: Option<Medium>,
}

impl Shards {
    pub fn open(args: &Raw, paths: &[PathBuf]) -> Result<Self> {
        let (k, m) = args.data_shards.zip(args.parity_shards).context("--raw needs -k and -m")?;
        let layout = args.layout.unwrap_or(Layout::Backblaze);
        let total = ReedSolomon::with_layout(k, m, layout)?.total_shards();
        ensure!(
            paths.len() == total,
            "{k}+{m} takes {total} paths, not {}: list every shard in index order, missing ones too",
            paths.len()
        );
        let resolved = paths.iter().map(|path| {
            let end = follow_links(path);
            let folder = fs::canonicalize(folder_of(&end));
            folder.map_or(end.clone(), |folder| folder.join(end.file_name().unwrap_or_default()))
        });
        if let Some(twice) = resolved.duplicates().next() {
            bail!("{} is listed twice", shown(twice));
        }

        let mut files = Vec::new();
        for path in paths {
            let medium = match Medium::open(path) {
                Err(error) if error.kind() == ErrorKind::NotFound => None,
                opened => Some(opened.with_context(|| cannot_read(path))?),
            };
            files.push(ShardFile { path: path.clone(), medium });
        }
        let mut present = files.iter_mut().flat_map(|file| &mut file.medium).peekable();
        ensure!(present.peek().is_some(), "none of the paths exists, such as {}", shown(&paths[0]));
        ensure!(!are_our_own(present), "these are rsec's own shards; leave out --raw");
        let len = agreed_len(&files, k)?;
        let reach = if args.joint { Reach::Joint } else { Reach::HalfDistance };
        Ok(Self { data_shards: k, layout, reach, files, len })
    }

    pub fn code(&self) -> Result<ReedSolomon, rs_core::Error> {
        let parity_shards = self.files.len() - self.data_shards;
        let code = ReedSolomon::with_layout(self.data_shards, parity_shards, self.layout)?;
        Ok(code.with_reach(self.reach))
    }
}

/// One header proves nothing, since another system may be storing one of our shards.
fn are_our_own<'a>(files: impl Iterator<Item = &'a mut Medium>) -> bool {
    let indexes = files.filter_map(|file| {
        let mut bytes = [0; HEADER_LEN];
        file.read_at(0, &mut bytes);
        let header = Header::parse(&bytes).ok()?;
        (header.set.shard_len() == file.len()).then_some(header.index)
    });
    indexes.unique().count() > 1
}

/// The commonest length, and of two such the longer. Empty files have no say unless all are empty.
fn agreed_len(files: &[ShardFile], data_shards: usize) -> Result<u64> {
    let lens = files.iter().flat_map(|file| &file.medium).map(Medium::len).sorted().collect_vec();
    let commonest = lens.iter().copied().filter(|&len| len > 0).dedup_with_count().max();
    let (votes, len) = commonest.unwrap_or((lens.len(), 0));
    // Cutting a longer file down discards bytes, and that takes the word of k shards.
    if votes < data_shards && lens.len() >= data_shards && lens.last() > Some(&len) {
        let (least, most) = (lens[0], lens[lens.len() - 1]);
        bail!(BeyondRepair(format!(
            "the shards are from {least} to {most} bytes long, and no {data_shards} of them agree"
        )));
    }
    Ok(len)
}
