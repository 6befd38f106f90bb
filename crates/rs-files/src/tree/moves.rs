//! Recognising files that were renamed or moved without their parity.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::disk::stamp::Stamp;
use crate::escape::shown;
use crate::parity::format::{Header, Time};
use crate::parity::{self, Pair};
use crate::problem::Problem;
use crate::runner::Runner;

/// A file that has no parity, or parity that records another length or time.
pub struct Candidate<'a> {
    pub path: &'a Path,
    /// The hash that its own parity records.
    pub recorded: Option<[u8; 32]>,
}

/// Where the file of some parity is now.
#[derive(Clone)]
pub enum Trace {
    /// This file has its length and its hash.
    Moved(PathBuf),
    /// This file has its length and its time, and the parity can restore it. That is too little to go
    /// on, since two versions of a file can have one time, but too much to take the file for sound.
    Suspected(PathBuf),
}

/// The trace of each orphan. Only files that have an orphan's length are read.
pub fn trace<'a>(
    orphans: &[(&Pair, &Header)],
    candidates: impl Iterator<Item = Candidate<'a>>,
    runner: &Runner,
) -> Vec<Option<Trace>> {
    let mut traces = vec![None; orphans.len()];
    let mut by_content = HashMap::<_, VecDeque<_>>::new();
    for (at, (_, header)) in orphans.iter().enumerate() {
        by_content.entry(header.hash).or_default().push_back(at);
    }
    let lens: HashSet<_> = orphans.iter().map(|(_, header)| header.shape.file_len).collect();
    let mut strangers = Vec::new();
    for Candidate { path, recorded } in candidates.take_while(|_| !orphans.is_empty()) {
        let Some(stamp) = Stamp::at(path).filter(|it| lens.contains(&it.len())) else { continue };
        let hash = parity::hash_of(path, runner).filter(|hash| Some(*hash) != recorded);
        match hash.and_then(|hash| by_content.get_mut(&hash)?.pop_front()) {
            Some(at) => traces[at] = Some(Trace::Moved(path.to_owned())),
            None if recorded.is_none() => strangers.push((path, stamp)),
            None => {}
        }
    }

    // Only a match that is the one of its kind is tried, first among namesakes. So no file is decoded
    // more than twice, however many share a length and a time.
    for by_name in [true, false] {
        let key = |path: &Path, len: u64, time: Time| {
            (
                path.file_name().filter(|_| by_name).map(OsStr::to_owned),
                len,
                time.seconds,
                time.nanos,
            )
        };
        let lost = orphans.iter().enumerate().filter(|(at, _)| traces[*at].is_none());
        let lost =
            lost.map(|(at, (pair, it))| (key(&pair.file, it.shape.file_len, it.modified), at));
        let found = strangers
            .iter()
            .map(|(path, it)| (key(path, it.len(), Time::of(it.modified())), *path));
        let found = found.into_group_map();
        for (key, lost) in lost.into_group_map() {
            if let (&[at], Some(&[path])) = (&lost[..], found.get(&key).map(Vec::as_slice)) {
                let pair = Pair { file: path.to_owned(), parity: orphans[at].0.parity.clone() };
                let is_copy = parity::is_damaged_copy(pair, orphans[at].1, runner);
                traces[at] = is_copy.then(|| Trace::Suspected(path.to_owned()));
            }
        }
    }
    traces
}

pub fn suspicion(gone: &Path, found: &Path) -> Problem {
    let (gone, found) = (shown(gone), shown(found));
    Problem::new(format!(
        "{found} has the length and the time of {gone}, which is gone, and nearly its content, so it \
         may have been moved and have rotted. If so, move it back and repair it. If it is another \
         file, touch it"
    ))
}
