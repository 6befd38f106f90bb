//! Argument checks. Every operation runs its checks before it writes anything.

use alloc::vec;
use alloc::vec::Vec;

use gf_kernels::Field;

use crate::Error;
use crate::buffer::with_list;
use crate::code::Code;
use crate::format::Format;

#[inline]
pub fn count(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::ShardCount { expected, found }) }
}

#[inline]
pub fn index(index: usize, limit: usize) -> Result<(), Error> {
    if index < limit { Ok(()) } else { Err(Error::IndexOutOfRange { index, limit }) }
}

/// The length that these (shard, length) pairs share, or zero if there are none.
#[inline]
pub fn common_len(mut lengths: impl Iterator<Item = (usize, usize)>) -> Result<usize, Error> {
    let Some(first) = lengths.next() else { return Ok(0) };
    let mut run = 1;
    while let Some(pair) = lengths.next() {
        if pair.1 != first.1 {
            return Err(odd_one_out(first, run, pair, &mut lengths));
        }
        run += 1;
    }
    Ok(first.1)
}

/// Names the first shard that differs from the commonest length, or from the earliest of several such.
/// `run` shards are as long as `first`, and then comes `other`.
#[cold]
fn odd_one_out(
    first: (usize, usize),
    run: usize,
    other: (usize, usize),
    rest: &mut dyn Iterator<Item = (usize, usize)>,
) -> Error {
    let lengths: Vec<_> = [first.1, other.1].into_iter().chain(rest.map(|(_, len)| len)).collect();
    let (mut expected, mut best) = (first.1, (false, 0));
    let mut tried = Vec::new();
    for &len in &lengths {
        // Past this many different lengths, the commonest of those seen will do.
        if tried.len() == 256 {
            break;
        } else if tried.contains(&len) {
            continue;
        }
        tried.push(len);
        let count = lengths.iter().filter(|&&other| other == len).count();
        let votes = count + if len == first.1 { run - 1 } else { 0 };
        // Empty buffers were most likely never allocated, so they do not outvote two shards that agree.
        let standing = (len > 0 && votes > 1, votes);
        if standing > best {
            (expected, best) = (len, standing);
        }
    }
    let (shard, found) = if expected == first.1 { other } else { first };
    Error::UnequalLengths { shard, expected, found }
}

/// [`common_len`], which must also be a whole number of symbols.
#[inline]
pub fn shard_len<T: Format>(lengths: impl Iterator<Item = (usize, usize)>) -> Result<usize, Error> {
    whole_symbols::<T>(common_len(lengths)?)
}

#[inline]
pub fn whole_symbols<T: Format>(len: usize) -> Result<usize, Error> {
    if len.is_multiple_of(T::UNITS) { Ok(len) } else { Err(Error::OddLength { len }) }
}

/// [`shard_len`] of the shards that a call reads and writes, where one that is read may be shorter if its
/// index is below `short_below`. If all may be, the length is the least that holds the longest.
#[inline]
pub fn stripe_len<T: Format>(
    short_below: usize,
    read: impl Iterator<Item = (usize, usize)> + Clone,
    written: impl Iterator<Item = (usize, usize)>,
) -> Result<usize, Error> {
    let mut whole = read.clone().filter(|&(i, _)| i >= short_below).chain(written).peekable();
    if whole.peek().is_none() {
        return Ok(read.map(|(_, len)| len).max().unwrap_or(0).next_multiple_of(T::UNITS));
    }
    let expected = shard_len::<T>(whole)?;
    match (short_below > 0).then(|| { read }.find(|&(_, len)| len > expected)).flatten() {
        Some((shard, found)) => Err(Error::UnequalLengths { shard, expected, found }),
        None => Ok(expected),
    }
}

/// Sets the flag of each index, all of which must be distinct and have a flag.
pub fn mark(indices: &[usize], flags: &mut [bool]) -> Result<(), Error> {
    for &i in indices {
        index(i, flags.len())?;
        if core::mem::replace(&mut flags[i], true) {
            return Err(Error::RepeatedIndex { index: i });
        }
    }
    Ok(())
}

pub fn distinct(indices: &[usize], limit: usize) -> Result<(), Error> {
    with_list(limit, |flags| mark(indices, flags))
}

/// A flag for each index below `limit`, set for those that are listed.
pub fn flags(indices: &[usize], limit: usize) -> Result<Vec<bool>, Error> {
    let mut flags = vec![false; limit];
    mark(indices, &mut flags)?;
    Ok(flags)
}

/// The indices whose flag is not set.
#[inline]
pub fn unmarked(flags: &[bool]) -> impl Iterator<Item = usize> + Clone {
    flags.iter().enumerate().filter(|(_, flag)| !**flag).map(|(i, _)| i)
}

/// The offset and value of the first symbol that is outside the field.
#[inline]
fn first_outside<T: Format>(format: &T, shard: &[T::Unit]) -> Option<(usize, u32)> {
    let symbols = T::as_symbols(shard)?;
    format.field().first_outside(symbols).map(|offset| (offset, symbols[offset].into()))
}

/// Whether any units at all make symbols of the field, so that no shard need be searched for others.
#[inline]
pub fn is_total<T: Format>(format: &T) -> bool {
    format.field().order() >> (8 * T::UNITS * size_of::<T::Unit>()) != 0
}

/// Whether every symbol of these shards is in the field.
#[inline]
pub fn all_inside<'a, T: Format, S: AsRef<[T::Unit]> + ?Sized + 'a>(
    format: &T,
    shards: impl IntoIterator<Item = &'a S>,
) -> bool {
    shards.into_iter().all(|shard| first_outside(format, shard.as_ref()).is_none())
}

/// Checks that every symbol of these (index, shard) pairs is in the field.
#[inline]
pub fn symbols<'a, T: Format>(
    format: &T,
    shards: impl Iterator<Item = (usize, &'a [T::Unit])>,
) -> Result<(), Error> {
    for (shard, units) in shards {
        if let Some((offset, value)) = first_outside(format, units) {
            return Err(Error::SymbolOutsideField { shard, offset, value });
        }
    }
    Ok(())
}

impl<T: Format> Code<T> {
    pub fn check_missing_count(&self, missing: usize) -> Result<(), Error> {
        let limit = self.parity_shards();
        if missing <= limit { Ok(()) } else { Err(Error::TooManyMissing { missing, limit }) }
    }

    /// Checks the size of a stripe and its list of missing shards, and marks them in `is_missing`.
    pub fn mark_missing(
        &self,
        shards: usize,
        missing: &[usize],
        is_missing: &mut [bool],
    ) -> Result<(), Error> {
        count(self.total_shards(), shards)?;
        mark(missing, is_missing)?;
        self.check_missing_count(missing.len())
    }

    /// The same checks, giving the shards that are present.
    pub fn present(&self, shards: usize, missing: &[usize]) -> Result<Vec<usize>, Error> {
        with_list(self.total_shards(), |is_missing| {
            self.mark_missing(shards, missing, is_missing)?;
            let mut present = Vec::with_capacity(shards - missing.len());
            present.extend(unmarked(is_missing));
            Ok(present)
        })
    }

    /// [`present`](Self::present), for a call that rebuilds only the `wanted` shards. Without points,
    /// fewer than k shards may determine those.
    pub fn present_for(
        &self,
        shards: usize,
        missing: &[usize],
        wanted: &[usize],
    ) -> Result<Vec<usize>, Error> {
        if self.has_points() || wanted.is_empty() {
            return self.present(shards, missing);
        }
        count(self.total_shards(), shards)?;
        Ok(unmarked(&flags(missing, shards)?).collect())
    }
}
