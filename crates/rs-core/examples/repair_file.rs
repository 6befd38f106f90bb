//! Encodes a file 10+4 in memory, loses two shards, silently corrupts a third, and gets the file
//! back. The file is only read.
//!
//! ```sh
//! cargo run --release --example repair_file -- FILE
//! ```

use std::error::Error;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

const DATA_SHARDS: usize = 10;
const PARITY_SHARDS: usize = 4;
const LOST: [usize; 2] = [1, 12];
const CORRUPT: usize = 6;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [path] = &arguments[..] else {
        eprintln!("usage: repair_file FILE");
        return ExitCode::from(2);
    };
    match repair(Path::new(path), &mut io::stdout()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("repair_file: {path:?}: {error}");
            ExitCode::FAILURE
        }
    }
}

fn repair(path: &Path, out: &mut impl Write) -> Result<()> {
    let code = rs_core::compiled!(DATA_SHARDS, PARITY_SHARDS);
    // Checked before opening, which would wait for ever on a named pipe.
    if !path.metadata()?.is_file() {
        return Err("not a regular file".into());
    }
    let mut file = File::open(path)?;
    let size = usize::try_from(file.metadata()?.len())?;
    let len = code.shard_len(size);

    // One buffer holds the stripe: the file, zeros up to a whole number of shards, then parity.
    let mut stripe = zeroed(len.saturating_mul(code.total_shards()))?;
    file.read_exact(&mut stripe[..size])?;
    let shard = |index: usize| index * len..(index + 1) * len;
    writeln!(out, "file     {size} bytes, as {DATA_SHARDS}+{PARITY_SHARDS} shards of {len}")?;
    writeln!(out, "backend  {}", code.backend())?;

    timed(out, "encode", size, || code.encode_contiguous(&mut stripe))?;

    for index in LOST {
        stripe[shard(index)].fill(0);
    }
    for (offset, byte) in stripe[shard(CORRUPT)].iter_mut().enumerate() {
        *byte ^= offset as u8 | 1;
    }
    writeln!(out, "damage   shards {LOST:?} lost; shard {CORRUPT} corrupted in secret")?;

    let report = timed(out, "correct", size, || code.correct_contiguous(&mut stripe, &LOST))?;
    writeln!(out, "found    {report}")?;
    // An empty shard has no byte to corrupt.
    let expected: &[usize] = if len == 0 { &[] } else { &[CORRUPT] };
    if report.corrupt_shards() != expected {
        return Err("the decoder blamed the wrong shards".into());
    }

    let verdict = timed(out, "verify", size, || code.verify_contiguous(&stripe, &[]))?;
    file.rewind()?;
    if verdict != rs_core::Verdict::Consistent || !holds_exactly(file, &stripe[..size])? {
        return Err("the mended stripe differs from the file".into());
    }
    Ok(writeln!(out, "result   identical to the file")?)
}

/// Fails where `vec!` would abort, and touches every page, so that no timing includes page faults.
fn zeroed(len: usize) -> Result<Vec<u8>> {
    let mut buffer = Vec::new();
    buffer.try_reserve_exact(len).map_err(|_| format!("no memory for a stripe of {len} bytes"))?;
    buffer.resize(len, 0);
    Ok(buffer)
}

/// Runs `step`, and prints its speed in bytes of the file.
fn timed<T>(
    out: &mut impl Write,
    name: &str,
    size: usize,
    step: impl FnOnce() -> std::result::Result<T, rs_core::Error>,
) -> Result<T> {
    let start = Instant::now();
    let value = step()?;
    let nanoseconds = start.elapsed().as_nanos().max(1) as f64;
    writeln!(out, "{name:8} {:.3} ms, {:.2} GB/s", nanoseconds / 1e6, size as f64 / nanoseconds)?;
    Ok(value)
}

/// Compares a block at a time, so that the file is never in memory twice.
fn holds_exactly(mut file: impl Read, bytes: &[u8]) -> io::Result<bool> {
    let mut block = [0; 1 << 16];
    for expected in bytes.chunks(block.len()) {
        file.read_exact(&mut block[..expected.len()])?;
        if block[..expected.len()] != *expected {
            return Ok(false);
        }
    }
    Ok(file.read(&mut block)? == 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_of_awkward_sizes_come_back_and_are_not_written() {
        let path = std::env::temp_dir().join(format!("repair_file-{}", std::process::id()));
        for size in [0, 1, 9, 10, 11, 200_003] {
            let (contents, mut out) = (testkit::Random::new(1).bytes(size), Vec::new());
            std::fs::write(&path, &contents).unwrap();
            repair(&path, &mut out).unwrap();
            assert!(out.ends_with(b"identical to the file\n"));
            assert!(std::fs::read(&path).unwrap() == contents);
        }
        std::fs::remove_file(&path).unwrap();
    }

    #[test]
    fn a_folder_or_a_missing_file_is_an_error() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
        assert_eq!(repair(folder, &mut io::sink()).unwrap_err().to_string(), "not a regular file");
        assert!(repair(&folder.join("no such file"), &mut io::sink()).is_err());
    }

    #[test]
    fn a_mismatch_is_noticed() {
        let compare = |file: &[u8]| holds_exactly(file, b"abc").ok();
        assert_eq!([b"abc", b"abd"].map(|file| compare(file)), [Some(true), Some(false)]);
        assert_eq!([compare(b"abcd"), compare(b"ab")], [Some(false), None]);
    }
}
