//! The Reed-Solomon code of space telemetry, CCSDS 131.0-B.

use alloc::vec::Vec;

use gf_kernels::Gf256;

use super::{CyclicCode, Roots};
use crate::Error;

const POLYNOMIAL: u32 = 0x187;
/// Berlekamp's dual basis, scaled so that it starts with 1. A factor on every symbol of a codeword leaves
/// it one, so the bytes are those of the dual basis itself.
const DUAL_BASIS: [u8; 8] = [0x01, 0x4C, 0xC1, 0x7F, 0xD9, 0xDA, 0x0C, 0x53];

/// CCSDS codeblocks as they are sent: in the dual basis, and interleaved.
///
/// A codeblock is a transfer frame followed by its check bytes. At an interleaving depth of I, byte j
/// belongs to codeword j mod I, so a burst of I·E wrong bytes can be mended. A frame that is shorter than
/// the code allows has the standard's *virtual fill*. The sync marker and the randomizer are no part of it.
///
/// ```
/// use rs_core::Ccsds;
///
/// let code = Ccsds::new(1115, 5, 16)?; // (255, 223) at depth 5
/// let mut block = vec![0x55; code.block_len()];
/// code.encode(&mut block)?;
///
/// block[100..180].fill(0);
/// assert_eq!(code.correct(&mut block, &[])?, Vec::from_iter(100..180));
/// assert_eq!(block[..1115], [0x55; 1115]);
/// # Ok::<(), rs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ccsds {
    code: CyclicCode<Gf256>,
    depth: usize,
}

impl Ccsds {
    /// The code for frames of `frame_len` bytes, at an interleaving `depth` of 1 to 8, that mends 8 or 16
    /// `errors` in each codeword. `Ccsds::new(223, 1, 16)` is libfec's `encode_rs_ccsds`.
    ///
    /// # Errors
    ///
    /// [`Error::CcsdsShape`], also unless the frame is 1 to 255 − 2·`errors` times the depth.
    #[inline]
    pub fn new(frame_len: usize, depth: usize, errors: usize) -> Result<Self, Error> {
        let is_standard = matches!((depth, errors), (1..=8, 8 | 16))
            && frame_len.is_multiple_of(depth)
            && (1..=255 - 2 * errors).contains(&(frame_len / depth));
        if !is_standard {
            return Err(Error::CcsdsShape { frame_len, depth, errors });
        }
        let (field, k) = (Gf256::with_basis(POLYNOMIAL, &DUAL_BASIS)?, frame_len / depth);
        let roots = Roots { first: 128 - errors as u32, step: 11 };
        Ok(Self { code: CyclicCode::new(field, k + 2 * errors, k, roots)?, depth })
    }

    /// The code of each codeword, whose symbols are the bytes as they are sent.
    pub fn code(&self) -> &CyclicCode<Gf256> {
        &self.code
    }

    /// The bytes in a frame.
    #[inline]
    pub fn frame_len(&self) -> usize {
        self.code.k() * self.depth
    }

    /// The bytes in a codeblock.
    #[inline]
    pub fn block_len(&self) -> usize {
        self.code.n() * self.depth
    }

    /// Overwrites the check bytes of a `block` that starts with a frame.
    ///
    /// # Errors
    ///
    /// [`Error::SymbolCount`] unless it has [`block_len`](Self::block_len) bytes.
    #[inline]
    pub fn encode(&self, block: &mut [u8]) -> Result<(), Error> {
        self.update(block, |_, word| self.code.encode_in_place(word))
    }

    /// Mends `block` in place, and gives the positions of its wrong bytes in ascending order. `erasures`
    /// are positions whose bytes are ignored, as for [`CyclicCode::correct`].
    ///
    /// # Errors
    ///
    /// Those of [`CyclicCode::correct`] for any one codeword. Nothing has then changed.
    #[inline]
    pub fn correct(&self, block: &mut [u8], erasures: &[usize]) -> Result<Vec<usize>, Error> {
        crate::check::distinct(erasures, self.block_len())?;
        let (depth, mut wrong) = (self.depth, Vec::new());
        self.update(block, |number, word| {
            let own = erasures.iter().filter(|&&at| at % depth == number);
            let errors = self.code.correct(word, &Vec::from_iter(own.map(|at| at / depth)))?;
            wrong.extend(errors.iter().map(|at| at * depth + number));
            Ok(())
        })?;
        wrong.sort_unstable();
        Ok(wrong)
    }

    /// Calls `change` with each codeword and its number, and keeps the changes if all succeed.
    fn update(
        &self,
        block: &mut [u8],
        mut change: impl FnMut(usize, &mut [u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if block.len() != self.block_len() {
            return Err(Error::SymbolCount { expected: self.block_len(), found: block.len() });
        }
        let mut words = [[0; 255]; 8];
        for (number, word) in words[..self.depth].iter_mut().enumerate() {
            word.iter_mut().zip(block.chunks(self.depth)).for_each(|(to, row)| *to = row[number]);
            change(number, &mut word[..self.code.n()])?;
        }
        for (i, row) in block.chunks_mut(self.depth).enumerate() {
            row.iter_mut().zip(&words).for_each(|(to, word)| *to = word[i]);
        }
        Ok(())
    }
}
