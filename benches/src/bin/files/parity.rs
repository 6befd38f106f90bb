//! `protect`, `verify` and `repair` at 5%, beside par2 with its default 2,000 blocks.

use std::fs::{self, File};
use std::io::Write;

use anyhow::{Result, ensure};
use testkit::Random;

use crate::scratch::{Scratch, hash};
use crate::{Cell, PAR2};

pub const CELLS: [Cell; 4] = [
    Cell { name: "protect", ours: protect, rival: (PAR2, "", par2_create), most: 0.5 },
    Cell { name: "verify", ours: verify, rival: (PAR2, "", par2_verify), most: 0.5 },
    Cell {
        name: "repair-burst",
        ours: |scratch| repair(scratch, burst),
        rival: (PAR2, "", par2_repair),
        most: 0.5,
    },
    Cell {
        name: "repair-bytes",
        ours: |scratch| repair(scratch, scatter),
        rival: (PAR2, "the burst: it cannot mend the bytes", par2_repair),
        most: 20.0,
    },
];

pub fn prepare(scratch: &Scratch, with_par2: bool) -> Result<()> {
    protect(scratch)?;
    if with_par2 {
        scratch.run(&scratch.par2, &par2_create_as("kept"))?;
    }
    Ok(())
}

fn protect(scratch: &Scratch) -> Result<f64> {
    let parity = scratch.path("file.rsp");
    if parity.exists() {
        fs::remove_file(parity)?;
    }
    let seconds = scratch.time(&scratch.rsec, "protect file --threads 1")?;
    // The repair cells show that the last of these files has the right parity too.
    verify(scratch)?;
    Ok(seconds)
}

fn verify(scratch: &Scratch) -> Result<f64> {
    scratch.time(&scratch.rsec, "verify file --threads 1")
}

fn repair(scratch: &Scratch, damage: fn(&mut [u8])) -> Result<f64> {
    rot(scratch, damage)?;
    let seconds = scratch.time(&scratch.rsec, "repair file --threads 1 --discard")?;
    scratch.check("file")?;
    Ok(seconds)
}

fn par2_create_as(name: &str) -> String {
    format!("create -qq -t1 -T1 -n1 -r5 {name}.par2 file")
}

fn par2_create(scratch: &Scratch) -> Result<f64> {
    let seconds = scratch.time(&scratch.par2, &par2_create_as("new"))?;
    for entry in fs::read_dir(scratch.path("."))? {
        let name = entry?.file_name();
        let Some(ending) = name.to_str().and_then(|name| name.strip_prefix("new.")) else {
            continue;
        };
        // The repair cells show that the kept files are good.
        let kept = scratch.path(format!("kept.{ending}"));
        ensure!(hash(&scratch.path(&name))? == hash(&kept)?, "two runs wrote different files");
        fs::remove_file(scratch.path(&name))?;
    }
    Ok(seconds)
}

fn par2_verify(scratch: &Scratch) -> Result<f64> {
    scratch.time(&scratch.par2, "verify -qq -t1 -T1 kept.par2")
}

fn par2_repair(scratch: &Scratch) -> Result<f64> {
    let modified = fs::metadata(scratch.path("file"))?.modified()?;
    rot(scratch, burst)?;
    let seconds = scratch.time(&scratch.par2, "repair -qq -t1 -T1 kept.par2")?;
    scratch.check("file")?;
    fs::remove_file(scratch.path("file.1"))?;
    File::options().write(true).open(scratch.path("file"))?.set_modified(modified)?;
    Ok(seconds)
}

/// Damages the file, and leaves its modification time alone.
fn rot(scratch: &Scratch, damage: fn(&mut [u8])) -> Result<()> {
    let mut bytes = fs::read(scratch.path("file"))?;
    damage(&mut bytes);
    let mut file = File::options().write(true).open(scratch.path("file"))?;
    let modified = file.metadata()?.modified()?;
    file.write_all(&bytes)?;
    Ok(file.set_modified(modified)?)
}

/// 1% of the file, in one run.
fn burst(bytes: &mut [u8]) {
    let (start, len) = (bytes.len() / 3, bytes.len() / 100);
    bytes[start..start + len].copy_from_slice(&Random::new(2).bytes(len));
}

/// 1% of the file, as single bytes at random places.
fn scatter(bytes: &mut [u8]) {
    let mut random = Random::new(3);
    for _ in 0..bytes.len() / 100 {
        bytes[random.below(bytes.len())] ^= random.between(1, 255) as u8;
    }
}
