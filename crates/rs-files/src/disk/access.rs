//! The permissions of new files, which never let in anyone whom their sources keep out.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::path::Path;

/// Who may use a file. Only Unix has anything to record.
#[derive(Clone, Copy)]
#[cfg_attr(not(unix), allow(dead_code))]
pub struct Rights {
    mode: u32,
    owner: u32,
    /// `None` if the group bits of `mode` do not belong to one known group.
    group: Option<u32>,
}

/// Where a new file gets its permissions from.
#[derive(Clone, Copy)]
#[cfg_attr(not(unix), allow(dead_code))]
pub enum Access {
    /// The file that it replaces, or those beside it: their mode and, if allowed, their owner.
    SameAs(Rights),
    /// The files that its content comes from: the umask's mode, less what those deny.
    DerivedFrom(Rights),
    /// Nobody but its owner.
    Private,
    /// The umask alone.
    Default,
}

impl Rights {
    pub fn of(file: &File) -> io::Result<Self> {
        // Under an ACL, the group bits are a mask, and can be more than the group has.
        #[cfg(target_os = "linux")]
        let has_acl = rustix::fs::fgetxattr(file, "system.posix_acl_access", &mut [0u8; 0]).is_ok();
        #[cfg(not(target_os = "linux"))]
        let has_acl = false;
        let rights = Self::from_metadata(&file.metadata()?);
        Ok(Self { group: rights.group.filter(|_| !has_acl), ..rights })
    }

    /// The rights of the regular file at `path`, even if it cannot be read.
    pub fn at(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(Metadata::is_file)?;
        let opened = File::open(path).and_then(|file| Self::of(&file));
        Some(opened.unwrap_or_else(|_| Self::from_metadata(&metadata)))
    }

    /// What all of some files grant to others, with the owner of the first.
    pub fn common(all: impl IntoIterator<Item = Self>) -> Option<Self> {
        all.into_iter().reduce(|a, b| Self {
            mode: a.mode & (b.mode | 0o700),
            owner: a.owner,
            group: a.group.filter(|_| a.group == b.group),
        })
    }

    #[cfg(unix)]
    fn from_metadata(metadata: &Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        Self { mode: metadata.mode() & 0o777, owner: metadata.uid(), group: Some(metadata.gid()) }
    }

    #[cfg(not(unix))]
    fn from_metadata(_: &Metadata) -> Self {
        Self { mode: 0, owner: 0, group: None }
    }
}

impl Access {
    /// Creates a file that must not exist yet. It is at no moment open to more users than it ends up.
    pub fn create(self, path: &Path) -> io::Result<File> {
        let mut options = OpenOptions::new();
        #[expect(clippy::disallowed_methods, reason = "the file is new")]
        options.read(true).write(true).create_new(true);
        match self {
            #[cfg(unix)]
            Self::SameAs(rights) => unix::same_as(&mut options, path, rights),
            #[cfg(unix)]
            Self::DerivedFrom(rights) => unix::derived_from(&mut options, path, rights),
            #[cfg(unix)]
            Self::Private => {
                std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600).open(path)
            }
            _ => options.open(path),
        }
    }
}

/// With another group, any user may move from "group" to "other" or back, so each of the two gets
/// only what both had.
#[cfg(unix)]
pub fn for_any_group(mode: u32) -> u32 {
    let both = mode >> 3 & mode & 0o7;
    mode & 0o700 | both << 3 | both
}

/// Only root may give a file away, and some file systems have no owners or modes at all. So changing
/// either may fail, which leaves the file with less.
#[cfg(unix)]
mod unix {
    use std::fs::{File, OpenOptions, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
    use std::path::Path;
    use std::sync::LazyLock;

    use rustix::fs::Mode;

    use super::{Rights, for_any_group};

    pub fn same_as(options: &mut OpenOptions, path: &Path, rights: Rights) -> io::Result<File> {
        let file = options.mode(for_any_group(rights.mode) | 0o600).open(path)?;
        let mode = if join_group(&file, rights) { rights.mode } else { for_any_group(rights.mode) };
        let _ = file.set_permissions(Permissions::from_mode(mode));
        let _ = fchown(&file, Some(rights.owner), None);
        Ok(file)
    }

    pub fn derived_from(options: &mut OpenOptions, path: &Path, from: Rights) -> io::Result<File> {
        let mode = from.mode & 0o066 | 0o600;
        let file = options.mode(for_any_group(mode)).open(path)?;
        if mode & !*UMASK != for_any_group(mode) & !*UMASK && join_group(&file, from) {
            let _ = file.set_permissions(Permissions::from_mode(mode & !*UMASK));
        }
        Ok(file)
    }

    fn join_group(file: &File, rights: Rights) -> bool {
        let Some(group) = rights.group else { return false };
        let _ = fchown(file, None, Some(group));
        file.metadata().is_ok_and(|found| found.gid() == group)
    }

    /// The mask can be read only by setting it.
    static UMASK: LazyLock<u32> = LazyLock::new(|| {
        let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(mask);
        #[allow(clippy::useless_conversion, reason = "macOS has 16-bit modes")]
        u32::from(mask.bits())
    });
}
