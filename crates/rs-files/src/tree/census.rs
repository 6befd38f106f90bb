//! Comparing the files of some trees with their parity, by their lengths and times alone.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Result;
use itertools::Itertools;

use super::exclude::Exclusions;
use super::listing::{Item, Walker};
use super::moves::{self, Candidate};
pub use super::moves::{Trace, suspicion};
use crate::disk::names::canonical;
use crate::disk::stamp::Stamp;
use crate::disk::walk::Unlisted;
use crate::escape::shown;
use crate::parity::format::Header;
use crate::parity::{self, Pair, Store};
use crate::problem::Problem;
use crate::runner::{Event, Runner};

/// This many files that vanish together, and leave nothing behind, are more likely an absent disk.
pub const MASS: usize = 2;

/// All that is not as it should be. What is, the census hands on and forgets.
#[derive(Default)]
pub struct Census {
    /// Files that do not have the recorded length and time, or whose header is damaged.
    pub changed: Vec<Changed>,
    /// Files with no parity.
    pub bare: Vec<Bare>,
    pub orphans: Vec<Orphan>,
    pub unlisted: Vec<Unlisted>,
    /// The roots that look unmounted. Nothing else here is from under them.
    pub absent: Vec<(PathBuf, Problem)>,
}

pub struct Changed {
    pub pair: Pair,
    hash: Option<[u8; 32]>,
}

pub struct Bare {
    pub path: PathBuf,
    root: usize,
}

/// Parity whose file is not under its name.
pub struct Orphan {
    pub pair: Pair,
    /// `None` for the generation before the present one.
    pub header: Option<Result<Header>>,
    pub trace: Option<Trace>,
    /// The folder that the file was in or under, if that is there and holds nothing.
    pub empty_folder: Option<Rc<Path>>,
    root: usize,
}

/// What the census asks of its caller, and tells it.
pub trait Observer {
    /// Is shown every file but parity files. Returns whether it is a shard, and so needs no parity.
    fn is_shard(&mut self, path: &Path, role: Role) -> bool;

    /// Is handed each protected file that is as recorded, or that is no regular file.
    fn settled(&mut self, pair: Pair, is_regular: bool);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Protected,
    Bare,
    /// A link, a special file, or one of ours.
    Other,
}

impl Census {
    pub fn take(
        roots: &[PathBuf],
        (store, exclusions): (&Store, &Exclusions),
        observer: &mut impl Observer,
        runner: &Runner,
    ) -> Result<Self> {
        let (mut census, mut walker) = (Self::default(), Walker::new(store, exclusions));
        let (mut done, mut has_survivor) = (0, vec![false; roots.len()]);
        for (root, path) in roots.iter().enumerate() {
            walker.walk(path, &mut |item| {
                has_survivor[root] |= matches!(item, Item::Protected { .. });
                census.add(item, root, observer);
                done += 1;
                runner.tell(Event::Files { done, total: None });
                runner.ensure_wanted()
            })?;
        }
        census.unlisted = walker.unlisted;
        census.trace_orphans(runner);
        runner.ensure_wanted()?;
        for (root, path) in roots.iter().enumerate().filter(|(root, _)| !has_survivor[*root]) {
            // The files may be in a folder that could not be listed.
            if census.unlisted.is_empty()
                && let Some(mirror) = store.mirror_of(&canonical(path))
            {
                census.rule_on_absence(root, path, &mirror);
            }
        }
        Ok(census)
    }

    fn add(&mut self, item: Item, root: usize, observer: &mut impl Observer) {
        match item {
            Item::Protected { pair, header, is_regular } => {
                observer.is_shard(&pair.file, Role::Protected);
                let is_described =
                    |it: Header| Stamp::at(&pair.file).is_some_and(|now| it.describes(now));
                if !is_regular || header.is_some_and(is_described) {
                    observer.settled(pair, is_regular);
                } else {
                    self.changed.push(Changed { pair, hash: header.map(|header| header.hash) });
                }
            }
            Item::Bare(path) if observer.is_shard(&path, Role::Bare) => {}
            Item::Bare(path) => self.bare.push(Bare { path, root }),
            Item::Other(path) => _ = observer.is_shard(&path, Role::Other),
            Item::Orphan { pair, is_current, empty_folder } => {
                let header = is_current.then(|| header_of(&pair.parity));
                self.orphans.push(Orphan { pair, header, trace: None, empty_folder, root });
            }
        }
    }

    /// Finds where the orphans' files are now. A file that has no parity is then no longer bare.
    fn trace_orphans(&mut self, runner: &Runner) {
        let known = self.orphans.iter().enumerate().filter_map(|(at, orphan)| {
            Some((at, (&orphan.pair, orphan.header.as_ref()?.as_ref().ok()?)))
        });
        let (places, known): (Vec<_>, Vec<_>) = known.unzip();
        let bare = self.bare.iter().map(|it| Candidate { path: &it.path, recorded: None });
        let changed = self.changed.iter().filter(|it| it.hash.is_some());
        let changed = changed.map(|it| Candidate { path: &it.pair.file, recorded: it.hash });
        let traces = moves::trace(&known, bare.chain(changed), runner);
        places.into_iter().zip(traces).for_each(|(at, trace)| self.orphans[at].trace = trace);

        let traces = self.orphans.iter().flat_map(|orphan| &orphan.trace);
        let found: HashSet<_> =
            traces.map(|(Trace::Moved(it) | Trace::Suspected(it))| it).collect();
        self.bare.retain(|bare| !found.contains(&bare.path));
        self.changed.retain(|changed| !found.contains(&changed.pair.file));
    }

    /// Sets aside a root in which no protected file is under its name, if none has moved either. Its
    /// disk is not mounted, or another is mounted in its place.
    fn rule_on_absence(&mut self, root: usize, path: &Path, mirror: &Path) {
        let own =
            self.orphans.iter().filter(|it| it.root == root && it.header.is_some()).collect_vec();
        let least = if self.bare.iter().any(|bare| bare.root == root) { MASS } else { 1 };
        if own.len() < least || own.iter().any(|orphan| orphan.trace.is_some()) {
            return;
        }
        let cause = format!(
            "none of the protected files of {} is there, so its disk may not be mounted. If they \
             are all gone for good, remove {}",
            shown(path),
            shown(mirror)
        );
        self.absent.push((path.to_owned(), Problem::new(cause)));
        self.orphans.retain(|orphan| orphan.root != root);
        self.bare.retain(|bare| bare.root != root);
    }
}

fn header_of(parity: &Path) -> Result<Header> {
    let file = parity::open_parity(parity)?;
    parity::read_header(&file.ok_or_else(|| anyhow::anyhow!("{} has gone", shown(parity)))?)
}
