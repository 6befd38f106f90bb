//! What an outcome is about.

use rs_core::Layout;

/// What an [`Outcome`](crate::Outcome) is about.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Subject {
    /// No header or shape was read.
    #[default]
    Unknown,
    /// A set of shards, or raw shards.
    Shards(Shards),
    /// A protected file and its parity file.
    File(Protection),
}

/// The shape of some shards.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shards {
    /// k.
    pub data_shards: usize,
    /// m.
    pub parity_shards: usize,
    /// The matrix that they were written with.
    pub layout: Layout,
    /// The length that each shard file should have.
    pub shard_len: u64,
    /// `None` for raw shards.
    pub content: Option<Content>,
}

/// The file that a set of shards holds.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Content {
    /// The set's identity, which is new for each split.
    pub id: [u8; 16],
    /// The file's length.
    pub len: u64,
    /// Its BLAKE3 hash.
    pub hash: [u8; 32],
}

/// What a parity file records, and how its file compares.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Protection {
    /// The BLAKE3 hash that the file should have.
    pub hash: [u8; 32],
    /// The damage that the file survives.
    pub survives: Survival,
    /// Whether the file's modification time is not the recorded one.
    pub is_touched: bool,
    /// Whether its content has changed as well.
    pub is_edited: bool,
    /// How far some of its bytes have moved towards its end, if any were found elsewhere.
    pub shift: Option<i64>,
}

/// Three kinds of damage, of which a file survives any one while its parity file is whole.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Survival {
    /// The bytes of one burst, wherever it falls.
    pub burst: u64,
    /// Sectors that are wholly lost, at random places.
    pub sectors: u64,
    /// The length of such a sector.
    pub sector_len: usize,
    /// Wrong bytes at random places.
    pub bytes: u64,
}

impl Protection {
    /// The [`shift`](Self::shift) in words.
    pub fn describe_shift(&self) -> Option<String> {
        let (shift, distance) = (self.shift?, self.shift?.unsigned_abs());
        let (change, way) = if shift > 0 { ("inserted", "later") } else { ("removed", "earlier") };
        let unit = if distance == 1 { "byte" } else { "bytes" };
        Some(format!("bytes were {change}: what follows them now lies {distance} {unit} {way}"))
    }
}
