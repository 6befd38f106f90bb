//! Removing temporary files, which can be as large as the set, when the user stops a command.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, io};

/// The name of every [`Temporary`].
static NAMES: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A name that is removed when this is dropped, or when a signal ends the run.
pub struct Temporary(PathBuf);

impl Temporary {
    /// Calls `create` to make the file, with no moment at which a signal would leave it behind.
    pub fn create<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<(Self, T)> {
        let mut names = names();
        #[cfg(unix)]
        signals::watch()?;
        let file = create()?;
        names.insert(path.to_owned());
        Ok((Self(path.to_owned()), file))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut names = names();
        let _ = fs::remove_file(&self.0);
        names.remove(&self.0);
    }
}

fn names() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
mod signals {
    use std::process::Command;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::{fs, io};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    static IS_WATCHING: AtomicBool = AtomicBool::new(false);

    pub fn watch() -> io::Result<()> {
        if IS_WATCHING.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        // A shell has its background jobs ignore SIGINT, and `nohup` does that for SIGHUP.
        let fatal = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
        let mut signals = signal_hook::iterator::Signals::new(fatal)?;
        let watcher = move || {
            for signal in &mut signals {
                // Held to the end, so that no new file appears.
                let names = super::names();
                names.iter().for_each(|name| _ = fs::remove_file(name));
                // Dying of the signal, and not with an exit code, lets a shell stop its loop too.
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        };
        std::thread::Builder::new().spawn(watcher).map(drop)
    }

    /// Calling `sigaction` takes `unsafe`. Linux lists the ignored signals; elsewhere a child, which
    /// inherits them, shows whether it survives one.
    fn is_ignored(signal: i32) -> bool {
        let listed = || {
            let status = fs::read_to_string("/proc/self/status").ok()?;
            let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
            Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
        };
        listed().unwrap_or_else(|| {
            let child =
                Command::new("/bin/sh").args(["-c", &format!("kill -{signal} $$")]).output();
            child.is_ok_and(|child| child.status.success())
        })
    }
}
