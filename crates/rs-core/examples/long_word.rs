//! Protects a file as one codeword, against a number of wrong bytes wherever they are put.
//!
//! Stripes survive damage that falls by chance, but someone who knows the layout can destroy one with a few
//! bytes. A single word has no weak spot. This encodes a file in memory, damages it as badly as the promise
//! allows, restores it, and compares the result with the file, which it never writes.
//!
//! ```sh
//! cargo run --release --example long_word -- [FILE [WRONG_BYTES]]
//! ```
//!
//! By default it takes its own executable, and 1% of the bytes. Each wrong byte takes 8 bytes of checks. The
//! word takes 4/3 of the file's size in memory, and decoding up to 100 bytes more for each wrong byte.

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{env, iter};

use rs_core::{CyclicCode, Packer, PrimeField, Roots};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// 3·2³⁰ + 1, which allows a word of 9.6 GB, and has the roots of unity that make products quick.
const PRIME: u32 = 3 << 30 | 1;
/// The bytes in a symbol of data, which are whole so that a wrong byte spoils only one.
const DATA_BYTES: usize = 3;
/// The bytes in a check symbol, which can be any element of the field.
const CHECK_BYTES: usize = 4;
/// The symbols that are read from the file at a time.
const PART: usize = 1 << 16;

struct Protection {
    code: CyclicCode<PrimeField>,
    data: Packer<PrimeField>,
    checks: Packer<PrimeField>,
    /// The bytes in the file.
    len: usize,
}

impl Protection {
    fn new(len: usize, wrong_bytes: usize) -> Result<Self> {
        let field = PrimeField::new(PRIME)?;
        let data = Packer::with_bits(field.clone(), 8 * DATA_BYTES as u32)?;
        let k = data.symbols_for(len).max(1);
        let n = k.saturating_add(wrong_bytes.saturating_mul(2));
        let code = CyclicCode::new(field.clone(), n, k, Roots { first: 0, step: 1 })?;
        Ok(Self { code, data, checks: Packer::for_parity(field), len })
    }

    /// Calls `f` with each part of the file, and the symbols of `word` that hold it.
    fn for_each_part(
        &self,
        mut file: impl Read,
        word: &mut [u32],
        mut f: impl FnMut(&[u8], &mut [u32]) -> Result<()>,
    ) -> Result<()> {
        let mut bytes = vec![0; PART * DATA_BYTES];
        for (i, symbols) in word[..self.code.k()].chunks_mut(PART).enumerate() {
            let part = &mut bytes[..(self.len - i * PART * DATA_BYTES).min(PART * DATA_BYTES)];
            file.read_exact(part)?;
            f(part, symbols)?;
        }
        Ok(())
    }

    fn encode(&self, file: impl Read) -> Result<Vec<u32>> {
        let mut word = Vec::new();
        word.try_reserve_exact(self.code.n())?;
        word.resize(self.code.n(), 0);
        self.for_each_part(file, &mut word, |bytes, symbols| {
            Ok(self.data.pack(bytes, symbols)?)
        })?;
        self.code.encode_in_place(&mut word)?;
        Ok(word)
    }

    /// Changes `count` of the stored bytes, in the way that costs the decoder most.
    ///
    /// A burst would waste bytes on symbols that are wrong already, so each goes into a symbol of its own.
    /// Half lie side by side, which no interleaving of shorter words survives if it is aimed. The others are
    /// spread over the rest of the word, checks included, so that no part of it is spared any work.
    fn damage(&self, word: &mut [u32], count: usize) -> Result<()> {
        let (dense, mut state) = (count / 2, 1_u64);
        let mut random = move |bound: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (state >> 32) as usize % bound
        };
        let gap = (word.len() - dense) / (count - dense).max(1);
        let runs = iter::repeat_n(1, dense).chain(iter::repeat_n(gap, count - dense));
        let mut start = 0;
        for run in runs {
            let at = start + random(run);
            let (packer, len) = if at < self.code.k() {
                (&self.data, DATA_BYTES)
            } else {
                (&self.checks, CHECK_BYTES)
            };
            let (symbol, stored) = (&mut word[at..=at], &mut [0; CHECK_BYTES][..len]);
            packer.unpack(symbol, stored)?;
            stored[random(len)] ^= 1 + random(255) as u8;
            packer.pack(stored, symbol)?;
            start += run;
        }
        Ok(())
    }

    /// Fails unless `word` holds the bytes of `file`.
    fn compare(&self, file: impl Read, word: &mut [u32]) -> Result<()> {
        let mut restored = vec![0; PART * DATA_BYTES];
        self.for_each_part(file, word, |bytes, symbols| {
            self.data.unpack(symbols, &mut restored[..bytes.len()])?;
            if restored.starts_with(bytes) { Ok(()) } else { Err("the file differs".into()) }
        })
    }
}

fn timed<T>(what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let start = Instant::now();
    let result = work()?;
    println!("{what} in {:.2} s", start.elapsed().as_secs_f64());
    Ok(result)
}

fn run(path: &Path, wrong_bytes: Option<usize>) -> Result<()> {
    let open = || File::open(path).map_err(|error| format!("{}: {error}", path.display()));
    let len = usize::try_from(open()?.metadata()?.len())?;
    let wrong_bytes = wrong_bytes.unwrap_or(len / 100);
    let protection = Protection::new(len, wrong_bytes)?;
    let (n, checks) = (protection.code.n(), 2 * wrong_bytes * CHECK_BYTES);
    println!("{len} bytes and {checks} bytes of checks are one word of {n} symbols");

    let mut word = timed("read and encoded", || protection.encode(open()?))?;
    protection.damage(&mut word, wrong_bytes)?;
    let mended = timed("corrected", || Ok(protection.code.correct(&mut word, &[])?.len()))?;
    assert_eq!(mended, wrong_bytes);
    protection.compare(open()?, &mut word)?;
    println!("restored the file from {mended} wrong bytes");
    Ok(())
}

fn main() -> std::process::ExitCode {
    let mut args = env::args_os().skip(1);
    let (path, count) = (args.next().map(PathBuf::from), args.next());
    let parsed = count.map(|count| count.to_string_lossy().parse()).transpose();
    let result = match (path.map_or_else(env::current_exe, Ok), parsed, args.next()) {
        (Ok(path), Ok(count), None) => run(&path, count),
        _ => Err("usage: long_word [FILE [WRONG_BYTES]]".into()),
    };
    result.map_err(|error| eprintln!("long_word: {error}")).map_or(1.into(), |()| 0.into())
}

#[test]
fn any_length_survives_its_wrong_bytes_and_no_more() -> Result<()> {
    for (len, wrong) in [(0, 0), (0, 1), (1, 5), (1000, 333), (3 * PART + 1, 700)] {
        let file = testkit::Random::new(1).bytes(len);
        let protection = Protection::new(len, wrong)?;
        let sent = protection.encode(&file[..])?;
        let mut word = sent.clone();
        protection.damage(&mut word, wrong)?;
        assert_eq!(protection.code.correct(&mut word, &[])?.len(), wrong);
        assert!(word == sent);
        protection.compare(&file[..], &mut word)?;

        protection.damage(&mut word, wrong + 1)?;
        assert!(wrong == 0 || protection.code.correct(&mut word, &[]).is_err());
        assert!(len < 1000 || protection.compare(&file[..], &mut word).is_err());
    }
    Ok(())
}
