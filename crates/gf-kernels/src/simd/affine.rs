//! GF(2^8) by GFNI: multiplying by a constant is linear over GF(2), so it is one 8×8 bit matrix.
//!
//! GFNI's own multiply and inverse work modulo 0x11B only. Lane-wise operations map their operands into
//! that field and the result back, by an isomorphism, which is a bit matrix too.

use super::nibble::Shuffle;
use super::pair::{self, ByteMaps};
use crate::Gf256;
use crate::field::Logarithms;
use crate::field::basis::Basis;
use crate::field::carryless::{powers, select};
use crate::kernel::arithmetic::{Arithmetic, Engine, LaneArithmetic};
use crate::kernel::costs;
use crate::kernel::simd::Simd;
use crate::kernel::tuning::Tuning;

const AES_POLYNOMIAL: u32 = 0x11B;

type Vector<G> = <<G as Gfni>::Base as Simd>::Vector;

/// The GFNI instructions, at the width of `Base`.
pub trait Gfni: Copy + Sync + core::panic::RefUnwindSafe + 'static {
    type Base: Shuffle;

    fn base(self) -> Self::Base;
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R;
    fn splat64(self, matrix: u64) -> Vector<Self>;
    /// `gf2p8affineqb`: the matrix times each byte.
    fn affine(self, x: Vector<Self>, matrix: Vector<Self>) -> Vector<Self>;
    /// `gf2p8affineinvqb`: the matrix times each byte's inverse modulo 0x11B.
    fn affine_inverse(self, x: Vector<Self>, matrix: Vector<Self>) -> Vector<Self>;
    /// `gf2p8mulb`: the product modulo 0x11B.
    fn mul(self, a: Vector<Self>, b: Vector<Self>) -> Vector<Self>;
}

/// A linear map of bytes: the bytes of its matrix.
pub type Map = [u8; 8];

#[repr(C, align(8))]
pub struct Tables {
    times: [Map; 256],
    to_aes: u64,
    from_aes: u64,
}

/// The matrix that sends 2ʲ to `images[j]`: bit i of that image is bit j of byte 7 − i.
const fn matrix(images: [u8; 8]) -> u64 {
    let (mut matrix, mut i) = (0, 0);
    while i < 8 {
        // The product gathers the lowest bit of each byte j in bit 56 + j, with no carries.
        let bits = (u64::from_le_bytes(images) >> i) & 0x0101_0101_0101_0101;
        matrix |= (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * (7 - i));
        i += 1;
    }
    matrix
}

pub const fn map(images: [u8; 8]) -> Map {
    matrix(images).to_le_bytes()
}

impl Tables {
    pub const fn new(polynomial: u32, basis: &Basis, logs: Logarithms<'_>) -> Self {
        // The isomorphism sends x to a root of our polynomial in the other field.
        let mut root = 2;
        while select(&powers::<9>(root, AES_POLYNOMIAL), polynomial) != 0 {
            root += 1;
        }
        let roots = powers::<8>(root, AES_POLYNOMIAL);
        let (mut times, mut images, mut preimages, mut c) = ([[0; 8]; 256], [0; 8], [0; 8], 0u32);
        while c < 256 {
            times[c as usize] = map(super::images(logs, c as u16));
            let image = select(&roots, basis.polynomial(c));
            if c.is_power_of_two() {
                images[c.ilog2() as usize] = image as u8;
            }
            if image.is_power_of_two() {
                preimages[image.ilog2() as usize] = c as u8;
            }
            c += 1;
        }
        Self { times, to_aes: matrix(images), from_aes: matrix(preimages) }
    }
}

/// The engine.
#[derive(Clone, Copy)]
pub struct Affine<G>(pub G);

#[derive(Clone, Copy)]
pub struct AffineArithmetic<'a, G> {
    gfni: G,
    tables: &'a Tables,
}

impl<G: Gfni> Engine<Gf256> for Affine<G> {
    type Arithmetic<'a> = AffineArithmetic<'a, G>;

    #[inline(always)]
    fn bind(self, field: &Gf256) -> AffineArithmetic<'_, G> {
        AffineArithmetic { gfni: self.0, tables: &field.tables().simd.affine }
    }
}

impl<G: Gfni> Arithmetic for AffineArithmetic<'_, G> {
    type Simd = G::Base;
    type Prepared = Map;
    type Factor = Vector<G>;
    type Operand = Vector<G>;
    type Sum = Vector<G>;

    const TUNING: Tuning = {
        let many = G::Base::REGISTERS == 32;
        Tuning {
            binary: true,
            byte_vectors: true,
            max_rows: if many { 6 } else { 4 },
            column_rows: 4,
            max_strip: 4,
            sums: if many { [24, 16, 8] } else { [12, 8, 8] },
            paired_rows: if many { 5 } else { 0 },
            max_radix: G::Base::REGISTERS / 2,
            fixed_phases: false,
            costs: if many { costs::GFNI_512 } else { costs::GFNI_256 },
        }
    };

    #[inline(always)]
    fn simd(self) -> G::Base {
        self.gfni.base()
    }

    #[inline(always)]
    fn vectorize<R>(self, f: impl FnOnce() -> R) -> R {
        self.gfni.vectorize(f)
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> Map {
        self.tables.times[usize::from(c as u8)]
    }

    #[inline(always)]
    fn factor(self, map: &Map) -> Vector<G> {
        self.gfni.splat64(u64::from_le_bytes(*map))
    }

    #[inline(always)]
    fn operand(self, x: Vector<G>) -> Vector<G> {
        x
    }

    #[inline(always)]
    fn mul_add(self, sum: Vector<G>, x: &Vector<G>, c: Vector<G>) -> Vector<G> {
        self.add(sum, self.gfni.affine(*x, c))
    }

    #[inline(always)]
    fn mul_add_two(self, sum: Vector<G>, x: [&Vector<G>; 2], c: [Vector<G>; 2]) -> Vector<G> {
        self.simd().xor3(sum, self.gfni.affine(*x[0], c[0]), self.gfni.affine(*x[1], c[1]))
    }

    #[inline(always)]
    fn finish(self, sum: Vector<G>) -> Vector<G> {
        sum
    }
}

impl<G: Gfni> LaneArithmetic for AffineArithmetic<'_, G> {
    #[inline(always)]
    fn mul_lanes(self, a: Vector<G>, b: Vector<G>) -> Vector<G> {
        let (g, to_aes) = (self.gfni, self.gfni.splat64(self.tables.to_aes));
        g.affine(g.mul(g.affine(a, to_aes), g.affine(b, to_aes)), g.splat64(self.tables.from_aes))
    }

    #[inline(always)]
    fn invert_lanes(self, a: Vector<G>) -> Vector<G> {
        let g = self.gfni;
        let mapped = g.affine(a, g.splat64(self.tables.to_aes));
        g.affine_inverse(mapped, g.splat64(self.tables.from_aes))
    }
}

impl<G: Gfni> ByteMaps for AffineArithmetic<'_, G> {
    const IS_SLOW: bool = false;
    const PAIR_TUNING: Tuning = Tuning {
        binary: true,
        byte_vectors: false,
        max_rows: 4,
        column_rows: 1,
        max_strip: 2,
        sums: [G::Base::REGISTERS / 4; 3],
        paired_rows: 0,
        max_radix: G::Base::REGISTERS / 4,
        fixed_phases: false,
        costs: costs::GFNI_PAIRS,
    };

    #[inline(always)]
    fn tables(tables: &super::PairTables) -> &pair::Tables<Map> {
        &tables.affine
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `gf2p8affineqb` on one byte, as the instruction set reference defines it.
    fn model(matrix: u64, x: u8) -> u8 {
        let rows = matrix.to_le_bytes();
        (0..8).map(|i| ((rows[7 - i] & x).count_ones() as u8 & 1) << i).sum()
    }

    fn naive_mul(a: u8, b: u8, polynomial: u32) -> u8 {
        let wide = (0..8).filter(|i| b >> i & 1 == 1).fold(0, |sum, i| sum ^ u32::from(a) << i);
        let reduce = |rest: u32, i: u32| {
            if rest >> (8 + i) & 1 == 1 { rest ^ polynomial << i } else { rest }
        };
        (0..8).rev().fold(wide, reduce) as u8
    }

    #[test]
    fn matrices_agree_with_a_software_model_of_the_instruction() {
        for polynomial in [0x11D, 0x11B, 0x187, 0x1F9] {
            let field = Gf256::new(polynomial).unwrap();
            let tables = &field.tables().simd.affine;
            for (a, b) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
                let product = naive_mul(a, b, polynomial);
                assert_eq!(model(u64::from_le_bytes(tables.times[usize::from(a)]), b), product);
                let mapped = naive_mul(model(tables.to_aes, a), model(tables.to_aes, b), 0x11B);
                assert_eq!(model(tables.from_aes, mapped), product);
            }
        }
    }
}
