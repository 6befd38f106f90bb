//! `rsec split`.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rs_core::Layout;
use same_file::Handle;

use super::naming;
use super::publish::Destination;
use super::stripe::Codec;
use crate::access::{Access, Rights};
use crate::args::{Split, is_standard_stream};
use crate::durable::{self, Draft, cannot_read};
use crate::escape::shown;
use crate::format::{HEADER_LEN, Header, Set};
use crate::progress;
use crate::report::{Action, Findings, Shard};
use crate::stamp::{self, Stamp};

/// Small enough that a bad sector costs little, that a 10+4 stripe stays in the L2 cache, and that
/// a stripe of 256 blocks is within the format's limit.
const BLOCK_LEN: usize = 64 << 10;

pub fn split(args: &Split) -> Result<Findings> {
    ensure!(
        !is_standard_stream(&args.output),
        "shards cannot go to standard output; name a folder"
    );
    let mut set = Set {
        id: [0; 16],
        data_shards: args.data_shards,
        parity_shards: args.parity_shards,
        layout: Layout::Backblaze,
        block_len: BLOCK_LEN,
        file_len: 0,
        hash: [0; 32],
    };
    getrandom::fill(&mut set.id).map_err(|error| anyhow::anyhow!("no random numbers: {error}"))?;
    let (mut codec, mut records) = (Codec::new(set)?, Vec::new());
    let mut input = Input::open(&args.file)?;

    durable::create_folder(&args.output)?;
    durable::sweep(&args.output);
    let stem = naming::stem_for(input.name);
    let destination = Destination::new(&args.output, &stem, args.force);
    let occupied = destination.occupied();
    for path in &occupied {
        ensure!(!input.is(path), "the output {} is the input", shown(path));
    }
    if let Some(resumed) = destination.resume(&occupied)?
        && !args.force
    {
        // If that run was this same command, its work is now done.
        (set.file_len, set.hash) = input.read_stripes(&set, |_, _| Ok(()))?;
        if (Set { id: resumed.id, ..set }) == resumed {
            return Ok(findings(resumed, stem, &destination));
        }
        bail!("{} exists; --force replaces its set", shown(destination.path(0)));
    }
    destination.check_replaceable(&occupied)?;

    let mut drafts: Vec<_> = (0..set.total_shards())
        .map(|index| Draft::create(&destination.staged_path(index), input.access))
        .try_collect()?;
    // The length and the hash are known only at the end, which is when the headers are filled in.
    drafts.iter_mut().try_for_each(|draft| draft.write(&[0; HEADER_LEN]))?;
    (set.file_len, set.hash) = input.read_stripes(&set, |number, content| {
        codec.encode(number, content, &mut records)?;
        let mut pairs = drafts.iter_mut().zip(&records);
        pairs.try_for_each(|(draft, record)| draft.write(&record.bytes))
    })?;

    let mut synced = Vec::new();
    for (index, mut draft) in drafts.into_iter().enumerate() {
        let header = Header { set, index }.to_bytes();
        draft.write(&header)?;
        draft.seek(0)?;
        draft.write(&header)?;
        synced.push(draft.sync()?);
    }
    destination.publish(synced)?;
    Ok(findings(set, stem, &destination))
}

fn findings(set: Set, stem: OsString, destination: &Destination) -> Findings {
    let mut findings = Findings { name: Some(stem), ..Findings::about(set) };
    for index in 0..set.total_shards() {
        let path = destination.path(index);
        findings.shards.push(Shard::new(index, Some(path.clone()), Some(set.shard_len())));
        findings.written.push(path.into());
    }
    findings.done = Some(Action::Split);
    findings
}

struct Input<'a> {
    reader: Box<dyn Read>,
    handle: Option<Handle>,
    name: &'a OsStr,
    /// Known only for a regular file, and used only for the progress bar.
    len: Option<u64>,
    access: Access,
    failure: String,
    path: &'a Path,
    /// How a regular file stood before it was read.
    stamp: Option<Stamp>,
}

impl<'a> Input<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        if is_standard_stream(path) {
            let handle = Handle::stdin().ok();
            let stamp = stamp_of(handle.as_ref());
            let rights =
                stamp.and(handle.as_ref()).and_then(|file| Rights::of(file.as_file()).ok());
            return Ok(Self {
                reader: Box::new(io::stdin()),
                stamp,
                handle,
                path: Path::new("standard input"),
                name: OsStr::new("stdin"),
                len: None,
                access: rights.map_or(Access::Default, Access::DerivedFrom),
                failure: "cannot read standard input".into(),
            });
        }
        ensure!(!path.is_dir(), "{} is a folder; split takes one file", shown(path));
        let failure = cannot_read(path);
        let file = File::open(path).context(failure.clone())?;
        let metadata = file.metadata().context(failure.clone())?;
        Ok(Self {
            handle: file.try_clone().and_then(Handle::from_file).ok(),
            path,
            stamp: metadata.is_file().then(|| Stamp::of(&metadata)),
            access: Access::DerivedFrom(Rights::of(&file).context(failure.clone())?),
            reader: Box::new(file),
            name: path.file_name().context(failure.clone())?,
            len: metadata.is_file().then_some(metadata.len()),
            failure,
        })
    }

    fn is(&self, path: &Path) -> bool {
        path.is_file() && Handle::from_path(path).is_ok_and(|other| self.handle == Some(other))
    }

    /// Reads to the end, a stripe's worth at a time. Returns the length and the hash.
    fn read_stripes(
        &mut self,
        set: &Set,
        mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<(u64, [u8; 32])> {
        let bar = progress::bar("splitting", self.len);
        let capacity = set.data_shards * set.block_len;
        let mut content = Vec::with_capacity(capacity);
        let mut hasher = blake3::Hasher::new();
        for number in 0.. {
            content.clear();
            let read = self.reader.by_ref().take(capacity as u64).read_to_end(&mut content);
            if read.with_context(|| self.failure.clone())? > 0 {
                bar.set_position(hasher.update(&content).count());
                sink(number, &content)?;
            }
            // Only the last stripe may be short, even if the input grows after this.
            if content.len() < capacity {
                break;
            }
        }
        ensure!(stamp_of(self.handle.as_ref()) == self.stamp, stamp::changed(self.path));
        Ok((hasher.count(), hasher.finalize().into()))
    }
}

fn stamp_of(handle: Option<&Handle>) -> Option<Stamp> {
    handle?.as_file().metadata().ok().filter(|found| found.is_file()).as_ref().map(Stamp::of)
}
