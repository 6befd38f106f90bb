//! Removing temporary files, which can be as large as the set, when the user stops a command.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Every temporary name that this run has used. Those since renamed or removed lead nowhere.
static NAMES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Creates a file that SIGINT or SIGTERM removes, for as long as it has this name.
pub fn removes<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut names = names();
    #[cfg(unix)]
    if names.is_empty() {
        watch()?;
    }
    let file = create()?;
    names.push(path.to_owned());
    Ok(file)
}

fn names() -> MutexGuard<'static, Vec<PathBuf>> {
    NAMES.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
fn watch() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    let watcher = move || {
        for signal in &mut signals {
            // Held to the end, so that no new file appears.
            let names = names();
            names.iter().for_each(|name| _ = std::fs::remove_file(name));
            // Dying of the signal, and not with an exit code, lets a shell stop its loop too.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(watcher).map(drop)
}
