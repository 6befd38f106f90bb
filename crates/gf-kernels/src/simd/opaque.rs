//! Hiding a vector's value from the compiler, where there is inline assembly.

/// The body of [`Simd::opaque`](crate::kernel::simd::Simd::opaque), for a token that proves `$feature`,
/// which has registers of this `$class`.
macro_rules! opaque {
    ($feature:literal, $class:ident, $vector:ident: $type:ty) => {{
        #[target_feature(enable = $feature)]
        #[inline]
        #[allow(asm_sub_register, reason = "only a comment names the register")]
        fn pass(mut vector: $type) -> $type {
            // SAFETY: the assembly is only a comment.
            unsafe { core::arch::asm!("/* {0} */", inout($class) vector, options(pure, nomem, nostack, preserves_flags)) };
            vector
        }
        // SAFETY: the token proves the feature.
        unsafe { pass($vector) }
    }};
}
pub(super) use opaque;
