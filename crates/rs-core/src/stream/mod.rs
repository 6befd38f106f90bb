//! Shards that are streams, coded a window at a time.

mod error;
mod report;
mod window;

use std::io::{self, Read, Write};
use std::vec::Vec;

use crate::{Error, Reach, ReedSolomon, Verdict, check};
pub use error::StreamError;
pub use report::{StreamDamage, StreamReport};
use window::Window;

/// # Streams
///
/// These methods take each shard as a [`Read`] or a [`Write`], and give the same bytes as their
/// namesakes in memory. They hold a window of 64 KiB a shard, whatever the shards' length, so the
/// streams need no buffering of their own. Short reads and [`io::ErrorKind::Interrupted`] are
/// retried, and writers are flushed at the end.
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
        let k = self.data_shards();
        check::count(k, data.len())?;
        check::count(self.parity_shards(), parity.len())?;
        let mut window = Window::new(self.total_shards());
        while window.advance(data.iter_mut().enumerate())? {
            let (inputs, outputs) = window.buffers.split_at_mut(k);
            self.encode(inputs, outputs)?;
            window.write((k..).zip(parity.iter_mut()))?;
        }
        Ok(window.offset)
    }

    /// Checks k + m shards against their parity; `None` is a missing shard. Stops reading at the
    /// first window that is inconsistent.
    ///
    /// # Errors
    ///
    /// A list of the wrong size, more than m missing, shards of unequal length, or a failed read.
    pub fn verify_stream(&self, shards: &mut [Option<impl Read>]) -> Result<Verdict, StreamError> {
        let missing = self.missing_streams(shards)?;
        let mut window = Window::new(self.total_shards());
        let mut verdict = Verdict::Unchecked;
        while verdict != Verdict::Inconsistent && window.advance(given(shards))? {
            verdict = self.verify(&window.buffers, &missing)?;
        }
        Ok(verdict)
    }

    /// Writes each shard that has an entry in `outputs`, and returns their length. Both lists have
    /// k + m entries. Reads only the k shards that [`plan_recovery`](Self::plan_recovery) picks from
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
        self.missing_streams(shards)?;
        check::count(self.total_shards(), outputs.len())?;
        let present: Vec<_> = given(shards).map(|(shard, _)| shard).collect();
        let sources = self.code.with_sources(&present, |sources| Ok(sources.shards.to_vec()))?;
        // A wanted shard that is also a source needs no rebuilding.
        let wanted = given(outputs).map(|(shard, _)| shard);
        let rebuilt: Vec<_> = wanted.filter(|shard| !sources.contains(shard)).collect();
        let plan = self.plan_recovery(&sources, &rebuilt)?;
        let mut window = Window::new(self.total_shards());
        while window.advance(given(shards).filter(|(shard, _)| sources.contains(shard)))? {
            let mut buffers: Vec<_> = window.buffers.iter_mut().map(|b| &mut b[..]).collect();
            let mut take = |shards: &[usize]| -> Vec<_> {
                shards.iter().map(|&shard| core::mem::take(&mut buffers[shard])).collect()
            };
            plan.run(&take(plan.sources()), &mut take(&rebuilt))?;
            window.write(given(outputs))?;
        }
        Ok(window.offset)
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
        self.decode_streams(shards, &mut [] as &mut [Option<io::Sink>])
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
        check::count(self.total_shards(), outputs.len())?;
        self.decode_streams(shards, outputs)
    }

    fn decode_streams(
        &self,
        shards: &mut [Option<impl Read>],
        outputs: &mut [Option<impl Write>],
    ) -> Result<StreamReport, StreamError> {
        let missing = self.missing_streams(shards)?;
        let is_writing = outputs.iter().any(Option::is_some);
        let mut window = Window::new(self.total_shards());
        let mut total = StreamReport::new();
        while window.advance(given(shards))? {
            let decoded = if is_writing {
                self.correct(&mut window.buffers, &missing)
            } else {
                self.locate(&window.buffers, &missing)
            };
            total.extend(&decoded.map_err(|error| placed(error, window.offset))?, window.len());
            let found = total.corrupt_shards().len();
            if let Reach::AtMost(limit) = self.reach()
                && found > limit
            {
                return Err(Error::TooManyCorrupt { found, limit }.into());
            }
            window.write(given(outputs))?;
        }
        Ok(total)
    }

    /// Refuses a hopeless list before anything is read.
    fn missing_streams<R>(&self, shards: &[Option<R>]) -> Result<Vec<usize>, StreamError> {
        check::count(self.total_shards(), shards.len())?;
        let missing: Vec<_> = (0..shards.len()).filter(|&shard| shards[shard].is_none()).collect();
        self.code.check_missing_count(missing.len())?;
        Ok(missing)
    }
}

/// Makes the column in an error count from the start of the streams, and not of the window.
fn placed(error: Error, offset: u64) -> StreamError {
    match error {
        Error::Uncorrectable { column } => {
            StreamError::Uncorrectable { offset: offset + column as u64 }
        }
        Error::NeedsJointReach { column } => {
            let column = usize::try_from(offset + column as u64).unwrap_or(usize::MAX);
            Error::NeedsJointReach { column }.into()
        }
        other => other.into(),
    }
}

/// The streams that are there, with their shard indexes.
fn given<T>(streams: &mut [Option<T>]) -> impl Iterator<Item = (usize, &mut T)> {
    streams.iter_mut().enumerate().filter_map(|(shard, stream)| Some((shard, stream.as_mut()?)))
}
