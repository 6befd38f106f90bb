//! Each operation, repeated on one window of the streams after another.

use std::io::{self, Read, Write};
use std::vec::Vec;

use super::window::Window;
use super::{StreamError, StreamReport};
use crate::borrow::borrow_all;
use crate::code::Code;
use crate::format::Format;
use crate::{Error, Reach, Verdict, check};

impl<T: Format<Unit = u8>> Code<T> {
    pub fn encode_stream(
        &self,
        data: &mut [impl Read],
        parity: &mut [impl Write],
    ) -> Result<u64, StreamError> {
        let k = self.data_shards();
        check::count(k, data.len())?;
        check::count(self.parity_shards(), parity.len())?;
        let mut window = Window::new(self.total_shards(), T::UNITS);
        while window.advance(data.iter_mut().enumerate())? {
            let (inputs, outputs) = window.buffers.split_at_mut(k);
            self.encode(inputs, outputs)?;
            window.write((k..).zip(parity.iter_mut()))?;
        }
        Ok(window.offset)
    }

    pub fn verify_stream(&self, shards: &mut [Option<impl Read>]) -> Result<Verdict, StreamError> {
        let missing = self.missing_streams(shards)?;
        let mut window = Window::new(self.total_shards(), T::UNITS);
        let mut verdict = Verdict::Unchecked;
        while verdict != Verdict::Inconsistent && window.advance(given(shards))? {
            verdict = self.verify(&window.buffers, &missing)?;
        }
        Ok(verdict)
    }

    pub fn recover_stream(
        &self,
        shards: &mut [Option<impl Read>],
        outputs: &mut [Option<impl Write>],
    ) -> Result<u64, StreamError> {
        let n = self.total_shards();
        check::count(n, shards.len())?;
        check::count(n, outputs.len())?;
        let present: Vec<_> = given(shards).map(|(shard, _)| shard).collect();
        let wanted: Vec<_> = given(outputs).map(|(shard, _)| shard).collect();
        let mut plan = self.plan_only(&present, &wanted, None)?;
        // A wanted shard that is also a source needs no rebuilding.
        let is_source = check::flags(plan.sources(), n)?;
        let rebuilt: Vec<_> = wanted.iter().copied().filter(|&shard| !is_source[shard]).collect();
        if rebuilt.len() < wanted.len() {
            plan =
                self.with_any_sources(plan.sources(), |from| self.plan_from(from, &rebuilt, None))?;
        }
        let mut window = Window::new(n, T::UNITS);
        while window.advance(given(shards).filter(|&(shard, _)| is_source[shard]))? {
            let len = window.len();
            plan.run_in_place(&mut borrow_all(&mut window.buffers), 0..len)?;
            window.write(given(outputs))?;
        }
        Ok(window.offset)
    }

    pub fn locate_stream(
        &self,
        shards: &mut [Option<impl Read>],
    ) -> Result<StreamReport, StreamError> {
        self.decode_streams(shards, &mut [] as &mut [Option<io::Sink>])
    }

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
        let mut window = Window::new(self.total_shards(), T::UNITS);
        let mut total = StreamReport::new();
        while window.advance(given(shards))? {
            let decoded = if is_writing {
                self.correct(&mut window.buffers, &missing)
            } else {
                self.locate(&window.buffers, &missing)
            };
            total.extend(&decoded.map_err(|error| placed(error, window.offset))?, window.len());
            let found = total.corrupt_shards().len();
            if let Reach::AtMost(limit) = self.reach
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
        self.check_missing_count(missing.len())?;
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
