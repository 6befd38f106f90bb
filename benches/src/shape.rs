//! Stripe shapes, written `K+MxBYTES`.

use std::{fmt, str::FromStr};

use anyhow::{Context, Error, Result, ensure};

/// Bytes in a kibibyte.
pub const KIB: usize = 1 << 10;
/// Bytes in a mebibyte.
pub const MIB: usize = 1 << 20;

const UNITS: [(&str, usize); 2] = [("MiB", MIB), ("KiB", KIB)];
const MAX_SHARDS: usize = 1 << 16;
/// A cell holds a few copies of its stripe.
const MAX_STRIPE_MIB: usize = 2048;

/// Lengths that are no multiple of a vector, so that each shard starts at another alignment.
const ODD_LENGTHS: [usize; 4] = [1400, 87_382, 3 * MIB + 1, 12 * MIB + 33];

/// The dimensions of a stripe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Data shards.
    pub k: usize,
    /// Parity shards.
    pub m: usize,
    /// Bytes in each shard.
    pub len: usize,
}

impl Shape {
    /// `k` data and `m` parity shards of `len` bytes.
    pub const fn new(k: usize, m: usize, len: usize) -> Self {
        Self { k, m, len }
    }

    /// All shards.
    pub const fn n(self) -> usize {
        self.k + self.m
    }

    /// The bytes of data, in which speeds are counted.
    pub const fn data_bytes(self) -> usize {
        self.k * self.len
    }

    /// `k` + `m` shards at each power of two from 64 bytes to 64 MiB, and at a few odd lengths,
    /// as far as the limit on a stripe allows.
    pub fn sweep(k: usize, m: usize) -> Vec<Self> {
        let mut lengths: Vec<usize> = (6..=26).map(|bits| 1 << bits).chain(ODD_LENGTHS).collect();
        lengths.sort_unstable();
        lengths.into_iter().map(|len| Self::new(k, m, len)).filter(|shape| shape.fits()).collect()
    }

    /// Reads `K+MxBYTES` as one shape, and `K+M` as its [sweep](Self::sweep).
    ///
    /// # Errors
    /// If the text is neither, or the shape is past the limits.
    pub fn parse_many(text: &str) -> Result<Vec<Self>> {
        if text.contains(['x', '×']) {
            return Ok(vec![text.parse()?]);
        }
        let Self { k, m, .. } = format!("{text}x1").parse()?;
        Ok(Self::sweep(k, m))
    }

    fn fits(self) -> bool {
        self.len <= MAX_STRIPE_MIB * MIB / self.n()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let whole = UNITS.into_iter().find(|(_, size)| self.len.is_multiple_of(*size));
        let (unit, size) = whole.unwrap_or(("", 1));
        write!(f, "{}+{}x{}{unit}", self.k, self.m, self.len / size)
    }
}

impl FromStr for Shape {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (k, rest) = text.split_once('+')?;
            let (m, len) = rest.split_once(['x', '×'])?;
            let suffixed = |(unit, size)| Some((len.strip_suffix(unit)?, size));
            let (count, size) = UNITS.into_iter().find_map(suffixed).unwrap_or((len, 1));
            let len = count.parse::<usize>().ok()?.checked_mul(size)?;
            Some(Self::new(k.parse().ok()?, m.parse().ok()?, len))
        };
        let shape = parse().context("expected K+MxBYTES, such as 10+3x1400 or 10+4x256KiB")?;
        let Self { k, m, len } = shape;
        ensure!(k > 0 && m > 0 && len > 0, "K, M and BYTES must each be at least 1");
        ensure!(k.saturating_add(m) <= MAX_SHARDS, "K + M must be at most {MAX_SHARDS}");
        ensure!(shape.fits(), "a stripe is at most {MAX_STRIPE_MIB} MiB");
        Ok(shape)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_read_back_as_they_print() {
        for text in ["10+3x1400", "10+4x256KiB", "6+3x1MiB"] {
            assert_eq!(text.parse::<Shape>().unwrap().to_string(), text);
        }
        assert_eq!("4+2×4096".parse::<Shape>().unwrap(), Shape::new(4, 2, 4 * KIB));
    }

    #[test]
    fn a_shape_with_no_length_is_swept() {
        let swept = Shape::parse_many("10+4").unwrap();
        assert_eq!((swept[0].len, swept[swept.len() - 1].len), (64, 64 * MIB));
        assert_eq!(Shape::parse_many("128+128").unwrap().last().unwrap().len, 8 * MIB);
        assert_eq!(Shape::parse_many("4+2x1KiB").unwrap(), [Shape::new(4, 2, KIB)]);
    }

    #[test]
    fn bad_shapes_are_refused() {
        for text in ["", "10+4", "10+4xKiB", "0+4x1", "4+0x1", "4+2x0", "65536+1x1", "4+2x999MiB"] {
            assert!(text.parse::<Shape>().is_err(), "{text}");
        }
    }
}
