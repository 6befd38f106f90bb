//! Mending a protected file and its parity file in place.

use std::path::Path;
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};

use super::check::has_likeness;
use super::encode::{draft_for, encode};
use super::opened::Opened;
use super::stripe::Effort;
use crate::disk::access::Access;
use crate::disk::folders::ensure_room;
use crate::disk::inherit::inherit;
use crate::disk::medium::Medium;
use crate::disk::names::{Ending, folder_of, follow_links};
use crate::disk::replace::{Draft, Old};
use crate::disk::stamp;
use crate::escape::shown;
use crate::options::RepairOptions;
use crate::outcome::{Action, Written};
use crate::problem::{Problem, Remedy, cannot_read};
use crate::runner::Event;

impl Opened<'_> {
    /// The file comes first, and then its parity is made from it. Each step is right in itself.
    ///
    /// A run that `is_unattended` leaves alone whatever looks like the user's own doing.
    pub fn repair(&mut self, options: &RepairOptions, is_unattended: bool) -> Result<()> {
        if self.protection.is_edited && (is_unattended || !options.undo_edits) {
            self.assess()?;
            bail!(self.edit_refusal());
        }
        if let Some(sign) = self.sign_of_user().filter(|_| is_unattended) {
            self.assess()?;
            ensure!(self.outcome.hopeless.is_some(), self.left_alone(sign));
        } else if !self.is_whole {
            self.repair_file(options, is_unattended)?;
        }
        if self.outcome.hopeless.is_none() && !self.outcome.files[1].is_intact() {
            self.repair_parity()?;
        }
        Ok(())
    }

    fn edit_refusal(&self) -> Problem {
        let mut problem = Problem::new(format!(
            "{} looks edited: its modification time has changed, and so has its content",
            shown(&self.pair.file)
        ));
        match self.outcome.hopeless {
            Some(_) => problem.cause += ". The change is too large to undo",
            None => problem.remedies.push(Remedy::UndoEdit),
        }
        problem.with(Remedy::AcceptEdit)
    }

    /// What has become of a damaged file, if that is nothing that a disk does.
    fn sign_of_user(&self) -> Option<&'static str> {
        match &self.file {
            _ if self.is_whole => None,
            // Whoever can write in a folder could otherwise aim a scrub at any file.
            _ if self.pair.file.is_symlink() => Some("is damaged and is a symbolic link"),
            None => Some("is missing, and may have been deleted on purpose"),
            Some(file) if file.len() > self.header.shape.file_len => {
                Some("has grown, though its modification time has not changed")
            }
            Some(_) => None,
        }
    }

    fn left_alone(&self, sign: &str) -> Problem {
        let cause = format!("{} {sign}, so it is left alone", shown(&self.pair.file));
        let mut problem = Problem::new(cause).with(Remedy::RepairByName);
        problem.remedies.extend(self.file.is_none().then_some(Remedy::Prune));
        problem
    }

    fn repair_file(&mut self, options: &RepairOptions, is_unattended: bool) -> Result<()> {
        if self.is_out_of_proportion() {
            return self.assess();
        }
        let (path, target) = (&self.pair.file, follow_links(&self.pair.file));
        let rights = self.file.as_ref().unwrap_or(&self.parity).rights();
        let access = rights.map_or(Access::Default, Access::SameAs);
        let mut draft = self
            .draft_of_file(&target, access)
            .map_err(|error| Problem::of(&error).with(Remedy::RestoreElsewhere))?;
        let (folder, bytes) = (folder_of(&target), self.room_for_file());
        self.runner.tell(Event::NeedsRoom { file: path, folder, bytes });
        self.decode(Effort::Usual, Some(&mut draft))?;
        if self.outcome.hopeless.is_some() {
            return Ok(());
        }
        if let Some(file) = self.file.as_ref().filter(|_| is_unattended) {
            let sign = "has nothing in common with the file that was protected, and may be another";
            ensure!(has_likeness(file, &draft.read_back()?), self.left_alone(sign));
        }

        let is_edited = self.protection.is_edited;
        let own_time =
            self.file.as_ref().filter(|_| !is_edited).and_then(|it| it.stamp().modified());
        self.set_time(&draft, own_time);
        let inherits = |file: &Medium| file.with(|old| Ok(inherit(draft.file(), old)));
        if self.file.as_ref().is_some_and(|file| !inherits(file).unwrap_or(false)) {
            self.outcome.warn("the owner, group or mode could not be kept");
        }
        let synced = draft.sync()?;
        self.files().try_for_each(Medium::ensure_untouched)?;
        let old = match self.file.as_ref() {
            None => Old::Absent,
            file if options.discard => Old::Discarded(file),
            file => Old::Kept(file, if is_edited { Ending::Edited } else { Ending::Damaged }),
        };
        let kept = synced.commit(old, self.runner)?;
        self.outcome.written.push(Written { path: path.clone(), kept });
        self.outcome.done = Some(Action::Repaired);
        Ok(())
    }

    fn repair_parity(&mut self) -> Result<()> {
        let file = Medium::open(&self.pair.file).with_context(|| cannot_read(&self.pair.file))?;
        let target = follow_links(&self.pair.parity);
        let access = self.parity.rights().map_or(Access::Default, Access::SameAs);
        let mut draft = draft_for(&self.header.shape, (&target, access), self.runner)?;
        let header = encode(&file, self.header, &mut draft, self.runner)?;
        ensure!(header == self.header, stamp::changed(file.path()));
        draft.sync()?.commit(Old::Rebuilt(&self.parity), self.runner)?;
        self.outcome.written.push(Written::new(&self.pair.parity));
        self.outcome.done = Some(Action::Repaired);
        Ok(())
    }

    /// A draft for the restored file, which is sparse if the file is.
    pub fn draft_of_file(&self, target: &Path, access: Access) -> Result<Draft> {
        let mut draft = Draft::create(target, access, self.runner)?;
        ensure_room(
            target,
            self.room_for_file(),
            &format!("a copy of {}", shown(&self.pair.file)),
        )?;
        if self.file.as_ref().is_some_and(|file| file.sparse_len().is_some()) {
            draft.make_sparse();
        }
        Ok(draft)
    }

    fn room_for_file(&self) -> u64 {
        let len = self.header.shape.file_len;
        self.file.as_ref().and_then(Medium::sparse_len).unwrap_or(len).min(len)
    }

    /// Gives a draft its `own` time, or else the recorded one. With another time, the next rot would
    /// pass for an edit, but that is no reason to fail.
    pub fn set_time(&mut self, draft: &Draft, own: Option<SystemTime>) {
        let time = own.or(self.header.modified.to_system());
        if let Some(Err(error)) = time.map(|time| draft.file().set_modified(time)) {
            self.outcome.warn(format!("the modification time could not be kept: {error}"));
        }
    }
}
