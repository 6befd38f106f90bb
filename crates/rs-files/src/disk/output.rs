//! Where the user wants a restored file written: to a file, or to a stream.

use std::io::Write;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::lock::Lock;
use super::names::{folder_of, follow_links, is_taken};
use super::replace::{Old, Synced};
use crate::escape::shown;
use crate::outcome::Written;
use crate::problem::{Problem, Remedy};
use crate::runner::Runner;

/// A stream whose errors name it.
pub struct OutputStream<'a>(pub &'a str, pub &'a mut dyn Write);

impl OutputStream<'_> {
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.1.write_all(bytes).with_context(|| self.failure())
    }

    pub fn finish(self) -> Result<()> {
        self.1.flush().with_context(|| self.failure())
    }

    fn failure(&self) -> String {
        format!("cannot write to {}", shown(self.0))
    }
}

pub struct OutputFile<'a> {
    name: &'a Path,
    /// Where its links lead.
    pub target: PathBuf,
    overwrite: bool,
}

impl<'a> OutputFile<'a> {
    /// Fails, before any work is done, if the file could not be put in place.
    pub fn check(name: &'a Path, overwrite: bool) -> Result<Self> {
        let is_folder = name.is_dir() || name.to_string_lossy().ends_with(path::is_separator);
        ensure!(!is_folder, "the output {} is a folder; name a file", shown(name));
        // Renaming onto a device or a named pipe would remove it.
        ensure!(
            !name.exists() || name.is_file(),
            Problem::new(format!("{} is not a regular file", shown(name))).with(Remedy::Stream)
        );
        ensure!(overwrite || !is_taken(name), Problem::exists(name));
        Ok(Self { name, target: follow_links(name), overwrite })
    }

    pub fn commit(self, draft: Synced, runner: &Runner) -> Result<Written> {
        let _lock = (!self.overwrite).then(|| Lock::take([folder_of(&self.target)], runner));
        draft.commit(if self.overwrite { Old::GivenUp } else { Old::Absent }, runner)?;
        Ok(Written::new(self.name))
    }
}
