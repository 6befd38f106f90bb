//! What the instruction set does not tell: how the processor's caches behave, and what is in them.
//!
//! These answers choose between ways of computing the same bytes, so a wrong one costs only time.

#[cfg_attr(
    not(all(feature = "simd", target_arch = "x86_64", not(target_env = "sgx"))),
    path = "unknown.rs"
)]
mod x86;

pub use x86::are_uncached;

/// The kinds of processor that are tuned for apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Processor {
    Zen3Or4,
    /// Zen 5, and those after it.
    LaterZen,
    Other,
}

impl Processor {
    #[inline]
    pub fn detect() -> Self {
        match x86::amd_family() {
            ..0x19 => Self::Other,
            0x19 => Self::Zen3Or4,
            _ => Self::LaterZen,
        }
    }
}

/// The least length of a row for [`are_uncached`]. It has a whole page around its middle.
pub const PROBE_LEN: usize = 2 * PAGE;
pub const PAGE: usize = 4096;
