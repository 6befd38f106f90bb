//! Raw decodings that parity allows, but that something else explains better.

use itertools::Itertools;
use testkit::{Code, Random};

use crate::harness::Folder;
use crate::raw::{assert_refuses, assert_repairs, folder_of, name, random_set};

/// A SeaweedFS volume that is far from full: all its data is at the start of shard 0.
fn small_volume(content: &[u8]) -> (Folder, String) {
    let mut data = vec![vec![0; 8192]; 10];
    data[0][..content.len()].copy_from_slice(content);
    folder_of(10, &Code::layout("backblaze", 10, 4).stripe(&data))
}

fn zero(folder: &Folder, shards: impl IntoIterator<Item = usize>) {
    shards.into_iter().for_each(|index| folder.edit(name(index), |bytes| bytes.fill(0)));
}

#[track_caller]
fn assert_restores(folder: &Folder, args: &str) {
    folder.run(&format!("repair {args}"), 0);
    let now = folder.snapshot("s");
    assert!(folder.pristine.iter().all(|(name, bytes)| now[name] == *bytes));
}

#[test]
fn zeroed_shards_do_not_outvote_the_only_data() {
    let dense = Random::new(1).bytes(5000);
    let thin = (0..5000).map(|at| u8::from(at % 16 == 0)).collect_vec();
    for (content, zeroed) in
        [(&dense[..], 10..13), (&thin, 10..14), (b"short", 10..14), (&[7], 11..14)]
    {
        let (folder, args) = small_volume(content);
        zero(&folder, zeroed.clone());
        let option = format!("--distrust {}", zeroed.format(","));
        assert_refuses(&folder, &args, 2, &option);
        assert_restores(&folder, &format!("{option} {args}"));
    }
}

#[test]
fn isolated_bytes_among_zeros_are_mended_and_a_run_takes_force() {
    let (folder, args) = small_volume(b"content");
    for (index, at) in [(3, 0), (3, 700), (3, 4000), (5, 4000), (12, 8191)] {
        folder.spoil(&name(index), at..at + 1);
    }
    assert_repairs(&folder, &args);

    let (folder, args) = small_volume(b"content");
    folder.spoil(&name(3), 4000..4100);
    assert_refuses(&folder, &args, 2, "--force");
    assert_repairs(&folder, &format!("--force {args}"));
}

#[test]
fn zeros_that_parity_refutes_are_mended_and_taken_for_no_other_shard() {
    let (folder, args) = small_volume(&Random::new(1).bytes(5000));
    zero(&folder, [0]);
    folder.remove(name(5));
    assert_repairs(&folder, &args);
}

#[test]
fn missing_parity_is_written_from_any_whole_data() {
    for content in [&b""[..], b"content"] {
        let (folder, args) = small_volume(content);
        (10..14).for_each(|index| folder.remove(name(index)));
        folder.says(&format!("repair {args}"), 0, "unconfirmed");
        folder.assert_holds("s", &folder.pristine);
    }
}

#[test]
fn data_is_not_rebuilt_blindly_from_a_run_of_zeros() {
    for source in [6, 2] {
        let (folder, args) = random_set("backblaze", 6, 3, 8192);
        folder.edit(name(source), |bytes| bytes[4096..].fill(0));
        [0, 7, 8].into_iter().for_each(|index| folder.remove(name(index)));
        assert_refuses(&folder, &args, 2, &format!("--distrust {source}"));
    }
    let (folder, args) = small_volume(b"content");
    zero(&folder, [13]);
    [0, 10, 11, 12].into_iter().for_each(|index| folder.remove(name(index)));
    assert_refuses(&folder, &args, 2, "only zeros");
}

#[test]
fn a_faulty_rebuild_is_undone_by_distrusting_its_source() {
    let (folder, args) = random_set("backblaze", 6, 3, 8192);
    let [seven, eight] = [7, 8].map(|index| folder.read(name(index)));
    zero(&folder, [6]);
    [0, 7, 8].into_iter().for_each(|index| folder.remove(name(index)));
    assert_eq!(folder.json(&format!("repair --force {args}"), 0)["unconfirmed"], true);
    // Alone, the one sound parity shard looks like the corrupt one.
    folder.write(name(8), &eight);
    assert_refuses(&folder, &args, 2, "--distrust 6");
    folder.write(name(7), &seven);
    assert_refuses(&folder, &args, 2, "--distrust 6");
    assert_refuses(&folder, &format!("--distrust 9 {args}"), 2, "names no shard");
    assert_restores(&folder, &format!("--distrust 6 {args}"));
    assert_eq!(folder.read("s/1.ec06.damaged"), [0; 8192]);
}

#[test]
fn short_files_do_not_cut_whole_ones() {
    let cut = |folder: &Folder, shards: std::ops::Range<usize>| {
        shards.for_each(|index| folder.edit(name(index), |bytes| bytes.truncate(4096)));
    };
    let (folder, args) = random_set("backblaze", 2, 3, 6000);
    cut(&folder, 2..5);
    assert_repairs(&folder, &args);
    for whole in [1, 4] {
        let (folder, args) = random_set("backblaze", 10, 4, 6000);
        cut(&folder, whole..14);
        assert_refuses(&folder, &args, 2, "would be cut from 6000 to 4096");
        folder.run(&format!("repair --force {args}"), 0);
        assert_eq!(folder.read(name(0)).len(), 4096);
    }
}

#[test]
fn a_stray_write_is_cut_off_and_never_spread() {
    let (folder, args) = random_set("backblaze", 4, 2, 1000);
    folder.edit(name(1), |bytes| bytes.extend(b"junk"));
    assert_repairs(&folder, &args);

    let (folder, args) = random_set("backblaze", 1, 2, 1000);
    folder.edit(name(1), |bytes| bytes.extend(b"junk"));
    assert_refuses(&folder, &args, 2, "--distrust 1");
    assert_repairs(&folder, &format!("--distrust 1 {args}"));
}

#[test]
fn empty_shards_are_not_intact() {
    let (folder, args) = folder_of(2, &[vec![], vec![], vec![]]);
    assert_refuses(&folder, &args, 2, "every shard is empty");
    assert_eq!(folder.json(&format!("verify --force {args}"), 0)["status"], "unchecked");
}

/// Data shards of these lengths, whose padding is not stored.
fn hdfs(lens: [usize; 3]) -> (Folder, String) {
    let data = lens.map(|len| [vec![len as u8 | 1; len], vec![0; lens[0] - len]].concat());
    let mut shards = Code::layout("cauchy", 3, 2).stripe(&data);
    shards.iter_mut().zip(lens).for_each(|(shard, len)| shard.truncate(len));
    let (folder, args) = folder_of(3, &shards);
    (folder, format!("--layout cauchy {args}"))
}

#[test]
fn short_data_is_suggested_and_keeps_each_length() {
    for lens in [[2000, 1050, 1000], [2000, 2000, 1000], [2000, 300, 0]] {
        let (folder, args) = hdfs(lens);
        assert_refuses(&folder, &args, 2, "use --short-data");
        let args = format!("--short-data {args}");
        folder.says(&format!("repair {args}"), 0, "intact");
        folder.spoil(&name(1), 200..210);
        assert_repairs(&folder, &args);
    }
    let (folder, args) = hdfs([2000, 1050, 1000]);
    folder.remove(name(3));
    assert_refuses(&folder, &args, 2, "use --short-data");
}

#[test]
fn shards_that_are_cut_within_their_zeros_are_just_mended() {
    let (folder, args) = small_volume(b"content");
    (0..4).for_each(|index| folder.edit(name(index), |bytes| bytes.truncate(100 * (3 - index))));
    folder.says(&format!("verify {args}"), 1, "--short-data");
    assert_repairs(&folder, &args);
}

#[test]
fn a_lost_or_cut_short_data_shard_comes_back_at_full_length() {
    for is_lost in [true, false] {
        let (folder, args) = hdfs([2000, 1050, 1000]);
        let padded = [folder.read(name(1)), vec![0; 950]].concat();
        folder.edit(name(1), |bytes| bytes.truncate(500));
        if is_lost {
            folder.remove(name(1));
        }
        let repair = format!("repair --short-data {args}");
        folder.says(&repair, 0, "shard 1 is rebuilt at the full length of 2000 bytes");
        assert!(folder.read(name(1)) == padded && folder.read(name(2)).len() == 1000);
    }
}

#[test]
fn headers_are_named_and_never_mended() {
    let headers: [fn(usize) -> Vec<u8>; 3] = [
        |index| vec![3, 0x40 + 8 * index as u8],
        |index| [&b"SHARD"[..], &(index as u32).to_le_bytes(), &[9; 40]].concat(),
        |index| Random::new(index as u64 + 77).bytes(8),
    ];
    for (header, (k, m)) in headers.into_iter().cartesian_product([(2, 2), (3, 1), (5, 4)]) {
        let data = (0..k).map(|index| Random::new(index as u64).bytes(500)).collect_vec();
        let shards = Code::layout("zfec", k, m).stripe(&data).into_iter().enumerate();
        let shards = shards.map(|(index, shard)| [header(index), shard].concat()).collect_vec();
        let (folder, args) = folder_of(k, &shards);
        assert_refuses(&folder, &format!("--layout zfec {args}"), 2, "probably have headers");
    }
}

#[test]
fn a_wrong_byte_where_a_shard_is_cut_is_no_field() {
    // Beside the cut, a field of two bytes is the same in every shard that has both.
    let (folder, args) = small_volume(b"data");
    folder.edit(name(12), |bytes| {
        bytes.truncate(64);
        bytes[63] = 1;
    });
    assert_restores(&folder, &args);
}

#[test]
fn a_run_of_zeros_does_not_make_one_shard_into_another() {
    // Every parity shard of this layout has the bytes of shard 0 where the other data is zero.
    let mut data = vec![vec![0; 2000]; 4];
    data[0][..100].copy_from_slice(&Random::new(1).bytes(100));
    data[2][1000..1100].copy_from_slice(&Random::new(2).bytes(100));
    let (folder, args) = folder_of(4, &Code::layout("jerasure", 4, 4).stripe(&data));
    let args = format!("--layout jerasure {args}");
    folder.remove(name(0));
    folder.edit(name(6), |bytes| bytes[512..].fill(0));
    assert_restores(&folder, &args);

    let (first, parity) = (folder.read(name(0)), folder.read(name(6)));
    folder.write(name(0), &parity);
    folder.write(name(6), &first);
    assert_refuses(&folder, &args, 2, "out of order");
}

#[test]
fn with_nothing_to_check_the_names_can_still_raise_a_doubt() {
    let mut folder = Folder::empty();
    folder.write("s/f.0_4.fec", b"\x03\x40sixteen ");
    folder.write("s/f.1_4.fec", b"\x03\x48letters.");
    let names = (0..4).map(|index| format!("s/f.{index}_4.fec")).join(" ");
    assert_refuses(&folder, &format!("--raw -k 2 -m 2 {names}"), 2, "probably have headers");

    (folder, _) = random_set("backblaze", 10, 2, 100);
    (2..12).for_each(|index| folder.rename(name(index), format!("s/x.{index}")));
    let names = (0..12).map(|index| format!("s/x.{index}")).sorted().join(" ");
    assert_refuses(&folder, &format!("--raw -k 10 -m 2 {names}"), 2, "go s/x.0 s/x.1 s/x.2 ");
}

#[test]
fn a_ruined_parity_shard_does_not_make_another_layout_fit() {
    // In 2+2, zfec differs from backblaze only in the last shard.
    for len in 2000..2010 {
        let (folder, args) = random_set("backblaze", 2, 2, len);
        folder.write(name(3), &Random::new(len as u64).bytes(len));
        assert_repairs(&folder, &args);
    }
}

#[test]
fn the_longest_name_can_still_be_kept() {
    let (folder, _) = random_set("backblaze", 2, 2, 1000);
    let long = |index| format!("s/{}.{index}", "x".repeat(253));
    (0..4).for_each(|index| folder.rename(name(index), long(index)));
    let sound = folder.read(long(0));
    folder.spoil(&long(0), 5..6);
    let damaged = folder.read(long(0));
    let findings =
        folder.json(&format!("repair --raw -k 2 -m 2 {}", (0..4).map(long).join(" ")), 0);
    assert!(folder.read(long(0)) == sound);
    assert!(folder.read(findings["written"][0]["kept"].as_str().unwrap()) == damaged);
}
