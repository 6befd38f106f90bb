//! What a new file takes over from the one of the user's own that it replaces.

use std::fs::File;

/// Gives `new` what `Access::SameAs` leaves out: the set-ID and sticky bits and, on Linux, the extended
/// attributes with the ACL. Those depend on the owner and group, so it does nothing and returns false
/// unless both were kept. Writing would clear some of them, so this comes last.
#[cfg(unix)]
pub fn inherit(new: &File, old: &File) -> bool {
    use std::os::unix::fs::MetadataExt;

    let (Ok(has), Ok(had)) = (new.metadata(), old.metadata()) else { return false };
    if (has.uid(), has.gid()) != (had.uid(), had.gid()) {
        return false;
    }
    #[cfg(target_os = "linux")]
    if !copy_attributes(new, old) {
        return false;
    }
    has.mode() == had.mode() || new.set_permissions(had.permissions()).is_ok()
}

#[cfg(not(unix))]
pub fn inherit(new: &File, old: &File) -> bool {
    old.metadata().and_then(|had| new.set_permissions(had.permissions())).is_ok()
}

/// Returns whether the ACL, if any, was among those copied. Without it, the old mode would let in more.
#[cfg(target_os = "linux")]
fn copy_attributes(new: &File, old: &File) -> bool {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};

    const ACL: &[u8] = b"system.posix_acl_access";
    /// The kernel's limit, for a list of names and for a value.
    const MAX_LEN: usize = 64 << 10;
    // The folder may have given the new file an ACL that the old one lacks.
    let _ = fremovexattr(new, ACL);
    let (mut names, mut value) = (vec![0u8; MAX_LEN], vec![0u8; MAX_LEN]);
    let len = flistxattr(old, &mut names[..]).unwrap_or(0);
    let mut has_acl = true;
    for name in names[..len].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let copied = fgetxattr(old, name, &mut value[..])
            .and_then(|len| fsetxattr(new, name, &value[..len], XattrFlags::empty()));
        has_acl &= copied.is_ok() || name != ACL;
    }
    has_acl
}
