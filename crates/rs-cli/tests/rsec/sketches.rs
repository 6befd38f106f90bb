//! `rsec sketch` on each of four servers, and `rsec verify --sketches` on what they print.

use std::io::Write;
use std::process::Stdio;

use rs_core::{Layout, ReedSolomon};
use serde_json::{Value, json};
use testkit::{Oracle, Random, vectors};

use crate::harness::{Folder, printed};

const VERIFY: &str = "verify --sketches 0.txt 1.txt 2.txt 3.txt";

fn path(volume: &str, index: usize) -> String {
    format!("server{}/data/{volume}.ec{index:02}", index % 4)
}

/// A real SeaweedFS stripe as volume 1.
fn cluster() -> Folder {
    let folder = Folder::empty();
    spread(&folder, "1", &vectors::seaweedfs());
    folder
}

fn spread(folder: &Folder, volume: &str, shards: &[Vec<u8>]) {
    shards.iter().enumerate().for_each(|(index, shard)| folder.write(path(volume, index), shard));
}

fn stripe(k: usize, m: usize, layout: Layout, len: usize) -> Vec<Vec<u8>> {
    let mut shards = Random::new(1).shards(Oracle::GF256, k + m, len);
    let (data, parity) = shards.split_at_mut(k);
    ReedSolomon::with_layout(k, m, layout).unwrap().encode(data, parity).unwrap();
    shards
}

fn sketch_one(folder: &Folder, server: usize, args: &str) {
    let lines = folder.run(&format!("sketch --all server{server} {args}"), 0);
    folder.write(format!("{server}.txt"), lines.as_bytes());
}

fn sketch(folder: &Folder, args: &str) {
    (0..4).for_each(|server| sketch_one(folder, server, args));
}

#[track_caller]
fn never_intact(folder: &Folder, args: &str, code: i32, phrase: &str) {
    let text = folder.run(args, code);
    assert!(text.contains(phrase) && !text.contains("intact"), "no {phrase:?} in:\n{text}");
    assert_ne!(folder.json(args, code)["status"], "intact");
}

#[test]
fn one_fault_after_another_is_named_with_its_path() {
    let folder = cluster();
    sketch(&folder, "--seed 7");
    folder.says(VERIFY, 0, "intact");

    folder.edit(path("1", 5), |shard| shard[1000] ^= 1);
    sketch(&folder, "--seed 18446744073709551615");
    let named =
        "shard 5 (server1/data/1.ec05): corrupt; its line is in 1.txt\ndamaged but repairable\n";
    never_intact(&folder, VERIFY, 1, named);

    folder.remove(path("1", 12));
    folder.edit(path("1", 2), |shard| shard.truncate(100));
    sketch(&folder, "--seed 9");
    for phrase in ["shard 12: missing", "1.ec02): cut short at 100 of 2048", "unconfirmed"] {
        folder.says(VERIFY, 1, phrase);
    }
    let found = folder.json(VERIFY, 1);
    let state = |index: usize| {
        ["state", "path", "sketched_in"].map(|key| found["shards"][index][key].clone())
    };
    assert_eq!(state(5), [json!("corrupt"), json!(path("1", 5)), json!("1.txt")]);
    assert_eq!(state(12), [json!("missing"), Value::Null, Value::Null]);
    assert_eq!(state(0)[0], "ok");

    never_intact(
        &folder,
        "verify --sketches 0.txt 1.txt",
        3,
        "it takes 10 of the 14 shards; found 7",
    );
    never_intact(&folder, "repair --sketches 0.txt", 2, "--sketches goes with verify");
}

#[test]
fn ranges_tell_apart_more_corrupt_shards_than_whole_sketches_can() {
    let folder = Folder::empty();
    // Longer than one read.
    spread(&folder, "v", &stripe(10, 4, Layout::Backblaze, 600_000));
    for (index, at) in [(0, 10), (6, 299_999), (11, 599_999)] {
        folder.edit(path("v", index), |shard| shard[at] ^= 0x40);
    }
    sketch(&folder, "--seed 1");
    never_intact(&folder, VERIFY, 3, "sketches of shorter ranges");
    folder.says(&format!("{VERIFY} --joint"), 1, "shard 11 (");
    for (range, code, phrase) in [
        ("11..299999", 0, "only at bytes 11-299998\nintact"),
        ("11-299999", 1, "shard 6 ("),
        ("300000-", 1, "shard 11 ("),
        ("600000..", 0, "hold no byte from byte 600000 on\nunchecked"),
    ] {
        sketch(&folder, &format!("--seed 2 --range {range}"));
        folder.says(VERIFY, code, phrase);
    }
    for range in ["5..5", "9-3", "7", "a-b"] {
        folder.says(&format!("sketch --seed 1 --all server0 --range {range}"), 2, "expected bytes");
    }
}

#[test]
fn lines_that_cannot_be_compared_are_never_intact() {
    let folder = cluster();
    sketch(&folder, "--seed 1");
    sketch_one(&folder, 2, "--seed 2");
    never_intact(&folder, VERIFY, 2, "the seeds are mixed");
    sketch_one(&folder, 2, "--seed 1 --range 0..1024");
    never_intact(&folder, VERIFY, 2, "the ranges are mixed");
    sketch_one(&folder, 2, "--seed 1");

    folder.write("old.txt", &folder.read("3.txt"));
    folder.says(&format!("{VERIFY} old.txt"), 0, "intact");
    folder.edit(path("1", 7), |shard| shard[0] ^= 1);
    sketch_one(&folder, 3, "--seed 1");
    never_intact(&folder, &format!("{VERIFY} old.txt"), 2, "shard 7 is given twice");

    // Zeros at the end leave a sketch as it was.
    let folder = cluster();
    folder.edit(path("1", 0), |shard| shard.push(0));
    sketch(&folder, "--seed 1");
    never_intact(&folder, VERIFY, 1, "1 byte appended");
    (1..7).for_each(|index| folder.edit(path("1", index), |shard| shard.push(0)));
    sketch(&folder, "--seed 1");
    never_intact(&folder, VERIFY, 2, "the lengths are mixed");
}

#[test]
fn input_that_is_cut_off_anywhere_is_never_intact() {
    let folder = cluster();
    sketch(&folder, "--seed 1");
    let whole = String::from_utf8(folder.read("1.txt")).unwrap();
    let first = whole.find('\n').unwrap();
    for (len, code) in
        [(0, 1), (1, 2), (first - 1, 2), (first, 1), (first + 99, 2), (whole.len() - 2, 2)]
    {
        folder.write("1.txt", &whole.as_bytes()[..len]);
        never_intact(&folder, VERIFY, code, "cut off");
    }
    folder.write("1.txt", format!("{}\n{whole}", &whole[..99]).as_bytes());
    never_intact(&folder, VERIFY, 2, "of 1.txt is cut off");
    never_intact(&folder, "verify --sketches server0/data/1.ec00", 2, "sketch");
    folder.write("1.txt", whole.replace("\"rsec_sketch\":1", "\"rsec_sketch\":2").as_bytes());
    never_intact(&folder, VERIFY, 2, "version 2");

    // A cut between two volumes leaves the first one whole.
    let folder = Folder::empty();
    for (index, shard) in vectors::seaweedfs().iter().enumerate() {
        ["a", "b"].iter().for_each(|name| folder.write(format!("d/{name}.ec{index:02}"), shard));
    }
    let lines = folder.run("sketch --seed 1 --all d", 0);
    folder.write("cut.txt", String::from_iter(lines.split_inclusive('\n').take(14)).as_bytes());
    never_intact(&folder, "verify --sketches cut.txt", 2, "it has 14 of the 28 lines");
    folder.says("verify --sketches cut.txt --name a", 0, "intact");
}

#[test]
fn line_ends_blank_lines_and_order_make_no_difference() {
    let folder = cluster();
    let lines = folder.run("sketch --seed 3 --all server0 server1 server2 server3 server3/data", 0);
    assert_eq!(lines.lines().count(), 14);
    for end in ["\n", "\r\n", "\r", "\n\n \t\r\n"] {
        let text = "\u{feff}".to_owned() + end + &Vec::from_iter(lines.lines().rev()).join(end);
        let mut command = folder.command("verify --sketches -");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
        assert!(printed(child.wait_with_output().unwrap(), 0).ends_with("\nintact\n"));
    }
}

#[test]
fn each_volume_has_its_own_shape_and_verdict() {
    let folder = cluster();
    spread(&folder, "photos_2", &stripe(4, 3, Layout::Backblaze, 999));
    let record = br#"{"ecShardConfig": {"dataShards": 4, "parityShards": 3}}"#;
    folder.write("server2/index/photos_2.vif", record);
    folder.edit(path("photos_2", 6), |shard| shard[998] ^= 1);
    spread(&folder, "3", &vec![Vec::new(); 14]);
    sketch(&folder, "--seed 1");
    folder.says(VERIFY, 1, "photos_2: shard 6 (server2/data/photos_2.ec06): corrupt");
    folder.says(VERIFY, 1, "3 sets: 1 intact, 1 unchecked, 1 repairable");
    assert_eq!(folder.run(&format!("{VERIFY} --json"), 1).lines().count(), 3);
    folder.says(&format!("{VERIFY} --name 1"), 0, "intact");
    never_intact(&folder, &format!("{VERIFY} --name 4"), 2, "found no sketches of 4");

    folder.write("server0/data/3.ecx", &[1; 16]);
    folder.says("sketch --seed 1 --all server0 --name 3", 2, "3.ecx lists content");
    folder.says("sketch --seed 1 --all nowhere", 2, "cannot read nowhere");
    folder.says("sketch --seed 1 --all server2/index", 2, "found no raw shards");
}

#[test]
fn named_shards_take_an_index_and_a_shape() {
    let folder = Folder::empty();
    let shards = stripe(3, 3, Layout::Cauchy, 500);
    shards.iter().zip('a'..).for_each(|(shard, name)| folder.write(name.to_string(), shard));
    let gather = || {
        let line = |(index, name)| {
            folder
                .command(&format!("sketch --seed 5 {name} --index {index}"))
                .output()
                .unwrap()
                .stdout
        };
        folder.write("all", &Vec::from_iter((0..6).zip('a'..).flat_map(line)));
    };
    gather();
    never_intact(&folder, "verify --sketches all", 2, "-k and -m");
    never_intact(&folder, "verify --sketches all -k 3 -m 3", 2, "these shards fit --layout cauchy");
    let verify = "verify --sketches all -k 3 -m 3 --layout cauchy";
    folder.says(verify, 0, "intact");
    folder.says(&format!("{verify} --distrust 1"), 1, "distrusted");
    folder.remove("c");
    gather();
    never_intact(&folder, verify, 1, "shard 2 (c): missing");

    folder.says("sketch --seed 5 a", 2, "--index");
    folder.says("sketch --seed 5 a b --index 0", 2, "an index is for one shard");
    folder.says("sketch --seed 5 .", 2, "--all");
}

/// Servers of different versions exchange these lines.
#[test]
fn a_line_is_as_documented() {
    let (folder, case) = (Folder::empty(), &vectors::sketches()[1]);
    folder.write("7.ec03", &case.part);
    let mut line = folder.json(&format!("sketch --seed {} 7.ec03", case.seed), 0);
    assert!(line["run"].take().is_string());
    let sketch = String::from_iter(case.sketch.iter().map(|byte| format!("{byte:02x}")));
    let expected = json!({
        "rsec_sketch": 1, "name": "7", "index": 3, "path": "7.ec03", "data_shards": null,
        "parity_shards": null, "seed": "1", "start": 0, "end": null, "length": 4608, "sketch": sketch,
        "failure": null, "run": null, "line": 1, "lines": 1,
    });
    assert_eq!(line, expected);
}
