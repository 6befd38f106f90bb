//! Version 1 of the shard file format, as `docs/format.md` specifies it.
//!
//! This module does no I/O.

#![allow(missing_docs, reason = "it is public only for the fuzz targets")]

use rs_core::Layout;
use twox_hash::XxHash3_64;

// These also bound what a header can make a reader allocate, so they are part of the format.
pub use crate::scan::{MAX_SHARDS, MAX_STRIPE_LEN};

pub const VERSION: u16 = 1;
pub const HEADER_LEN: usize = 84;
pub const CHECKSUM_LEN: usize = 8;

/// The high bit and the line endings show a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89RSEC\r\n\x1a";
/// A layout's code in a header is its position here.
const LAYOUTS: [Layout; 5] =
    [Layout::Backblaze, Layout::Cauchy, Layout::Jerasure, Layout::Zfec, Layout::IsalRs];
const BLOCK_LENS: std::ops::RangeInclusive<usize> = 64..=256 << 10;
/// Keeps every offset in a shard file below 2^63, even with one data shard and the least block.
const MAX_FILE_LEN: u64 = 1 << 62;

pub type Checksum = [u8; CHECKSUM_LEN];

/// What all the shards of one file have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Set {
    pub id: [u8; 16],
    pub data_shards: usize,
    pub parity_shards: usize,
    pub layout: Layout,
    /// The length of a block in every stripe but the last.
    pub block_len: usize,
    pub file_len: u64,
    pub hash: [u8; 32],
}

impl Set {
    /// The set that a header describes, whatever its index and checksum are.
    pub fn from_fields(mut header: [u8; HEADER_LEN]) -> Option<Self> {
        const INDEX_OFFSET: usize = 11;
        header[INDEX_OFFSET] = 0;
        let (fields, checksum) = header.split_at_mut(HEADER_LEN - CHECKSUM_LEN);
        checksum.copy_from_slice(&xxh3(fields));
        Some(Header::parse(&header).ok()?.set)
    }

    pub fn total_shards(&self) -> usize {
        self.data_shards + self.parity_shards
    }

    pub fn stripes(&self) -> u64 {
        self.file_len.div_ceil(self.stripe_capacity())
    }

    /// The bytes of the file that a stripe holds.
    pub fn file_range(&self, stripe: u64) -> std::ops::Range<u64> {
        let start = stripe * self.stripe_capacity();
        start..self.file_len.min(start + self.stripe_capacity())
    }

    /// The length of each block of a stripe, without its checksum.
    pub fn block_len_in(&self, stripe: u64) -> usize {
        let range = self.file_range(stripe);
        (range.end - range.start).div_ceil(self.data_shards as u64) as usize
    }

    pub fn block_offset(&self, stripe: u64) -> u64 {
        HEADER_LEN as u64 + stripe * (self.block_len + CHECKSUM_LEN) as u64
    }

    pub fn trailer_offset(&self) -> u64 {
        let blocks = self.file_len.div_ceil(self.data_shards as u64);
        HEADER_LEN as u64 + blocks + self.stripes() * CHECKSUM_LEN as u64
    }

    pub fn shard_len(&self) -> u64 {
        self.trailer_offset() + HEADER_LEN as u64
    }

    /// Binds a block to its place, so that one from another set, shard or stripe does not pass.
    pub fn checksum(&self, index: usize, stripe: u64, digest: Digest) -> Checksum {
        let mut place = [0; 40];
        place[..16].copy_from_slice(&self.id);
        place[16..24].copy_from_slice(&(index as u64).to_le_bytes());
        place[24..32].copy_from_slice(&stripe.to_le_bytes());
        place[32..].copy_from_slice(&digest.0);
        xxh3(&place)
    }

    fn stripe_capacity(&self) -> u64 {
        (self.data_shards * self.block_len) as u64
    }
}

/// The hash of a block's bytes alone. Trying a block in many places takes one pass over it.
#[derive(Clone, Copy)]
pub struct Digest(Checksum);

impl Digest {
    pub fn of(block: &[u8]) -> Self {
        Self(xxh3(block))
    }
}

/// The record that opens a shard file and, repeated, closes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub set: Set,
    pub index: usize,
}

/// Why some bytes are not a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    NoMagic,
    UnknownVersion(u16),
    Damaged,
    /// The checksum holds, but the named field is outside the format's limits.
    OutOfRange(&'static str),
}

impl Header {
    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let set = self.set;
        let layout = LAYOUTS.iter().position(|&layout| layout == set.layout);
        let fields = [
            &MAGIC[..],
            &VERSION.to_le_bytes(),
            &[layout.expect("a set's layout has a code") as u8, self.index as u8],
            &(set.data_shards as u16).to_le_bytes(),
            &(set.parity_shards as u16).to_le_bytes(),
            &(set.block_len as u32).to_le_bytes(),
            &set.file_len.to_le_bytes(),
            &set.id,
            &set.hash,
        ]
        .concat();
        let mut bytes = [0; HEADER_LEN];
        bytes[..fields.len()].copy_from_slice(&fields);
        bytes[fields.len()..].copy_from_slice(&xxh3(&fields));
        bytes
    }

    /// Parses the header at the start of `bytes`. All of [`Set`]'s arithmetic is in range for a
    /// header that this accepts.
    pub fn parse(bytes: &[u8]) -> Result<Self, Rejection> {
        let mut rest = bytes.strip_prefix(&MAGIC).ok_or(Rejection::NoMagic)?;
        let version = u16::from_le_bytes(take(&mut rest)?);
        match version {
            VERSION => {}
            // No version has this number, and a run of zeros is common damage.
            0 => return Err(Rejection::Damaged),
            _ => return Err(Rejection::UnknownVersion(version)),
        }
        let [layout, index] = take(&mut rest)?.map(usize::from);
        let data_shards = usize::from(u16::from_le_bytes(take(&mut rest)?));
        let parity_shards = usize::from(u16::from_le_bytes(take(&mut rest)?));
        let block_len = u32::from_le_bytes(take(&mut rest)?) as usize;
        let file_len = u64::from_le_bytes(take(&mut rest)?);
        let (id, hash) = (take(&mut rest)?, take(&mut rest)?);
        if take(&mut rest)? != xxh3(&bytes[..HEADER_LEN - CHECKSUM_LEN]) {
            return Err(Rejection::Damaged);
        }

        let require = |holds: bool, field| holds.then_some(()).ok_or(Rejection::OutOfRange(field));
        let total = data_shards + parity_shards;
        let layout = *LAYOUTS.get(layout).ok_or(Rejection::OutOfRange("layout"))?;
        require(data_shards > 0 && total <= MAX_SHARDS, "shard count")?;
        require(index < total, "index")?;
        require(BLOCK_LENS.contains(&block_len), "block length")?;
        require(total * block_len <= MAX_STRIPE_LEN, "stripe length")?;
        require(file_len <= MAX_FILE_LEN, "file length")?;
        let set = Set { id, data_shards, parity_shards, layout, block_len, file_len, hash };
        Ok(Self { set, index })
    }

    /// Finds the trailer in `bytes`, which stand at `offset` in a file.
    ///
    /// A trailer counts only at the offset that it implies. That rules out the headers inside a
    /// protected file which is itself a shard, or an archive of shards.
    pub fn find_trailer(bytes: &[u8], offset: u64) -> Option<Self> {
        (0..bytes.len()).rev().filter(|&at| bytes[at] == MAGIC[0]).find_map(|at| {
            let header = Self::parse(&bytes[at..]).ok()?;
            (offset.checked_add(at as u64) == Some(header.set.trailer_offset())).then_some(header)
        })
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Rejection> {
    let (field, rest) = bytes.split_first_chunk().ok_or(Rejection::Damaged)?;
    *bytes = rest;
    Ok(*field)
}

fn xxh3(bytes: &[u8]) -> Checksum {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET: Set = Set {
        id: [7; 16],
        data_shards: 10,
        parity_shards: 4,
        layout: Layout::Cauchy,
        block_len: 64,
        file_len: 1281,
        hash: [9; 32],
    };
    const HEADER: Header = Header { set: SET, index: 13 };

    #[test]
    fn every_layout_has_a_code() {
        for &layout in Layout::ALL {
            let header = Header { set: Set { layout, ..SET }, index: 0 };
            assert_eq!(Header::parse(&header.to_bytes()), Ok(header));
        }
    }

    #[test]
    fn no_flipped_bit_or_cut_goes_unnoticed() {
        for bit in 0..HEADER_LEN * 8 {
            let mut bytes = HEADER.to_bytes();
            assert!(Header::parse(&bytes[..bit / 8]).is_err());
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert!(Header::parse(&bytes).is_err());
        }
    }

    #[test]
    fn fields_past_their_limits_are_refused_under_a_good_checksum() {
        for (set, field) in [
            (Set { data_shards: 0, parity_shards: 14, ..SET }, "shard count"),
            (Set { data_shards: 253, ..SET }, "shard count"),
            (Set { data_shards: 9, ..SET }, "index"),
            (Set { block_len: 63, ..SET }, "block length"),
            (Set { block_len: (256 << 10) + 1, ..SET }, "block length"),
            (Set { data_shards: 61, block_len: 256 << 10, ..SET }, "stripe length"),
            (Set { file_len: MAX_FILE_LEN + 1, ..SET }, "file length"),
        ] {
            let bytes = Header { set, ..HEADER }.to_bytes();
            assert_eq!(Header::parse(&bytes), Err(Rejection::OutOfRange(field)));
        }
        assert!(Set { data_shards: 1, file_len: MAX_FILE_LEN, ..SET }.shard_len() < 1 << 63);
    }

    #[test]
    fn a_trailer_counts_only_in_its_own_place() {
        let offset = 84 + 2 * (64 + 8) + (1 + 8);
        let bytes = [&[0; 5][..], &HEADER.to_bytes(), b"appended"].concat();
        assert_eq!(Header::find_trailer(&bytes, offset - 5), Some(HEADER));
        assert_eq!(Header::find_trailer(&bytes, offset - 4), None);
    }
}
