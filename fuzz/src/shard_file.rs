//! The parser of `rsec`'s shard files, on any bytes.

use rs_core::Layout;
use rs_files::internal::shard_format::{CHECKSUM_LEN, HEADER_LEN, Header, MAX_STRIPE_LEN, Set};
use twox_hash::XxHash3_64;

const MAGIC_LEN: usize = 8;

/// Parses `input` as it is, and again as changes to a sound header whose checksum is then put
/// right. A fuzzer finds neither the magic nor a checksum by itself.
pub fn shard_file(input: &[u8]) {
    parse(input);

    let set = Set {
        id: [0; 16],
        data_shards: 1,
        parity_shards: 0,
        layout: Layout::Backblaze,
        block_len: 64,
        file_len: 0,
        hash: [0; 32],
    };
    let mut header = Header { set, index: 0 }.to_bytes();
    let (fields, checksum) = header.split_at_mut(HEADER_LEN - CHECKSUM_LEN);
    fields[MAGIC_LEN..].iter_mut().zip(input).for_each(|(byte, change)| *byte ^= change);
    checksum.copy_from_slice(&XxHash3_64::oneshot(fields).to_le_bytes());
    parse(&[&header, input.get(HEADER_LEN..).unwrap_or_default()].concat());
}

fn parse(bytes: &[u8]) {
    for offset in [0, u64::MAX] {
        if let Some(found) = Header::find_trailer(bytes, offset) {
            let at = (found.set.trailer_offset() - offset) as usize;
            assert_eq!(bytes[at..][..HEADER_LEN], found.to_bytes());
        }
    }
    if let Some(set) = bytes.first_chunk().copied().and_then(Set::from_fields) {
        check_geometry(set);
    }
    let Ok(header) = Header::parse(bytes) else { return };
    assert_eq!(header.to_bytes(), bytes[..HEADER_LEN], "a header has two spellings");
    assert!(header.index < header.set.total_shards());
    check_geometry(header.set);
    assert_eq!(Set::from_fields(header.to_bytes()), Some(header.set));

    let (alone, place) = (&bytes[..HEADER_LEN], header.set.trailer_offset());
    assert_eq!(Header::find_trailer(alone, place), Some(header));
    assert_eq!(Header::find_trailer(alone, place + 1), None);
}

/// The stripes cover the file, and their blocks fill the space between header and trailer.
fn check_geometry(set: Set) {
    assert!(set.total_shards() * set.block_len <= MAX_STRIPE_LEN);
    assert!(i64::try_from(set.shard_len()).is_ok(), "an offset is too large to seek to");
    let Some(last) = set.stripes().checked_sub(1) else {
        assert_eq!((set.file_len, set.trailer_offset()), (0, HEADER_LEN as u64));
        return;
    };
    assert_eq!((set.file_range(0).start, set.block_offset(0)), (0, HEADER_LEN as u64));
    for stripe in [0, last / 2, last] {
        let (held, len) = (set.file_range(stripe), set.block_len_in(stripe));
        assert!((1..=set.block_len).contains(&len));
        assert!(held.end - held.start <= (len * set.data_shards) as u64);
        let next = if stripe == last {
            (set.file_len, set.trailer_offset())
        } else {
            (set.file_range(stripe + 1).start, set.block_offset(stripe + 1))
        };
        assert_eq!((held.end, set.block_offset(stripe) + (len + CHECKSUM_LEN) as u64), next);
    }
}
