//! The shapes that the library has compiled encoders for, since a C caller cannot compile its own.

use rs_core::{Error, Layout, ReedSolomon, compiled};

/// The code for any shape. `docs/c.md` lists those that are compiled.
pub fn codec(k: usize, m: usize, layout: Layout) -> Result<ReedSolomon, Error> {
    macro_rules! shapes {
        ($($layout:ident: $($k:literal + $m:literal),*;)*) => {
            match (layout, k, m) {
                $($((Layout::$layout, $k, $m) => Ok(compiled!($k, $m, Layout::$layout)),)*)*
                _ => ReedSolomon::with_layout(k, m, layout),
            }
        };
    }
    shapes! {
        Backblaze: 4 + 2, 6 + 3, 8 + 3, 8 + 4, 10 + 4, 12 + 4, 17 + 3;
        Cauchy: 6 + 3, 10 + 4;
        Jerasure: 4 + 2, 8 + 3;
    }
}
