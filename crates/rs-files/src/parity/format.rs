//! Version 1 of the parity file, as `docs/parity-format.md` specifies it: the header, and where
//! everything lies. Nothing here may change what it computes.

#![allow(missing_docs, reason = "it is public only for the fuzz targets")]

use std::ops::Range;

use twox_hash::XxHash3_64;

const MAGIC: [u8; 8] = *b"\x89RSEP\r\n\x1a";
const VERSION: u16 = 1;
/// A prime, so that periodic damage falls on different bytes of neighbouring copies.
pub const HEADER_LEN: usize = 97;
/// The checksum that ends a header or a page.
pub const SEAL_LEN: usize = 8;
/// The checksum of one sector of the file.
pub const SUM_LEN: usize = 4;

pub const MAX_FILE_LEN: u64 = 1 << 60;
pub const SECTOR_LENS: [usize; 4] = [512, 1024, 2048, 4096];
/// BLAKE3's own chunk, so that each of ours is a subtree of the hash.
pub const MIN_CHUNK: usize = 1024;
const MAX_CHUNK: usize = 1 << 20;
/// The code can be cut into narrower codes at multiples of this many bytes.
pub const PIECE_GRAIN: usize = 64;
const MAX_PIECE: usize = 1024;
/// The points of GF(2¹⁶).
pub const POINTS: usize = 1 << 16;
/// With several stripes, each has at least this much of the file. That bounds their number.
const MIN_SHARED_SPAN: u64 = 256 << 10;

/// How a file is dealt out to stripes, and how much parity each has.
///
/// The file is a run of *bands*. A band has one *chunk* for each stripe. A stripe's chunks, end to
/// end, are checked in *sectors* and coded in *pieces*. Its parity and checksums fill its *pages*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub file_len: u64,
    pub stripes: u64,
    /// Also the length of a page.
    pub sector: usize,
    pub chunk: usize,
    pub piece: usize,
    /// m.
    pub parity_pieces: usize,
    /// Of one stripe.
    pub pages: usize,
}

impl Shape {
    /// Whether the fields are in range. The other methods assume so, and then none overflows. A
    /// stripe is at most 64 MiB of pieces, and its pages are little more than they must be.
    pub fn is_valid(&self) -> bool {
        let has_units = self.file_len <= MAX_FILE_LEN
            && SECTOR_LENS.contains(&self.sector)
            && self.chunk.is_power_of_two()
            && (self.sector.max(MIN_CHUNK)..=MAX_CHUNK).contains(&self.chunk)
            && self.piece.is_multiple_of(PIECE_GRAIN)
            && (PIECE_GRAIN..=MAX_PIECE).contains(&self.piece);
        let has_stripes = || {
            (1..=self.chunks()).contains(&self.stripes)
                && self.wide_span() <= (POINTS * self.piece) as u64
                && (self.stripes == 1 || self.wide_span() >= MIN_SHARED_SPAN)
        };
        let has_code = || {
            (1..=self.data_pieces().max(2)).contains(&self.parity_pieces)
                && self.data_pieces() + self.parity_pieces.next_power_of_two() <= POINTS
        };
        let has_pages = || {
            let content = self.parity_len() + 2 * SUM_LEN * self.sectors();
            (2..=POINTS / 2).contains(&self.pages)
                && self.pages <= 2 * content / self.sector + 4
                && self.has_room_in_pages()
        };
        has_units && has_stripes() && has_code() && has_pages()
    }

    pub fn has_room_in_pages(&self) -> bool {
        self.table_slot() + SEAL_LEN < self.sector
            && self.pages * self.parity_slot() >= self.parity_len()
    }

    /// An empty file has one chunk too.
    pub fn chunks(&self) -> u64 {
        self.file_len.div_ceil(self.chunk as u64).max(1)
    }

    fn wide_span(&self) -> u64 {
        (self.chunks().div_ceil(self.stripes) * self.chunk as u64).min(self.file_len).max(1)
    }

    /// The bytes of a stripe's chunks. Those past the end of the file are zeros.
    pub fn span(&self) -> usize {
        self.wide_span() as usize
    }

    /// k.
    pub fn data_pieces(&self) -> usize {
        self.span().div_ceil(self.piece)
    }

    /// The span, padded with zeros to whole pieces.
    pub fn data_len(&self) -> usize {
        self.data_pieces() * self.piece
    }

    pub fn parity_len(&self) -> usize {
        self.parity_pieces * self.piece
    }

    /// Of one stripe.
    pub fn sectors(&self) -> usize {
        self.span().div_ceil(self.sector)
    }

    /// The pages whose table slots hold the checksums. The others' hold the parity of those.
    pub fn table_pages(&self) -> usize {
        self.pages.div_ceil(2)
    }

    pub fn table_slot(&self) -> usize {
        (SUM_LEN * self.sectors()).div_ceil(self.table_pages()).next_multiple_of(2)
    }

    pub fn parity_slot(&self) -> usize {
        self.sector - self.table_slot() - SEAL_LEN
    }

    /// All the pages of one stripe.
    pub fn record_len(&self) -> usize {
        self.pages * self.sector
    }

    /// Where a page lies, by its place among the pages of all stripes.
    pub fn page_offset(&self, place: u64) -> u64 {
        let sector = self.sector as u64;
        header_places()
            .fold(place * sector, |at, header| at + if header <= at { sector } else { 0 })
    }

    /// The place of the page at `offset`, or `None` if a header block is there.
    pub fn page_at(&self, offset: u64) -> Option<u64> {
        let before = header_places().take_while(|&header| header < offset).count() as u64;
        let is_header = self.header_offsets().any(|header| header == offset);
        (!is_header).then(|| offset / self.sector as u64 - before)
    }

    /// Where the header blocks lie, each as long as a page.
    pub fn header_offsets(&self) -> impl Iterator<Item = u64> {
        let last_page = self.page_offset(self.stripes * self.pages as u64 - 1);
        header_places()
            .take_while(move |&at| at < last_page)
            .chain([last_page + self.sector as u64])
    }

    pub fn parity_file_len(&self) -> u64 {
        self.page_offset(self.stripes * self.pages as u64 - 1) + 2 * self.sector as u64
    }
}

/// The offsets that hold a header block in every parity file that is long enough.
fn header_places() -> impl Iterator<Item = u64> {
    [0].into_iter().chain((16..64).step_by(4).map(|power| 1 << power))
}

/// What a number is drawn from the key for.
#[derive(Clone, Copy)]
pub enum Purpose {
    ChunkOrder = 1,
    PageOrder = 2,
    PieceTurn = 3,
    TableTurn = 4,
    PageSeal = 5,
}

/// The source of every choice that must look random to the damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub u64);

impl Key {
    /// Output 8·`index` + `purpose` of SplitMix64.
    pub fn draw(self, purpose: Purpose, index: u64) -> u64 {
        let step = index.wrapping_mul(8).wrapping_add(purpose as u64);
        let z = self.0.wrapping_add(step.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ z >> 31
    }

    pub fn below(self, bound: u64, purpose: Purpose, index: u64) -> u64 {
        ((u128::from(self.draw(purpose, index)) * u128::from(bound)) >> 64) as u64
    }
}

/// A modification time, counted from 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    pub seconds: i64,
    /// Below 10⁹, and counted forwards even if `seconds` is negative.
    pub nanos: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub shape: Shape,
    pub key: Key,
    pub modified: Time,
    /// BLAKE3 of the file.
    pub hash: [u8; 32],
}

/// Why there is no header to go by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    Unreadable,
    Version(u16),
}

impl Header {
    pub fn to_bytes(self) -> Vec<u8> {
        let Self { shape, key, modified, hash } = self;
        let mut bytes = [
            &MAGIC[..],
            &VERSION.to_le_bytes(),
            &[shape.sector.ilog2() as u8, shape.chunk.ilog2() as u8],
            &(shape.piece as u16).to_le_bytes(),
            &(shape.parity_pieces as u16).to_le_bytes(),
            &(shape.pages as u32).to_le_bytes(),
            &modified.nanos.to_le_bytes(),
            &modified.seconds.to_le_bytes(),
            &shape.file_len.to_le_bytes(),
            &shape.stripes.to_le_bytes(),
            &key.0.to_le_bytes(),
            &hash,
            &[0],
        ]
        .concat();
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        bytes
    }

    /// Reads one copy from the start of `bytes`.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (fields, seal) = bytes.get(..HEADER_LEN)?.split_last_chunk()?;
        if version(fields)? != VERSION || XxHash3_64::oneshot(fields) != u64::from_le_bytes(*seal) {
            return None;
        }
        let number = |at: Range<usize>| {
            fields[at].iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
        };
        let shape = Shape {
            sector: 1usize.checked_shl(fields[10].into())?,
            chunk: 1usize.checked_shl(fields[11].into())?,
            piece: number(12..14) as usize,
            parity_pieces: number(14..16) as usize,
            pages: number(16..20) as usize,
            file_len: number(32..40),
            stripes: number(40..48),
        };
        let modified = Time { nanos: number(20..24) as u32, seconds: number(24..32) as i64 };
        let (key, hash) = (Key(number(48..56)), fields[56..88].try_into().ok()?);
        (shape.is_valid() && modified.nanos < 1_000_000_000 && fields[88] == 0).then_some(Self {
            shape,
            key,
            modified,
            hash,
        })
    }

    /// Copies of the header, end to end, cut off at the length of a page.
    pub fn block(self) -> Vec<u8> {
        self.to_bytes().into_iter().cycle().take(self.shape.sector).collect()
    }

    /// Finds the header of a parity file of `len` bytes, however damaged. `read` fills a buffer from
    /// an offset, with zeros for what it cannot get.
    pub fn find(len: u64, mut read: impl FnMut(u64, &mut [u8])) -> Result<Self, Rejection> {
        let mut blocks = Vec::new();
        let mut found = Vec::new();
        // Until a header is found, neither a block's length nor the start of the last is known.
        for sector in SECTOR_LENS {
            let places = header_places().take_while(|&at| at < len);
            blocks.clear();
            for offset in places.chain(len.checked_sub(sector as u64)) {
                let mut block = vec![0; sector];
                read(offset, &mut block);
                // A protected file may hold parity files, and zeros can leave it legible in the parity.
                let fits = |header: &Self| {
                    header.shape.sector == sector
                        && header.shape.header_offsets().any(|at| at == offset)
                };
                let sound = block.chunks(HEADER_LEN).filter_map(Self::parse).find(fits);
                found.extend(sound.or_else(|| Self::parse(&vote([&block])).filter(fits)));
                blocks.push(block);
            }
            if found.is_empty() {
                found.extend(Self::parse(&vote(&blocks)).filter(|it| it.shape.sector == sector));
            }
        }
        let support = |header: &&Self| {
            let copies = found.iter().filter(|other| other == header).count();
            (copies, header.shape.parity_file_len() == len)
        };
        found.iter().rev().max_by_key(support).copied().ok_or_else(|| {
            let stated = blocks.first().and_then(|block| version(block));
            stated.filter(|&it| it != VERSION).map_or(Rejection::Unreadable, Rejection::Version)
        })
    }

    /// Where in the file a stripe's chunk of a band starts. That may be past the end.
    pub fn chunk_offset(&self, stripe: u64, band: usize) -> u64 {
        self.place(Purpose::ChunkOrder, stripe, band) * self.shape.chunk as u64
    }

    /// Where in the file a byte of a stripe's span lies.
    pub fn file_offset(&self, stripe: u64, at: usize) -> u64 {
        self.chunk_offset(stripe, at / self.shape.chunk) + (at % self.shape.chunk) as u64
    }

    /// The place of a stripe's page among the pages of all stripes.
    pub fn page_place(&self, stripe: u64, page: usize) -> u64 {
        self.place(Purpose::PageOrder, stripe, page)
    }

    /// Each band holds the stripes in order, from a random one round to the one before it.
    fn place(&self, order: Purpose, stripe: u64, band: usize) -> u64 {
        let (stripes, band) = (self.shape.stripes, band as u64);
        band * stripes + (stripe + self.key.below(stripes, order, band)) % stripes
    }

    /// What the page at `place` ends with, after its `slots`.
    pub fn seal(&self, place: u64, slots: &[u8]) -> [u8; SEAL_LEN] {
        (XxHash3_64::oneshot(slots) ^ self.key.draw(Purpose::PageSeal, place)).to_le_bytes()
    }

    pub fn is_sealed(&self, place: u64, page: &[u8]) -> bool {
        page.split_last_chunk().is_some_and(|(slots, seal)| self.seal(place, slots) == *seal)
    }
}

pub type Sum = [u8; SUM_LEN];

pub fn sum(sector: &[u8]) -> Sum {
    (XxHash3_64::oneshot(sector) as u32).to_le_bytes()
}

/// The version that `bytes` claim, if they start as a parity file does.
pub fn version(bytes: &[u8]) -> Option<u16> {
    bytes.strip_prefix(&MAGIC)?.first_chunk().copied().map(u16::from_le_bytes)
}

/// The commonest value of each byte of the header, among the copies in some blocks. A copy that is
/// one byte repeated was wiped or not read, and has no say.
fn vote<'a>(blocks: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<u8> {
    let copies = blocks.into_iter().flat_map(|block| block.chunks_exact(HEADER_LEN));
    let copies: Vec<_> = copies.filter(|copy| !is_blank(copy)).collect();
    let commonest = |at: usize| {
        let mut counts = [0u16; 256];
        let mut best = 0;
        for copy in &copies {
            counts[usize::from(copy[at])] += 1;
            if counts[usize::from(copy[at])] > counts[usize::from(best)] {
                best = copy[at];
            }
        }
        best
    };
    (0..HEADER_LEN).map(commonest).collect()
}

/// Whether bytes look wiped: all zeros, or all ones as in erased flash, or any other one value.
pub fn is_blank(bytes: &[u8]) -> bool {
    bytes.split_first().is_none_or(|(_, rest)| *rest == bytes[..rest.len()])
}
