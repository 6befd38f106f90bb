//! Which x86-64 processor this is, for the choices that its instructions do not settle.

use core::arch::x86_64::__cpuid;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The processor's family, if it is AMD's.
pub fn amd_family() -> Option<u32> {
    const UNASKED: u32 = u32::MAX;
    // A virtual machine takes microseconds to answer, so it is asked once. Zero stands for another maker.
    static FAMILY: AtomicU32 = AtomicU32::new(UNASKED);
    if FAMILY.load(Relaxed) == UNASKED {
        let (is_amd, signature) = (__cpuid(0).ebx.to_le_bytes() == *b"Auth", __cpuid(1).eax);
        let family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
        FAMILY.store(if is_amd { family } else { 0 }, Relaxed);
    }
    Some(FAMILY.load(Relaxed)).filter(|&family| family != 0)
}
