//! Finite fields, and the slice kernels that erasure codes are made of.
//!
//! A [`Field`] does arithmetic on single symbols and on slices. A [`Product`] multiplies a fixed
//! matrix by many slices at once. Both run on the best [`Backend`] that the processor has, chosen at
//! run time, and take slices of any length and alignment.
//!
//! ```
//! use gf_kernels::{Field, Gf256};
//!
//! let field = Gf256::default();
//! let mut sum = [1, 1, 1];
//! field.mul_add_slice(2, &[1, 2, 128], &mut sum)?;
//! assert_eq!(sum, [3, 5, 28]);
//! # Ok::<(), gf_kernels::Error>(())
//! ```
//!
//! Nothing here runs in constant time.
//!
//! # Features
//!
//! - `simd` (default): the vector backends. Without it, only `scalar` is compiled. WebAssembly gets its
//!   backend only from a build with `-C target-feature=+simd128`.
//! - `std` (default): lets dependencies use the standard library. The crate itself needs only `alloc`.

#![no_std]

extern crate alloc;

mod backend;
#[doc(hidden)]
pub mod compiled;
#[doc(hidden)]
pub mod elimination;
mod error;
mod field;
mod kernel;
#[doc(hidden)]
pub mod prime;
mod processor;
mod product;
#[doc(hidden)]
pub mod raw;
mod room;
mod scalar;
#[cfg_attr(
    not(all(
        feature = "simd",
        any(
            all(target_arch = "x86_64", target_feature = "sse2"),
            all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
            all(target_arch = "wasm32", target_feature = "simd128"),
        ),
    )),
    path = "simd/absent.rs"
)]
mod simd;
#[doc(hidden)]
pub mod steps;

pub use backend::Backend;
pub use error::Error;
pub use field::{BinaryField, Field, Gf256, PrimeField};
pub use product::{Matrix, Product};
