//! The vector arithmetics of GF(2^8), as [compiled programs](crate::compiled) need them.

#[cfg(target_arch = "x86_64")]
use super::affine::{self, AffineArithmetic, Gfni};
use super::nibble::{self, NibbleArithmetic, Shuffle};
use crate::compiled::FIELD;
use crate::kernel::product::unrolled::Unroll;

/// The table of `$map` for each constant.
macro_rules! prepared {
    ($map:path) => {{
        let (mut table, mut c) = ([$map([0; 8]); 256], 1);
        while c < 256 {
            table[c] = $map(super::images(FIELD, c as u16));
            c += 1;
        }
        table
    }};
}

// Constants and not statics, so that the crate that unrolls a program sees their values.
const NIBBLES: &[nibble::Map; 256] = &prepared!(nibble::map);
#[cfg(target_arch = "x86_64")]
const MATRICES: &[affine::Map; 256] = &prepared!(affine::map);

impl<S: Shuffle> Unroll for NibbleArithmetic<'static, S> {
    const CONSTANTS: &'static [nibble::Map; 256] = NIBBLES;
    const OPERAND_COST: usize = 3;
    const MULTIPLY_COST: usize = 3;
}

#[cfg(target_arch = "x86_64")]
impl<G: Gfni> Unroll for AffineArithmetic<'static, G> {
    const CONSTANTS: &'static [affine::Map; 256] = MATRICES;
    const OPERAND_COST: usize = 0;
    const MULTIPLY_COST: usize = 2;
}
