//! The vector backends: field arithmetic written over small instruction traits, and one file an
//! instruction set that implements those traits.

#[cfg(target_arch = "x86_64")]
mod affine;
mod constants;
#[cfg(target_arch = "aarch64")]
mod neon;
mod nibble;
mod shoup;
mod tower;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "aarch64")]
pub use neon::ENTRIES;
#[cfg(target_arch = "x86_64")]
pub use x86::ENTRIES;

/// The vector backends' constants for one GF(2^8) polynomial.
pub struct Tables {
    nibble: nibble::Tables,
    tower: tower::Tables,
    #[cfg(target_arch = "x86_64")]
    affine: affine::Tables,
}

impl Tables {
    pub const fn new(polynomial: u32) -> Self {
        Self {
            nibble: nibble::Tables::new(polynomial),
            tower: tower::Tables::new(polynomial),
            #[cfg(target_arch = "x86_64")]
            affine: affine::Tables::new(polynomial),
        }
    }
}
