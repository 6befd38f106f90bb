//! Giving a file parity, or new parity.

use anyhow::{Context, Result, ensure};

use super::budget::{Budget, on_threads};
use super::encode::{draft_for, encode};
use super::format::{Header, Key, MAX_FILE_LEN, Time};
use super::pair::{self, Pair};
use super::previous::Previous;
use super::store::Store;
use super::{check, outcome, plan};
use crate::disk::access::Access;
use crate::disk::medium::Medium;
use crate::disk::names::{follow_links, is_taken};
use crate::disk::stamp::Stamp;
use crate::escape::shown;
use crate::options::Redundancy;
use crate::outcome::{Action, FileState, Outcome, Status, Written};
use crate::problem::{Problem, Remedy, cannot_read};
use crate::runner::Runner;

/// What to do about a file that has parity already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Renewal {
    Refuse,
    Always,
    /// Unless its length and time are as recorded. The outcome is then [`Status::Unchecked`].
    IfChanged,
    /// Say what `IfChanged` would do, and write nothing.
    DryRun,
}

pub struct Protector<'a> {
    pub store: &'a Store,
    pub redundancy: Option<Redundancy>,
    pub renewal: Renewal,
    pub runner: &'a Runner,
}

impl Header {
    pub(crate) fn has_time_of(&self, file: Stamp) -> bool {
        Time::of(file.modified()).is_copy_of(self.modified)
    }

    /// Whether a file has the recorded length and time.
    pub(crate) fn describes(&self, file: Stamp) -> bool {
        file.len() == self.shape.file_len && self.has_time_of(file)
    }
}

impl Protector<'_> {
    pub fn protect(&self, pair: &Pair) -> Outcome {
        outcome::settle(&pair.file, on_threads(self.runner, || self.run(pair)))
    }

    fn run(&self, pair: &Pair) -> Result<Outcome> {
        self.runner.ensure_wanted()?;
        let is_dry = self.renewal == Renewal::DryRun;
        if !is_dry {
            self.store.prepare(&pair.file, self.runner)?;
        }
        let _lock = (!is_dry).then(|| pair::lock([&pair.parity], self.runner));
        let file = Medium::open(&pair.file).with_context(|| cannot_read(&pair.file))?;
        let name = shown(&pair.file);
        ensure!(file.len() <= MAX_FILE_LEN, "{name} is longer than the limit of 2^60 bytes");
        let may_replace = self.renewal != Renewal::Refuse;
        ensure!(may_replace || !is_taken(&pair.parity), Problem::exists(&pair.parity));

        let previous = Previous::open(pair)?;
        let old = previous.as_ref().map(|previous| previous.header);
        let same_time = old.filter(|old| old.has_time_of(file.stamp()));
        ensure!(same_time.is_none_or(|old| old.shape.file_len == file.len()), rot(pair));
        if same_time.is_some() && self.renewal != Renewal::Always {
            return Ok(Outcome { ruling: Some(Status::Unchecked), ..Outcome::default() });
        }
        let action = |is_same_content: bool| match (old, same_time) {
            (None, _) | (_, Some(_)) => Action::Protected,
            _ if is_same_content => Action::Retimed,
            _ => Action::Renewed,
        };
        if is_dry {
            let is_same = old.map(|old| check::is_whole(&file, &old, self.runner)).transpose()?;
            return Ok(Outcome { done: Some(action(is_same == Some(true))), ..Outcome::default() });
        }

        let access = file.rights().map_or(Access::Default, Access::DerivedFrom);
        let (blank, target) = (self.plan(&file, old)?, follow_links(&pair.parity));
        let mut draft =
            draft_for(&blank.shape, (&target, access), self.runner).map_err(|error| {
                let mut problem = Problem::of(&error);
                problem
                    .remedies
                    .extend(matches!(self.store, Store::Beside).then_some(Remedy::ParityElsewhere));
                problem
            })?;
        let header = encode(&file, blank, &mut draft, self.runner)?;
        let synced = draft.sync()?;
        file.ensure_untouched()?;
        ensure!(same_time.is_none_or(|old| old.hash == header.hash), rot(pair));
        let kept = synced.commit(Previous::fate(previous.as_ref(), header.hash), self.runner)?;

        let len = header.shape.parity_file_len();
        let parity = FileState::new(1, Some(pair.parity.clone()), Some(len), len);
        Ok(Outcome {
            written: vec![Written { path: pair.parity.clone(), kept }],
            done: Some(action(old.is_some_and(|old| old.hash == header.hash))),
            ..outcome::about(&pair.file, Some(file.len()), &header, parity)
        })
    }

    /// A header with all but the hash.
    fn plan(&self, file: &Medium, old: Option<Header>) -> Result<Header> {
        let so_far = || old.map(|old| Redundancy::behind(&old.shape));
        let (redundancy, budget) = (self.redundancy.or_else(so_far), Budget::of(self.runner));
        Ok(Header {
            shape: plan::shape(file.len(), redundancy.unwrap_or_default(), |it| budget.allows(it)),
            key: Key(getrandom::u64().ok().context("cannot draw a random key")?),
            modified: Time::of(file.stamp().modified()),
            hash: [0; 32],
        })
    }
}

fn rot(pair: &Pair) -> Problem {
    let cause = format!(
        "{} has changed and its modification time has not. If the change is yours, touch the file \
         first. If not, it has rotted, and {} is its only cure",
        shown(&pair.file),
        shown(&pair.parity)
    );
    Problem::new(cause).with(Remedy::Repair)
}
