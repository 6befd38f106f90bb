//! GF(2^8) on bytes packed in 64-bit words.
//!
//! An operand is its sixteen multiples by a nibble, so a product is two look-ups of whole words rather
//! than one look-up a byte. The terms for a constant's high nibble are summed apart, and multiplied by
//! x⁴ once at the end.

use core::marker::PhantomData;

use super::{Integers, Scalar};
use crate::Gf256;
use crate::kernel::arithmetic::{Arithmetic, Costs, Engine, Simd, Traits};

const WORDS: usize = 2;
type Bytes = [u64; WORDS];
const EACH_BYTE: u64 = u64::MAX / 0xFF;

#[derive(Clone, Copy)]
pub struct PackedBytes {
    /// The polynomial's low byte, in every byte.
    polynomial: u64,
}

impl Engine<Gf256> for Scalar {
    type Arithmetic<'a> = PackedBytes;

    #[inline(always)]
    fn bind(self, field: &Gf256) -> PackedBytes {
        PackedBytes { polynomial: u64::from(field.polynomial() as u8) * EACH_BYTE }
    }
}

impl PackedBytes {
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

impl Arithmetic for PackedBytes {
    type Symbol = u8;
    type Simd = Integers<u64, WORDS>;
    type Prepared = u32;
    type Factor = [usize; 2];
    type Operand = [Bytes; 16];
    type Sum = [Bytes; 2];

    const TRAITS: Traits = Traits {
        binary: true,
        max_rows: 6,
        max_strip: 1,
        sums: [6; 3],
        paired_rows: 0,
        costs: Costs { operand: 48, mul_add: 6, store: 32, butterfly: 86, row: [32; 3] },
    };

    #[inline(always)]
    fn simd(self) -> Self::Simd {
        Integers(PhantomData)
    }

    #[inline(always)]
    fn prepare(self, c: u8) -> u32 {
        c.into()
    }

    #[inline(always)]
    fn factor(self, c: u32) -> [usize; 2] {
        [c as usize & 15, (c as usize >> 4) & 15]
    }

    #[inline(always)]
    fn operand(self, mut x: Bytes) -> [Bytes; 16] {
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

    #[inline(always)]
    fn finish(self, [low, high]: [Bytes; 2]) -> Bytes {
        self.add(low, self.double(self.double(self.double(self.double(high)))))
    }
}
