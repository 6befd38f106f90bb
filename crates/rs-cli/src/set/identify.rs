//! Working out which shard of which set a file is, from its content alone.

use itertools::Itertools;

use crate::format::{CHECKSUM_LEN, Digest, HEADER_LEN, Header, Rejection, Set};
use crate::medium::Medium;

/// How far from the end to look for a trailer that has bytes appended after it.
const TRAILER_SEARCH_LEN: u64 = 1 << 20;
/// How many blocks, spread over a file, are asked whose they are.
const SAMPLES: u64 = 32;

/// Reads the header, or failing that the trailer.
pub fn by_header(file: &mut Medium) -> Result<Header, Rejection> {
    let mut bytes = [0; HEADER_LEN];
    let end = file.read_at(0, &mut bytes).end;
    let header = Header::parse(&bytes[..end]);
    let trailer = trailer_within(file, HEADER_LEN as u64);
    match (header, trailer) {
        // A misdirected write can put a sound header on the wrong file. The blocks decide.
        (Ok(header), Some(trailer)) if header != trailer => {
            let mut support = |claim: Header| {
                vouched_indexes(file, claim.set).filter(|&index| index == claim.index).count()
            };
            Ok(if support(trailer) > support(header) { trailer } else { header })
        }
        (Ok(header), _) | (Err(_), Some(header)) => Ok(header),
        (Err(rejection), None) => trailer_within(file, TRAILER_SEARCH_LEN).ok_or(rejection),
    }
}

/// Recognises a shard of `set` that has lost both header and trailer, by its block checksums.
pub fn by_blocks(file: &mut Medium, set: Set) -> Option<Header> {
    let votes = vouched_indexes(file, set).sorted().dedup_with_count();
    votes.max().map(|(_, index)| Header { set, index })
}

fn trailer_within(file: &mut Medium, distance: u64) -> Option<Header> {
    let offset = file.len().saturating_sub(distance);
    let mut bytes = vec![0; (file.len() - offset) as usize];
    file.read_at(offset, &mut bytes);
    Header::find_trailer(&bytes, offset)
}

/// For each sampled block that is sound in some shard of `set`, that shard's index.
fn vouched_indexes(file: &mut Medium, set: Set) -> impl Iterator<Item = usize> {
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
