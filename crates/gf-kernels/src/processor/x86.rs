//! Asking an x86-64 processor.

use core::arch::asm;
use core::arch::x86_64::{__cpuid, _MM_HINT_T0, _mm_prefetch};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::PAGE;

/// The processor's family if it is AMD's, and otherwise zero.
#[inline]
pub fn amd_family() -> u32 {
    const UNASKED: u32 = u32::MAX;
    // A virtual machine takes microseconds to answer, so it is asked once.
    static FAMILY: AtomicU32 = AtomicU32::new(UNASKED);
    #[cold]
    fn ask() {
        let (is_amd, signature) = (__cpuid(0).ebx.to_le_bytes() == *b"Auth", __cpuid(1).eax);
        let family = (signature >> 8 & 0xF) + (signature >> 20 & 0xFF);
        FAMILY.store(if is_amd { family } else { 0 }, Relaxed);
    }
    if FAMILY.load(Relaxed) == UNASKED {
        ask();
    }
    FAMILY.load(Relaxed)
}

/// Whether the inputs seem to be in none of this core's caches, and whether the outputs do as well. It times a load
/// from the middle of the last row of each.
///
/// # Safety
///
/// Each row must be allocated for `len` bytes, at least [`PROBE_LEN`](super::PROBE_LEN). They need not be initialised.
pub unsafe fn are_uncached([inputs, outputs]: [&[*mut u8]; 2], len: usize) -> [bool; 2] {
    let middle = |row: &*mut u8| row.wrapping_add(len / 2).map_addr(|at| at & !(PAGE - 1));
    let (input, output) = (inputs.last().map(middle), outputs.last().map(middle));
    // What is wanted next arrives meanwhile, which hides much of the wait.
    for &row in output.iter().chain(inputs.iter().take(32)) {
        // SAFETY: every x86-64 processor has the instruction, and it takes any address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(row.cast()) };
    }
    // SAFETY: each of these pages lies within its row.
    let is_slow = |page: Option<*mut u8>| page.is_some_and(|page| unsafe { is_slow(page) });
    if is_slow(input) { [true, is_slow(output)] } else { [false; 2] }
}

/// # Safety
///
/// The whole page must be allocated.
unsafe fn is_slow(page: *const u8) -> bool {
    /// At 2.6 GHz, with the fences, the third-level cache takes up to 130 ticks on Zen 4 and 210 on Ice Lake. Memory
    /// takes from 360 and from 270.
    const SLOW: u32 = 230;
    let ticks: u32;
    // The first load has the page's address translated, which can take longer than memory does. The second is
    // at a random place in the page's far half, since the processor learns to prefetch any fixed one.
    // SAFETY: both offsets are below 4096, and what is loaded is thrown away. Every x86-64 processor has these
    // instructions.
    unsafe {
        asm!(
            "movzx eax, byte ptr [{page}]",
            "lfence",
            "rdtsc",
            "mov {start:e}, eax",
            "imul eax, eax, 0x61C88647",
            "shr eax, 21",
            "lfence",
            "movzx eax, byte ptr [{page} + rax + 2048]",
            "lfence",
            "rdtsc",
            "sub eax, {start:e}",
            page = in(reg) page,
            start = out(reg) _,
            out("eax") ticks,
            out("edx") _,
            options(readonly, nostack),
        );
    }
    ticks >= SLOW
}
