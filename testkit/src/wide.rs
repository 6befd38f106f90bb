//! The wide layouts, from the formulas for their weights.

use std::sync::LazyLock;

use crate::{Code, Oracle, sketch};

const GF65536: Oracle = Oracle::Binary(0x1002D);

static CANTOR_16: LazyLock<Basis> = LazyLock::new(|| {
    Basis::new(&[
        0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72,
        0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E,
    ])
});
static CANTOR_8: LazyLock<Basis> =
    LazyLock::new(|| Basis::new(&[1, 214, 152, 146, 86, 200, 88, 230]));
/// GF(2^8)[y]/(y² + 2y + 128), found by search inside the other field of its size.
static TOWER: LazyLock<Basis> = LazyLock::new(|| {
    let root = |coefficients: &[u32]| (0..65_536).find(|&x| GF65536.evaluate(coefficients, x) == 0);
    let two = root(&[1, 0, 1, 1, 1, 0, 0, 0, 1]).expect("GF(2^8) is a subfield");
    let y = root(&[GF65536.pow(two, 7), two, 1]).expect("the tower is a field");
    let times = |factor| (0..8).map(move |bit| GF65536.mul(factor, GF65536.pow(two, bit)));
    Basis::new(&times(1).chain(times(y)).collect::<Vec<_>>())
});

/// The element that each stored value stands for, and the reverse.
struct Basis {
    elements: Vec<u32>,
    values: Vec<u32>,
}

impl Basis {
    fn new(basis: &[u32]) -> Self {
        let sum =
            |value: u32| (0..basis.len()).fold(0, |sum, i| sum ^ ((value >> i & 1) * basis[i]));
        let elements: Vec<u32> = (0..1 << basis.len()).map(sum).collect();
        let mut values = vec![0; elements.len()];
        (0..).zip(&elements).for_each(|(value, &element)| values[element as usize] = value);
        Self { elements, values }
    }
}

/// A wide layout at one shape.
pub struct Wide {
    code: Code,
    basis: &'static Basis,
    name: &'static str,
}

impl Wide {
    /// The layout that `vectors/wide.txt` calls `name`. The shape must fit it.
    pub fn new(name: &'static str, k: usize, m: usize) -> Self {
        let (field, basis): (_, &Basis) = match name {
            "leopard8" => (Oracle::GF256, &CANTOR_8),
            "galois16" => (GF65536, &TOWER),
            _ => (GF65536, &CANTOR_16),
        };
        let (omega, big_k, big_m) = (&basis.elements, k.next_power_of_two(), m.next_power_of_two());
        let is_low = name == "jam" || name == "polkadot" || name == "rs-simd" && big_k < big_m;
        let weight = |j: usize, i: usize| match is_low {
            true => field.div(omega[1 + j / big_k], omega[(big_k + j) ^ i]),
            false => field.div(omega[1 + i / big_m], omega[(big_m + i) ^ j]),
        };
        let code = match name {
            "galois16" => Code::on_points(field, &omega[..k + m], k),
            _ => {
                let parity = (0..m).map(|j| (0..k).map(|i| weight(j, i)).collect()).collect();
                Code { field, k, parity }
            }
        };
        Self { code, basis, name }
    }

    /// The offsets of each symbol's bytes in a shard of `len` bytes, lowest first.
    pub fn symbols(&self, len: usize) -> Vec<Vec<usize>> {
        let offsets: Vec<usize> = (0..len).collect();
        let halves = |block: &[usize]| {
            let (low, high) = block.split_at(block.len() / 2);
            low.iter().zip(high).map(|(&low, &high)| vec![low, high]).collect::<Vec<_>>()
        };
        match self.name {
            "leopard8" => offsets.chunks(1).map(<[usize]>::to_vec).collect(),
            "jam" => offsets.chunks(2).map(<[usize]>::to_vec).collect(),
            "galois16" | "polkadot" => {
                offsets.chunks(2).map(|pair| vec![pair[1], pair[0]]).collect()
            }
            _ => offsets.chunks(64).flat_map(halves).collect(),
        }
    }

    /// The data shards followed by their parity.
    pub fn stripe(&self, data: &[Vec<u8>]) -> Vec<Vec<u8>> {
        let data: Vec<_> = data.iter().map(|shard| self.read(shard)).collect();
        self.code.stripe(&data).iter().map(|elements| self.write(elements)).collect()
    }

    /// The layout's [sketch](crate::sketch()) of a `part` of a shard.
    pub fn sketch(&self, seed: u64, offset: u64, part: &[u8]) -> Vec<u8> {
        let read = |bytes: &[u8]| self.read(bytes);
        let element = |value: u32| self.basis.elements[value as usize];
        self.write(&sketch::of_elements(self.code.field, seed, offset, part, &read, &element))
    }

    /// The elements that a shard's symbols stand for.
    fn read(&self, shard: &[u8]) -> Vec<u32> {
        let value = |at: &Vec<usize>| at.iter().rfold(0, |v, &i| v << 8 | usize::from(shard[i]));
        self.symbols(shard.len()).iter().map(|at| self.basis.elements[value(at)]).collect()
    }

    fn write(&self, elements: &[u32]) -> Vec<u8> {
        let mut shard = vec![0; elements.len() * self.code.field.order().ilog2() as usize / 8];
        for (at, &element) in self.symbols(shard.len()).iter().zip(elements) {
            let bytes = self.basis.values[element as usize].to_le_bytes();
            at.iter().zip(bytes).for_each(|(&i, byte)| shard[i] = byte);
        }
        shard
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layouts_write_the_bytes_of_other_libraries() {
        for case in crate::vectors::wide() {
            let stripe = Wide::new(case.layout, case.k, case.m).stripe(&case.shards[..case.k]);
            assert!(stripe == case.shards, "{} {}+{}", case.layout, case.k, case.m);
        }
    }
}
