//! Restoring a protected file to another place, and leaving the pair alone.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::opened::Opened;
use super::pair::{self, Pair};
use super::stripe::Effort;
use crate::disk::access::{Access, Rights};
use crate::disk::medium::Medium;
use crate::disk::names::is_same_place;
use crate::disk::output::{OutputFile, OutputStream};
use crate::escape::shown;
use crate::options::{JoinOptions, Output};
use crate::outcome::Action;
use crate::runner::Phase;

impl Opened<'_> {
    pub fn join(&mut self, output: Output, options: &JoinOptions) -> Result<()> {
        match output {
            Output::File(path) => self.join_to_file(path, options),
            Output::Stream(name, stream) => {
                ensure!(!options.salvage, "a salvage is not checked, so its output must be a file");
                self.join_to_stream(OutputStream(name, stream))
            }
        }
    }

    fn join_to_file(&mut self, path: &Path, options: &JoinOptions) -> Result<()> {
        // The file may be missing, and a guess under its name would pass for an edit.
        let is_input =
            [&self.pair.file, &self.pair.parity].iter().any(|it| is_same_place(it, path));
        ensure!(!is_input, "{} is an input; write to another name", shown(path));
        let is_protected = || pair::is_parity_file(&Pair::new(path, None).parity);
        ensure!(
            !options.salvage || !is_protected(),
            "{} has a parity file of its own; salvage to another name",
            shown(path)
        );
        let output = OutputFile::check(path, options.overwrite)?;
        if self.is_out_of_proportion() {
            return self.assess();
        }

        let rights = Rights::common(self.files().filter_map(Medium::rights));
        let access = rights.map_or(Access::Default, Access::DerivedFrom);
        let mut draft = self.draft_of_file(&output.target, access)?;
        let effort = if options.salvage { Effort::Salvage } else { Effort::Usual };
        self.decode(effort, Some(&mut draft))?;
        let action = match self.outcome.hopeless {
            None => Action::Joined,
            Some(_) if options.salvage => Action::Salvaged,
            Some(_) => return Ok(()),
        };
        if action == Action::Joined {
            self.set_time(&draft, None);
        }
        let synced = draft.sync()?;
        self.files().try_for_each(Medium::ensure_untouched)?;
        self.outcome.written.push(output.commit(synced, self.runner)?);
        self.outcome.done = Some(action);
        Ok(())
    }

    /// Each stripe lies all over the file, and bytes in a pipe cannot be taken back. So a damaged file
    /// is first restored in the system's temporary folder.
    fn join_to_stream(&mut self, stream: OutputStream) -> Result<()> {
        if let Some(file) = self.file.as_ref().filter(|_| self.is_whole) {
            self.send(file, stream)?;
        } else if self.is_out_of_proportion() {
            return self.assess();
        } else {
            let name = std::env::temp_dir().join(self.pair.file.file_name().unwrap_or_default());
            let mut draft = self.draft_of_file(&name, Access::Private).context(
                "a damaged file goes to a stream by way of the temporary folder, which TMPDIR sets",
            )?;
            self.decode(Effort::Usual, Some(&mut draft))?;
            if self.outcome.hopeless.is_some() {
                return Ok(());
            }
            self.send(&draft.read_back()?, stream)?;
        }
        self.outcome.done = Some(Action::Joined);
        Ok(())
    }

    /// Hashes the file again on its way, since a failing disk need not read the same twice.
    fn send(&self, file: &Medium, mut stream: OutputStream) -> Result<()> {
        let meter = self.runner.meter(Phase::Joining, Some(file.len()));
        let mut hasher = blake3::Hasher::new();
        file.each_part(|_, part| {
            hasher.update(part);
            stream.write(part)?;
            meter.advance(part.len() as u64)
        })?;
        let name = shown(file.path());
        ensure!(
            hasher.finalize() == self.header.hash,
            "{name} did not read the same twice, so the output is wrong"
        );
        stream.finish()
    }
}
