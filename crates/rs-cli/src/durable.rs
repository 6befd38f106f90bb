//! Writing files so that a kill, a power cut or a full disk leaves the old state or the new.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::escape::shown;
use crate::interrupt::Temporary;

const DRAFT_PREFIX: &str = ".rsec-";
const DRAFT_SUFFIX: &str = ".tmp";
const DRAFT_RANDOM_LEN: usize = 12;

/// Where a new file gets its permissions from.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// The file that it replaces or stands beside: the same mode and, if allowed, the same owner.
    SameAs(&'a Path),
    /// The file that its content comes from: open to no more users than that is.
    DerivedFrom(&'a Path),
    /// The umask alone.
    Default,
}

/// A file being written under a temporary name beside its target. Dropping it removes it.
pub struct Draft {
    file: NamedTempFile,
    _name: Temporary,
    target: PathBuf,
}

impl Draft {
    pub fn create(target: &Path, access: Access) -> Result<Self> {
        let folder = folder_of(target);
        let mut name = None;
        let file = tempfile::Builder::new()
            .prefix(DRAFT_PREFIX)
            .suffix(DRAFT_SUFFIX)
            .rand_bytes(DRAFT_RANDOM_LEN)
            .make_in(folder, |path| {
                let (made, file) = Temporary::create(path, || create_new(path, access))?;
                name = Some(made);
                Ok(file)
            })
            .with_context(|| format!("cannot create a file in {}", shown(folder)))?;
        // The lock tells `sweep` that the writer lives. Where locks fail, `sweep` gets none either.
        let _ = file.as_file().try_lock();
        Ok(Self { file, _name: name.expect("the file was made"), target: target.to_owned() })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.as_file().write_all(bytes).with_context(|| cannot_write(&self.target))
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.file.as_file().rewind().with_context(|| cannot_write(&self.target))
    }

    /// Flushes the content. A full disk may show only now.
    pub fn sync(self) -> Result<Synced> {
        self.file.as_file().sync_all().with_context(|| cannot_write(&self.target))?;
        Ok(Synced(self))
    }
}

/// A draft that is whole and on the disk.
pub struct Synced(Draft);

impl Synced {
    /// Gives the draft its name. Without `replace`, that fails if the name is taken.
    pub fn commit(self, replace: bool) -> Result<()> {
        let Draft { file, target, _name } = self.0;
        let renamed = if replace { file.persist(&target) } else { file.persist_noclobber(&target) };
        renamed.map_err(|failure| failure.error).with_context(|| cannot_write(&target))?;
        sync_folder(folder_of(&target))
    }
}

pub fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", shown(path))
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", shown(path))
}

fn create_new(path: &Path, access: Access) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    match access {
        Access::SameAs(model) => create_like(&mut options, path, &fs::metadata(model)?, true),
        Access::DerivedFrom(model) => create_like(&mut options, path, &fs::metadata(model)?, false),
        Access::Default => options.open(path),
    }
}

#[cfg(unix)]
fn create_like(
    options: &mut OpenOptions,
    path: &Path,
    model: &Metadata,
    exactly: bool,
) -> io::Result<File> {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};

    let file = options.mode(model.mode() & 0o066 | 0o600).open(path)?;
    if exactly {
        // Only root may give a file away, and some file systems have no owners or modes at all.
        let _ = fchown(&file, Some(model.uid()), Some(model.gid()))
            .or_else(|_| fchown(&file, None, Some(model.gid())));
        let _ = file.set_permissions(fs::Permissions::from_mode(model.mode() & 0o777));
    }
    Ok(file)
}

#[cfg(not(unix))]
fn create_like(options: &mut OpenOptions, path: &Path, _: &Metadata, _: bool) -> io::Result<File> {
    options.open(path)
}

pub fn is_draft(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.and_then(|name| name.strip_prefix(DRAFT_PREFIX)?.strip_suffix(DRAFT_SUFFIX))
        .is_some_and(|random| random.len() == DRAFT_RANDOM_LEN)
}

/// Removes the drafts that killed runs left in a folder. A draft is never the only copy of
/// anything, and one that cannot be removed only wastes space.
pub fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        if is_draft(&path)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && File::open(&path).is_ok_and(|file| file.try_lock().is_ok())
        {
            let _ = fs::remove_file(path);
        }
    }
}

/// Makes the renames in a folder durable.
pub fn sync_folder(folder: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Windows, some network file systems and write-only folders have no way to do it.
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        synced => synced.with_context(|| format!("cannot sync {}", shown(folder))),
    }
}

pub fn create_folder(folder: &Path) -> Result<()> {
    let new: Vec<_> =
        folder.ancestors().take_while(|path| *path != Path::new("") && !path.exists()).collect();
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot create the folder {}", shown(folder)))?;
    new.into_iter().try_for_each(|path| sync_folder(folder_of(path)))
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."))
}

/// Whether a name is in use, even by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Where a chain of symbolic links ends, whether or not a file is there. Renaming onto that keeps
/// the links, and keeps a shard on its own disk.
pub fn follow_links(path: &Path) -> PathBuf {
    const MAX_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(next) = fs::read_link(&path) else { break };
        path = folder_of(&path).join(next);
    }
    path
}

/// Whether two paths lead to one regular file, through links of either kind.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.is_file() && b.is_file() && same_file::is_same_file(a, b).unwrap_or(false)
}
