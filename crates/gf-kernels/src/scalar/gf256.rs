//! GF(2^8) on bytes packed in 64-bit words.
//!
//! An operand is its sixteen multiples by a nibble, so a product is two look-ups of whole words rather
//! than one look-up a byte. The terms for a constant's high nibble are summed apart, and multiplied by
//! x⁴ once at the end. That takes polynomials in x, so symbols in another basis are converted both ways.

use core::marker::PhantomData;

use super::{Integers, Scalar};
use crate::Gf256;
use crate::field::basis::Basis;
use crate::kernel::arithmetic::{Arithmetic, Engine};
use crate::kernel::costs;
use crate::kernel::simd::Simd;
use crate::kernel::tuning::Tuning;

const WORDS: usize = 2;
type Bytes = [u64; WORDS];
const EACH_BYTE: u64 = u64::MAX / 0xFF;

#[derive(Clone, Copy)]
pub struct PackedBytes<'a> {
    /// The polynomial's low byte, in every byte.
    polynomial: u64,
    basis: Option<&'a Basis>,
}

impl Engine<Gf256> for Scalar {
    type Arithmetic<'a> = PackedBytes<'a>;

    #[inline(always)]
    fn bind(self, field: &Gf256) -> PackedBytes<'_> {
        PackedBytes {
            polynomial: u64::from(field.polynomial() as u8) * EACH_BYTE,
            basis: field.tables().basis.as_ref(),
        }
    }
}

/// Applies to every byte the linear map that `image` gives for single bits.
#[inline(never)]
fn convert(bytes: Bytes, basis: &Basis, image: fn(&Basis, u32) -> u32) -> Bytes {
    let term = |word: u64, j: u32| (word >> j & EACH_BYTE) * u64::from(image(basis, 1 << j));
    bytes.map(|word| (0..8).fold(0, |sum, j| sum ^ term(word, j)))
}

impl PackedBytes<'_> {
    /// Multiplies every byte by x.
    #[inline(always)]
    fn double(self, bytes: Bytes) -> Bytes {
        core::array::from_fn(|i| {
            let carries = bytes[i] & (0x80 * EACH_BYTE);
            let mask = (carries << 1).wrapping_sub(carries >> 7);
            ((bytes[i] ^ carries) << 1) ^ (mask & self.polynomial)
        })
    }
}

// Where vector backends make this one a last resort, its two large methods are called, to keep it small.
impl Arithmetic for PackedBytes<'_> {
    type Simd = Integers<u64, WORDS>;
    type Prepared = u32;
    type Factor = [usize; 2];
    type Operand = [Bytes; 16];
    type Sum = [Bytes; 2];

    const TUNING: Tuning = Tuning {
        binary: true,
        byte_vectors: false,
        max_rows: 4,
        column_rows: 2,
        max_strip: 1,
        sums: [6; 3],
        paired_rows: 0,
        max_radix: 2,
        fixed_phases: false,
        costs: costs::SCALAR_BYTES,
    };

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn prepare(self, c: u32) -> u32 {
        self.basis.map_or(c, |basis| basis.polynomial(c))
    }

    #[inline(always)]
    fn factor(self, &c: &u32) -> [usize; 2] {
        [c as usize & 15, (c as usize >> 4) & 15]
    }

    #[cfg_attr(all(feature = "simd", target_arch = "x86_64"), inline(never))]
    #[cfg_attr(not(all(feature = "simd", target_arch = "x86_64")), inline(always))]
    fn operand(self, mut x: Bytes) -> [Bytes; 16] {
        if let Some(basis) = self.basis {
            x = convert(x, basis, Basis::polynomial);
        }
        let mut multiples = [[0; WORDS]; 16];
        for bit in [1, 2, 4, 8] {
            for low in 0..bit {
                multiples[bit + low] = self.simd().xor(multiples[low], x);
            }
            x = self.double(x);
        }
        multiples
    }

    #[inline(always)]
    fn mul_add(self, sum: [Bytes; 2], multiples: &[Bytes; 16], c: [usize; 2]) -> [Bytes; 2] {
        [self.add(sum[0], multiples[c[0]]), self.add(sum[1], multiples[c[1]])]
    }

    #[cfg_attr(all(feature = "simd", target_arch = "x86_64"), inline(never))]
    #[cfg_attr(not(all(feature = "simd", target_arch = "x86_64")), inline(always))]
    fn finish(self, [low, high]: [Bytes; 2]) -> Bytes {
        let sum = self.add(low, self.double(self.double(self.double(self.double(high)))));
        match self.basis {
            Some(basis) => convert(sum, basis, Basis::symbol),
            None => sum,
        }
    }
}
