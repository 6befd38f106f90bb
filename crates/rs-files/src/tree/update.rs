//! Bringing the parity of whole trees up to date.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::{Result, bail, ensure};
use itertools::Itertools;

use super::census::{Census, MASS, Observer, Orphan, Role, Trace, suspicion};
use super::exclude::Exclusions;
use crate::disk::names::is_vacant;
use crate::disk::stamp::Stamp;
use crate::escape::shown;
use crate::options::TreeOptions;
use crate::outcome::{Action, Outcome, Status, Tally};
use crate::parity::format::Header;
use crate::parity::{self, Pair, Protector, Renewal, Store};
use crate::problem::{Problem, Remedy};
use crate::runner::{Event, Runner};
use crate::set;

impl Observer for Tally {
    fn is_shard(&mut self, path: &Path, role: Role) -> bool {
        let is_shard = role == Role::Bare && set::is_shard(path);
        self.passed_over += u64::from(is_shard || role == Role::Other);
        is_shard
    }

    fn settled(&mut self, _: Pair, is_regular: bool) {
        *if is_regular { &mut self.unchanged } else { &mut self.passed_over } += 1;
    }
}

/// An `Err` means that the run could not start or go on. Any other failure is one of the outcomes.
pub fn update(
    roots: &[PathBuf],
    options: &TreeOptions,
    runner: &Runner,
    (tally, report): (&mut Tally, &mut dyn FnMut(Outcome)),
) -> Result<()> {
    let store = &Store::open(options.parity_dir.as_deref())?;
    let exclusions = &Exclusions::new(&options.exclude)?;
    let census = Census::take(roots, (store, exclusions), tally, runner)?;
    let Census { changed, bare, orphans, unlisted, absent } = census;

    let mut problems = unlisted.iter().map(|folder| Problem::new(folder.describe())).collect_vec();
    problems.extend(absent.iter().map(|(_, problem)| problem.clone()));
    // A mount point looks just like this, and with the parity on the same disk nothing else shows it.
    let is_empty = |root: &&PathBuf| root.read_dir().is_ok_and(|mut it| it.next().is_none());
    let has_orphans = |root: &PathBuf| orphans.iter().any(|it| it.pair.file.starts_with(root));
    let is_explained = |root: &PathBuf| has_orphans(root) || absent.iter().any(|it| it.0 == *root);
    problems.extend(roots.iter().filter(is_empty).filter(|root| !is_explained(root)).map(|root| {
        Problem::new(format!(
            "found no files under {}, so its disk may not be mounted",
            shown(root)
        ))
    }));
    let is_all_seen = problems.is_empty();
    problems.into_iter().for_each(|problem| report(Outcome::of_error(problem.into())));

    let renewal = if options.dry_run { Renewal::DryRun } else { Renewal::IfChanged };
    let protector = Protector { store, redundancy: options.redundancy, renewal, runner };
    let mut keeper = Keeper::new(&protector, options, &orphans, is_all_seen);
    let total = Some((orphans.len() + changed.len() + bare.len()) as u64);
    let mut done = 0;
    let mut advance = |outcome: Option<Outcome>| {
        outcome.map(&mut *report);
        done += 1;
        runner.tell(Event::Files { done, total });
        runner.ensure_wanted()
    };

    // Pruning comes last, so that a run that is cut short has only added parity.
    let (traced, lost): (Vec<_>, Vec<_>) = orphans.iter().partition(|it| it.trace.is_some());
    traced.into_iter().try_for_each(|orphan| advance(keeper.settle(orphan)))?;
    let bare = bare.into_iter().map(|bare| store.pair(&bare.path));
    for pair in changed.into_iter().map(|changed| changed.pair).chain(bare) {
        let outcome = protector.protect(&pair);
        let is_unchanged = outcome.status() == Status::Unchecked;
        let has_vanished = outcome.error.is_some() && is_vacant(&pair.file);
        if outcome.error.is_some() {
            keeper.unread.extend(Stamp::at(&pair.file).map(|stamp| stamp.len()));
        }
        tally.unchanged += u64::from(is_unchanged);
        advance((!is_unchanged && !has_vanished).then_some(outcome))?;
    }
    // An earlier generation goes before the present one, whose outcome speaks for both.
    let lost = lost.into_iter().sorted_by_key(|orphan| orphan.header.is_some());
    lost.into_iter().try_for_each(|orphan| advance(keeper.settle(orphan)))
}

/// Decides what becomes of parity whose file is not under its name.
struct Keeper<'a> {
    protector: &'a Protector<'a>,
    options: &'a TreeOptions,
    /// False if some folder could not be searched, and a file may have moved there.
    is_all_seen: bool,
    /// The lengths of the files that could not be protected, and so perhaps not recognised.
    unread: HashSet<u64>,
    /// How many protected files each empty folder had.
    emptied: HashMap<&'a Rc<Path>, usize>,
    /// The files whose present parity is unreadable, or may be needed.
    in_doubt: HashSet<&'a Path>,
}

impl<'a> Keeper<'a> {
    fn new(
        protector: &'a Protector<'a>,
        options: &'a TreeOptions,
        orphans: &'a [Orphan],
        is_all_seen: bool,
    ) -> Self {
        let lost = orphans.iter().filter(|it| it.header.is_some() && it.trace.is_none());
        let emptied = lost.flat_map(|orphan| &orphan.empty_folder).counts();
        let in_doubt =
            orphans.iter().filter(|it| it.trace.is_some() || matches!(it.header, Some(Err(_))));
        let in_doubt = in_doubt.map(|orphan| &*orphan.pair.file).collect();
        Self { protector, options, is_all_seen, unread: HashSet::new(), emptied, in_doubt }
    }

    fn settle(&self, orphan: &Orphan) -> Option<Outcome> {
        let file = &orphan.pair.file;
        let (path, result) = match (&orphan.header, &orphan.trace) {
            (Some(Ok(header)), Some(Trace::Moved(to))) => {
                (to, self.follow(&orphan.pair, header, to))
            }
            (_, Some(Trace::Suspected(found))) => (found, Err(suspicion(file, found).into())),
            (Some(Err(error)), _) => (file, Err(Problem::of(error).into())),
            (Some(_), _) if self.options.prune => (file, self.prune(orphan)),
            (Some(_), _) => {
                let mut outcome = Outcome { ruling: Some(Status::Gone), ..Outcome::default() };
                outcome.warnings.push(Problem::new("its parity remains").with(Remedy::Prune));
                (file, Ok(outcome))
            }
            (None, _) => {
                if self.options.prune && !self.in_doubt.contains(&**file) {
                    let _ = self.prune(orphan);
                }
                return None;
            }
        };
        Some(parity::settle(path, result))
    }

    fn follow(&self, from: &Pair, header: &Header, to: &Path) -> Result<Outcome> {
        let Protector { store, runner, .. } = *self.protector;
        let mut outcome = Outcome {
            done: Some(Action::Moved),
            moved_from: Some(from.file.clone()),
            ..Outcome::default()
        };
        if !self.options.dry_run {
            let to = store.pair(to);
            outcome.written.push(parity::relocate((from, header), &to, store, runner)?);
            // A move by copying may have given the file a new time.
            outcome.error = self.protector.protect(&to).error;
        }
        Ok(outcome)
    }

    fn prune(&self, orphan: &Orphan) -> Result<Outcome> {
        let name = shown(&orphan.pair.file);
        ensure!(
            self.is_all_seen,
            "{name} is gone, but may be in a folder that could not be searched, so its parity stays"
        );
        let header = orphan.header.as_ref().and_then(|header| header.as_ref().ok());
        ensure!(
            header.is_none_or(|header| !self.unread.contains(&header.shape.file_len)),
            "{name} is gone, but a file of its length could not be protected, so its parity stays"
        );
        if let Some(folder) = &orphan.empty_folder
            && self.emptied.get(folder).is_some_and(|&count| count >= MASS)
        {
            bail!(
                "{name} is gone, but {} is empty and may be a disk that is not mounted, so its \
                 parity stays. If its files are gone for good, remove that folder",
                shown(&**folder)
            );
        }
        if !self.options.dry_run {
            parity::prune(&orphan.pair, self.protector.store, self.protector.runner)?;
        }
        Ok(Outcome { done: Some(Action::Pruned), ..Outcome::default() })
    }
}
