//! Temporary files, which can be as large as the data, and must not outlast their run.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use crate::runner::{Paths, Runner};

/// A name that is removed when this is dropped, or when the run is [aborted](Canceller::abort).
pub struct Temporary {
    path: PathBuf,
    all: Paths,
}

impl Temporary {
    /// Calls `create` to make the file, with no moment at which an abort would leave it behind.
    pub fn create<T>(
        path: &Path,
        runner: &Runner,
        create: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let mut all = runner.temporaries.lock();
        let file = create()?;
        all.insert(path.to_owned());
        Ok((Self { path: path.to_owned(), all: runner.temporaries.clone() }, file))
    }

    /// Runs `work` on the name, with no abort in between. If it returns true, the file is no longer
    /// temporary.
    pub(super) fn settle<T>(&self, work: impl FnOnce(&Path) -> (bool, T)) -> T {
        let mut all = self.all.lock();
        let (stays, result) = work(&self.path);
        if stays {
            all.remove(&self.path);
        }
        result
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut all = self.all.lock();
        if all.remove(&self.path) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Stops a [`Runner`]'s work from another thread.
#[derive(Clone, Debug)]
pub struct Canceller {
    is_cancelled: Arc<AtomicBool>,
    temporaries: Paths,
}

impl Runner {
    /// A handle with which another thread can stop this runner's work.
    pub fn canceller(&self) -> Canceller {
        Canceller { is_cancelled: self.is_cancelled.clone(), temporaries: self.temporaries.clone() }
    }
}

impl Canceller {
    /// Has the call under way end soon with an error, and every later call at once.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// For a process that is about to die, as on a signal, and whose work may be blocked on a read.
    /// Removes the runner's temporary files at once, and calls `exit` before any more can appear. If
    /// that returns, the work is cancelled.
    pub fn abort(&self, exit: impl FnOnce()) {
        let mut all = self.temporaries.lock();
        std::mem::take(&mut *all).iter().for_each(|path| _ = fs::remove_file(path));
        exit();
        self.cancel();
    }
}
