//! The parser of `rsec`'s parity files, on any bytes.

use rs_files::internal::parity_format::{HEADER_LEN, Header, Key, SEAL_LEN, SUM_LEN, Shape, Time};
use twox_hash::XxHash3_64;

const MAGIC_LEN: usize = 8;

/// A small file, and one of 5 GB.
const SOUND: [Shape; 2] = [
    Shape {
        file_len: 1000,
        stripes: 1,
        sector: 512,
        chunk: 1024,
        piece: 64,
        parity_pieces: 2,
        pages: 2,
    },
    Shape {
        file_len: 5_000_000_000,
        stripes: 159,
        sector: 4096,
        chunk: 32768,
        piece: 512,
        parity_pieces: 3072,
        pages: 401,
    },
];

/// Parses `input` as it is, and again as changes to a sound header whose checksum is then put
/// right. A fuzzer finds neither the magic nor a checksum by itself.
pub fn parity_file(input: &[u8]) {
    parse(input);

    let Some((choice, changes)) = input.split_first() else { return };
    let shape = SOUND[usize::from(choice % 2)];
    assert!(shape.is_valid());
    let modified = Time { seconds: 0, nanos: 0 };
    let mut header = Header { shape, key: Key(0), modified, hash: [0; 32] }.to_bytes();
    let (fields, seal) = header.split_at_mut(HEADER_LEN - SEAL_LEN);
    fields[MAGIC_LEN..].iter_mut().zip(changes).for_each(|(byte, change)| *byte ^= change);
    seal.copy_from_slice(&XxHash3_64::oneshot(fields).to_le_bytes());
    parse(&[&header, changes.get(HEADER_LEN..).unwrap_or_default()].concat());
}

fn parse(bytes: &[u8]) {
    let found = find(bytes.len() as u64, 0, bytes);
    found.iter().for_each(check_layout);
    let Some(header) = Header::parse(bytes) else { return };
    assert_eq!(header.to_bytes(), bytes[..HEADER_LEN], "a header has two spellings");
    assert!(found.is_some());
    check_layout(&header);

    // The last block alone is enough.
    let len = header.shape.parity_file_len();
    assert_eq!(find(len, len - header.shape.sector as u64, &header.block()), Some(header));
}

/// Searches a file of `len` bytes, which are zeros but for `bytes` at `start`.
fn find(len: u64, start: u64, bytes: &[u8]) -> Option<Header> {
    let mut total = 0;
    let found = Header::find(len, |offset, buffer| {
        total += buffer.len();
        let rest = offset.checked_sub(start).and_then(|at| bytes.get(usize::try_from(at).ok()?..));
        buffer.iter_mut().zip(rest.unwrap_or_default()).for_each(|(to, from)| *to = *from);
    });
    assert!(total <= 128 << 10, "the search read {total} bytes");
    found.ok()
}

/// Every buffer is bounded, and the chunks and pages lie within their files.
fn check_layout(header: &Header) {
    let shape = header.shape;
    assert!(shape.data_len() + shape.parity_len() <= 64 << 20 && shape.record_len() <= 68 << 20);
    assert!(
        shape.data_len() >= shape.span() && shape.stripes * shape.span() as u64 >= shape.file_len
    );
    assert!(shape.table_pages() * shape.table_slot() >= SUM_LEN * shape.sectors());
    assert!(shape.pages * shape.parity_slot() >= shape.parity_len());
    let len = shape.parity_file_len();
    assert!(len <= 5 * shape.file_len + (1 << 20) && i64::try_from(len).is_ok());

    let (pages, headers) =
        (shape.stripes * shape.pages as u64, shape.header_offsets().count() as u64);
    assert_eq!(len, (pages + headers) * shape.sector as u64);
    assert!(shape.header_offsets().all(|offset| shape.page_at(offset).is_none()));
    for stripe in [0, shape.stripes / 2, shape.stripes - 1] {
        assert!(i64::try_from(header.file_offset(stripe, shape.span() - 1)).is_ok());
        for page in [0, shape.pages / 2, shape.pages - 1] {
            let place = header.page_place(stripe, page);
            assert!(place < pages && shape.page_at(shape.page_offset(place)) == Some(place));
        }
    }
}
