//! Tells the processors on which `eor3` is a loss.
//!
//! Arm's widest cores have four vector pipes, and only two of those look up tables. Plain XORs then run for
//! nothing on the other two, while `eor3` runs on the first pipe alone and holds up the look-ups.

/// Whether this processor has `eor3` on only one of four pipes. Only Linux lets a program ask.
#[cfg(any(target_os = "linux", target_os = "android"))]
pub fn has_slow_eor3() -> bool {
    use core::ffi::c_ulong;
    use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

    unsafe extern "C" {
        safe fn getauxval(kind: c_ulong) -> c_ulong;
    }
    const AT_HWCAP: c_ulong = 16;
    const HWCAP_CPUID: c_ulong = 1 << 11;

    // The system takes a trap to answer, so it is asked once. 0 stands for not yet.
    static ANSWER: AtomicU8 = AtomicU8::new(0);
    if ANSWER.load(Relaxed) == 0 {
        let mut id = 0u64;
        if getauxval(AT_HWCAP) & HWCAP_CPUID != 0 {
            // SAFETY: that bit says that the system emulates reading this register, which has no effect.
            unsafe {
                core::arch::asm!("mrs {}, midr_el1", out(reg) id, options(nomem, nostack, preserves_flags))
            };
        }
        ANSWER.store(1 + u8::from(is_slow(id)), Relaxed);
    }
    ANSWER.load(Relaxed) == 2
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
pub fn has_slow_eor3() -> bool {
    false
}

/// Takes the value of `MIDR_EL1`.
#[cfg(any(target_os = "linux", target_os = "android"))]
fn is_slow(id: u64) -> bool {
    const ARM: u64 = 0x41;
    /// Neoverse V1 and V2, and Cortex-X2 and X3.
    const PARTS: [u64; 4] = [0xD40, 0xD4F, 0xD48, 0xD4E];
    id >> 24 & 0xFF == ARM && PARTS.contains(&(id >> 4 & 0xFFF))
}

#[cfg(all(test, target_os = "linux"))]
#[test]
fn the_wide_cores_are_told_from_the_others() {
    let [graviton_3, graviton_4] = [0x411F_D401, 0x410F_D4F1];
    let [neoverse_n2, apple_m1, unknown] = [0x410F_D490, 0x611F_0221, 0];
    assert_eq!([graviton_3, graviton_4].map(is_slow), [true; 2]);
    assert_eq!([neoverse_n2, apple_m1, unknown].map(is_slow), [false; 3]);
}
