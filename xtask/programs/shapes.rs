//! Compiles a shape for each width of strip, for `cargo xtask asm`.

use rs_core::{Layout, ReedSolomon, compiled};

#[inline(never)]
pub fn shapes() -> [ReedSolomon; 3] {
    [compiled!(4, 2, Layout::Jerasure), compiled!(18, 6), compiled!(28, 24)]
}
