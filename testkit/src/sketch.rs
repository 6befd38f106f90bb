//! Sketches, a symbol at a time, from their specification in `docs/mathematics.md`.

use crate::{Oracle, narrow, widen};

/// The sketch of a `part` of a shard over GF(2^8), with the polynomial of `field`.
pub fn sketch(field: Oracle, seed: u64, offset: u64, part: &[u8]) -> Vec<u8> {
    narrow(&of_elements(field, seed, offset, part, &widen, &|value| value))
}

/// Output number `index` of SplitMix64.
fn word(seed: u64, index: u64) -> u64 {
    let mut z = seed.wrapping_add(0x9E37_79B9_7F4A_7C15_u64.wrapping_mul(index + 1));
    for (shift, factor) in [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB), (31, 1)] {
        z = (z ^ (z >> shift)).wrapping_mul(factor);
    }
    z
}

/// The sketch's elements. `read` gives those of some bytes, and `element` the one that a symbol stands for.
pub(crate) fn of_elements(
    field: Oracle,
    seed: u64,
    offset: u64,
    part: &[u8],
    read: &dyn Fn(&[u8]) -> Vec<u32>,
    element: &dyn Fn(u32) -> u32,
) -> Vec<u32> {
    let bits = u64::from(field.order().ilog2());
    let (mut first, mut elements) = (offset / (bits / 8), read(part));
    for (level, row_bytes) in [(0, 4608), (1, 576), (2, 64)] {
        let (width, key) = (row_bytes * 8 / bits, word(seed, level));
        let mut sums = vec![0; (64 / bits * width) as usize];
        for (at, &x) in
            (0..elements.len() as u64).map(|at| first + at).zip(&elements).filter(|(_, x)| **x != 0)
        {
            for sum in 0..64 / bits {
                let coefficient = (word(key, at / width) >> (sum * bits)) % (1 << bits);
                sums[(sum * width + at % width) as usize] ^=
                    field.mul(element(coefficient as u32), x);
            }
        }
        (first, elements) = (0, sums);
    }
    let mut sketch = vec![0; 512 / bits as usize];
    for (row, &x) in (0..).zip(&elements) {
        let bytes = (0..8).flat_map(|at| word(word(seed, 3), 8 * row + at).to_le_bytes());
        field.mul_add(x, &read(&Vec::from_iter(bytes)), &mut sketch);
    }
    sketch
}

#[cfg(test)]
mod tests {
    use crate::{Oracle, Wide, vectors};

    #[test]
    fn the_oracle_gives_the_vectors() {
        for vectors::Sketch { layout, seed, offset, part, sketch } in vectors::sketches() {
            let found = match layout {
                "backblaze" => super::sketch(Oracle::GF256, seed, offset, &part),
                _ => Wide::new(layout, 1, 1).sketch(seed, offset, &part),
            };
            assert_eq!(found, sketch, "{layout} at {offset}");
        }
    }

    #[test]
    fn the_generator_is_split_mix_64() {
        assert_eq!(
            [0, 1].map(|at| super::word(0, at)),
            [0xE220_A839_7B1D_CDAF, 0x6E78_9E6A_A1B9_65F4]
        );
    }
}
