//! Working out which shard of which set a file is, from its content alone.

use itertools::Itertools;

use super::format::{CHECKSUM_LEN, Digest, HEADER_LEN, Header, Rejection, Set};
use super::stripe::is_near;
use crate::disk::medium::Medium;

/// How far from the end to look for a trailer that has bytes appended after it.
const TRAILER_SEARCH_LEN: u64 = 1 << 20;
/// How many blocks, spread over a file, are asked whose they are.
const SAMPLES: u64 = 32;

/// Reads the header, or failing that the trailer, even one with bytes after it.
pub fn by_header(file: &Medium) -> Result<Header, Rejection> {
    by_ends(file).or_else(|rejection| trailer_within(file, TRAILER_SEARCH_LEN).ok_or(rejection))
}

/// Reads only the first and last bytes of the file.
pub fn by_ends(file: &Medium) -> Result<Header, Rejection> {
    let mut bytes = [0; HEADER_LEN];
    let end = file.read_at(0, &mut bytes).end;
    let header = Header::parse(&bytes[..end]);
    let trailer = trailer_within(file, HEADER_LEN as u64);
    match (header, trailer) {
        // A misdirected write can put a sound header on the wrong file. The blocks decide.
        (Ok(header), Some(trailer)) if header != trailer => {
            let support = |claim: Header| {
                vouched_indexes(file, claim.set).filter(|&index| index == claim.index).count()
            };
            Ok(if support(trailer) > support(header) { trailer } else { header })
        }
        (Ok(header), _) | (Err(_), Some(header)) => Ok(header),
        (Err(rejection), None) => Err(rejection),
    }
}

/// Recognises a shard of `set` that has lost both header and trailer, by its block checksums.
pub fn by_blocks(file: &Medium, set: Set) -> Option<usize> {
    let votes = vouched_indexes(file, set).sorted().dedup_with_count();
    votes.max().map(|(_, index)| index)
}

/// Recognises a shard of `set` by the checksum of a header or trailer that is damaged elsewhere.
pub fn by_likeness(file: &Medium, set: Set) -> Option<usize> {
    const AT: usize = HEADER_LEN - CHECKSUM_LEN;
    [0, set.trailer_offset()].into_iter().find_map(|offset| {
        let mut stored = [0; CHECKSUM_LEN];
        file.read_at(offset + AT as u64, &mut stored);
        (0..set.total_shards())
            .find(|&index| is_near(&Header { set, index }.to_bytes()[AT..], &stored))
    })
}

/// The set whose header has, at each offset, the byte that most of `files` have. That is right if
/// 2·wrong + missing ≤ m there; if it is not, the file will fail its hash.
pub fn by_vote(files: impl Iterator<Item = Medium>) -> Option<Set> {
    let mut votes = vec![Vec::new(); HEADER_LEN];
    for file in files {
        let mut bytes = [0; HEADER_LEN];
        let gaps = file.read_at(0, &mut bytes);
        (0..HEADER_LEN).filter(|&at| !gaps.contains(at)).for_each(|at| votes[at].push(bytes[at]));
    }
    let commonest = |at: usize| votes[at].iter().sorted().dedup_with_count().max();
    // One file would only be voting for its own damage.
    commonest(0).filter(|&(count, _)| count > 1)?;
    Set::from_fields(std::array::from_fn(|at| commonest(at).map_or(0, |(_, &byte)| byte)))
}

fn trailer_within(file: &Medium, distance: u64) -> Option<Header> {
    let offset = file.len().saturating_sub(distance);
    let mut bytes = vec![0; (file.len() - offset) as usize];
    file.read_at(offset, &mut bytes);
    Header::find_trailer(&bytes, offset)
}

/// For each sampled block that is sound in some shard of `set`, that shard's index.
fn vouched_indexes(file: &Medium, set: Set) -> impl Iterator<Item = usize> {
    let stripes = set.stripes().min(file.len().div_ceil((set.block_len + CHECKSUM_LEN) as u64));
    let samples = stripes.min(SAMPLES);
    (0..samples).filter_map(move |sample| {
        let stripe = sample * stripes / samples;
        let len = set.block_len_in(stripe);
        let mut bytes = vec![0; len + CHECKSUM_LEN];
        file.read_at(set.block_offset(stripe), &mut bytes);
        let digest = Digest::of(&bytes[..len]);
        (0..set.total_shards()).find(|&index| set.checksum(index, stripe, digest) == bytes[len..])
    })
}
