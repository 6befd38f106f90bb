//! Each kind of damage, alone and mixed, within the bound and past it.

use testkit::Random;

use super::{Protected, SECTOR, SMALL_STRIPES, garble};

/// Damages one part in `share` of some bytes.
type Damage = fn(bytes: &mut Vec<u8>, share: usize, random: &mut Random);

fn burst(bytes: &mut [u8], len: usize, random: &mut Random) {
    let start = random.below(bytes.len() - len + 1);
    garble(&mut bytes[start..start + len], random);
}

fn sectors(bytes: &mut [u8], count: usize, random: &mut Random) {
    for sector in random.distinct(bytes.len() / SECTOR, count) {
        garble(&mut bytes[sector * SECTOR..][..SECTOR], random);
    }
}

fn scatter(bytes: &mut [u8], count: usize, random: &mut Random) {
    for _ in 0..count {
        let at = random.below(bytes.len());
        garble(&mut bytes[at..=at], random);
    }
}

const BURST: Damage = |bytes, share, random| {
    let len = bytes.len() / share;
    burst(bytes, len, random);
};
const SECTORS: Damage = |bytes, share, random| {
    let count = (bytes.len() / SECTOR).div_ceil(share);
    sectors(bytes, count, random);
};
const PERIODIC_SECTORS: Damage = |bytes, share, random| {
    bytes.chunks_mut(SECTOR).step_by(share).for_each(|sector| garble(sector, random));
};
const BYTES: Damage = |bytes, share, random| {
    let count = bytes.len() / share;
    scatter(bytes, count, random);
};
const PERIODIC_BYTES: Damage =
    |bytes, share, _| bytes.iter_mut().step_by(share).for_each(|byte| *byte = !*byte);
const CUT: Damage = |bytes, share, _| bytes.truncate(bytes.len() - bytes.len() / share);
const APPENDED: Damage = |bytes, share, random| bytes.extend(random.bytes(bytes.len() / share));

/// Does the damage to both files.
fn suffer(protected: &Protected, damage: Damage, share: usize) {
    let mut random = Random::new(share as u64);
    ["f", "f.rsp"]
        .iter()
        .for_each(|name| protected.rot(name, |bytes| damage(bytes, share, &mut random)));
}

#[test]
fn five_percent_of_parity_mends_one_percent_of_both_files_wherever_it_falls() {
    let protected = Protected::random(10_000_000, SMALL_STRIPES);
    assert!(protected.read("f.rsp").len() <= 560_000);
    for damage in [BURST, SECTORS, PERIODIC_SECTORS, CUT, APPENDED] {
        suffer(&protected, damage, 100);
        protected.assert_mended();
    }
}

#[test]
fn one_byte_in_a_hundred_of_both_files_is_mended() {
    let protected = Protected::random(3_900_000, "");
    suffer(&protected, BYTES, 100);
    protected.assert_repaired();
}

#[test]
fn periodic_damage_spreads_like_random_damage() {
    let protected = Protected::random(8_000_000, SMALL_STRIPES);
    for period in [512, SECTOR] {
        suffer(&protected, PERIODIC_BYTES, period);
        protected.assert_repaired();
    }
    // With the stripes in the same order in every band, this would be a sixteenth of one stripe.
    let header = protected.read("f.rsp");
    let (chunk, stripes) = (1 << header[11], usize::from(header[40]));
    assert!(stripes >= 2);
    protected.rot("f", |bytes| {
        bytes.chunks_exact_mut(16 * stripes * chunk).for_each(|run| run[..chunk].fill(0))
    });
    protected.assert_repaired();
}

#[test]
fn a_file_survives_what_protect_says_it_can() {
    let mut random = Random::new(1);
    let lens = [1, 63, 700, 5000, 70_001, 1_000_000].map(|len| (len, "-r 10"));
    let others = [
        (300_000, "-r 0.1"),
        (50_000, "-r 60"),
        (4_100_000, "-r 1"),
        (8_000_001, "-r 2 --memory 32M"),
    ];
    for (len, options) in lens.into_iter().chain(others) {
        let protected = Protected::random(len, options);
        protected.rot("f", |bytes| burst(bytes, protected.survives("burst"), &mut random));
        protected.assert_repaired();
        protected.rot("f", |bytes| scatter(bytes, protected.survives("bytes"), &mut random));
        protected.assert_repaired();

        let (sector, count) = (protected.survives("sector_length"), protected.survives("sectors"));
        if count > 0 {
            protected.rot("f", |bytes| {
                for at in random.distinct(len.div_ceil(sector), count) {
                    garble(&mut bytes[at * sector..len.min((at + 1) * sector)], &mut random);
                }
            });
            protected.assert_repaired();
        }
    }
}

#[test]
fn the_stated_bounds_take_nearly_all_the_parity() {
    let protected = Protected::random(4_500_000, "");
    assert!(protected.survives("burst") > 210_000 && protected.survives("sectors") > 50);
}

#[test]
fn mixtures_within_the_bound_are_mended() {
    let mut random = Random::new(2);
    let protected = Protected::random(2_000_000, "");
    // Once for the wiped and the cut, twice for the junk, and four times for the bytes: 4.2%.
    protected.rot("f", |bytes| {
        scatter(bytes, 2000, &mut random);
        burst(bytes, 16_000, &mut random);
        bytes[50 * SECTOR..54 * SECTOR].fill(0);
        bytes[90 * SECTOR..92 * SECTOR].fill(0xFF);
        bytes.truncate(1_980_000);
    });
    protected.rot("f.rsp", |bytes| scatter(bytes, 100, &mut random));
    protected.assert_mended();

    // Each file's own kind of damage counts at its own rate.
    protected.rot("f", |bytes| SECTORS(bytes, 25, &mut random));
    protected.rot("f.rsp", |bytes| BYTES(bytes, 200, &mut random));
    protected.assert_mended();
    protected.rot("f", |bytes| BYTES(bytes, 1000, &mut random));
    protected.rot("f.rsp", |bytes| BURST(bytes, 3, &mut random));
    protected.assert_mended();
}

#[test]
fn wiped_runs_cost_about_their_share_however_they_lie_and_look() {
    type Wipe = fn(&mut [u8], &mut Random);
    let stray: Wipe = |run, random| {
        run.fill(0);
        scatter(run, run.len() / 40, random);
    };
    let marked: Wipe = |run, _| {
        run.iter_mut().zip(b"BAD SECTOR ".iter().cycle()).for_each(|(to, from)| *to = *from)
    };
    let wipes: [(usize, usize, Wipe); 5] = [
        (512, 0, |run, _| run.fill(0)),
        (512, 201, |run, _| run.fill(0xFF)),
        (SECTOR, 1000, |run, _| run.fill(0)),
        (SECTOR, 0, stray),
        (1024, 77, marked),
    ];
    // As errors, 3.2% would cost 6.4%, and the sectors that they touch are more than that.
    let (protected, mut random) = (Protected::random(8_000_000, ""), Random::new(7));
    for (len, offset, wipe) in wipes {
        protected.rot("f", |bytes| {
            let runs = bytes.len() / len - 1;
            for run in random.distinct(runs, runs * 32 / 1000) {
                wipe(&mut bytes[offset + run * len..][..len], &mut random);
            }
            scatter(bytes, 1000, &mut random);
        });
        protected.assert_repaired();
    }
}

#[test]
fn a_small_file_survives_a_burst_that_takes_all_its_parity_file() {
    let protected = Protected::random(3000, "");
    assert_eq!((protected.read("f.rsp").len(), protected.survives("burst")), (2048, 385));
    protected.rot("f", |bytes| garble(&mut bytes[1000..1385], &mut Random::new(1)));
    protected.assert_mended();
}

#[test]
fn a_file_of_mostly_zeros_loses_nothing_to_easy_answers() {
    let mut content = vec![0; 1_000_000];
    content.iter_mut().take(900_000).step_by(SECTOR).for_each(|byte| *byte = 7);
    let protected = Protected::new(content, "");
    // Far too many sectors are wiped to erase them, but only one byte of each is wrong.
    protected.rot("f", |bytes| bytes.fill(0));
    protected.assert_mended();
    // The cut is twice the parity, and took only zeros.
    protected.rot("f", |bytes| bytes.truncate(900_000));
    protected.assert_mended();

    protected.rot("f", |bytes| bytes.fill(0));
    protected.rot("f.rsp", |bytes| bytes[SECTOR..].fill(0));
    protected.assert_refused("repair f", 3, "beyond repair");
}

#[test]
fn a_whole_file_restores_its_parity_from_any_one_header() {
    let protected = Protected::random(2_000_000, "");
    let len = protected.read("f.rsp").len();
    for kept in [0, 65536, len - SECTOR] {
        protected.rot("f.rsp", |bytes| {
            bytes[..kept].fill(0);
            bytes[kept + 100..].fill(0x55);
        });
        protected.says("verify f.rsp", 1, "the parity file is damaged");
        protected.assert_repaired();
    }
    // No copy of the header is sound, but most agree on each byte.
    suffer(
        &protected,
        |bytes, share, random| {
            if bytes.len() < 1_000_000 {
                BYTES(bytes, share, random)
            }
        },
        5,
    );
    protected.assert_mended();

    protected.rot("f.rsp", |bytes| garble(bytes, &mut Random::new(3)));
    protected.assert_refused("repair f", 3, "no sound header");
    protected.remove("f.rsp");
    protected.run("protect f --force", 0);
}

#[test]
fn a_few_wrong_bytes_are_mended_with_most_of_the_parity_file_gone() {
    let protected = Protected::random(1_000_000, "");
    protected.rot("f", |bytes| scatter(bytes, 50, &mut Random::new(4)));
    protected.rot("f.rsp", |bytes| bytes.truncate(bytes.len() / 3));
    protected.assert_mended();
}

#[test]
fn a_sector_that_keeps_its_checksum_is_still_mended() {
    // Some two of these many sectors are sure to share the low 32 bits of their hash.
    let sector = |number: u32| [&number.to_le_bytes()[..], &[1; 508]].concat();
    let mut seen = std::collections::HashMap::new();
    let twin = |number| {
        let sum = twox_hash::XxHash3_64::oneshot(&sector(number)) as u32;
        seen.insert(sum, number).map(|first| (first, number))
    };
    let (first, second) = (0..).find_map(twin).unwrap();
    let protected = Protected::new([sector(first), vec![2; 20_000]].concat(), "");
    assert_eq!(protected.survives("sector_length"), 512);
    protected.rot("f", |bytes| bytes[..512].copy_from_slice(&sector(second)));
    protected.assert_mended();
}

#[test]
fn a_lost_file_comes_back_from_as_much_parity() {
    let protected = Protected::random(100_000, "-r 100");
    protected.remove("f");
    protected.assert_mended();

    let protected = Protected::random(100_000, "-r 99");
    protected.remove("f");
    protected.assert_refused("repair f.rsp", 3, "the file is missing");
}

#[test]
fn past_the_bound_nothing_is_written_and_the_doubt_is_listed() {
    let protected = Protected::random(1_000_000, "");
    protected.rot("f", |bytes| garble(&mut bytes[10 * SECTOR..30 * SECTOR], &mut Random::new(5)));
    for args in ["verify f", "repair f"] {
        protected.assert_refused(args, 3, "in doubt: bytes 40960-122879");
    }
    assert_eq!(protected.json("verify f", 3)["lost"], serde_json::json!([[40960, 122_880]]));
}

#[test]
fn salvage_mends_the_stripes_that_it_can_and_lists_the_rest() {
    let protected = Protected::random(8_000_000, &format!("-r 1 {SMALL_STRIPES}"));
    let mut random = Random::new(6);
    let len = protected.survives("sector_length");
    let spoil = |sector: usize, random: &mut Random| {
        protected.rot("f", |bytes| garble(&mut bytes[sector * len..][..len], random));
    };
    // One sector more at a time, until the first of the stripes has too many.
    let mut order = random.distinct(1900, 100).into_iter();
    order.by_ref().take(6).for_each(|sector| spoil(sector, &mut random));
    for sector in order {
        spoil(sector, &mut random);
        if protected.command("verify f").output().unwrap().status.code() == Some(3) {
            break;
        }
    }
    let damaged = protected.snapshot(".");
    let report = protected.json("repair f --salvage -o out", 3);
    let mut out = protected.read("out");
    protected.remove("out");
    protected.assert_holds(".", &damaged);

    let lost: Vec<[usize; 2]> = serde_json::from_value(report["lost"].clone()).unwrap();
    assert!(lost.len() < report["file"]["corrupt"].as_array().unwrap().len());
    for [start, end] in lost {
        assert!(out[start..end] != protected.content[start..end]);
        out[start..end].copy_from_slice(&protected.content[start..end]);
    }
    assert!(out == protected.content);
}
