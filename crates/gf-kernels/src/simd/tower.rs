//! Inverses in GF(2^8) from 16-entry look-ups, through its subfield GF(16). The method is Hamburg's.
//!
//! Take A of order 17, and write x = i·A + j/A with i and j in the subfield. Let k = i + j and
//! a = A² + 1/A². Then x has the norm N = k² + a·i·j and the inverse (j·A + i/A) / N. That is a linear
//! function of (k + a·i) / N and (k + a·j) / N, and those take only sums and reciprocals:
//!
//! ```text
//! N / (k + a·i) = j + 1 / (1/i + a/k)
//! ```

use super::nibble::Shuffle;
use crate::field::Logarithms;
use crate::field::carryless::select;

/// The reciprocal of zero. Adding a nibble leaves it infinite, and looking it up gives zero.
const INFINITY: u8 = 0x80;

/// A nibble stands for an element of the subfield, in the basis 1, w, w², w³.
pub struct Tables {
    /// From x's low nibble and its high nibble to their shares of 16·i + k.
    coordinates: [[u8; 16]; 2],
    reciprocal: [u8; 16],
    a_over: [u8; 16],
    /// From N / (k + a·i) and N / (k + a·j) to their shares of the inverse.
    shares: [[u8; 16]; 2],
}

impl Tables {
    pub const fn new(f: Logarithms<'_>) -> Self {
        let (root, conjugate) = (f.exp(15), f.exp(240));
        let a = f.pow(root ^ conjugate, 2);
        let basis = [1, f.exp(17) as u32, f.exp(34) as u32, f.exp(51) as u32];

        let (mut nibble_of, mut coordinates, mut code) = ([0; 256], [[0; 16]; 2], 0);
        while code < 256 {
            let (i, k) = (select(&basis, code >> 4) as u16, select(&basis, code) as u16);
            nibble_of[k as usize] = code as u8 & 15;
            let x = (f.mul(i, root) ^ f.mul(i ^ k, conjugate)) as usize;
            if x < 16 {
                coordinates[0][x] = code as u8;
            } else if x.is_multiple_of(16) {
                coordinates[1][x / 16] = code as u8;
            }
            code += 1;
        }

        let scale = f.pow(a, 13);
        let weights = [
            f.mul(scale, f.mul(a ^ 1, conjugate) ^ root),
            f.mul(scale, f.mul(a ^ 1, root) ^ conjugate),
        ];
        let (mut reciprocal, mut a_over) = ([INFINITY; 16], [INFINITY; 16]);
        let (mut shares, mut nibble) = ([[0; 16]; 2], 1);
        while nibble < 16 {
            let inverse = f.div(1, select(&basis, nibble as u32) as u16);
            reciprocal[nibble] = nibble_of[inverse as usize];
            a_over[nibble] = nibble_of[f.mul(a, inverse) as usize];
            shares[0][nibble] = f.mul(weights[0], inverse) as u8;
            shares[1][nibble] = f.mul(weights[1], inverse) as u8;
            nibble += 1;
        }
        Self { coordinates, reciprocal, a_over, shares }
    }

    /// The inverse of each byte. Zero stays zero.
    #[inline(always)]
    pub fn invert<S: Shuffle>(&self, s: S, x: S::Vector) -> S::Vector {
        let [k, i] = s.nibbles(sum_of_look_ups(s, self.coordinates, s.nibbles(x)));
        let (j, reciprocal) = (s.xor(i, k), s.broadcast(self.reciprocal));
        let a_over_k = s.look_up(s.broadcast(self.a_over), k);
        let of_i = s.look_up(reciprocal, s.xor(s.look_up(reciprocal, i), a_over_k));
        let of_j = s.look_up(reciprocal, s.xor(s.look_up(reciprocal, j), a_over_k));
        sum_of_look_ups(s, self.shares, [s.xor(j, of_i), s.xor(i, of_j)])
    }
}

#[inline(always)]
fn sum_of_look_ups<S: Shuffle>(s: S, tables: [[u8; 16]; 2], at: [S::Vector; 2]) -> S::Vector {
    s.xor(s.look_up(s.broadcast(tables[0]), at[0]), s.look_up(s.broadcast(tables[1]), at[1]))
}
