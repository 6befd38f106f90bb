//! Stands in for `x86.rs` where the processor cannot be asked.

pub fn amd_family() -> u32 {
    0
}

/// # Safety
///
/// None is needed, but it has the signature of the other.
pub unsafe fn are_uncached(_rows: [&[*mut u8]; 2], _len: usize) -> [bool; 2] {
    [false; 2]
}
