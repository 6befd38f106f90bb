//! `split` and `join`, beside a copy and a hash of the file.

use std::{fs, time::Instant};

use anyhow::Result;

use crate::{Cell, scratch::Scratch};

const K: usize = 10;
const M: usize = 4;
const FLOOR: &str = "cp + BLAKE3";

pub const CELLS: [Cell; 3] = [
    Cell { name: "split", ours: split, rival: (FLOOR, "", copy_and_hash), most: 2.0 },
    Cell {
        name: "join",
        ours: |scratch| join(scratch, 0),
        rival: (FLOOR, "", copy_and_hash),
        most: 2.0,
    },
    Cell {
        name: "join-4-lost",
        ours: |scratch| join(scratch, M),
        rival: (FLOOR, "", copy_and_hash),
        most: 2.0,
    },
];

pub fn prepare(scratch: &Scratch) -> Result<()> {
    scratch.run(&scratch.rsec, &split_into("shards")).map(drop)
}

fn copy_and_hash(scratch: &Scratch) -> Result<f64> {
    let copying = scratch.time("cp", "file copy")?;
    let start = Instant::now();
    scratch.check("file")?;
    let hashing = start.elapsed().as_secs_f64();
    scratch.check_and_remove("copy")?;
    Ok(copying + hashing)
}

fn split_into(folder: &str) -> String {
    format!("split file -k {K} -m {M} -o {folder}")
}

fn split(scratch: &Scratch) -> Result<f64> {
    let seconds = scratch.time(&scratch.rsec, &split_into("new"))?;
    // This fails unless the parity agrees as well.
    scratch.run(&scratch.rsec, "verify new")?;
    scratch.run(&scratch.rsec, "join new -o joined")?;
    scratch.check_and_remove("joined")?;
    fs::remove_dir_all(scratch.path("new"))?;
    Ok(seconds)
}

/// Joins without the first `lost` data shards.
fn join(scratch: &Scratch, lost: usize) -> Result<f64> {
    let shards: String = (lost..K + M).map(|at| format!(" shards/file.{at:03}.rsec")).collect();
    let seconds = scratch.time(&scratch.rsec, &format!("join -o joined{shards}"))?;
    scratch.check_and_remove("joined")?;
    Ok(seconds)
}
