//! Shards that are streams, coded a window at a time.

mod drive;
mod error;
mod report;
mod window;

use std::io::{Read, Write};

use crate::{Codec, ReedSolomon, Verdict};
#[cfg(doc)]
use crate::{Error, Reach};
pub use error::StreamError;
pub use report::{StreamDamage, StreamReport};

/// # Streams
///
/// These methods take each shard as a [`Read`] or a [`Write`], and give the same bytes as their
/// namesakes in memory. They hold a window of 64 KiB a shard, whatever the shards' length, so the
/// streams need no buffering of their own. Short reads and [`std::io::ErrorKind::Interrupted`] are
/// retried, and writers are flushed at the end. Past 1,024 shards the window is shorter, so that all
/// of them take 64 MiB at most.
///
/// The streams advance in step on the calling thread. After an error, each writer holds a prefix
/// of its shard: write to a temporary place, and keep it only on `Ok`.
///
/// ```
/// use rs_core::ReedSolomon;
///
/// let code = ReedSolomon::new(2, 3)?;
/// let mut parity = [Vec::new(), Vec::new(), Vec::new()];
/// code.encode_stream(&mut [&b"hello"[..], b"world"], &mut parity)?;
///
/// // Shard 0 has rotted and shard 1 is gone. Ask for both.
/// let [p, q, r] = parity.each_ref().map(|shard| Some(&shard[..]));
/// let mut shards = [Some(&b"jello"[..]), None, p, q, r];
/// let (mut first, mut second) = (Vec::new(), Vec::new());
/// let mut outputs = [Some(&mut first), Some(&mut second), None, None, None];
/// let report = code.correct_stream(&mut shards, &mut outputs)?;
///
/// assert_eq!(report.corrupt_shards(), [0]);
/// assert_eq!([first, second], [b"hello", b"world"]);
/// # Ok::<(), rs_core::StreamError>(())
/// ```
impl ReedSolomon {
    /// Reads k data shards to their end and writes the m parity shards. Returns their length.
    ///
    /// # Errors
    ///
    /// A list of the wrong size, shards of unequal length, or a failed read or write.
    ///
    /// # Examples
    ///
    /// The parity of one large file, taken as k runs of equal length and padded with zeros:
    ///
    /// ```no_run
    /// use std::fs::{self, File};
    /// use std::io::{self, Read, Seek, SeekFrom};
    ///
    /// let len = fs::metadata("volume")?.len().div_ceil(10);
    /// let mut data = Vec::new();
    /// for shard in 0..10 {
    ///     let mut file = File::open("volume")?;
    ///     file.seek(SeekFrom::Start(shard * len))?;
    ///     data.push(file.chain(io::repeat(0)).take(len));
    /// }
    /// let mut parity = [File::create("volume.p")?, File::create("volume.q")?];
    /// rs_core::ReedSolomon::new(10, 2)?.encode_stream(&mut data, &mut parity)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn encode_stream(
        &self,
        data: &mut [impl Read],
        parity: &mut [impl Write],
    ) -> Result<u64, StreamError> {
        Codec::encode_stream(self, data, parity)
    }

    /// Checks k + m shards against their parity; `None` is a missing shard. Stops reading at the
    /// first window that is inconsistent.
    ///
    /// # Errors
    ///
    /// A list of the wrong size, more than m missing, shards of unequal length, or a failed read.
    pub fn verify_stream(&self, shards: &mut [Option<impl Read>]) -> Result<Verdict, StreamError> {
        Codec::verify_stream(self, shards)
    }

    /// Writes each shard that has an entry in `outputs`, and returns their length. Both lists have
    /// k + m entries. Reads only the shards that [`plan_recovery`](Self::plan_recovery) picks from
    /// those present, trusts them, and checks nothing.
    ///
    /// # Errors
    ///
    /// A list of the wrong size, more than m missing, [`Error::Singular`], shards of unequal length, or a
    /// failed read or write.
    pub fn recover_stream(
        &self,
        shards: &mut [Option<impl Read>],
        outputs: &mut [Option<impl Write>],
    ) -> Result<u64, StreamError> {
        Codec::recover_stream(self, shards, outputs)
    }

    /// Names the corrupt shards, so that [`correct_stream`](Self::correct_stream) can be asked for
    /// just those. It decodes as that does, and writes nothing.
    ///
    /// # Errors
    ///
    /// Those of [`correct_stream`](Self::correct_stream).
    pub fn locate_stream(
        &self,
        shards: &mut [Option<impl Read>],
    ) -> Result<StreamReport, StreamError> {
        Codec::locate_stream(self, shards)
    }

    /// Finds and mends corruption, and writes each shard that has an entry in `outputs`, be it
    /// missing, corrupt or sound. Both lists have k + m entries.
    ///
    /// [`Reach::AtMost`] counts shards over the whole length. [`Reach::Joint`] sees one window at a
    /// time, so each window that needs it must hold enough damaged columns of its own.
    ///
    /// # Errors
    ///
    /// For damage past the reach, [`StreamError::Uncorrectable`], [`Error::TooManyCorrupt`] or
    /// [`Error::NeedsJointReach`]. Otherwise a list of the wrong size, more than m missing, shards
    /// of unequal length, or a failed read or write.
    pub fn correct_stream(
        &self,
        shards: &mut [Option<impl Read>],
        outputs: &mut [Option<impl Write>],
    ) -> Result<StreamReport, StreamError> {
        Codec::correct_stream(self, shards, outputs)
    }
}
