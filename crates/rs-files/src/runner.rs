//! What the calls of one run share: its limits, its threads, and the callback that follows it.

use std::collections::BTreeSet;
use std::fmt;
use std::num::NonZero;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use anyhow::{Context, Result, ensure};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Carries one run's limits and callback from call to call.
///
/// Runners take turns to write in a folder, whether they are in one process or in several.
pub struct Runner {
    pub(crate) memory: Option<u64>,
    pub(crate) threads: NonZero<usize>,
    monitor: Box<dyn Fn(Event<'_>) -> ControlFlow<()> + Send + Sync>,
    pool: OnceLock<ThreadPool>,
    pub(crate) is_cancelled: Arc<AtomicBool>,
    /// The temporary files that exist now.
    pub(crate) temporaries: Paths,
    /// The folders that are locked now. Locking one again would wait for ever.
    pub(crate) locked: Paths,
    /// The folders that have been cleared of the drafts of killed runs.
    pub(crate) swept: Paths,
}

/// What a [`Runner`] tells its callback.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A pass over some bytes has begun, or has got further.
    #[non_exhaustive]
    Progress {
        /// What the pass is for.
        phase: Phase,
        /// The bytes so far.
        done: u64,
        /// All the bytes, if that is known.
        total: Option<u64>,
    },
    /// The pass has ended, whether or not it reached its total.
    PassEnded,
    /// The work on a tree has got further.
    #[non_exhaustive]
    Files {
        /// The files that have been listed or, once there is a total, dealt with.
        done: u64,
        /// The files that need work. `None` while the tree is being listed.
        total: Option<u64>,
    },
    /// Another run is writing in a folder, and this one is about to wait for it.
    #[non_exhaustive]
    Waiting {
        /// The folder.
        folder: &'a Path,
    },
    /// A protected file is about to be restored to a new copy.
    #[non_exhaustive]
    NeedsRoom {
        /// The damaged file.
        file: &'a Path,
        /// Where the copy goes.
        folder: &'a Path,
        /// The room that it takes.
        bytes: u64,
    },
    /// A new mirror is being started in a mount point. That is there even when its disk is not, so a
    /// later run could not tell, and would start again. A folder on the disk is safer.
    #[non_exhaustive]
    MirrorInMountPoint {
        /// The folder that was given for the parity.
        folder: &'a Path,
    },
    /// This system cannot drop a file from its cache, so a check may read the cache and not the disk.
    CacheKept,
}

/// What a pass is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Writing a file as shards.
    Splitting,
    /// Writing out the file that shards or parity hold.
    Joining,
    /// Looking for damage.
    Checking,
    /// Looking for damage in a parity file.
    CheckingParity,
    /// Trying another way to read raw shards.
    Comparing,
    /// Working out whether a damaged file can be restored.
    Decoding,
    /// Writing a parity file.
    Encoding,
    /// Writing what is to replace a damaged file.
    Repairing,
}

impl Runner {
    /// A runner with no callback, which uses up to 512 MiB and a thread for each core.
    pub fn new() -> Self {
        Self {
            memory: None,
            threads: thread::available_parallelism().unwrap_or(NonZero::<usize>::MIN),
            monitor: Box::new(|_| ControlFlow::Continue(())),
            pool: OnceLock::new(),
            is_cancelled: Arc::default(),
            temporaries: Paths::default(),
            locked: Paths::default(),
            swept: Paths::default(),
        }
    }

    /// Has work on protected files stay under this many bytes. Work that needs more fails, and says
    /// how much.
    #[must_use]
    pub fn with_memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), pool: OnceLock::new(), ..self }
    }

    /// Has work on protected files use at most this many threads.
    #[must_use]
    pub fn with_threads(self, threads: NonZero<usize>) -> Self {
        Self { threads, pool: OnceLock::new(), ..self }
    }

    /// Sets the callback, which may be called from any thread.
    ///
    /// If it returns `Break`, the call under way soon ends with an error, and so does every later
    /// call with this runner. Each file is then as it was, or wholly written.
    #[must_use]
    pub fn with_monitor(
        self,
        monitor: impl Fn(Event<'_>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { monitor: Box::new(monitor), ..self }
    }

    pub(crate) fn tell(&self, event: Event<'_>) {
        if (self.monitor)(event).is_break() {
            self.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    pub(crate) fn ensure_wanted(&self) -> Result<()> {
        ensure!(!self.is_cancelled.load(Ordering::Relaxed), "the work was cancelled");
        Ok(())
    }

    pub(crate) fn meter(&self, phase: Phase, total: Option<u64>) -> Meter<'_> {
        self.tell(Event::Progress { phase, done: 0, total });
        Meter { runner: self, phase, done: AtomicU64::new(0), total }
    }

    /// The runner's own threads, which start with the first call.
    pub(crate) fn pool(&self, threads: usize) -> Result<&ThreadPool> {
        if let Some(pool) = self.pool.get() {
            return Ok(pool);
        }
        let pool = new_pool(threads)?;
        Ok(self.pool.get_or_init(|| pool))
    }
}

impl Default for Runner {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Runner");
        fields.field("memory", &self.memory).field("threads", &self.threads).finish_non_exhaustive()
    }
}

pub fn new_pool(threads: usize) -> Result<ThreadPool> {
    ThreadPoolBuilder::new().num_threads(threads).build().context("cannot start threads")
}

/// Reports one pass to the callback. Dropping it ends the pass.
pub struct Meter<'a> {
    runner: &'a Runner,
    phase: Phase,
    done: AtomicU64,
    total: Option<u64>,
}

impl Meter<'_> {
    /// Fails if the work has been cancelled.
    pub fn advance(&self, bytes: u64) -> Result<()> {
        let done = self.done.fetch_add(bytes, Ordering::Relaxed) + bytes;
        self.runner.tell(Event::Progress { phase: self.phase, done, total: self.total });
        self.runner.ensure_wanted()
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.runner.tell(Event::PassEnded);
    }
}

/// A set of paths that several owners can change.
#[derive(Clone, Debug, Default)]
pub struct Paths(Arc<Mutex<BTreeSet<PathBuf>>>);

impl Paths {
    pub fn lock(&self) -> MutexGuard<'_, BTreeSet<PathBuf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
