//! Where a file's parity is kept: beside it, or in a mirror of the file system.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::pair::Pair;
use crate::disk::folders::{create_folder_like, is_mount_point};
use crate::disk::names::{canonical, folder_of};
use crate::disk::replace::remove_empty_folder;
use crate::escape::shown;
use crate::runner::{Event, Runner};

pub enum Store {
    Beside,
    /// Under this folder, at the file's absolute path with its links resolved. So no two files
    /// collide, and a file's parity is found however the file is named.
    Mirror(PathBuf),
}

impl Store {
    /// A mirror is never created: its absence is all that shows that its disk is not mounted.
    pub fn open(mirror: Option<&Path>) -> Result<Self> {
        let Some(mirror) = mirror else { return Ok(Self::Beside) };
        let name = shown(mirror);
        let found = mirror.metadata().with_context(|| {
            format!("cannot use {name} for parity; mount its disk or, the first time, create it")
        })?;
        ensure!(found.is_dir(), "cannot use {name} for parity: it is not a folder");
        ensure!(
            canonical(mirror).parent().is_some(),
            "cannot use {name} for parity: it is the root"
        );
        Ok(Self::Mirror(mirror.to_owned()))
    }

    /// The mirror of a folder, given its canonical path.
    pub fn mirror_of(&self, folder: &Path) -> Option<PathBuf> {
        let Self::Mirror(mirror) = self else { return None };
        let mut path = mirror.clone();
        for part in folder.components() {
            match part {
                Component::Normal(name) => path.push(name),
                // `\\?\C:` becomes `C`, and `\\?\UNC\server\share` three folders.
                Component::Prefix(prefix) => {
                    let prefix = prefix.as_os_str().to_string_lossy();
                    path.extend(prefix.split(['\\', '?', ':']).filter(|part| !part.is_empty()));
                }
                _ => {}
            }
        }
        Some(path)
    }

    pub fn pair(&self, file: &Path) -> Pair {
        match self {
            Self::Beside => Pair::new(file, None),
            Self::Mirror(_) => {
                Pair::new(file, self.mirror_of(&canonical(folder_of(file))).as_deref())
            }
        }
    }

    /// Creates the folder for an existing file's parity. The parity of a small file gives the file
    /// away, so each folder is closed to whoever its original is closed to.
    pub fn prepare(&self, file: &Path, runner: &Runner) -> Result<()> {
        let Self::Mirror(top) = self else { return Ok(()) };
        if !file.is_file() {
            return Ok(());
        }
        let folder = canonical(folder_of(file));
        let mirrors = folder.ancestors().filter_map(|it| Some((self.mirror_of(it)?, it)));
        let lacking: Vec<_> = mirrors.take_while(|(mirror, _)| !mirror.is_dir()).collect();
        for (mirror, original) in lacking.into_iter().rev() {
            ensure!(original.parent().is_some(), "{} has gone", shown(mirror));
            if folder_of(&mirror) == top && is_mount_point(top) {
                runner.tell(Event::MirrorInMountPoint { folder: top });
            }
            create_folder_like(&mirror, original)?;
        }
        Ok(())
    }

    /// Removes the mirrors of the folders that `file` was in, if those are gone and they are empty.
    pub fn tidy(&self, file: &Path) {
        let folder = canonical(folder_of(file));
        let mut gone = folder.ancestors().take_while(|folder| !folder.is_dir());
        gone.all(|folder| self.mirror_of(folder).is_some_and(|it| remove_empty_folder(&it)));
    }
}
