//! Holds `rsec` to `docs/format.md`.

use std::path::Path;

use testkit::{Code, Random};
use twox_hash::XxHash3_64;

use crate::harness::{BLOCK, Folder, HEADER, shard};

fn xxh3(bytes: &[u8]) -> [u8; 8] {
    XxHash3_64::oneshot(bytes).to_le_bytes()
}

/// A block's checksum, as the specification gives it.
fn checksum(id: &[u8], index: usize, stripe: usize, block: &[u8]) -> [u8; 8] {
    let (index, stripe) = ((index as u64).to_le_bytes(), (stripe as u64).to_le_bytes());
    xxh3(&[id, &index, &stripe, &xxh3(block)].concat())
}

/// Changes a field in every header and trailer, and makes their checksums right again.
fn rewrite_headers(folder: &Folder, offset: usize, field: &[u8]) {
    for index in 0..folder.pristine.len() {
        folder.edit(shard(index), |bytes| {
            for start in [0, bytes.len() - HEADER] {
                let header = &mut bytes[start..start + HEADER];
                header[offset..offset + field.len()].copy_from_slice(field);
                let checksum = xxh3(&header[..76]);
                header[76..].copy_from_slice(&checksum);
            }
        });
    }
}

/// These files must never change, and this test must pass for ever.
#[test]
fn the_committed_version_1_sets_open() {
    let committed = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/v1");
    for set in ["one-stripe", "many-stripes"] {
        let mut folder = Folder::empty();
        folder.content = (0..1000_u32).map(|at| (at * at % 251) as u8).collect();
        for index in 0..5 {
            let path = committed.join(format!("{set}/f.{index:03}.rsec"));
            folder.write(shard(index), &std::fs::read(path).unwrap());
        }
        folder.pristine = folder.snapshot("s");
        folder.run("verify s", 0);
        folder.remove(shard(0));
        folder.remove(shard(4));
        folder.assert_repairable();
    }
}

#[test]
fn split_writes_what_the_specification_says() {
    let folder = Folder::with_set(2, 1, 2 * BLOCK + 5);
    let id = &folder.read(shard(0))[28..44];
    let stripes = folder.content.chunks(2 * BLOCK).map(|content| {
        let mut padded = content.to_vec();
        padded.resize(content.len().next_multiple_of(2), 0);
        let data = Vec::from_iter(padded.chunks(padded.len() / 2).map(<[u8]>::to_vec));
        Code::layout("backblaze", 2, 1).stripe(&data)
    });
    let stripes = Vec::from_iter(stripes);
    for index in 0..3 {
        let mut header = b"\x89RSEC\r\n\x1a\x01\0\0".to_vec();
        header.extend([index as u8, 2, 0, 1, 0, 0, 0, 1, 0, 5, 0, 2, 0, 0, 0, 0, 0]);
        header.extend(id.iter().chain(blake3::hash(&folder.content).as_bytes()));
        header.extend(xxh3(&header));
        let mut expected = header.clone();
        for (number, blocks) in stripes.iter().enumerate() {
            expected.extend(&blocks[index]);
            expected.extend(checksum(id, index, number, &blocks[index]));
        }
        expected.extend(header);
        assert!(folder.read(shard(index)) == expected);
    }
}

#[test]
fn an_unknown_version_is_refused_by_name() {
    let folder = Folder::with_set(2, 1, 100);
    rewrite_headers(&folder, 8, &[2, 1]);
    for args in ["verify s", "repair s", "join s -o out"] {
        folder.says(args, 2, "unknown format version 258");
    }
}

#[test]
fn a_file_of_an_unknown_version_is_left_alone_though_its_blocks_fit() {
    let folder = Folder::with_set(2, 1, 100);
    rewrite_headers(&folder, 8, &[2, 0]);
    let newer = folder.read(shard(2));
    for (name, bytes) in folder.pristine.iter().take(2) {
        folder.write(Path::new("s").join(name), bytes);
    }
    folder.says("repair s", 0, "f.002.rsec: unknown format version 2");
    assert_eq!(folder.read(shard(2)), newer);
}

#[test]
fn a_forged_header_costs_no_time_or_memory() {
    for (offset, field, cause) in [
        (20, &(1_u64 << 62).to_le_bytes()[..], "beyond repair"),
        (20, &u64::MAX.to_le_bytes(), "file length in its header is out of range"),
        (16, &u32::MAX.to_le_bytes(), "block length in its header is out of range"),
        (10, &[5], "layout in its header is out of range"),
        (44, &[0; 32], "does not match its BLAKE3 hash"),
    ] {
        let folder = Folder::with_set(2, 1, 100);
        rewrite_headers(&folder, offset, field);
        folder.assert_hopeless(cause);
    }
}

#[test]
fn a_wrong_block_under_a_right_checksum_is_caught_by_the_parity() {
    for (m, index) in [(2, 0), (2, 3), (1, 0), (1, 2)] {
        let folder = Folder::with_set(2, m, 100);
        folder.edit(shard(index), |bytes| {
            let block = Random::new(7).bytes(50);
            let checksum = checksum(&bytes[28..44], index, 0, &block);
            bytes[HEADER..HEADER + 58].copy_from_slice(&[&block[..], &checksum].concat());
        });
        if m == 1 && index == 0 {
            folder.assert_hopeless("beyond repair");
        } else {
            folder.assert_repairable();
        }
    }
}
