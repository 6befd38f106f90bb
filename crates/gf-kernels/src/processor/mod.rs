//! What the instruction set does not tell: how the processor's caches behave, and what is in them.
//!
//! These answers choose between ways of computing the same bytes, so a wrong one costs only time.

#[cfg_attr(
    not(all(feature = "simd", target_arch = "x86_64", not(target_env = "sgx"))),
    path = "unknown.rs"
)]
mod x86;

pub use x86::are_uncached;

/// Whether it is AMD's Zen 3 or Zen 4, which are tuned for apart.
#[inline]
pub fn is_zen3_or_4() -> bool {
    x86::amd_family() == 0x19
}

/// The least length of a row for [`are_uncached`]. It has a whole page around its middle.
pub const PROBE_LEN: usize = 2 * PAGE;
pub const PAGE: usize = 4096;
