//! Writing a file as a set of shards.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;
use rs_core::Layout;
use same_file::Handle;

use super::format::{HEADER_LEN, Header, Set};
use super::publish::Destination;
use super::stripe::Codec;
use super::{naming, survey};
use crate::disk::access::{Access, Rights};
use crate::disk::folders::create_folder;
use crate::disk::replace::{Draft, sweep};
use crate::disk::stamp::{self, Stamp};
use crate::escape::shown;
use crate::options::{Input, SplitOptions};
use crate::outcome::{Action, FileState, Outcome, Written};
use crate::problem::{Problem, cannot_read};
use crate::runner::{Phase, Runner};

/// Small enough that a bad sector costs little, that a 10+4 stripe stays in the L2 cache, and that
/// a stripe of 256 blocks is within the format's limit.
const BLOCK_LEN: usize = 64 << 10;

pub fn split(
    input: Input,
    folder: &Path,
    options: &SplitOptions,
    runner: &Runner,
) -> Result<Outcome> {
    let mut set = Set {
        id: [0; 16],
        data_shards: options.data_shards,
        parity_shards: options.parity_shards,
        layout: Layout::Backblaze,
        block_len: BLOCK_LEN,
        file_len: 0,
        hash: [0; 32],
    };
    getrandom::fill(&mut set.id).map_err(|error| anyhow::anyhow!("no random numbers: {error}"))?;
    let (mut codec, mut records) = (Codec::new(set)?, Vec::new());
    let mut input = Reader::open(input)?;

    create_folder(folder)?;
    sweep(folder, runner);
    let stem = naming::stem_for(input.name);
    let destination = Destination::new(folder, &stem, options.overwrite, runner);
    let occupied = destination.occupied();
    for path in &occupied {
        ensure!(!input.is(path), "the output {} is the input", shown(path));
    }
    if let Some(resumed) = destination.resume(&occupied)?
        && !options.overwrite
    {
        // If that run was this same command, its work is now done.
        (set.file_len, set.hash) = input.read_stripes(&set, runner, |_, _| Ok(()))?;
        if (Set { id: resumed.id, ..set }) == resumed {
            return Ok(outcome(resumed, stem, &destination));
        }
        bail!(Problem::exists(&destination.path(0)));
    }
    destination.check_replaceable(&occupied)?;

    let mut drafts: Vec<_> = (0..set.total_shards())
        .map(|index| Draft::create(&destination.staged_path(index), input.access, runner))
        .try_collect()?;
    // The length and the hash are known only at the end, which is when the headers are filled in.
    drafts.iter_mut().try_for_each(|draft| draft.write(&[0; HEADER_LEN]))?;
    (set.file_len, set.hash) = input.read_stripes(&set, runner, |number, content| {
        codec.encode(number, content, &mut records)?;
        let mut pairs = drafts.iter_mut().zip(&records);
        pairs.try_for_each(|(draft, record)| draft.write(&record.bytes))
    })?;

    let mut synced = Vec::new();
    for (index, mut draft) in drafts.into_iter().enumerate() {
        let header = Header { set, index }.to_bytes();
        draft.write(&header)?;
        draft.write_at(0, &header)?;
        synced.push(draft.sync()?);
    }
    destination.publish(synced)?;
    Ok(outcome(set, stem, &destination))
}

fn outcome(set: Set, stem: OsString, destination: &Destination) -> Outcome {
    let mut outcome = Outcome { name: Some(stem), ..survey::about(set) };
    for index in 0..set.total_shards() {
        let path = destination.path(index);
        let len = set.shard_len();
        outcome.files.push(FileState::new(index, Some(path.clone()), Some(len), len));
        outcome.written.push(Written::new(path));
    }
    outcome.done = Some(Action::Split);
    outcome
}

struct Reader<'a> {
    reader: Box<dyn Read + 'a>,
    handle: Option<Handle>,
    name: &'a OsStr,
    /// Known only for a regular file, and used only to report progress.
    len: Option<u64>,
    access: Access,
    failure: String,
    path: &'a Path,
    /// How a regular file stood before it was read.
    stamp: Option<Stamp>,
}

impl<'a> Reader<'a> {
    fn open(input: Input<'a>) -> Result<Self> {
        match input {
            Input::File(path) => Self::of_file(path),
            Input::Stdin => Ok(Self::of_stdin()),
            Input::Stream(name, reader) => {
                let is_plain = Path::new(name).file_name() == Some(name);
                ensure!(is_plain, "{} is not a file name", shown(name));
                Ok(Self::of_stream(name, Path::new(name), Box::new(reader)))
            }
        }
    }

    fn of_stream(name: &'a OsStr, path: &'a Path, reader: Box<dyn Read + 'a>) -> Self {
        let (access, failure) = (Access::Default, cannot_read(path));
        Self { reader, handle: None, name, len: None, access, failure, path, stamp: None }
    }

    fn of_stdin() -> Self {
        let handle = Handle::stdin().ok();
        let stamp = stamp_of(handle.as_ref());
        let rights = stamp.and(handle.as_ref()).and_then(|file| Rights::of(file.as_file()).ok());
        let access = rights.map_or(Access::Default, Access::DerivedFrom);
        let (name, path) = (OsStr::new("stdin"), Path::new("standard input"));
        Self { handle, stamp, access, ..Self::of_stream(name, path, Box::new(io::stdin())) }
    }

    fn of_file(path: &'a Path) -> Result<Self> {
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
        runner: &Runner,
        mut sink: impl FnMut(u64, &[u8]) -> Result<()>,
    ) -> Result<(u64, [u8; 32])> {
        let meter = runner.meter(Phase::Splitting, self.len);
        let capacity = set.data_shards * set.block_len;
        let mut content = Vec::with_capacity(capacity);
        let mut hasher = blake3::Hasher::new();
        for number in 0.. {
            content.clear();
            let read = self.reader.by_ref().take(capacity as u64).read_to_end(&mut content);
            if read.with_context(|| self.failure.clone())? > 0 {
                hasher.update(&content);
                meter.advance(content.len() as u64)?;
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
