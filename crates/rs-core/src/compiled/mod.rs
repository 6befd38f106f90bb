//! Encoders for shapes that are known at compile time.
//!
//! The `const fn`s here write a few programs for a shape, each by another method. `gf-kernels` checks them,
//! and unrolls the cheapest for each backend. Only the macro is part of the stable interface.

mod circuit;
mod matrix;
mod parity;
#[cfg(test)]
mod tests;
mod transform;

use gf_kernels::compiled::{Compiled, Program, Source};

use self::parity::Parity;
use crate::{Layout, ReedSolomon};

/// The most shards in a compiled shape.
const MAX_SHARDS: usize = 64;

/// A [`ReedSolomon`] whose encoder is compiled for one shape, as straight-line code.
///
/// `compiled!(k, m)` writes the bytes of [`ReedSolomon::new`], and `compiled!(k, m, layout)` those of
/// [`ReedSolomon::with_layout`]. The arguments are constants. Whatever computes or compares the whole parity
/// gains: `encode`, `verify`, and `correct` on a clean stripe. The rest works as in any other codec, and the
/// backend is still picked at run time.
///
/// ```
/// use rs_core::{Layout, ReedSolomon};
///
/// fn codec(k: usize, m: usize) -> Result<ReedSolomon, rs_core::Error> {
///     match (k, m) {
///         (4, 2) => Ok(rs_core::compiled!(4, 2)),
///         (10, 4) => Ok(rs_core::compiled!(10, 4)),
///         _ => ReedSolomon::new(k, m),
///     }
/// }
///
/// let mut parity = [[0; 100]; 2];
/// codec(4, 2)?.encode(&[[1; 100], [2; 100], [3; 100], [4; 100]], &mut parity)?;
/// assert_eq!(parity, [[69; 100], [94; 100]]);
///
/// let hdfs = rs_core::compiled!(6, 3, Layout::Cauchy);
/// assert_eq!(hdfs.layout(), Some(Layout::Cauchy));
/// # Ok::<(), rs_core::Error>(())
/// ```
///
/// # Cost
///
/// The code is compiled in your crate, once for each vector backend. On x86-64, 10+4 adds about 30 KB and a
/// second or two, and 32+32 about 80 KB and six seconds.
///
/// A crate that is built with debug assertions, as by a plain `cargo build`, compiles none of it and gets the
/// ordinary encoder. So does the scalar backend, and a shape that would take so many multiplications that
/// unrolling gains nothing. With neither optimisation nor debug assertions, a call needs 1 MiB of stack.
///
/// # Limits
///
/// k ≥ 1 and k + m ≤ 64, and [`Layout::IsalRs`] has limits of its own. Any other shape is a compile error:
///
/// ```compile_fail,E0080
/// let code = rs_core::compiled!(60, 5);
/// ```
/// ```compile_fail,E0080
/// let code = rs_core::compiled!(0, 4);
/// ```
/// ```compile_fail,E0080
/// let code = rs_core::compiled!(10, 5, rs_core::Layout::IsalRs);
/// ```
#[macro_export]
macro_rules! compiled {
    ($data_shards:expr, $parity_shards:expr $(,)?) => {
        $crate::compiled!($data_shards, $parity_shards, $crate::Layout::Backblaze)
    };
    // `cargo check` evaluates only a constant that is an item, which could not name a const parameter.
    ($data_shards:literal, $parity_shards:literal, $layout:expr $(,)?) => {{
        const _: () = $crate::compiled::check($data_shards, $parity_shards, $layout);
        $crate::compiled!(0 + $data_shards, $parity_shards, $layout)
    }};
    ($data_shards:expr, $parity_shards:expr, $layout:expr $(,)?) => {{
        const { $crate::compiled::check($data_shards, $parity_shards, $layout) };
        $crate::compiled::codec::<
            { $data_shards },
            { $parity_shards },
            { $crate::compiled::number($layout) },
            { !::core::cfg!(debug_assertions) },
        >()
    }};
}

/// Panics, which in a constant is a compile error, unless the shape can be compiled.
#[track_caller]
pub const fn check(k: usize, m: usize, layout: Layout) {
    assert!(k > 0, "a code needs at least one data shard");
    assert!(
        k.saturating_add(m) <= MAX_SHARDS,
        "a compiled shape has at most 64 shards in all; use `ReedSolomon::new` or `with_layout` for more"
    );
    assert!(
        layout.is_safe(k, m),
        "at this shape `Layout::IsalRs` does not survive every loss of m shards; use `Layout::Cauchy`"
    );
}

/// A layout's place in [`Layout::ALL`], since a const parameter cannot be an enum.
pub const fn number(layout: Layout) -> usize {
    layout as usize
}

/// The codec, with its encoder unrolled if `UNROLLED` is set. Unoptimised, that would be the slower one.
pub fn codec<const K: usize, const M: usize, const LAYOUT: usize, const UNROLLED: bool>()
-> ReedSolomon {
    // Choosing within the constant keeps the compiler from even planning a shape that it is not to unroll.
    let compiled =
        const { if UNROLLED { Some(Compiled::of::<Shape<K, M, LAYOUT>>()) } else { None } };
    build(K, M, LAYOUT, compiled)
}

#[inline]
fn build(k: usize, m: usize, layout: usize, compiled: Option<Compiled>) -> ReedSolomon {
    let mut codec = ReedSolomon::with_layout(k, m, Layout::ALL[layout])
        .expect("the macro has checked the shape");
    codec.code.hints_mut().compiled = compiled;
    codec
}

struct Shape<const K: usize, const M: usize, const LAYOUT: usize>;

impl<const K: usize, const M: usize, const LAYOUT: usize> Source for Shape<K, M, LAYOUT> {
    const INPUTS: usize = K;
    const OUTPUTS: usize = M;
    const PROGRAMS: &'static [Program] = &programs(K, M, Layout::ALL[LAYOUT]);
}

/// A program by each method. One that does not apply, or is too long, is empty.
const fn programs(k: usize, m: usize, layout: Layout) -> [Program; 4] {
    // `check` has the message for a bad shape, and it should be the only one.
    if k == 0 || m == 0 || k.saturating_add(m) > MAX_SHARDS {
        return [Program::EMPTY; 4];
    }
    let parity = Parity::new(k, m, layout);
    [
        transform::program(&parity),
        matrix::program(&parity, 1),
        matrix::program(&parity, 2),
        matrix::program(&parity, 4),
    ]
}
